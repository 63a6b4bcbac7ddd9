#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' Results as data frames
#'
#' `tidy()` gives results in broom's column names, ready for kable, modelsummary or ggplot2, and
#' `as.data.frame()` gives the same. `glance()` gives one row about a model or a result. Each names
#' the covariance in `vcov.type`, and has the caveats that the result prints in `note`. `rbind()` of
#' results stacks those data frames.
#'
#' A set has a row for each of its pieces, numbered by `piece` out of `pieces`, and `conf.set`
#' writes the whole set as text. An empty set has one row with `NA` ends. With `pieces = FALSE`
#' there is one row for each set, and `conf.low` and `conf.high` are `NA` unless the set is a single
#' interval; so a set in several pieces never passes for one.
#'
#' For a model, `tidy()` gives the estimates with the intervals of [confint()][coef.iv_model]. So an
#' endogenous term has the hull of the recommended set, and that test's p-value. For a report, it
#' gives the endogenous coefficients' Wald intervals and each robust set, told apart by `method`,
#' with the p-value of a zero coefficient.
#'
#' @section Other packages:
#' A model and a report work in `modelsummary()`, which shows the hull of the recommended set for
#' endogenous terms, with the test's name and the first-stage F below. They also work in
#' `lmtest::coeftest()`, `car::linearHypothesis()`, `marginaleffects::hypotheses()` and
#' `mice::pool()`. Those four make the usual Wald tests, which
#' do not allow for weak instruments; [iv_contrast()] does. `df.residual()` gives them the
#' covariance's degrees of freedom, which marginaleffects takes only as its own argument `df`.
#'
#' @param x,object A result of this package.
#' @param pieces Whether to give a row for each piece of a set.
#' @param conf.int,conf.level Whether to give intervals, and their level. A report is computed
#'   again at `conf.level`; by default it keeps its own. A set at another level is an error.
#' @param digits The significant digits in `conf.set`.
#' @param parm,level For `confint()`: the coefficients; the level is the report's own.
#' @param method For `confint()`, and `tidy()` of a model: a set to give in place of the recommended
#'   one; see [iv_report()]. A model also takes `"Wald"`.
#' @param effects `"fixed"`, which `mice::pool()` passes, gives a report one row for each term.
#' @param ... What other packages pass is accepted. A level is honoured or refused, and `vcov` and
#'   `exponentiate` are refused.
#' @return A data frame. `confint()` of a report gives the recommended set, with a row for each
#'   piece.
#' @examples
#' report <- iv_report(mpg ~ hp | wt | disp + drat, mtcars)
#' tidy(report)
#' glance(report)
#' confint(report)
#' @export
tidy.iv_report <- function(
  x,
  pieces = TRUE,
  conf.level = NULL, # nolint: object_name_linter.
  digits = 4L,
  effects = NULL,
  ...
) {
  check_tidy(...)
  x <- revise_report(x, passed_level(conf.level, ...))
  # mice passes `effects`, and modelsummary `coef_rename`. Both want a row for each term.
  if (!is.null(effects) || "coef_rename" %in% ...names()) {
    return(with_ends(term_table(x), ...))
  }
  model <- upgrade(x)$model
  wald <- x$wald
  sets <- Filter(Negate(is.null), as.list(x$sets))
  tables <- Map(
    function(set, method) {
      table <- set_table(sets_by_term(set), method, x$level, pieces, digits)
      table$p.value <- unlist(p_values_at(set))[match(table$term, unique(table$term))]
      if (!is.null(set[["estimate"]])) {
        table[c("estimate", "std.error")] <- set[c("estimate", "std.error")]
      }
      with_notes(table, described(set))
    },
    sets,
    names(sets)
  )
  if (!is.null(wald)) {
    table <- set_table(
      wald_sets(wald),
      design_kind(model)$estimator,
      x$level,
      pieces,
      digits
    )
    table <- cbind(table, wald[c("estimate", "std.error", "p.value")])
    tables <- c(list(with_notes(table, adding_notes(about(model), x$advice[[1L]]))), tables)
  }
  if (length(tables) == 0L) {
    abort("The report has neither estimates nor sets.")
  }
  table <- do.call(stack_results, unname(tables))
  first <- c("term", "method", "estimate", "std.error", "p.value")
  table[setdiff(first, names(table))] <- NA_real_
  table <- table[union(first, names(table))]
  with_ends(list2DF(c(table[order(match(table$term, model$names$endogenous)), ])), ...)
}

