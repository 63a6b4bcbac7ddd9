# What marginaleffects needs of a model or a report. It perturbs the coefficients, which a model
# does not store, so it is given those and their covariance alone.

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
