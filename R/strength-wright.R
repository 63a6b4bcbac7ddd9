#' Wright's test of the null that a model is identified
#'
#' Compares a confidence set that is robust to weak identification, the S-set of [s_confset()], with
#' the Wald set of the efficient two-step estimate. If the model is well identified they are alike;
#' if not, the S-set is much larger or lies elsewhere. The test needs more moments than parameters.
#'
#' \eqn{L_1} is the S-set's volume over the Wald set's, and \eqn{L_2} is the share of the S-set that
#' lies in the Wald set. An unbounded S-set gives \eqn{L_1 = \infty} and \eqn{L_2 = 0}; an empty one
#' gives \eqn{L_1 = 0} and \eqn{L_2 = 1}. With \eqn{k} moments, \eqn{p} parameters, and \eqn{c_k},
#' \eqn{c_p} the chi-square quantiles at `level`, under the null
#' \deqn{L_1 \to (\max(0, c_k - J)/c_p)^{p/2}, \quad L_2 \to \min(1, 1/L_1), \quad
#'   J \sim \chi^2_{k-p}.}
#' So critical values and p-values need no simulation. The paper's \eqn{L_2} critical values for two
#' parameters, 0.25 and 0.32, disagree with its own Theorem 1, which gives 0.43 and 0.64.
#'
#' For a linear model with one regressor both statistics are exact. With several and iid errors
#' \eqn{L_1} is exact and \eqn{L_2} is simulated. Otherwise both come from a search. If a searched
#' set touches its box, \eqn{L_1} is a lower bound, so only a rejection can be trusted. With few
#' clusters the S statistic cannot grow large, and the test rejects too often.
#'
#' **The p-values are too small in finite samples.** The limit law of \eqn{L_1} piles up against
#' its upper bound, so any error crosses it. With F above 150, a 5% test rejected in 7 to 12% of
#' samples of 1,000 or 2,000 rows, and in half of those of 100. So the result also says whether a
#' rejection is `clear`: whether the S-set is, in each direction, 1.5 times as wide as that bound
#' allows, or as little inside the Wald set. That happened in none of those samples, and in 99% with
#' irrelevant instruments. [iv_report()] uses only that, and only for GMM models.
#'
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
#' @return A `wright_id` object. `statistic`, `critical`, `p.value`, `reject` and the numerical
#'   standard `error` each hold `c(L1, L2)`. `robust` and `wald` are the two sets, `report` names
#'   the one that the paper's pretest chooses, which is not a recommendation. `clear` is `NA` where
#'   [iv_report()] would not take the covariance as known. `lower_bound` says whether \eqn{L_1} is
#'   only that. A two-sided test also has `critical_lower`.
#' @references Wright, J. H. (2002). Testing the null of identification in GMM. International
#'   Finance Discussion Paper 732, Board of Governors of the Federal Reserve System.
#' @examples
#' wright_id(mpg ~ hp | wt | disp + drat, mtcars)
#' @export
wright_id <- function(
  x, ..., level = 0.95, alpha = 0.05, hull = FALSE, two_sided = FALSE, draws = NULL
) {
  check_probability(level, "level")
  check_probability(alpha, "alpha")
  check_flag(hull, "hull")
  check_flag(two_sided, "two_sided")
  model_wright(joint_model(linear_or_gmm_model(x, ...)), level, alpha, hull, two_sided, draws)
}

model_wright <- function(
  model, level, alpha, hull = FALSE, two_sided = FALSE, draws = NULL, volume_draws = 0
) {
  k <- moment_count(model)
  p <- length(model$names$endogenous)
  if (k <= p) {
    unsupported(
      "Wright's test needs more moments than parameters, and this model has ", k, " and ", p,
      ". Use girtest() or first_stage() for strength, and s_confset() for inference."
    )
  }
  wald <- wald_set(model, level)
  robust <- s_confset(model, level = level, draws = draws)
  found <- if (p == 1L) {
    core(rs_wright_intervals(robust$intervals, wald$intervals[[1L]], wald$intervals[[2L]], hull))
  } else if (is_gmm(model)) {
    gmm_core(rs_wright_gmm(gmm_problem(model), robust$search, robust, wald, hull, runtime()), model)
  } else {
    identified(rs_wright_linear(model, level, hull, volume_draws, runtime()), model)
  }
  test <- wright_test(found$value, k, p, level, alpha, two_sided)
  lower_bound <- isTRUE(robust$touches_box)
  new_result(
    c(
      test,
      list(
        error = stats::setNames(found$error, c("L1", "L2")),
        robust = robust,
        wald = wald,
        report = if (any(test$reject) || lower_bound) "robust" else "wald",
        clear = is_clear(test$statistic, model, k, p, level),
        lower_bound = lower_bound,
        level = level,
        alpha = alpha,
        hull = hull
      )
    ),
    "wright_id"
  )
}

