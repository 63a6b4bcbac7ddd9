#' The IV table of a paper
#'
#' One column for each model, outcome or group. It has the estimate, its standard error, the
#' recommended set with its p-value and method, the first-stage F, the test of overidentification,
#' the outcome's mean, the observations, clusters, covariance and fixed effects, and any
#' instruments, controls or weights that differ between the columns. A report's warnings become
#' notes.
#'
#' The F is the robust one under a robust covariance, and the conditional F with several regressors.
#' Where the robust one is not computed, the classical F is marked "iid". The outcome's mean is
#' weighted if the model is. A cell that does not apply is blank.
#'
#' @section Outcomes and groups:
#' `c(y1, y2) ~ w | x ~ z` gives a column for each outcome, equal to its own report. Outcomes that
#' are known in the same rows share the work, in a data frame or a database table. A name, as in
#' `c(Worked = weeks > 0, weeks)`, is a label.
#'
#' `by` fits each group alone, and needs the rows in memory. A regressor's interaction with that
#' variable becomes the regressor itself. With two groups, a row gives the second less the first,
#' from one model in which each has its own coefficients, so clusters that they share are allowed
#' for.
#'
#' `rbind()` stacks tables as panels, titled by the arguments' names or else by their outcomes.
#' `cbind()` sets them side by side. Both keep labels and notes.
#'
#' @section Output:
#' The table prints in the console. In R Markdown and Quarto it knits by itself to PDF, HTML, Word
#' and Typst. `format()` writes LaTeX, which needs no package but for `booktabs`, Markdown or HTML.
#' With the tinytable package it writes Typst too, and `format(x, "tinytable")` gives an object to
#' style further, or to save for Word with `tinytable::save_tt(..., "table.docx")`, which needs
#' the pandoc package.
#'
#' All text is escaped. A label or caption in `I()` is passed to LaTeX as it is. `plot()` draws the
#' estimates with their Wald and robust sets across the columns; with one fit for each horizon, that
#' is a local projection's impulse response. [iv_methods()] writes the paragraph that goes with it.
#'
#' @param x Anything that [iv_report()] takes or gives, an [iv_contrast()], or a formula with
#'   several outcomes; a list of those, whose names head the columns; a `fixest_multi`; or the
#'   result of [iv_balance()] or [iv_compliers()]. For the methods, an `iv_table`.
#' @param ... For `iv_table()`, passed to [iv_report()] for each fit or formula: `data`, `vcov` and
#'   so on. A report or model in `x` must already agree with them. For `plot()`, graphical
#'   parameters for [plot.default()].
#' @param level The confidence level. A report at another level is computed again.
#' @param method A set to show in place of the recommended ones; see [iv_report()].
#' @param beside Sets to show beside those, such as the textbook's `"AR"`, `"CLR"` or `"tF"`.
#' @param digits The number of decimals. By default three, and more where fewer than two digits of
#'   an estimate or its error would show.
#' @param labels What to show for variables, as in `c(educ = "Years of schooling")`. A label serves
#'   a factor's levels and interactions too, and fixest's dictionary supplies others. The data frame
#'   keeps the variables' names as its row names.
#' @param stars `TRUE` for stars at 10, 5 and 1%, or up to three levels of your own. They come from
#'   the test behind each column's set, and not from the standard error.
#' @param rows Rows of your own: a named list, with one value or one for each column.
#' @param panels Any of `"ols"`, `"first_stage"` and `"reduced_form"`: those regressions, under the
#'   same covariance and on the same rows. The last two show up to 20 instruments.
#' @param diagnostics Any of `"girtest"`, `"stock_yogo"`, `"kstat_bounds"` and `"wright_id"`, whose
#'   results are added as rows. A cell that a method cannot give is blank, and a note says why.
#' @param by A one-sided formula that names groups.
#' @param w Combinations of the coefficients to add as rows; see [iv_contrast()].
#' @param stack Whether to give each outcome a panel, in place of its columns.
#' @param format `"latex"`, `"markdown"`, `"html"`, `"typst"` or `"tinytable"`.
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
#'   data = mtcars, labels = c(wt = "Weight"), stars = TRUE, panels = c("ols", "first_stage")
#' )
#' table
#' format(table, "latex", caption = "Weight and fuel use")
#' plot(table)
#' iv_table(c(mpg, qsec) ~ hp | wt | disp, mtcars, stack = TRUE)
#' iv_table(mpg ~ wt | disp, mtcars, by = ~am)
#' @export
iv_table <- function(
  x, ..., level = 0.95, digits = NULL, method = NULL, labels = NULL, stars = FALSE, rows = NULL,
  panels = NULL, diagnostics = NULL, by = NULL, beside = NULL, w = NULL, stack = FALSE
) {
  check_probability(level, "level")
  check_flag(stack, "stack")
  style <- new_style(level, digits, labels, stars)
  x <- if (!missing(x)) x
  if (inherits(x, "iv_check")) {
    check_unused(...)
    given <- names(match.call())[-1L]
    refuse_arguments(
      rlang::set_names(!given %in% c("x", "digits", "labels"), given), "with a check"
    )
    return(check_table(upgrade(x), style))
  }
  by <- explain_errors(by, "`by` must be a formula, as in `~ sex`")
  w <- explain_errors(w, unread_weights)
  style$panels <- choose_some(panels, "panels", names(panel_titles))
  asked <- list(
    level = level, digits = digits, method = read_method(method), by = by, w = w,
    panels = style$panels, beside = unlist(lapply(beside, read_method)),
    diagnostics = choose_some(diagnostics, "diagnostics", names(table_diagnostics())),
    whole = length(c(diagnostics, beside)) > 0L
  )
  models <- table_models(x)
  style <- with_outcome_labels(style, models)
  columns <- table_columns_of(models, ..., .asked = asked)
  named <- c("terms", "outcome", "effects", "controls", "instruments", "weights")
  clusters <- all_of(lapply(columns, `[[`, "covariance"), "cluster_names")
  notice_unused_labels(
    style, c(unlist(lapply(named, all_of, columns = columns)), clusters),
    all_of(columns, "variables")
  )
  table_of <- function(columns) {
    own <- c(table_rows_of(columns, style), users_rows(rows, length(columns), style))
    new_table(own, columns, style, general_notes(columns, style))
  }
  if (stack) do.call(rbind, lapply(outcome_panels(columns), table_of)) else table_of(columns)
}

# The columns of each outcome, under common names.
outcome_panels <- function(columns) {
  outcomes <- vapply(columns, function(column) column$outcome %||% "", "")
  panels <- unname(split(columns, factor(outcomes, unique(outcomes))))
  if (length(unique(lengths(panels))) > 1L) {
    abort("`stack` needs as many columns for each outcome.")
  }
  heads <- names(panels[[1L]])
  lapply(panels, stats::setNames, table_heads(replace(heads, grepl("^\\(\\d+\\)$", heads), "")))
}

new_table <- function(rows, columns, style, notes) {
  cells <- as.data.frame(do.call(rbind, lapply(rows, `[[`, "cells")))
  dimnames(cells) <- list(make.unique(vapply(rows, `[[`, "", "name"), " "), names(columns))
  structure(
    cells,
    labels = vapply(rows, `[[`, "", "label"),
    kinds = vapply(rows, `[[`, "", "kind"),
    columns = columns,
    level = style$level,
    style = style,
    notes = notes,
    format_version = format_version,
    class = c("iv_table", "data.frame")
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
    own[intersect(c("level", "stars", "style", "notes", "format_version", "class"), names(own))]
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
