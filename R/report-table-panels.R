# The regressions that a referee expects beside 2SLS, under its covariance and on its rows.

panel_titles <- c(ols = "OLS", first_stage = "First stage", reduced_form = "Reduced form")

# Each of the `panels` of a model, as a Wald table with a `name` for its row and any `equation`.
model_panels <- function(model, panels, level) {
  each <- lapply(rlang::set_names(as.character(panels)), function(panel) {
    table <- attempt({
      if (!is_linear(model)) unsupported("It needs a linear model.")
      if (panel == "ols") ols_panel(model, level) else instrument_panel(model, panel, level)
    })
    if (failed(table)) inform("No ", panel_titles[[panel]], " panel. ", conditionMessage(table))
    if (!failed(table)) table
  })
  Filter(Negate(is.null), each)
}

ols_panel <- function(model, level) {
  own <- unrepaired(model) %||% model
  covariance <- identified(rs_ordinary_covariance(own, model$covariance$structural_divisor), model)
  if (is.null(covariance)) {
    endogenous_estimates(model)
    unsupported("This model was saved without the covariance of OLS. Pass the fit or the formula.")
  }
  table <- wald_table(model, level, endogenous_estimates(model, "OLS"), covariance)
  cbind(table, name = paste0(table$term, ", OLS"))
}

instrument_panel <- function(model, panel, level) {
  if (!shows_instruments(model)) {
    unsupported("It shows up to ", max_shown_instruments, " instruments.")
  }
  found <- instrument_table(model)
  outcome <- seq_len(nrow(found)) <= model$rank[["instruments"]]
  found <- found[outcome == (panel == "reduced_form"), ]
  tested <- list(covariance = list(structural_df = model$covariance$df))
  variances <- diag(found$std.error^2, nrow(found))
  table <- wald_table(tested, level, stats::setNames(found$estimate, found$term), variances)
  several <- panel == "first_stage" && !has_one_regressor(model)
  table$equation <- if (several) found$equation
  table$name <- paste0(
    found$term, ", ", tolower(panel_titles[[panel]]), if (several) paste(" of", found$equation)
  )
  table
}

panel_rows <- function(panel, columns, style) {
  tables <- lapply(columns, function(column) column$panels[[panel]])
  rows <- function(name) {
    own <- lapply(tables, function(table) {
      if (name %in% table$name) table[match(name, table$name), ]
    })
    first <- Find(Negate(is.null), own)
    shown <- show_names(c(first$term, first$equation), style, all_of(columns, "variables"))
    digits <- function(x) block_digits(style, x$estimate, x$std.error)
    c(
      table_row(
        own, paste(shown, collapse = ", for "),
        function(x) starred(x$estimate, digits(x), x$p.value, style), "number", name
      ),
      table_row(
        own, "", function(x) bracketed(x$std.error, digits(x)), "number",
        paste(name, "standard error")
      )
    )
  }
  unlist(lapply(all_of(tables, "name"), rows), recursive = FALSE)
}

title_row <- function(i, title, count) {
  name <- paste("Panel", c(LETTERS, seq_len(i)[-(1:26)])[[i]])
  new_row(name, paste(c(name, title[nzchar(title)]), collapse = ": "), "panel", character(count))
}

# The rows of the `estimates`, as the first of the panels if there are others.
with_panels <- function(estimates, columns, style) {
  panels <- intersect(style$panels, unlist(lapply(columns, function(column) names(column$panels))))
  if (length(panels) == 0L) {
    return(estimates)
  }
  blocks <- c(list(estimates), lapply(panels, panel_rows, columns, style))
  titles <- Map(title_row, seq_along(blocks), c("2SLS", panel_titles[panels]), length(columns))
  unlist(Map(c, titles, blocks), recursive = FALSE)
}
