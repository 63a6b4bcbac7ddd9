# The rows of an iv_table. Each has a unique `name`, the `label` that is shown, its `cells`, and a
# `kind`: "number", "text", or "head" if it is shown under the columns' names.

# Even decimals, and a blank for what is missing.
format_fixed <- function(x, digits) {
  if (length(x) == 0L || is.na(x)) {
    return("")
  } else if (is.infinite(x)) {
    return(if (x > 0) "\u221e" else "-\u221e")
  }
  sub("^-([0.]*)$", "\\1", formatC(x, format = "f", digits = digits))
}

format_set_cell <- function(intervals, digits) {
  if (is.null(intervals) || nrow(intervals) == 0L) {
    return(if (is.null(intervals)) "" else "empty")
  }
  write_intervals(intervals, function(x) vapply(x, format_fixed, "", digits), " \u222a ", "?")
}

labeller <- function(labels) {
  labels <- unlist(labels)
  if (!is.null(labels) && (!is.character(labels) || !rlang::is_named(labels) || anyNA(labels))) {
    abort("`labels` must be named text, as in `c(educ = \"Years of schooling\")`.")
  }
  bare <- function(x) gsub("`", "", x, fixed = TRUE)
  function(names) {
    found <- match(bare(names), bare(names(labels)))
    replace(names, !is.na(found), labels[found[!is.na(found)]])
  }
}

# The levels of one star, two and three.
read_stars <- function(stars) {
  if (is.logical(stars)) {
    check_flag(stars, "stars")
    return(if (stars) c(0.1, 0.05, 0.01))
  } else if (!is.numeric(stars) || !length(stars) %in% 1:3 || !isTRUE(all(stars > 0 & stars < 1))) {
    abort("`stars` must be TRUE, FALSE, or up to three levels between 0 and 1.")
  }
  sort(unique(unname(stars)), decreasing = TRUE)
}

users_rows <- function(rows, count, digits) {
  fits <- function(values) is.atomic(values) && length(values) %in% c(1L, count)
  if (length(rows) > 0L && !(rlang::is_named(rows) && all(vapply(rows, fits, NA)))) {
    abort("`rows` must be a named list, with one value or one for each of the ", count, " columns.")
  }
  row <- function(values, name) {
    numbers <- is.numeric(values) && any(values != round(values), na.rm = TRUE)
    cells <- if (numbers) {
      vapply(values, format_fixed, "", digits)
    } else if (is.numeric(values)) {
      format_count(values)
    } else {
      as.character(values)
    }
    cells <- rep_len(replace(cells, is.na(values), ""), count)
    list(name = name, label = name, kind = if (numbers) "number" else "text", cells = cells)
  }
  unname(Map(row, rows, names(rows)))
}

# A list of the row, or nothing if it is blank.
table_row <- function(columns, label, cell, kind = "text", name = label) {
  cells <- vapply(columns, cell, "", USE.NAMES = FALSE)
  if (any(nzchar(cells))) list(list(name = name, label = label, kind = kind, cells = cells))
}

first_stage_cell <- function(column, j = 1L) {
  paste0(format_fixed(column$f[j], 1L), if (column$classical) " (iid)")
}

term_rows <- function(term, columns, style, several) {
  row <- function(suffix, label, cell) {
    own <- function(x) if (term %in% x$terms) cell(x, match(term, x$terms)) else ""
    table_row(columns, label, own, "number", paste0(term, suffix))
  }
  # The stars stand on the estimate that goes with the set.
  estimate <- function(column, j, x, starred) {
    text <- format_fixed(x, style$digits)
    count <- if (starred && nzchar(text)) sum(column$p[j] < style$stars, na.rm = TRUE) else 0L
    paste0(text, strrep("*", count))
  }
  bracketed <- function(x) sub("(.+)", "(\\1)", format_fixed(x, style$digits))
  label <- style$label(term)
  blank <- list(name = term, label = label, kind = "number", cells = character(length(columns)))
  set_label <- paste(format_level(style$level), "set")
  c(
    row("", label, function(column, j) {
      estimate(column, j, column$wald$estimate[j], column$method != "Jackknife")
    }) %||% list(blank),
    row(", standard error", "", function(column, j) bracketed(column$wald$std.error[j])),
    row(", jackknife", "Jackknife", function(column, j) {
      estimate(column, j, column$jackknife$estimate, column$method == "Jackknife")
    }),
    row(", jackknife standard error", "", function(x, j) bracketed(x$jackknife$std.error)),
    row(paste0(", ", set_label), set_label, function(column, j) {
      format_set_cell(column$sets[[j]], style$digits)
    }),
    if (several) row(", first-stage F", "First-stage F", first_stage_cell)
  )
}

covariance_cell <- function(covariance, label) {
  if (is.null(covariance$cluster_names)) {
    return(sub(", as in the fit$", "", covariance$label))
  }
  kind <- if (covariance$type == "cluster") "Clustered" else covariance$type
  paste(kind, "by", paste(label(covariance$cluster_names), collapse = " and "))
}

table_rows_of <- function(columns, style) {
  all_of <- function(name) unique(unlist(lapply(columns, `[[`, name)))
  several <- any(lengths(lapply(columns, `[[`, "terms")) > 1L)
  row <- function(...) table_row(columns, ...)
  effect <- function(name) {
    absorbs <- function(column) if (name %in% column$effects) "Yes" else "No"
    row(paste(style$label(name), "fixed effects"), absorbs, name = paste(name, "fixed effects"))
  }
  c(
    unlist(lapply(all_of("terms"), term_rows, columns, style, several), recursive = FALSE),
    row("Method", function(column) column$method),
    if (!several) row("First-stage F", first_stage_cell),
    diagnostic_rows(columns),
    row("Rows", function(column) format_count(column$rows)),
    row("Clusters", function(column) paste(format_count(column$clusters), collapse = " / ")),
    row("Covariance", function(column) covariance_cell(column$covariance, style$label)),
    unlist(lapply(all_of("effects"), effect), recursive = FALSE),
    row("Outcome", function(column) style$label(column$outcome %||% ""), "head")
  )
}
