#' Stock and Wright's S test and confidence set
#'
#' The counterpart of the Anderson-Rubin test for any GMM model. It holds its level in large samples
#' whether or not the parameters are identified.
#'
#' The statistic is the continuously updated objective
#' \eqn{S(\theta_0) = n \bar g' V(\theta_0)^{-1} \bar g}, referred to chi-square with a degree of
#' freedom for each moment. For a linear model it differs from [ar_test()] only in estimating the
#' variance with the null imposed and without a small-sample factor, and its set is exact.
#'
#' For a [gmm_model()] the set is searched for within the model's box. It can be thin, curved, in
#' several pieces and far from the estimate, so local minimisations from many starts find its pieces
#' and ellipsoids then spread along each. Importance sampling about those gives its volume and a
#' standard error. A piece that no start leads to, and too small for uniform draws to hit, can be
#' missed. Where the search meets moments that are redundant, it leaves them out. The result does
#' not depend on R's random stream.
#'
#' An end that the box decides is not a confidence limit. It prints as unknown, and as a number it
#' is infinite, so that the set still holds all that the test might accept there.
#'
#' @param x A [gmm_model()] or a fit by [gmm::gmm()]; or a linear model, as for [ar_test()].
#' @param ... Passed to [gmm_model()] or [iv_model()].
#' @param theta0 The values of all the parameters under the null; or with one parameter several
#'   values, as for [ar_test()].
#' @param level The confidence level.
#' @param draws The number of draws that measure a searched set; by default 4,000 for each
#'   parameter. More also allow a longer search.
#' @return `s_test()` returns an `htest`. `s_confset()` returns an [iv_confset] for one parameter,
#'   and a joint set, which [proj_ci()] projects, for more. A searched set has its `volume` with its
#'   `volume_error`, and `touches_box`, which says whether it may go on outside the box.
#' @references Stock, J. H. and Wright, J. H. (2000). GMM with weak identification. *Econometrica*
#'   68, 1055-1096.
#' @examples
#' g <- function(theta, data) cbind(data - theta, (data - theta)^2 - theta)
#' model <- gmm_model(g, as.vector(discoveries), c(rate = 3), lower = 0, upper = 10)
#' s_test(model, theta0 = 3)
#' s_confset(model, level = 0.99)
#' @export
s_test <- function(x, ..., theta0) {
  if (missing(theta0)) {
    abort("`theta0`, the parameters' values under the null, is missing.")
  }
  model <- any_model(x, ..., .need = new_need("stated"))
  each_value(theta0, model$names$endogenous, s_result, model = model, .name = "theta0")
}

s_result <- function(model, theta0) {
  values <- read_hypothesis(model, theta0, "theta0")$values
  if (!is_linear(model) && length(theta0) != length(values)) {
    abort("`theta0` must hold a value for each of ", quote_names(names(values)), ".")
  }
  statistic <- s_statistics(model, as.matrix(values), strict = TRUE)
  wald_type_test(statistic, "S", s_reference(model), values, "Stock-Wright S test", model)
}

#' @rdname s_test
#' @export
s_confset <- function(x, ..., level = 0.95, draws = NULL) {
  check_probability(level, "level")
  design_kind(x)$s_set(x, ..., level = level, draws = draws)
}

linear_s_set <- function(x, ..., level, draws) {
  refuse_arguments(c(draws = !is.null(draws)), "with a linear model, whose set is exact")
  model <- joint_model(model_for(x, ..., .need = new_need("stated")))
  invert_wald(problem(model, restricted = TRUE), "S", s_reference(model), level)
}

# A report and Wright's test share the search.
s_set <- function(analysis, level, draws = NULL) {
  remembered(analysis, paste("S", level), s_confset(analysis$model, level = level, draws = draws))
}

test_s <- function() {
  list(
    title = "Stock-Wright S",
    style = 1L,
    source = "Stock and Wright 2000",
    cites = function(model) "stock2000",
    together = TRUE,
    set = s_set,
    p_values = function(set, values) p_value(set$reference, s_statistics(set$model, values))
  )
}

moment_count <- function(model) {
  design_kind(model)$moments(model)
}

s_reference <- function(model) {
  c(reference("chisq", moment_count(model)), instead = use_default_ar)
}

s_statistics <- function(model, values, strict = FALSE) {
  design_kind(model)$s_statistics(model, values, strict)
}
