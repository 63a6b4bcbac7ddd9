# What modelsummary and marginaleffects need of a model or a report.

# modelsummary prints the columns of glance() that it does not know as they are, to 15 digits. A
# missing value takes each of those out, and the cells of our own table take their place.
#' @exportS3Method modelsummary::glance_custom
glance_custom.iv_model <- function(x, ...) { # nolint: object_name_linter.
  report <- if (inherits(x, "iv_report")) upgrade(x) else suppressMessages(iv_report(x))
  column <- report_column(report)
  covariance <- report$model$covariance
  raw <- setdiff(names(glance(x)), c("nobs", "vcov.type", "note"))
  f <- vapply(seq_along(column$f), first_stage_cell, "", column = column, columns = list(column))
  cells <- list(
    "Robust test" = column$method,
    "Overidentification p-value" = format_p_cell(column$overidentification),
    "Clusters" = paste(format_count(covariance$clusters), collapse = " / "),
    vcov.type = covariance_cell(covariance, new_style())
  )
  cells[[first_stage_label(list(column))]] <- paste(f, collapse = " / ")
  list2DF(c(lapply(rlang::set_names(raw), function(name) NA), Filter(nzchar, cells)))
}

#' @exportS3Method modelsummary::glance_custom
glance_custom.iv_report <- glance_custom.iv_model # nolint: object_name_linter.

# marginaleffects perturbs the coefficients, which a model does not store, so it is given those and
# their covariance alone.
#' @exportS3Method marginaleffects::sanitize_model_specific
sanitize_model_specific.iv_model <- function(model, ...) { # nolint.
  # It admits a class by this option, which is put back as soon as it has looked.
  classes <- c(getOption("marginaleffects_model_classes"), "iv_estimates")
  rlang::local_options(marginaleffects_model_classes = classes, .frame = parent.frame())
  estimates <- list(
    coefficients = coef(model, complete = FALSE), covariance = vcov(model, complete = FALSE)
  )
  structure(estimates, class = "iv_estimates")
}

#' @exportS3Method marginaleffects::sanitize_model_specific
sanitize_model_specific.iv_report <- sanitize_model_specific.iv_model # nolint.

#' @export
vcov.iv_estimates <- function(object, ...) {
  object$covariance
}

#' @exportS3Method insight::get_parameters
get_parameters.iv_estimates <- function(x, ...) { # nolint: object_name_linter.
  data.frame(Parameter = names(x$coefficients), Estimate = unname(x$coefficients))
}
