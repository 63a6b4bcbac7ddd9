#' Kleibergen's K test and confidence set
#'
#' K keeps the Anderson-Rubin test's robustness to weak instruments, but has only as many degrees of
#' freedom as there are endogenous regressors, so it gains power when instruments are many.
#'
#' Let \eqn{g = Z'(y - X\beta_0)} have covariance \eqn{S}, and let \eqn{D} be \eqn{Z'X} less its
#' regression on \eqn{g}. Then
#' \deqn{K = g'S^{-1}D (D'S^{-1}D)^{-1} D'S^{-1}g.}
#' With iid errors this is equation 8 of Bekker and Kleibergen, and the set has a closed form. Under
#' other covariances every piece is found numerically. The test assumes that no relevant instrument
#' is left out, and needs as many instruments as regressors.
#'
#' K is zero wherever the AR statistic is flat, so its set often has a second piece around the
#' value that fits worst. That piece is part of the set and is always reported. It can hold
#' infinity, so the set may be unbounded although the instruments are strong.
#'
#' @inheritParams ar_test
#' @param beta0 The values under the null: one for all endogenous coefficients, or one for each.
#' @param dist By default, a law that [keeps the level][iv_defaults] in this design. The textbook's
#'   `"chisq"` refers K to \eqn{\chi^2_m}, and `"F"` refers \eqn{K/m} to the F law. `"bound"` refers
#'   \eqn{K/m} to the upper bound of [kstat_bounds()], which makes the test valid in finite samples
#'   with iid normal errors. For `"bootstrap"` and `"calibrated"`, see [iv_bootstrap].
#' @return `k_test()` returns an `htest`, and `k_confset()`, which needs one endogenous regressor,
#'   an [iv_confset].
#' @references Kleibergen, F. (2002). Pivotal statistics for testing structural parameters in
#'   instrumental variables regression. *Econometrica* 70, 1781-1803.
#'
#'   Bekker, P. A. and Kleibergen, F. (2003). Finite-sample instrumental variables inference using
#'   an asymptotically pivotal statistic. *Econometric Theory* 19, 744-753.
#' @examples
#' model <- iv_model(mpg ~ hp | wt | disp + drat, mtcars)
#' k_test(model, beta0 = -3)
#' k_confset(model, dist = "bound")
#' @export
k_test <- function(x, ..., beta0 = 0, dist = NULL, draws = NULL, seed = NULL) {
  dist <- read_dist(dist, k_dists)
  analysis <- analysis_for(x, ..., .dist = dist, draws = draws, seed = seed)
  each_value(beta0, analysis$model$names$endogenous, k_result, analysis, dist)
}

k_dists <- c("chisq", "F", "bound", "bootstrap", "calibrated")

k_result <- function(analysis, dist, beta0) {
  dist <- dist_for(analysis, "K", dist)
  analysis <- if (needs_iid(dist)) analysis$classical else analysis
  model <- analysis$model
  values <- read_hypothesis(model, beta0)$values
  title <- "Kleibergen's K test"
  if (is_drawn(dist)) {
    return(drawn_test(analysis, dist, "K", values, title))
  }
  statistic <- k_statistics(model, as.matrix(values))
  reference <- k_reference(model, dist)
  m <- length(values)
  name <- if (dist == "chisq" || m == 1L) "K" else "K/m"
  if (dist != "bound") {
    return(wald_type_test(statistic, name, reference, values, title, model))
  }
  new_test(
    stats::setNames(statistic / m, name), unlist(reference$design),
    k_p_values(reference, statistic), values, title, model, reference
  )
}

#' @rdname k_test
#' @export
k_confset <- function(x, ..., level = 0.95, dist = NULL, draws = NULL, seed = NULL) {
  dist <- read_dist(dist, k_dists)
  check_probability(level, "level")
  k_set(analysis_for(x, ..., .dist = dist, draws = draws, seed = seed), level, dist)
}

k_set <- function(analysis, level, dist) {
  one_regressor(analysis$model, "The K set", "average_confset() or k_test()")
  dist <- dist_for(analysis, "K", dist)
  analysis <- if (needs_iid(dist)) analysis$classical else analysis
  model <- analysis$model
  if (is_drawn(dist)) {
    return(drawn_set(analysis, dist, "K", level))
  }
  reference <- k_reference(model, dist)
  critical <- if (dist == "bound") {
    k_bounds(reference$design, level)$critical$value[[2L]]
  } else {
    critical_value(reference, level)
  }
  pieces <- identified(rs_k_set(analysis$inverter, critical, runtime()), model)
  new_confset(pieces, model, "K", level, reference)
}

test_k <- function(dist = "chisq") {
  list(
    title = "Kleibergen's K",
    style = 3L,
    source = "Kleibergen 2002",
    cites = function(model) "kleibergen2002",
    set = function(analysis, level) k_set(analysis, level, dist),
    p_values = function(set, values) k_p_values(set$reference, k_statistics(set$model, values)),
    advice = function(set) {
      if (set_shape(set$intervals) %in% c("pieces", "unbounded pieces")) {
        paste(
          "K is zero wherever the AR statistic is flat, at its maximum as well as its minimum. So",
          "the set has a piece, often far from the estimate, where the model fits worst. That",
          "piece belongs to the set, but is no evidence for those values; clr_confset() avoids it."
        )
      }
    },
    far_pieces = TRUE
  )
}

k_statistics <- function(model, values) {
  identified(rs_k(problem(model), values), model)
}

k_reference <- function(model, dist) {
  if (dist != "bound") {
    return(reference(dist, model$layout$endogenous, model$covariance$df))
  }
  list(dist = dist, design = k_design(model), label = "Bekker-Kleibergen upper bound")
}

k_p_values <- function(reference, statistics) {
  if (reference$dist != "bound") {
    return(p_value(reference, statistics))
  }
  k_bounds(reference$design, 0.95, statistics / reference$design$m)$tail$value
}
