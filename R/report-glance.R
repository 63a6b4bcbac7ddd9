# One row about a model, a report or any other result.

#' @rdname tidy.iv_report
#' @export
glance.iv_model <- function(x, ...) {
  check_tidy(...)
  statistics <- first_stage_statistics(new_analysis(upgrade(x)))
  single <- x$layout$endogenous == 1L
  data.frame(
    nobs = x$nobs,
    df.residual = x$covariance$structural_df,
    vcov.type = x$covariance$label,
    n.instruments = x$rank[["instruments"]],
    n.endogenous = x$layout$endogenous,
    statistic.cragg.donald = statistics$cragg_donald,
    statistic.kleibergen.paap = statistics$kleibergen_paap,
    statistic.effective.f = if (single) statistics$regressors$effective_f else NA_real_,
    statistic.overid = statistics$overidentification[["statistic"]],
    p.value.overid = statistics$overidentification[["p.value"]],
    note = one_note(setdiff(about(x)$notes, default_note(x)))
  )
}

#' @export
glance.gmm_model <- function(x, ...) {
  check_tidy(...)
  j <- gmm_j(x)
  data.frame(
    nobs = x$nobs,
    vcov.type = x$covariance$label,
    n.moments = x$shape[[2L]],
    statistic.overid = j[["statistic"]],
    p.value.overid = j[["p.value"]],
    note = one_note(about(x)$notes)
  )
}

#' @rdname tidy.iv_report
#' @export
glance.iv_report <- function(x, ...) {
  check_tidy(...)
  both <- function(values) unname(values %||% c(NA_real_, NA_real_))
  extra <- c(both(x$strength$bias), both(x$strength$size), both(x$wright$p.value))
  names(extra) <- c("bias.low", "bias.high", "size.low", "size.high", "p.value.L1", "p.value.L2")
  row <- glance(x$model)
  note <- one_note(c(report_warnings(upgrade(x)), stats::na.omit(row$note)))
  cbind(row[names(row) != "note"], as.list(extra), note = note)
}

glance_result <- function(x, ...) {
  check_tidy(...)
  facts <- described(x)
  level <- if (is.data.frame(x)) attr(x, "level") else x[["level"]]
  row <- data.frame(nobs = facts[["nobs"]] %||% NA_real_, conf.level = level %||% NA_real_)
  with_notes(row, facts)
}

#' @export
glance.girtest <- glance_result

#' @export
glance.iv_confset <- glance_result

#' @export
glance.iv_joint_set <- glance_result

#' @export
glance.iv_projection <- glance_result

#' @export
glance.kstat_bounds <- glance_result

#' @export
glance.wright_id <- glance_result

#' @export
glance.iv_test <- glance_result
