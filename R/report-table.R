#' A table of several specifications, for a paper
#'
#' One column for each model, with its estimate, standard error, recommended set and that set's
#' method, first-stage F, rows and clusters. It prints in the console and in knitr, and `format()`
#' writes it as LaTeX, Markdown or HTML. `plot()` draws the estimates with their Wald and robust
#' sets across the columns; with one fit for each horizon, that is a local projection's impulse
#' response.
#'
#' The F is the robust one under a robust covariance, and the conditional F with several regressors.
#' Where the robust one is not computed, the classical F is marked "iid". A cell that does not apply
#' is blank. Names are escaped for each format, and the LaTeX needs no package.
#'
#' @param x A list of anything that [iv_report()] takes or gives, whose names head the columns; one
#'   such thing; or a `fixest_multi`. For the methods, an `iv_table`.
#' @param ... For `iv_table()`, passed to [iv_report()] for each fit or formula: `data`, `vcov` and
#'   so on. For `plot()`, graphical parameters for [plot.default()].
#' @param level The confidence level. A report at another level is computed again.
#' @param method A set to show in place of the recommended ones; see [iv_report()].
#' @param digits The number of decimals.
#' @param format `"latex"`, `"markdown"` or `"html"`.
#' @param parm The coefficient to draw; by default the first of each model.
#' @param ylim The vertical range. By default it holds the Wald intervals, and the robust ends that
#'   are not far beyond them. An arrow marks a set that goes on outside.
#' @return `iv_table()` returns a data frame of text. `format()` returns one string, and `plot()`
#'   its argument, invisibly.
#' @examples
#' table <- iv_table(
#'   list(Short = mpg ~ 1 | wt | disp + drat, Long = mpg ~ hp | wt | disp + drat),
#'   data = mtcars
#' )
#' table
#' cat(format(table, "latex"))
#' plot(table)
#' @export
iv_table <- function(x, ..., level = 0.95, digits = 3, method = NULL) {
  check_probability(level, "level")
  check_count(digits, "digits", 0, 15)
  models <- table_models(if (!missing(x)) x)
  reports <- models
  for (i in seq_along(models)) {
    model <- models[[i]]
    reduced <- inherits(model, c("iv_report", "iv_model", "gmm_model"))
    reports[[i]] <- withCallingHandlers(
      if (inherits(model, "iv_report")) {
        revise_report(model, level, method)
      } else if (reduced) {
        iv_report(model, level = level, method = method)
      } else {
        iv_report(model, ..., level = level, method = method)
      },
      girtest_error = function(error) {
        error$message <- paste0("In column ", names(models)[[i]], ": ", error$message)
        stop(error)
      }
    )
  }
  if (all(vapply(models, inherits, NA, c("iv_report", "iv_model", "gmm_model")))) {
    check_unused(...)
  }
  columns <- lapply(reports, table_column)
  rows <- table_rows_of(columns, level, digits)
  cells <- as.data.frame(do.call(rbind, lapply(rows, `[[`, "cells")))
  dimnames(cells) <- list(make.unique(vapply(rows, `[[`, "", "name"), " "), names(models))
  structure(
    cells,
    labels = vapply(rows, `[[`, "", "label"),
    kinds = vapply(rows, `[[`, "", "kind"),
    columns = columns,
    level = level,
    format_version = format_version,
    class = c("iv_table", "data.frame")
  )
}

table_models <- function(x) {
  if (inherits(x, "fixest_multi")) {
    need_package("fixest", "read its fits")
    x <- stats::setNames(lapply(seq_along(x), function(i) x[[i]]), names(x))
  } else if (!is.list(x) || is.object(x)) {
    x <- if (!is.null(x)) list(x)
  }
  if (length(x) == 0L) {
    abort("`x` must be a list of fits, formulas or reports.")
  }
  names <- names(x) %||% character(length(x))
  unnamed <- is.na(names) | names == ""
  stats::setNames(x, make.unique(replace(names, unnamed, sprintf("(%d)", which(unnamed))), " "))
}

# The numbers of one report, with an element for each of its terms.
table_column <- function(report) {
  report <- standing_report(report)
  model <- report$model
  terms <- model$names$endogenous
  set <- recommended_set(report)
  regressors <- report$first_stage$regressors
  f <- if (length(terms) > 1L) regressors$conditional_f else regressors$robust_f
  classical <- length(terms) == 1L && anyNA(f)
  together <- length(terms) > 1L && !is.null(set) && isTRUE(known_test(report$recommended)$together)
  list(
    terms = terms,
    wald = report$wald,
    jackknife = report$sets[["Jackknife"]][c("estimate", "std.error")],
    sets = if (!is.null(set)) sets_by_term(set),
    method = if (is.null(set)) "none" else paste0(report$recommended, if (together) " projection"),
    f = if (classical) regressors$f else f,
    classical = classical,
    rows = model$nobs,
    clusters = model$covariance$clusters
  )
}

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
  write_intervals(intervals, function(x) vapply(x, format_fixed, "", digits), " \u222a ")
}

# Each row has a unique `name`, the `label` that is shown, and a `kind`: "number" or "text".
table_rows_of <- function(columns, level, digits) {
  row <- function(name, label, cell, kind = "number") {
    cells <- vapply(columns, cell, "", USE.NAMES = FALSE)
    if (any(nzchar(cells))) list(list(name = name, label = label, kind = kind, cells = cells))
  }
  bracketed <- function(x) sub("(.+)", "(\\1)", format_fixed(x, digits))
  terms <- unique(unlist(lapply(columns, `[[`, "terms")))
  set_label <- paste(format_level(level), "set")
  several <- any(lengths(lapply(columns, `[[`, "terms")) > 1L)
  first_stage <- function(column, j) {
    paste0(format_fixed(column$f[j], 1L), if (column$classical) " (iid)")
  }
  for_term <- function(term) {
    own <- function(suffix, label, cell) {
      row(paste0(term, suffix), label, function(column) {
        if (term %in% column$terms) cell(column, match(term, column$terms)) else ""
      })
    }
    c(
      own("", term, function(column, j) format_fixed(column$wald$estimate[j], digits)) %||%
        list(list(name = term, label = term, kind = "number", cells = character(length(columns)))),
      own(", standard error", "", function(column, j) bracketed(column$wald$std.error[j])),
      own(", jackknife", "Jackknife", function(column, j) {
        format_fixed(column$jackknife$estimate, digits)
      }),
      own(", jackknife standard error", "", function(column, j) {
        bracketed(column$jackknife$std.error)
      }),
      own(paste0(", ", set_label), set_label, function(column, j) {
        format_set_cell(column$sets[[j]], digits)
      }),
      if (several) own(", first-stage F", "First-stage F", first_stage)
    )
  }
  c(
    unlist(lapply(terms, for_term), recursive = FALSE),
    row("Method", "Method", function(column) column$method, "text"),
    if (!several) {
      row("First-stage F", "First-stage F", function(column) first_stage(column, 1L), "text")
    },
    row("Rows", "Rows", function(column) format_count(column$rows), "text"),
    row(
      "Clusters",
      "Clusters",
      function(column) paste(format_count(column$clusters), collapse = " / "),
      "text"
    )
  )
}

# A part of the table is a plain data frame.
#' @export
`[.iv_table` <- function(x, ...) {
  as.data.frame(x)[...]
}

#' @export
as.data.frame.iv_table <- function(x, ...) {
  structure(c(unclass(x)), row.names = rownames(x), class = "data.frame")
}