# A report's coefficients, with the hull and the p-value of its set for the endogenous ones.
term_table <- function(report) {
  report <- upgrade(report)
  set <- recommended_set(report)
  table <- wald_table(report$model, report$level, coef(report$model), vcov(report$model))
  p <- if (!is.null(set)) report[["at_zero"]] %||% p_values_at(set)
  with_robust_sets(table, report_sets(report, set), p)
}

report_sets <- function(report, set) {
  if (is.null(set)) {
    return(whole_lines(report$model, paste(report_notes(upgrade(report)), collapse = " ")))
  }
  sets_by_term(set)
}

# Table packages pass `conf.level`, which a result that is already computed cannot change.
check_own_level <- function(level, ...) {
  check_tidy(...)
  asked <- passed_level(NULL, ...)
  if (!is.null(asked) && !isTRUE(all.equal(asked, level))) {
    abort("This result has level ", level, ". Compute it again for another `conf.level`.")
  }
}

with_ends <- function(table, ...) {
  if (isFALSE(list(...)[["conf.int"]])) table[!startsWith(names(table), "conf.")] else table
}

set_table <- function(sets, method, level, pieces, digits, ...) {
  check_flag(pieces, "pieces")
  check_count(digits, "digits", 1, 15)
  check_own_level(level, ...)
  rows <- piece_table(sets, names(sets))
  counts <- vapply(sets, nrow, 0L, USE.NAMES = FALSE)
  each <- function(x) rep(unname(x), pmax(counts, 1L))
  table <- data.frame(
    term = rows$term,
    method = method,
    conf.low = rows$lower,
    conf.high = rows$upper,
    conf.set = each(vapply(sets, format_intervals, "", digits)),
    conf.level = level %||% NA_real_,
    piece = replace(sequence(pmax(counts, 1L)), rows$empty, NA),
    pieces = each(counts),
    shape = rows$shape
  )
  if (pieces) {
    return(with_ends(table, ...))
  }
  table[table$pieces > 1L, c("conf.low", "conf.high")] <- NA
  with_ends(list2DF(c(table[table$piece %in% c(1L, NA), names(table) != "piece"])), ...)
}

#' @rdname tidy.iv_report
#' @export
tidy.iv_confset <- function(x, pieces = TRUE, digits = 4L, ...) {
  table <- set_table(sets_by_term(upgrade(x)), x$test, x$level, pieces, digits, ...)
  if (!is.null(x[["wald"]])) {
    table <- cbind(table, unclass(x)[c("estimate", "std.error")])
  }
  with_notes(table, described(x))
}

#' @rdname tidy.iv_report
#' @export
tidy.iv_projection <- function(x, pieces = TRUE, digits = 4L, ...) {
  method <- attr(x, "sets")[[1L]]$test %||% attr(upgrade(x), "method") %||% "Projection"
  table <- set_table(projection_sets(x), method, attr(x, "level"), pieces, digits, ...)
  with_notes(table, described(x))
}

#' @export
tidy.iv_contrast <- function(x, ...) {
  table <- tidy.iv_projection(x, ...)
  own <- as.data.frame(x)[match(table$term, x$term), c("estimate", "std.error", "p.value")]
  list2DF(c(table[1:2], own, table[-(1:2)]))
}

#' @export
tidy.iv_check <- function(x, ...) {
  check_own_level(upgrade(x)$level, ...)
  table <- x$covariates
  names(table)[match(c("lower", "upper"), names(table))] <- c("conf.low", "conf.high")
  table$conf.set <- vapply(x$sets, format_intervals, "")
  table$vcov.type <- rep(x$about$covariance, nrow(table))
  with_ends(table, ...)
}

#' @export
tidy.iv_joint_set <- function(x, ...) {
  tidy(proj_ci(x), ...)
}

#' @export
tidy.iv_quadric <- tidy.iv_joint_set

#' @rdname tidy.iv_report
#' @export
tidy.iv_model <- function(
  x,
  conf.int = TRUE, # nolint: object_name_linter.
  conf.level = 0.95, # nolint: object_name_linter.
  ...,
  method = NULL
) {
  check_tidy(...)
  check_flag(conf.int, "conf.int")
  with_ends(coefficient_table(x, passed_level(conf.level, ...), method), conf.int = conf.int)
}

#' @export
tidy.gmm_model <- tidy.iv_model

#' @export
tidy.iv_test <- function(x, ...) {
  check_tidy(...)
  columns <- list(statistic = unname(x$statistic), p.value = x$p.value)
  with_notes(list2DF(c(columns, as.list(x$parameter), x["method"])), described(x))
}

