#' Anderson-Rubin test and confidence set
#'
#' The test of \eqn{\beta = \beta_0} asks whether the instruments explain \eqn{y - X\beta_0}. It
#' holds its level however weak the instruments are, and even if some relevant ones are left out.
#' The set is every \eqn{\beta_0} that it accepts.
#'
#' With iid errors the statistic is
#' \deqn{AR = \frac{u'(M_W - M_{WZ})u / k}{u' M_{WZ} u / d}, \quad u = y - X\beta_0,}
#' where \eqn{k} and \eqn{d} come from ranks. It is exactly \eqn{F(k, d)} if the errors are normal
#' and independent of the instruments. The set is the quadric
#' \eqn{\theta'A\theta + b'\theta + c \le 0}. A control that is named in `beta0` or `parm` moves
#' into \eqn{\theta} and joins the instruments. Columns may be collinear, and the instruments may be
#' fewer than the regressors.
#'
#' Under any other covariance the statistic is the Wald test of the instruments in the regression of
#' \eqn{u} on them and the controls, and its law is asymptotic. For one coefficient every piece of
#' the set is found, however far out. A joint set may hold up to four coefficients; whether it is
#' bounded or empty is proved by branch and bound. With more and no covariance chosen, it is the
#' quadric for a [multiple of the classical covariance][iv_defaults].
#'
#' An unbounded set means that the data do not bound the coefficient. An empty one means that the
#' overidentifying restrictions are rejected, and a short one may be close to that, so read it
#' beside [clr_confset()].
#'
#' @param x A fitted model, a formula or an [iv_model()].
#' @param ... Passed to [iv_model()]: `data`, `vcov`, `cluster` and so on.
#' @param beta0 The values under the null: one for all endogenous coefficients, or one for each. If
#'   named, it must name all of them, and may name controls too. With one coefficient, several
#'   values give a data frame of `beta0`, `statistic`, `p.value` and `method`: the p-value curve.
#' @param dist By default, a law that [keeps the level][iv_defaults] in this design. The textbook's
#'   `"F"` refers \eqn{AR} to the F law, and `"chisq"` refers \eqn{k \cdot AR} to chi-square. For
#'   `"bootstrap"` and `"calibrated"`, see [iv_bootstrap].
#' @param draws,seed The number of those two laws' draws, and their seed. The defaults are 9,999, or
#'   1,999 beyond ten instruments, and a fixed seed. R's random stream is left alone.
#' @param parm Names of coefficients. The set always holds all the endogenous ones, and also any
#'   controls named here.
#' @param level The confidence level.
#' @return `ar_test()` returns an `htest`. `ar_confset()` returns an [iv_confset] for one
#'   coefficient. For several it returns a joint set, which [proj_ci()] projects, with `bounded` and
#'   `empty`; an empty set counts as bounded. With `vcov = "iid"` either kind also has `A`, `b`
#'   and `c`, and, if \eqn{A} is positive definite, its `centre`: the k-class estimate with constant
#'   `kappa`.
#' @references Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single
#'   equation in a complete system of stochastic equations. *Annals of Mathematical Statistics* 20,
#'   46-63.
#'
#'   Dufour, J.-M. and Taamouti, M. (2007). Further results on projection-based inference in IV
#'   regressions with weak, collinear or missing instruments. *Journal of Econometrics* 139,
#'   133-153.
#' @examples
#' model <- iv_model(mpg ~ hp | wt | disp + drat, mtcars)
#' ar_test(model, beta0 = -3)
#' ar_confset(model)
#' ar_confset(model, parm = "hp")
#' @export
ar_test <- function(x, ..., beta0 = 0, dist = NULL, draws = NULL, seed = NULL) {
  dist <- read_dist(dist, ar_dists)
  analysis <- analysis_for(
    x, ..., .dist = dist, draws = draws, seed = seed, .named = names(beta0)
  )
  each_value(beta0, analysis$model$names$endogenous, ar_result, analysis, dist)
}

ar_result <- function(analysis, dist, beta0) {
  hypothesis <- read_hypothesis(analysis$model, beta0, controls_allowed = TRUE)
  analysis <- ar_analysis(analysis, dist, joint = FALSE)
  model <- analysis$model
  dist <- dist_for(analysis, "AR", dist)
  if (is_drawn(dist)) {
    terms <- problem_terms(problem(model, model$named))
    return(drawn_test(analysis, dist, "AR", hypothesis$values[terms], "Anderson-Rubin test"))
  }
  at <- function(model) {
    core(rs_ar(problem(model, hypothesis$named), as.matrix(hypothesis$values), runtime()))
  }
  statistic <- if (!is.null(unrepaired(model))) attempt(at(unrepaired(model)))
  if (!is.numeric(statistic)) {
    statistic <- at(model)
  }
  reference <- ar_reference(problem(model, hypothesis$named), dist)
  wald_type_test(statistic, "AR", reference, hypothesis$values, "Anderson-Rubin test", model)
}

#' @rdname ar_test
#' @export
ar_confset <- function(x, ..., parm = NULL, level = 0.95, dist = NULL, draws = NULL, seed = NULL) {
  dist <- read_dist(dist, ar_dists)
  check_probability(level, "level")
  analysis <- analysis_for(x, ..., .dist = dist, draws = draws, seed = seed, .named = parm)
  ar_set(analysis, level, dist, parm)
}

ar_dists <- c("F", "chisq", "bootstrap", "calibrated")

# The classical analysis stands in where there is no robust test, or no robust `joint` set.
ar_analysis <- function(analysis, dist, joint = TRUE) {
  lacking <- is.null(dist) && analysis$plan$law == "none" && length(analysis$model$named) > 0L
  too_many <- joint && !is_drawn(dist) && outgrows_robust_sets(analysis$model)
  if (lacking || too_many) analysis$classical else analysis
}

ar_set <- function(analysis, level, dist = NULL, parm = NULL) {
  analysis <- ar_analysis(analysis, dist)
  dist <- dist_for(analysis, "AR", dist)
  ar <- ar_problem(analysis, dist, parm)
  if (is_drawn(dist) && length(problem_terms(ar$problem)) == 1L) {
    return(drawn_set(analysis, dist, "AR", level))
  }
  invert_wald(ar$problem, "AR", ar$reference, level, analysis$inverter)
}

# The `problem` and `reference` of the joint set that holds these coefficients.
ar_problem <- function(analysis, dist, names) {
  model <- analysis$model
  law <- if (is_drawn(dist)) law_of(analysis, dist)
  problem <- problem(model, named_controls(model, names, "parm"), ways = law$handle)
  list(problem = problem, reference = law$reference %||% ar_reference(problem, dist))
}

test_ar <- function(dist = "F") {
  list(
    title = "Anderson-Rubin",
    style = 1L,
    together = TRUE,
    source = "Anderson and Rubin 1949",
    cites = function(model) "anderson1949",
    set = function(analysis, level) {
      (if (has_one_regressor(analysis$model)) ar_set else project_analysis)(analysis, level, dist)
    },
    combinations = projected_combinations(dist),
    p_values = function(set, values) {
      p_value(set$reference, core(rs_ar(problem(set$model), values, runtime())))
    }
  )
}

ar_reference <- function(problem, dist) {
  model <- problem$model
  k <- if (length(problem$named) > 0L) core(rs_ranks(problem))$instruments
  reference(dist, k %||% model$rank[["instruments"]], model$covariance$df, model$covariance$f_scale)
}
