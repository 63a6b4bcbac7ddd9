#' How weak are the instruments? Intervals for bias and size distortion
#'
#' Confidence intervals for the concentration parameter, for the bias of 2SLS relative to OLS, and
#' for the amount by which a Wald test can exceed its nominal size (Ganics, Inoue and Rossi 2021).
#' They say how weak the instruments are, where a critical value says only whether they are.
#'
#' The concentration parameter \eqn{\mu^2} is per instrument. With one regressor and iid errors,
#' \eqn{kF} is asymptotically \eqn{\chi^2_k(k\mu^2)}, and the interval is Kent and Hainsworth's
#' symmetric range. The bias is Kummer's \eqn{{}_1F_1(1; k/2; -k\mu^2/2)}; with as many instruments
#' as regressors 2SLS has no mean, and the bias is `NA`. The size distortion is the Wald test's
#' rejection rate at the worst correlation of the errors, less `alpha`, and is found by quadrature.
#'
#' With one instrument, the *median bias* takes the place of the bias. It is the median of 2SLS less
#' the truth, over the bias of OLS, and under any covariance it is at most
#' \eqn{\phi(\mu) / (\mu(\Phi(\mu) - 1/2) + \phi(\mu))}. That is its limit at low endogeneity, and
#' simulation found no greater value.
#'
#' With several regressors, \eqn{\mu^2} is the smallest eigenvalue of the concentration matrix, and
#' its interval is the projection of the first stage's Wald ball, which is conservative; more so
#' from a Cragg-Donald value than from a fit. Bias and size are then simulated with a fixed seed,
#' to a Monte Carlo error below 0.002. That needs iid errors, or with no covariance chosen a
#' [multiple of them][iv_defaults].
#'
#' Under a robust covariance with one instrument, the same method applies to the robust F. With more
#' instruments and one regressor, the interval is the range of
#' \eqn{\pi'\pi / tr(\Sigma_{\pi\pi})} over the Wald ellipsoid. The bias is the exact mean of 2SLS
#' in the normal limit, over Montiel Olea and Pflueger's benchmark. It is the worst over the
#' coefficient and the direction of \eqn{\pi}, and at most 1. The size distortion is for perfect
#' endogeneity, which is Stock and Yogo's worst case, with \eqn{\pi} along the greatest or the least
#' eigenvector of \eqn{\Sigma_{\pi\pi}}. Other cases can exceed it by a point or two. A lattice rule
#' gives it to about 0.003. With the covariance of iid errors, both equal those above. These
#' constructions and the median bias are girtest's own, not those of Ganics, Inoue and Rossi.
#'
#' The intervals take the covariance as known. Where [iv_report()]'s rule says that the design does
#' not allow that, they are corrected. The estimate of \eqn{\pi} is stretched towards zero, and away
#' from it, until the [report's test][iv_bootstrap] rejects it, and those distances replace the
#' chi-square radius. So the interval reaches zero whenever that test finds no first stage. It
#' is then widened for the noise and the downward bias in \eqn{tr(\Sigma_{\pi\pi})}.
#'
#' @section Changes from girtest 0.1.0:
#' The call and the printed layout are the same. Version 0.1.0 read bias and size from the nearest
#' column of a two-decimal table, which ends at 30 instruments and, for bias, at a concentration of
#' 20. They are now computed, so some figures differ: at `girtest(15.53, 4)` the least bias is
#' 0.02, not 0.03, and at `girtest(2.93, 4)` the greatest size distortion is 0.82, not 0.9. The
#' new figures agree with the authors' own Table 6.
#'
#' Nothing is downloaded, and R's warnings are no longer switched off. The result is now a value
#' that prints, so inside a loop or function wrap the call in [print()].
#'
#' @param Fstat The first-stage F statistic, or the Cragg-Donald F if `n_endog > 1`. Or a fitted
#'   model, a formula or an [iv_model()].
#' @param K_2 The number of excluded instruments. After a formula, the data may stand here.
#' @param ... Passed to [iv_model()].
#' @param x Another name for a model in the place of `Fstat`.
#' @param n_endog The number of endogenous regressors.
#' @param level The confidence level of the intervals.
#' @param alpha The nominal size of the Wald test.
#' @return A `girtest` object with `concentration`, `bias` and `size`, each `c(lower, upper)` and
#'   unrounded, and with one instrument `median_bias`; the largest `mc_error` among them; and
#'   whether they are `calibrated` for few units, by the test that `dist` names. `confint()` gives
#'   the intervals as a matrix.
#' @references Ganics, G., Inoue, A. and Rossi, B. (2021). Confidence intervals for bias and size
#'   distortion in IV and local projections-IV models. *Journal of Business & Economic Statistics*
#'   39, 307-324. The printed heading cites the working paper of 2018, as version 0.1.0 did.
#'
#'   González, O., Irisarri, M., Iglesias, S., Beristain, A. and Cabado, M. (2019). Quantification
#'   of instruments' strength. Master's project, Barcelona Graduate School of Economics.
#'
#'   Skeels, C. L. and Windmeijer, F. (2018). On the Stock-Yogo tables. *Econometrics* 6(4), 44.
#' @seealso [plot.girtest()], [first_stage()]
#' @examples
#' girtest(14.6, 4)
#' girtest(mpg ~ hp | wt | disp + drat, mtcars)$size
#' @export
girtest <- function(
  Fstat, # nolint: object_name_linter.
  K_2, # nolint: object_name_linter.
  ...,
  x,
  n_endog = 1,
  level = 0.95,
  alpha = 0.05
) {
  check_probability(level, "level")
  check_probability(alpha, "alpha")
  if (!missing(x)) {
    refuse_arguments(c(K_2 = !missing(K_2), n_endog = !missing(n_endog)), "with `x`")
    # Unnamed data have gone to the first free place.
    model <- if (missing(Fstat)) model_for(x, ...) else model_for(x, Fstat, ...)
    return(model_girtest(new_analysis(model), level, alpha))
  } else if (missing(Fstat)) {
    abort("`Fstat` must be a first-stage F statistic, or a model.")
  }
  if (is.atomic(Fstat) || is.null(Fstat)) {
    check_unused(...)
    check_number(Fstat, "Fstat", 0, 1e15)
    if (missing(K_2)) {
      abort("`K_2`, the number of excluded instruments, is missing.")
    }
    check_design_size(K_2, n_endog)
    concentration <- core(rs_concentration(sqrt(K_2 * Fstat[[1L]]), K_2, n_endog, 1 - level))
    return(new_girtest(concentration, as.double(Fstat), K_2, n_endog, level, alpha))
  }
  stated <- c(K_2 = !missing(K_2) && is.atomic(K_2) && !is.matrix(K_2), n_endog = !missing(n_endog))
  refuse_arguments(stated, "with a model, which knows it")
  model <- if (missing(K_2)) model_for(Fstat, ...) else model_for(Fstat, K_2, ...)
  model_girtest(new_analysis(model), level, alpha)
}