# How much wider, in each direction, than the limit law's bound the S-set must be to be clear.
clear_margin <- 1.5

# NA where the covariance cannot be taken as known, since the S statistic is then bounded.
is_clear <- function(statistic, model, k, p, level) {
  bound <- (clear_margin^2 * k * f_critical(level, k) / (p * f_critical(level, p)))^(p / 2)
  beyond <- statistic[["L1"]] > bound || statistic[["L2"]] < 1 / bound
  if (isTRUE(is_trusted(model))) beyond else NA
}

wright_test <- function(statistic, k, p, level, alpha, two_sided) {
  alphas <- c(alpha, if (two_sided) c(alpha / 2, 1 - alpha / 2))
  law <- core(rs_wright_law(k, p, level, alphas, statistic[[1L]], statistic[[2L]]))
  l1 <- if (two_sided) min(1, 2 * min(law$l1_below, law$l1_above)) else law$l1_above
  p_values <- c(L1 = l1, L2 = law$l2_below)
  list(
    statistic = stats::setNames(statistic, c("L1", "L2")),
    critical = c(L1 = law$l1_critical[[1L + two_sided]], L2 = law$l2_critical),
    critical_lower = if (two_sided) law$l1_critical[[3L]],
    p.value = p_values,
    reject = p_values < alpha
  )
}

wright_advice <- function(x) {
  pretest <- if (x$robust$empty) {
    paste(
      "The S-set is empty, which speaks against the moment conditions, not against identification."
    )
  } else if (!is.null(x$critical_lower) && x$statistic[["L1"]] < x$critical_lower) {
    "The S-set is too small for a well-specified model."
  } else if (any(x$reject)) {
    if (isTRUE(x$clear)) {
      "Identification is rejected, by a clear margin."
    } else {
      "The test rejects, but it often does so by this much with strong instruments."
    }
  } else if (x$lower_bound) {
    "The test does not reject, but could with a wider box."
  } else {
    "Identification is not rejected."
  }
  advice <- "A pretest loses coverage, so report the set that iv_report() recommends in any case."
  c(
    paste(pretest, advice),
    if (x$lower_bound) "L1 is a lower bound, because the S-set touches the search box."
  )
}

#' @export
print.wright_id <- function(x, digits = 4L, ...) {
  check_unused(...)
  errors <- ifelse(x$error > 0, paste0(" (error ", format_number(x$error, 2L), ")"), "")
  regions <- paste(c("above", "below"), format_number(x$critical, digits))
  if (isTRUE(x$critical_lower > 0)) {
    regions[[1L]] <- paste(regions[[1L]], "or below", format_number(x$critical_lower, digits))
  }
  tests <- paste0(
    format_number(x$statistic, digits), errors, "; rejects ", regions, "; ", format_p(x$p.value)
  )
  describe <- function(set) {
    sets <- sets_by_term(set)
    paste(names(sets), vapply(sets, format_intervals, "", digits), collapse = "; ")
  }
  variants <- c(if (x$hull) "convex hull", if (!is.null(x$critical_lower)) "two-sided")
  print_lines(
    x,
    c(
      paste(
        c(paste("Wright's test of identification at", format_level(x$alpha)), variants),
        collapse = ", "
      ),
      "", labelled(c("L1", "L2"), tests), "",
      paste0(format_level(x$level), " sets", if (!inherits(x$robust, "iv_confset")) ", projected"),
      labelled(c("S-set", "Wald"), c(describe(x$robust), describe(x$wald))), "",
      wrap(c(wright_advice(x), if (!is.null(x$robust$search)) search_advice(x$robust))),
      about_lines(about(x$robust$model), "Wright's Theorem 1")
    )
  )
}
