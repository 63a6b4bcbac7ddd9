#' A table of several specifications, for a paper
#'
#' One column for each model, with its estimate, standard error, recommended set and that set's
#' method, first-stage F, rows, clusters, outcome, fixed effects and covariance. A report's warnings
#' become notes on its column. The table prints in the console and in knitr, and `format()` writes
#' it as LaTeX, Markdown or HTML. `plot()` draws the estimates with their Wald and robust sets
#' across the columns; with one fit for each horizon, that is a local projection's impulse response.
#'
#' The F is the robust one under a robust covariance, and the conditional F with several regressors.
#' Where the robust one is not computed, the classical F is marked "iid". A cell that does not apply
#' is blank. All text is escaped for each format. The LaTeX needs no package, but for `booktabs`.
#'
#' @param x A list of anything that [iv_report()] takes or gives, whose names head the columns; one
#'   such thing; or a `fixest_multi`. For the methods, an `iv_table`.
#' @param ... For `iv_table()`, passed to [iv_report()] for each fit or formula: `data`, `vcov` and
#'   so on. A report or model in `x` must already agree with them. For `plot()`, graphical
#'   parameters for [plot.default()].
#' @param level The confidence level. A report at another level is computed again.
#' @param method A set to show in place of the recommended ones; see [iv_report()].
#' @param digits The number of decimals.
#' @param labels What to show for variables, as in `c(educ = "Years of schooling")`. The data frame
#'   keeps the variables' names as its row names.
#' @param stars `TRUE` for stars at 10, 5 and 1%, or up to three levels of your own. They come from
#'   the test behind each column's set, and not from the standard error.
#' @param rows Rows of your own: a named list, with one value or one for each column.
#' @param diagnostics Any of `"girtest"`, `"stock_yogo"`, `"kstat_bounds"` and `"wright_id"`, whose
#'   results are added as rows. A cell that a method cannot give is blank, and a note says why.
#' @param format `"latex"`, `"markdown"` or `"html"`.
#' @param caption,label A caption, and a name to refer to the table by. In LaTeX either one makes a
#'   `table` environment.
#' @param booktabs Whether to use the rules of LaTeX's booktabs package.
#' @param col The colour of the robust sets.
#' @param parm The coefficient to draw; by default the first of each model.
#' @param ylim The vertical range. By default it holds the Wald intervals, and the robust ends that
#'   are not far beyond them. An arrow marks a set that goes on outside.
#' @return `iv_table()` returns a data frame of text. `format()` returns one string, which prints as
#'   it should be pasted. `plot()` returns its argument, invisibly.
#' @examples
#' table <- iv_table(
#'   list(Short = mpg ~ 1 | wt | disp + drat, Long = mpg ~ hp | wt | disp + drat),
#'   data = mtcars, labels = c(wt = "Weight"), stars = TRUE, rows = list(Power = c("No", "Yes"))
#' )
#' table
#' format(table, "latex", caption = "Weight and fuel use")
#' plot(table)
#' @export
iv_table <- function(
  x, ..., level = 0.95, digits = 3, method = NULL, labels = NULL, stars = FALSE, rows = NULL,
  diagnostics = NULL
) {
  check_diagnostics(diagnostics)
  check_probability(level, "level")
  check_count(digits, "digits", 0, 15)
  style <- list(level = level, digits = digits, label = labeller(labels), stars = read_stars(stars))
  reports <- table_reports(
    table_models(if (!missing(x)) x), ..., .level = level, .method = method,
    .whole = length(diagnostics) > 0L
  )
  columns <- lapply(reports, function(report) {
    with_diagnostics(table_column(report), report, unique(diagnostics), digits)
  })
  rows <- c(table_rows_of(columns, style), users_rows(rows, length(columns), digits))
  cells <- as.data.frame(do.call(rbind, lapply(rows, `[[`, "cells")))
  dimnames(cells) <- list(make.unique(vapply(rows, `[[`, "", "name"), " "), names(reports))
  structure(
    cells,
    labels = vapply(rows, `[[`, "", "label"),
    kinds = vapply(rows, `[[`, "", "kind"),
    columns = columns,
    level = level,
    stars = style$stars,
    format_version = format_version,
    class = c("iv_table", "data.frame")
  )
}

