#' Estimates and intervals of an IV model
#'
#' Point estimates, and the covariance of 2SLS under the model's covariance. For an endogenous
#' coefficient, `confint()` gives the least interval that holds the set that [iv_report()]
#' recommends; it is `NA` if that set is empty. For a control it gives the Wald interval, which uses
#' Student's t and is unreliable when instruments are weak; [proj_ci()] has robust ones.
#'
#' LIML and Fuller's estimate, whose constant is one, are those for iid errors
#' whatever the model's covariance. The jackknife estimate is that of [jive_confset()], and `vcov()`
#' gives its variance; the model must have kept its sums. Under HC2, HC3, CR2 and CR3, leverages are
#' those of the second-stage regression. A model with thousands of instruments has partialled out
#' its controls, and gives no coefficients for them.
#'
#' @param object An [iv_model()].
#' @param estimator `"2SLS"`, `"LIML"`, `"Fuller"` or `"jackknife"`, also called `"JIVE"`.
#' @param parm The names or positions of coefficients; by default all.
#' @param level The confidence level.
#' @param method `"Wald"`, or the name of another set as in [iv_report()].
#' @param ... Must be empty.
#' @return As for [lm()]. A redundant control's coefficient is `NA`.
#' @examples
#' model <- iv_model(mpg ~ hp | wt | disp + drat, mtcars)
#' coef(model, estimator = "LIML")
#' confint(model, "wt")
#' @export
coef.iv_model <- function(object, estimator = c("2SLS", "LIML", "Fuller", "jackknife"), ...) {
  check_unused(...)
  object <- upgrade(object)
  beta <- endogenous_estimates(object, read_estimator(estimator))
  places <- coefficient_places(object)
  stats::setNames(c(core(rs_control_coefficients(object, beta)), beta)[places], names(places))
}

read_estimator <- function(estimator) {
  choices <- c("2SLS", "LIML", "Fuller", "jackknife")
  aliases <- c(choices, "jackknife")[match(tolower(estimator), tolower(c(choices, "JIVE")))]
  choose_one(if (anyNA(aliases)) estimator else aliases, "estimator", choices)
}

#' @rdname coef.iv_model
#' @export
vcov.iv_model <- function(object, estimator = "2SLS", ...) {
  check_unused(...)
  estimator <- read_estimator(estimator)
  if (estimator == "jackknife") {
    check_jackknife(upgrade(object))
    terms <- object$names$endogenous
    return(matrix(jackknife_fields(object)$std.error^2, dimnames = list(terms, terms)))
  } else if (estimator != "2SLS") {
    unsupported("There is no covariance for ", estimator, ". Report clr_confset(), which suits it.")
  }
  object <- upgrade(object)
  places <- coefficient_places(object)
  covariance <- estimate_covariance(object, TRUE)[places, places, drop = FALSE]
  dimnames(covariance) <- list(names(places), names(places))
  covariance
}

#' @rdname coef.iv_model
#' @export
nobs.iv_model <- function(object, ...) {
  check_unused(..., .passed = "use.fallback")
  object$nobs
}

# For each coefficient, its place in Rust's results, which leave out redundant controls.
coefficient_places <- function(model) {
  kept <- c(
    diag(model$factor)[seq_len(model$layout$controls)] != 0, rep(TRUE, model$layout$endogenous)
  )
  places <- replace(cumsum(kept), !kept, NA)
  stats::setNames(places, c(model$names$controls, model$names$endogenous))[model$order]
}

estimate_covariance <- function(model, with_controls = FALSE) {
  identified(
    rs_estimate_covariance(model, model$covariance$structural_divisor, with_controls),
    model
  )
}

endogenous_estimates <- function(model, estimator = "2SLS") {
  beta <- if (estimator == "jackknife") {
    check_jackknife(model)
    jackknife_fields(model)$estimate
  } else {
    identified(rs_estimate(model, estimator), model)
  }
  stats::setNames(beta, model$names$endogenous)
}

# Under CR2 a coefficient may have degrees of freedom of its own.
coefficient_df <- function(model, terms) {
  own <- unname(c(numeric(), model$covariance$coefficient_df)[terms])
  replace(own, is.na(own), model$covariance$structural_df %||% Inf)
}

# By default for the endogenous coefficients alone, which is cheap however many controls there are.
wald_table <- function(
  model, level, estimates = endogenous_estimates(model), covariance = estimate_covariance(model)
) {
  check_probability(level, "level")
  df <- coefficient_df(model, names(estimates))
  variance <- unname(diag(covariance))
  error <- sqrt(replace(variance, which(variance < 0), NA))
  estimate <- unname(estimates)
  critical <- p <- rep(NA_real_, length(df))
  for (own in unique(df)) {
    critical[df == own] <- f_critical(level, 1, own)
    tested <- df == own & !is.na(estimate / error)
    p[tested] <- f_tail((estimate / error)[tested]^2, 1, own)
  }
  half <- sqrt(critical) * error
  list2DF(list(
    term = names(estimates),
    estimate = estimate,
    std.error = error,
    statistic = estimate / error,
    p.value = p,
    conf.low = estimate - half,
    conf.high = estimate + half
  ))
}