#' @export
tidy.iv_tests <- function(x, ...) {
  check_tidy(...)
  as.data.frame(x)
}

#' @export
tidy.girtest <- function(x, ...) {
  check_own_level(x$level, ...)
  ends <- confint(x)
  table <- data.frame(
    term = rownames(ends), conf.low = ends[, 1L], conf.high = ends[, 2L], conf.level = x$level,
    row.names = NULL
  )
  with_notes(table, described(x))
}

#' @export
tidy.first_stage <- function(x, ...) {
  check_tidy(...)
  x$regressors
}

#' @export
tidy.kstat_bounds <- function(x, ...) {
  check_own_level(x$level, ...)
  table <- data.frame(bound = names(x$critical), critical = unname(x$critical))
  if (!is.null(x$statistic)) {
    table <- cbind(table, statistic = x$statistic, p.value = c(unname(x$p.value), NA))
    table$p.robust <- x[["robust"]]$p.value %||% NA_real_
  }
  with_notes(table, described(x))
}

#' @export
tidy.wright_id <- function(x, ...) {
  check_own_level(x$level, ...)
  columns <- lapply(unclass(x)[c("statistic", "error", "critical", "p.value")], unname)
  with_notes(list2DF(c(list(term = names(x$statistic)), columns)), described(x))
}

#' @rdname tidy.iv_report
#' @export
confint.iv_report <- function(object, parm, level, ..., method = NULL) {
  method <- read_method(method)
  set <- if (!is.null(method)) object$sets[[method]]
  set <- set %||% recommended_set(revise_report(object, method = method))
  sets <- report_sets(object, set)
  confint_of_sets(sets, object$level, parm, level, ...)
}

#' @export
confint.iv_joint_set <- function(object, parm, level, ...) {
  confint_of_sets(sets_by_term(object), object$level, parm, level, ...)
}

#' @export
confint.girtest <- function(object, parm, level, ...) {
  confint_of_sets(lapply(girtest_intervals(object), t), object$level, parm, level, ...)
}

#' @export
confint.wright_id <- function(object, parm, level, ...) {
  confint_of_sets(sets_by_term(object$robust), object$level, parm, level, ...)
}

#' @export
format.iv_joint_set <- function(x, digits = 4L, ...) {
  check_unused(...)
  vapply(sets_by_term(x), format_intervals, "", digits)
}

#' @export
format.girtest <- function(x, digits = 3L, ...) {
  check_unused(...)
  vapply(girtest_intervals(x), format_range, "", digits)
}

#' @export
as.data.frame.iv_report <- function(x, ...) {
  tidied <- c("pieces", "digits", "conf.int", "conf.level", "method")
  check_unused(..., .passed = c(frame_arguments, tidied))
  tidy(x, ...)
}

#' @export
as.data.frame.iv_confset <- as.data.frame.iv_report

#' @export
as.data.frame.iv_joint_set <- as.data.frame.iv_report

#' @export
as.data.frame.iv_quadric <- as.data.frame.iv_report

#' @export
as.data.frame.iv_model <- as.data.frame.iv_report

#' @export
as.data.frame.gmm_model <- as.data.frame.iv_report

#' @export
as.data.frame.iv_influence <- as.data.frame.iv_report

#' @export
as.data.frame.iv_check <- as.data.frame.iv_report

#' @export
as.data.frame.iv_test <- as.data.frame.iv_report

#' @export
as.data.frame.girtest <- as.data.frame.iv_report

#' @export
as.data.frame.first_stage <- as.data.frame.iv_report

#' @export
as.data.frame.kstat_bounds <- as.data.frame.iv_report

#' @export
as.data.frame.wright_id <- as.data.frame.iv_report

# Columns that only some of the results have are NA in the others.
stack_results <- function(...) {
  tables <- lapply(Filter(Negate(is.null), list(...)), as.data.frame)
  columns <- unique(unlist(lapply(tables, names)))
  do.call(rbind, lapply(tables, function(table) {
    table[setdiff(columns, names(table))] <- NA
    table[columns]
  }))
}

#' @export
rbind.girtest <- stack_results

#' @export
rbind.iv_confset <- stack_results

#' @export
rbind.iv_joint_set <- stack_results

#' @export
rbind.kstat_bounds <- stack_results

#' @export
rbind.wright_id <- stack_results

#' @export
rbind.iv_test <- stack_results
