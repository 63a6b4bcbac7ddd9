# The rows that `diagnostics` adds to an iv_table.

# Each is a function of a report and the decimals, which gives named cells with any `notes`.
table_diagnostics <- function() {
  list(
    girtest = girtest_cells, stock_yogo = stock_yogo_cells, kstat_bounds = k_bounds_cells,
    wright_id = wright_cells
  )
}

diagnostic_titles <- c(
  girtest = "intervals for bias and size", stock_yogo = "Stock-Yogo critical values",
  kstat_bounds = "K bounds", wright_id = "Wright test"
)

# A table's column with those `diagnostics` that its report allows, and a note for each other.
with_diagnostics <- function(column, report, diagnostics, digits) {
  for (name in diagnostics) {
    cells <- attempt({
      if (!is_linear(report) && name != "wright_id") unsupported("The method needs a linear model.")
      table_diagnostics()[[name]](upgrade(report), digits)
    })
    notes <- if (failed(cells)) {
      paste0("No ", diagnostic_titles[[name]], ". ", cells$reason)
    }
    column$notes <- c(column$notes, notes, attr(cells, "notes"))
    column$diagnostics[[name]] <- if (failed(cells)) character() else c(cells)
  }
  column
}

range_cell <- function(ends, digits) {
  if (length(ends) > 0L && !anyNA(ends)) format_set_cell(t(ends), digits) else ""
}

girtest_cells <- function(report, digits) {
  x <- girtest(report$model, level = report$level)
  shown <- unclass(x)[c("bias", "median_bias", "size")]
  labels <- paste(format_level(x$level), "CI for", c("bias", "median bias", "size distortion"))
  stats::setNames(vapply(shown, range_cell, "", digits), labels)
}

stock_yogo_cells <- function(report, digits) {
  model <- report$model
  values <- stock_yogo(model$rank[["instruments"]], model$layout$endogenous)
  names(values) <- sub("(.*)_(.*)", "Stock-Yogo critical value, \\2 \\1", names(values))
  f <- first_stage_statistics(new_analysis(assuming_iid(model)))$cragg_donald
  notes <- c(
    "Stock and Yogo's sizes are the rejection rates of a 5% test.",
    if (!is_iid(model)) "The Cragg-Donald F and its critical values hold for iid errors only."
  )
  structure(vapply(c("Cragg-Donald F" = f, values), format_fixed, "", 2L), notes = notes)
}

k_bounds_cells <- function(report, digits) {
  x <- kstat_bounds(report$model, level = report$level)
  cells <- c(
    "K/m at zero" = format_fixed(x$statistic, digits),
    "Bounds on its critical value" = range_cell(x$critical[1:2], digits),
    "Bounds on its p-value" = range_cell(x$p.value, 3L),
    "Robust p-value of K" = format_fixed(x$robust$p.value, 3L)
  )
  structure(cells, notes = if (!is.null(x$robust)) "The K bounds hold for iid errors only.")
}

wright_cells <- function(report, digits) {
  x <- (if (!is_linear(report)) report$wright) %||% wright_id(report$model, level = report$level)
  cells <- mapply(format_fixed, rbind(x$statistic, x$p.value), c(digits, 3L))
  names <- paste0("Wright's ", rep(c("L1", "L2"), each = 2L), c("", ", p-value"))
  notes <- c(
    if (!is.null(x[["reason"]])) paste("Wright's test has no p-value.", first_sentence(x$reason)),
    if (x$lower_bound) "L1 is a lower bound, because the set touches the search box."
  )
  structure(stats::setNames(cells, names), notes = notes)
}

diagnostic_rows <- function(columns) {
  of_method <- function(method) {
    labels <- unique(unlist(lapply(columns, function(x) names(x$diagnostics[[method]]))))
    row <- function(label) {
      cell <- function(x) as.list(x$diagnostics[[method]])[[label]] %||% ""
      table_row(columns, label, cell, "number")
    }
    unlist(lapply(labels, row), recursive = FALSE)
  }
  methods <- unique(unlist(lapply(columns, function(column) names(column$diagnostics))))
  unlist(lapply(methods, of_method), recursive = FALSE)
}
