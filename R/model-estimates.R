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
#' @param complete Whether redundant controls get an `NA`, or are left out.
#' @param ... Ignored, as other packages pass arguments of their own. A level is never ignored.
#' @return As for [lm()]. A redundant control's coefficient is `NA`.
#' @examples
#' model <- iv_model(mpg ~ hp | wt | disp + drat, mtcars)
#' coef(model, estimator = "LIML")
#' confint(model, "wt")
#' @export
coef.iv_model <- function(
  object, estimator = c("2SLS", "LIML", "Fuller", "jackknife"), ..., complete = TRUE
) {
  object <- upgrade(object)
  estimator <- read_estimator(estimator)
  beta <- if (estimator == "jackknife") {
    jackknife_fields(check_jackknife(object))$estimate
  } else {
    endogenous_estimates(object, estimator)
  }
  places <- coefficient_places(object, complete)
  stats::setNames(c(core(rs_control_coefficients(object, beta)), beta)[places], names(places))
}

read_estimator <- function(estimator) {
  choices <- c("2SLS", "LIML", "Fuller", "jackknife")
  aliases <- c(choices, "jackknife")[match(tolower(estimator), tolower(c(choices, "JIVE")))]
  choose_one(if (anyNA(aliases)) estimator else aliases, "estimator", choices)
}

#' @rdname coef.iv_model
#' @export
vcov.iv_model <- function(object, estimator = "2SLS", ..., complete = TRUE) {
  estimator <- read_estimator(estimator)
  if (estimator == "jackknife") {
    check_jackknife(upgrade(object))
    terms <- object$names$endogenous
    return(matrix(jackknife_fields(object)$std.error^2, dimnames = list(terms, terms)))
  } else if (estimator != "2SLS") {
    unsupported("There is no covariance for ", estimator, ". Report clr_confset(), which suits it.")
  }
  object <- upgrade(object)
  places <- coefficient_places(object, complete)
  covariance <- estimate_covariance(object, TRUE)[places, places, drop = FALSE]
  dimnames(covariance) <- list(names(places), names(places))
  covariance
}

#' @rdname coef.iv_model
#' @export
nobs.iv_model <- function(object, ...) {
  object$nobs
}

#' @rdname coef.iv_model
#' @importFrom stats df.residual
#' @export
df.residual.iv_model <- function(object, ...) {
  upgrade(object)$covariance$structural_df
}

# For each coefficient, its place in Rust's results, which leave out redundant controls.
coefficient_places <- function(model, complete = TRUE) {
  kept <- c(
    diag(model$factor)[seq_len(model$layout$controls)] != 0, rep(TRUE, model$layout$endogenous)
  )
  places <- replace(cumsum(kept), !kept, NA)
  places <- stats::setNames(places, c(model$names$controls, model$names$endogenous))[model$order]
  if (isFALSE(complete)) places[!is.na(places)] else places
}