# A `.whole` model keeps what every default needs, and not only what its report does.
table_reports <- function(models, ..., .level, .method, .whole) {
  given <- ...names() %||% character(...length())
  if (any(given %in% c("", NA)) && !is.data.frame(..1) && !inherits(..1, c("tbl", "iv_moments"))) {
    abort("Put the models in one list, as in `iv_table(list(first, second))`.")
  }
  reduced <- vapply(models, inherits, NA, c("iv_report", "iv_model", "gmm_model"))
  if (all(reduced)) {
    check_unused(...)
  }
  reports <- models
  for (i in seq_along(models)) {
    reports[[i]] <- withCallingHandlers(
      if (inherits(models[[i]], "iv_report")) {
        revise_report(models[[i]], .level, .method)
      } else if (reduced[[i]]) {
        iv_report(models[[i]], level = .level, method = .method)
      } else if (.whole && !is_gmm(models[[i]])) {
        whole_report(models[[i]], ..., .level = .level, .method = .method)
      } else {
        iv_report(models[[i]], ..., level = .level, method = .method)
      },
      girtest_error = function(error) {
        error$message <- paste0("In column ", names(models)[[i]], ": ", error$message)
        stop(error)
      }
    )
  }
  for (i in which(reduced)) {
    check_agrees(reports[[i]], reports[!reduced], given, names(models)[[i]])
  }
  reports
}

whole_report <- function(x, ..., draws = NULL, seed = NULL, keep = NULL, .level, .method) {
  method <- read_method(.method)
  keep <- union(keep, intersect(if (!is.null(method)) known_test(method)$law, kept_parts))
  model <- iv_model(x, ..., keep = keep)
  iv_report(model, level = .level, method = method, draws = draws, seed = seed)
}

# A report has no rows left, so it must already be what the `given` arguments made of the `others`.
check_agrees <- function(report, others, given, name) {
  covariance <- function(model) model$covariance[c("type", "cluster_names", "lag")]
  facts <- list(
    vcov = covariance, cluster = covariance, lag = covariance, subset = nobs,
    weights = function(model) model$weighted
  )
  differs <- function(fact) !list(fact(report$model)) %in% lapply(others, function(x) fact(x$model))
  refuse_arguments(
    c(vapply(facts[intersect(names(facts), given)], differs, NA), offset = "offset" %in% given),
    "with column ", name, ", which is already computed otherwise. Pass its fit or formula"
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
  report <- upgrade(report)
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
    clusters = model$covariance$clusters,
    outcome = model$names$outcome,
    effects = model$names$absorbed,
    covariance = model$covariance[c("type", "label", "cluster_names")],
    p = if (!is.null(set)) unlist(report[["at_zero"]] %||% p_values_at(set)),
    notes = report_warnings(report)
  )
}

# Whole rows and columns of a table are a table.
#' @export
`[.iv_table` <- function(x, ...) {
  part <- as.data.frame(x)[...]
  rows <- match(rownames(part), rownames(x))
  columns <- match(names(part), names(x))
  if (!is.data.frame(part) || anyNA(c(rows, columns)) || !is_intact(x)) {
    return(part)
  }
  own <- attributes(x)
  attributes(part) <- c(
    attributes(part)[c("names", "row.names")],
    lapply(own[c("labels", "kinds")], `[`, rows),
    list(columns = own$columns[columns]),
    own[intersect(c("level", "stars", "format_version", "class"), names(own))]
  )
  part
}

# Rows or columns that were added since a table was made leave only their names to go by.
is_intact <- function(x) {
  length(attr(x, "labels")) == nrow(x) && length(attr(x, "columns")) == ncol(x)
}

#' @export
as.data.frame.iv_table <- function(x, ...) {
  check_unused(..., .passed = frame_arguments)
  structure(c(unclass(x)), row.names = rownames(x), class = "data.frame")
}
