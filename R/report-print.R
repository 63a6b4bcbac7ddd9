# The printed report.

p_text <- function(p) {
  if (is.na(p)) "" else paste0(", ", bounded_p(p), " at zero")
}

# The F that suits the covariance, for each regressor.
first_stage_texts <- function(x) {
  regressors <- x$first_stage$regressors
  named <- function(name, values) ifelse(is.na(values), NA, paste(name, format_number(values)))
  iid <- is_iid(x$model)
  several <- nrow(regressors) > 1L
  parts <- cbind(
    named(
      if (iid) "F" else "classical F",
      ifelse(iid | is.na(regressors$robust_f), regressors$f, NA)
    ),
    if (!iid) named("robust F", regressors$robust_f),
    if (several) named("conditional F", regressors$conditional_f),
    if (!several && !iid && regressors$df1 > 1L) {
      named("effective F", regressors$effective_f + 0 * regressors$robust_f)
    }
  )
  apply(parts, 1L, function(row) paste(row[!is.na(row)], collapse = ", "))
}

set_texts <- function(set, at_zero) {
  at_zero <- vapply(at_zero %||% p_values_at(set), p_text, "")
  paste0(vapply(sets_by_term(set), format_intervals, ""), at_zero)
}

# For each coefficient: the estimates, the sets and the first stage.
coefficient_lines <- function(x) {
  model <- x$model
  set <- recommended_set(x)
  single <- single_effect_name(x)
  level <- format_level(x$level)
  rows <- list(
    if (!is.null(x$wald)) format_estimate(x$wald$estimate, x$wald$std.error),
    if (!is.null(x$wald)) wald_intervals(x$wald),
    if (!is.null(set[["estimate"]])) format_estimate(set$estimate, set$std.error),
    if (!is.null(set)) set_texts(set, x[["at_zero"]]),
    if (length(single) > 0L) set_texts(x$sets[[single]], x$single_at_zero),
    if (is_linear(model)) first_stage_texts(x)
  )
  names(rows) <- c(
    paste(design_kind(model)$estimator, "(standard error)"),
    paste(level, "Wald interval"), "Jackknife estimate",
    paste(level, set_phrase(x$recommended), "set"),
    paste(level, sub(".* ", "", toString(single)), "set, if one effect"), "First stage"
  )
  rows <- Filter(length, rows)
  terms <- model$names$endogenous
  block <- function(j) {
    c(wrap(terms[[j]]), if (length(rows) > 0L) labelled(names(rows), vapply(rows, `[[`, "", j)))
  }
  unlist(lapply(seq_along(terms), block))
}

# For more than two coefficients, a line for each, in the order of any path.
coefficient_grid <- function(x) {
  terms <- x$model$names$endogenous
  set <- recommended_set(x)
  p <- if (!is.null(set)) vapply(x[["at_zero"]] %||% p_values_at(set), p_cell, "")
  columns <- list(
    format_number(x$wald$estimate, 3L), format_number(x$wald$std.error, 3L),
    if (!is.null(set)) vapply(sets_by_term(set), format_intervals, "", 3L),
    if (any(nzchar(p))) p, format_number(x$first_stage$regressors$conditional_f, 3L)
  )
  level <- format_level(x$level)
  names(columns) <- c(
    "2SLS", "SE", paste(level, set_phrase(x$recommended), "set"), "p at 0", "Cond. F"
  )
  shown <- match(union(x$model$summary$path$terms, terms), terms)
  grid_lines(terms[shown], lapply(Filter(length, columns), `[`, shown))
}

# What a reader must know besides: why there is no set or no jackknife, and where a search looked.
report_notes <- function(x) {
  model <- x$model
  set <- recommended_set(x)
  failures <- x$reasons[intersect(c(model_plan(model)$ranking, "default"), names(x$reasons))]
  c(
    if (is.null(x$wald) && !is_linear(model)) x$reasons[["wald"]],
    model$jackknife$reason,
    if (is.null(set)) setdiff(failures, first_sentence(model$jackknife$reason %||% "")),
    if (inherits(set, "iv_confset")) set$reference$notes,
    if (!is.null(set$search)) search_advice(set)
  )
}

report_footer <- function(x) {
  model <- x$model
  facts <- about(model)
  if (model_plan(model)$wide) {
    facts$notes <- default_note(model)
  }
  design_kind(model)$lines(model, facts)
}

is_gridded <- function(x) {
  length(x$model$names$endogenous) > 2L && is_linear(x$model) && !is.null(x$wald)
}

#' @export
format.iv_report <- function(x, ...) {
  local_digits(...)
  x <- upgrade(x)
  c(
    if (!is.null(x$conclusion)) c(wrap(x$conclusion), ""),
    if (is_gridded(x)) coefficient_grid(x) else coefficient_lines(x), "",
    wrap(x$advice[[1L]]), "",
    wrap(c(report_notes(x), paste(x$advice[-1L], collapse = " "))), "",
    report_footer(x)
  )
}

#' @export
print.iv_report <- function(x, ...) {
  local_digits(...)
  print_lines(x, c(format(x), "summary() shows the other estimates, sets and tests."))
}