check_design_size <- function(instruments, endogenous) {
  check_count(instruments, "K_2", 1, 1e6)
  check_count(endogenous, "n_endog", 1, 100)
  if (instruments < endogenous) {
    abort(
      "`K_2` must be at least `n_endog`, or the model is not identified.", kind = "unidentified"
    )
  }
}

model_girtest <- function(analysis, level, alpha) {
  if (!has_one_regressor(analysis$model) || anyNA(analysis$first_stage$robust_f)) {
    analysis <- if (is_compressed(analysis$model)) analysis else analysis$classical
  }
  dist <- analysis$of_first_stage$plan$law
  if (dist == "none" && has_one_regressor(analysis$model)) {
    refuse_default(analysis)
  }
  x <- model_strength(analysis, level, alpha, dist)
  x$inflation <- analysis$model$covariance$inflation
  x$about <- about_inference(analysis$model, x[c("dist", "calibrated")])
  x
}

# The same against any `dist`, with nothing said about the model.
model_strength <- function(analysis, level, alpha, dist) {
  model <- analysis$model
  k <- model$rank[["instruments"]]
  m <- model$layout$endogenous
  if (!is_iid(model)) {
    instead <- "girtest::first_stage() or `vcov = \"iid\"`"
    one_regressor(model, "girtest() under a robust covariance", instead)
  }
  statistics <- robust_first_stage(analysis)
  if (!is_iid(model) && (k > 1L || is_drawn(dist))) {
    return(robust_girtest(analysis, statistics$effective_f, level, alpha, dist))
  }
  values <- if (m == 1L) sqrt(k * statistics$robust_f) else statistics$singular_values
  if (anyNA(values)) {
    endogenous_estimates(model) # Raises the reason.
  }
  concentration <- core(rs_concentration(values, k, m, 1 - level))
  new_girtest(concentration, values[[1L]]^2 / k, k, m, level, alpha)
}

robust_girtest <- function(analysis, f, level, alpha, dist) {
  model <- analysis$model
  k <- model$rank[["instruments"]]
  concentration <- if (is_drawn(dist)) {
    law <- law_of(analysis$of_first_stage, dist)
    design <- model$covariance$design
    core(rs_ways_concentration(law$handle, law$settings, design, 1 - level, runtime()))
  } else {
    core(rs_robust_concentration(model, 1 - level))
  }
  new_girtest(concentration, f, k, 1L, level, alpha, if (k > 1L) analysis$spectrum, dist)
}

# The bias, size distortion and any median bias at each concentration, for the design of a girtest
# object.
distortions <- function(x, concentration) {
  concentration <- pmin.int(concentration, 1e12)
  curves <- if (is.null(x[["spectrum"]])) {
    core(rs_distortion(concentration, x$K_2, x$n_endog, x$alpha, runtime()))
  } else {
    core(rs_robust_distortion(concentration, x$spectrum, x$alpha, runtime()))
  }
  list(
    bias = replace(curves$bias$value, is.nan(curves$bias$value), NA),
    size = pmax.int(0, curves$size$value - x$alpha),
    median_bias = if (x$K_2 == 1) core(rs_median_bias(concentration)),
    mc_error = max(0, curves$bias$error, curves$size$error)
  )
}

# A robust covariance of several instruments is given by its `spectrum`.
new_girtest <- function(concentration, f, k, m, level, alpha, spectrum = NULL, dist = "known") {
  design <- list(Fstat = f, K_2 = k, n_endog = m, level = level, alpha = alpha, spectrum = spectrum)
  ends <- distortions(design, concentration)
  intervals <- lapply(
    girtest_intervals(c(list(concentration = concentration), ends)),
    function(x) c(lower = min(x), upper = max(x))
  )
  how <- list(mc_error = ends$mc_error, calibrated = is_drawn(dist), dist = dist, about = NULL)
  new_result(c(intervals, design, how), "girtest")
}

girtest_intervals <- function(x) {
  Filter(length, unclass(x)[c("concentration", "bias", "size", "median_bias")])
}

tolerable_bias <- 0.1

tolerable_size <- 0.05
