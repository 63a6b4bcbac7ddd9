#' Wright's test of the null that a model is identified
#'
#' Compares a confidence set that is robust to weak identification, the S-set of [s_confset()], with
#' the Wald set of the efficient two-step estimate. If the model is well identified they are alike;
#' if not, the S-set is much larger or lies elsewhere. The test needs more moments than parameters.
#'
#' \eqn{L_1} is the S-set's volume over the Wald set's, and \eqn{L_2} is the share of the S-set that
#' lies in the Wald set. An unbounded S-set gives \eqn{L_1 = \infty} and \eqn{L_2 = 0}; an empty one
#' gives \eqn{L_1 = 0} and \eqn{L_2 = 1}. With \eqn{k} moments, \eqn{p} parameters, and \eqn{c_k},
#' \eqn{c_p} the chi-square quantiles at `level`, the paper's limit law is
#' \deqn{L_1 \to (\max(0, c_k - J)/c_p)^{p/2}, \quad L_2 \to \min(1, 1/L_1), \quad
#'   J \sim \chi^2_{k-p}.}
#' The paper's \eqn{L_2} critical values for two parameters, 0.25 and 0.32, disagree with its own
#' Theorem 1, which gives 0.43 and 0.64.
#'
#' For a linear model with one regressor both statistics are exact. With several and iid errors
#' \eqn{L_1} is exact and \eqn{L_2} is simulated. Otherwise both come from a search. If a searched
#' set touches its box, \eqn{L_1} is a lower bound, so only a rejection can be trusted.
#'
#' @section The null in finite samples:
#' The limit law piles up against its upper bound, so any finite strength crosses its critical
#' value: it often rejects very strong instruments. By default the null is therefore that the
#' instruments are at least as strong as [iv_report()]'s "strong", where a 5% t test has a size
#' distortion of 5 points. With several parameters that is the concentration for \eqn{k - p + 1}
#' instruments, in every direction. Both statistics are simulated there in a Gaussian linear model,
#' with the noise of the covariance and at the worst endogeneity. The seed is fixed. This law is
#' girtest's own, and rests on simulation.
#'
#' Where the covariance [cannot be taken as known][iv_defaults], the S statistic cannot grow large.
#' Both sets then use the covariance that leaves each unit out, and the robust one is the
#' [calibrated][iv_bootstrap] AR set.
#'
#' There is no p-value if even strong instruments would often leave that set unbounded, as with very
#' few clusters, or several parameters and few spare moments. Nor is there one with few units in
#' several ways of clusters, with Conley's covariance, or where the calibrated set cannot be had.
#'
#' @section Which set to report:
#' As a pretest, the rule is to report the S-set if the test rejects and the Wald set otherwise. In
#' the paper's simulations that covered as little as 72% of the time, so only the robust set, always
#' reported, keeps its level.
#'
#' @inheritParams s_test
#' @param level The level of the two confidence sets.
#' @param alpha The size of the test.
#' @param hull Whether to use the S-set's convex hull, which has more power against a model that is
#'   identified only locally (the paper's footnote 2).
#' @param two_sided Whether \eqn{L_1} also rejects when it is too small, a sign of misspecification
#'   (footnote 3). Each of its tails then gets `alpha / 2`; \eqn{L_2} stays one-sided.
#' @param dist By default the law in finite samples, below. `"chisq"` is the paper's limit law, with
#'   the paper's sets under any covariance.
#' @return A `wright_id` object. `statistic`, `critical`, `p.value`, `reject` and the numerical
#'   standard `error` each hold `c(L1, L2)`, and `clear` says whether either rejects. Where there is
#'   no p-value those are `NA`, and `reason` says why. `robust` and `wald` are the two sets, and
#'   `confint()` gives the first. `report` names the one that the paper's pretest chooses, which is
#'   not a recommendation. `lower_bound` says whether \eqn{L_1} is only that. A two-sided test also
#'   has `critical_lower`.
#' @references Wright, J. H. (2002). Testing the null of identification in GMM. International
#'   Finance Discussion Paper 732, Board of Governors of the Federal Reserve System.
#' @examples
#' wright_id(mpg ~ hp | wt | disp + drat, mtcars)
#' @export
wright_id <- function(
  x, ..., level = 0.95, alpha = 0.05, dist = NULL, hull = FALSE, two_sided = FALSE, draws = NULL
) {
  dist <- read_dist(dist, "chisq")
  check_probability(level, "level")
  check_probability(alpha, "alpha")
  check_flag(hull, "hull")
  check_flag(two_sided, "two_sided")
  refuse_arguments(c(draws = !is.null(draws) && is_linear(x)), "with a linear model")
  need <- new_need(if (is.null(dist)) "unflipped" else "stated")
  model <- any_model(x, ..., .need = need)
  settings <- list(dist = dist, hull = hull, two_sided = two_sided, draws = draws)
  model_wright(new_analysis(model), level, alpha, settings)
}

# The `settings` are wright_id()'s, any `volume_draws`, and any reason why the law is `spared`.
model_wright <- function(analysis, level, alpha, settings = list()) {
  analysis <- if (outgrows_robust_sets(analysis$model)) analysis$classical else analysis
  model <- analysis$model
  null <- list(
    moments = moment_count(model), parameters = length(model$names$endogenous), level = level
  )
  if (null$moments <= null$parameters) {
    unsupported(
      "Wright's test needs more moments than parameters, and this model has ", null$moments,
      " and ", null$parameters,
      ". Use girtest() or girtest::first_stage() for strength, and s_confset() for inference."
    )
  }
  sets <- wright_sets(analysis, level, settings)
  null$critical <- sets$critical
  found <- wright_statistics(sets, null, settings)
  if (is.null(settings[["dist"]]) && is.null(sets$reason)) {
    null <- c(null, finite_null(model, null))
  }
  test <- wright_test(found$value, null, alpha, isTRUE(settings$two_sided), sets$reason)
  lower_bound <- isTRUE(sets$robust$touches_box)
  fields <- list(
    error = stats::setNames(found$error, c("L1", "L2")),
    robust = sets$robust,
    wald = sets$wald,
    report = if (isFALSE(any(test$reject, lower_bound))) "wald" else "robust",
    clear = any(test$reject),
    lower_bound = lower_bound,
    level = level,
    alpha = alpha,
    hull = isTRUE(settings$hull),
    dist = settings[["dist"]] %||% "finite"
  )
  new_result(c(test, fields), "wright_id")
}

# The `robust` and `wald` sets, and the `model` whose covariance they take. A calibrated set has its
# `critical` value. Where one is wanted but cannot be had, the paper's come with the `reason`.
wright_sets <- function(analysis, level, settings) {
  model <- analysis$model
  tested <- is.null(settings[["dist"]]) && is.null(settings$spared)
  calibrated <- if (tested && !isTRUE(is_trusted(model))) {
    attempt(calibrated_wright_sets(analysis, level))
  }
  if (is.list(calibrated) && !failed(calibrated)) {
    return(calibrated)
  }
  list(
    wald = wald_set(model, level),
    robust = s_set(analysis, level, settings[["draws"]]),
    model = model,
    reason = if (failed(calibrated)) conditionMessage(calibrated) else settings$spared
  )
}

calibrated_wright_sets <- function(analysis, level) {
  model <- analysis$model
  if (isTRUE(model$covariance$design$stated)) {
    unsupported("The test has no law for several ways of clusters or for Conley's covariance.")
  }
  robust <- ar_set(analysis, level, "calibrated")
  kept <- model$ways[[1L]]$calibrated
  if (is.null(kept$covariance)) {
    missing_part("its leave-one-out covariance", "calibrated")
  }
  model$covariance$label <- "leave-one-out"
  model$covariance$meats[c("shear", "reduced", "restricted")] <-
    kept[c("shear", "covariance", "covariance")]
  ar <- ar_problem(analysis, "calibrated", NULL)
  critical <- problem_critical(ar$problem, ar$reference, level)
  list(wald = wald_set(model, level), robust = robust, model = model, critical = critical)
}

wright_statistics <- function(sets, null, settings) {
  model <- sets$model
  robust <- sets$robust
  hull <- isTRUE(settings$hull)
  if (null$parameters == 1L) {
    pieces <- within_box(robust$intervals, robust$box)
    core(rs_wright_intervals(pieces, sets$wald$intervals[[1L]], sets$wald$intervals[[2L]], hull))
  } else {
    design_kind(model)$volumes(model, sets, null, hull, settings$volume_draws)
  }
}

# The strength of the Gaussian model that stands for the null, and the iid rows that would give its
# covariance as much noise as this model's has.
finite_null <- function(model, null) {
  k <- null$moments
  rows <- design_kind(model)$units(model)
  df <- if (is_iid(model)) model$residual_df else max(rows - k, null$parameters + 1)
  spare <- k - null$parameters
  key <- paste("strong with", spare)
  session[[key]] <- session[[key]] %||%
    core(rs_noncentrality_for_size(spare + 1, 0.05 + tolerable_size))
  list(noncentrality = session[[key]], rows = max(rows, df + k), df = df)
}

# With a `reason`, there is no test.
wright_test <- function(statistic, null, alpha, two_sided = FALSE, reason = NULL) {
  both <- function(l1, l2 = l1) c(L1 = l1, L2 = l2)
  test <- list(
    statistic = both(statistic[[1L]], statistic[[2L]]), critical = both(NA_real_),
    critical_lower = NULL, p.value = both(NA_real_), reject = both(NA), reason = reason
  )
  if (!is.null(reason)) {
    return(test)
  }
  each <- alpha / (1 + two_sided)
  law <- core(rs_wright_law(null, each, alpha, statistic[[1L]], statistic[[2L]], runtime()))
  if (is.infinite(law$l1_critical)) {
    test$reason <- "In this design even strong instruments often leave the robust set unbounded."
    return(test)
  }
  l1 <- if (two_sided) min(1, 2 * min(law$l1_below, law$l1_above)) else law$l1_above
  p <- both(l1, law$l2_below)
  test[c("critical", "critical_lower", "p.value", "reject")] <-
    list(both(law$l1_critical, law$l2_critical), law$l1_critical_lower, p, p < alpha)
  test
}
