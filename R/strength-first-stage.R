#' First-stage statistics, with their critical values
#'
#' The usual measures of instrument strength, and the overidentification test.
#'
#' Let \eqn{\pi} be a regressor's coefficients on an orthonormal basis of the \eqn{k} instruments,
#' and \eqn{\Sigma} their covariance under the model's choice.
#'
#' * `f` is the classical F, whatever that choice. `robust_f` is \eqn{\pi'\Sigma^{-1}\pi/k}, and
#'   `effective_f` is Montiel Olea and Pflueger's \eqn{\pi'\pi / tr(\Sigma)}. With iid errors
#'   all three are equal. `df1`, `df2` and `p.textbook` belong to `robust_f`. If a regressor is zero
#'   outside one group, some of its coefficients are zero with no variance, and \eqn{k} counts the
#'   rest.
#' * `p.value` tests the same hypothesis by the [default law][iv_defaults], and so does
#'   `p.calibrated`. With `dist = "F"`, `p.value` is `p.textbook`.
#' * Lewis and Mertens's statistic extends the effective F to several regressors. Above its 5%
#'   critical value the bias of 2SLS is under 10% of its worst case. That value uses their sharp
#'   bound on the absolute bias if \eqn{k} exceeds the regressors by two or more, and their
#'   conservative one otherwise. The bound is searched for from fixed starts, so it is the same on
#'   every call.
#' * `conditional_f` is Sanderson and Windmeijer's F of what is left of a regressor after 2SLS on
#'   the others. With several regressors, each F can be large while these are small.
#' * Cragg and Donald's F measures the weakest combination of the regressors under iid errors, and
#'   is what the [stock_yogo()] values are for. Kleibergen and Paap's Wald F is its robust
#'   counterpart, and their LM statistic tests that the model is not identified at all.
#' * Sargan's statistic, or under other covariances Hansen's J at the two-step estimate, tests the
#'   overidentifying restrictions. It assumes strong instruments. It and the LM statistic have no
#'   small-sample factor, as in Stata's ivreg2.
#'
#' A statistic that a model does not have, as when it is not identified, is `NA`, and the printed
#' result says why.
#'
#' @inheritParams ar_test
#' @param dist `"F"` gives the textbook's `p.value`.
#' @return A `first_stage` object with:
#' * `regressors`: a data frame with `term`, `f`, `df1`, `df2`, `robust_f`, `effective_f`,
#'   `conditional_f`, `partial_r2`, `p.value`, `p.calibrated` and `p.textbook`.
#' * `cragg_donald` and `kleibergen_paap`, the Wald F.
#' * `lewis_mertens`: `c(statistic, critical)`.
#' * `kleibergen_paap_lm` and `overidentification`, each `c(statistic, df, p.value)`.
#' * `stock_yogo`: 5% critical values for the Cragg-Donald F, for up to four regressors; for more
#'   they take a while, so call [stock_yogo()].
#' * `effective_f_critical`, for one regressor under a robust covariance: a data frame of 5%
#'   critical values for 2SLS (`tsls`) and `simplified` ones, at each worst-case bias `tau`.
#' @references Montiel Olea, J. L. and Pflueger, C. (2013). A robust test for weak instruments.
#'   *Journal of Business & Economic Statistics* 31, 358-369.
#'
#'   Kleibergen, F. and Paap, R. (2006). Generalized reduced rank tests using the singular value
#'   decomposition. *Journal of Econometrics* 133, 97-126.
#'
#'   Lewis, D. J. and Mertens, K. (2025). A robust test for weak instruments for 2SLS with multiple
#'   endogenous regressors. *Review of Economic Studies*. \doi{10.1093/restud/rdaf103}
#'
#'   Sanderson, E. and Windmeijer, F. (2016). A weak instrument F-test in linear IV models with
#'   multiple endogenous variables. *Journal of Econometrics* 190, 212-221.
#' @examples
#' first_stage(mpg ~ hp | wt | disp + drat, mtcars, vcov = "HC1")
#' @export
first_stage <- function(x, ..., dist = NULL) {
  dist <- read_dist(dist, "F")
  analysis <- new_analysis(model_for(x, ...))
  model <- analysis$model
  k <- model$rank[["instruments"]]
  m <- model$layout$endogenous
  result <- first_stage_statistics(analysis)
  result$lewis_mertens <- lewis_mertens_values(analysis)
  result$reasons <- first_stage_reasons(result, analysis)
  if (k >= m && m <= 4L) {
    result$stock_yogo <- stock_yogo(k, m)
  }
  if (m == 1L && !is_iid(model) && !anyNA(result$regressors$robust_f)) {
    tau <- c(0.05, 0.1, 0.2, 0.3)
    ratios <- c(core(rs_bias_bound(model, runtime())) / tau, 1 / tau)
    critical <- core(rs_effective_f_critical(model, ratios, 0.05))
    result$effective_f_critical <- data.frame(tau, tsls = critical[1:4], simplified = critical[5:8])
  }
  law <- analysis$of_first_stage$plan$law
  result$reference <- reference("F", result$regressors$df1[[1L]], model$covariance$df)$label
  if (!is.null(dist)) {
    result$regressors$p.value <- result$regressors$p.textbook
  } else if (is_drawn(law) && !anyNA(result$regressors$p.value)) {
    result$reference <- law_of(analysis$of_first_stage, law)$reference$label
  }
  facts <- about(model, if (is.null(dist)) drawn_caveat(model, law) else design_caveat(model))
  new_result(c(result, list(iid = is_iid(model), about = facts)), "first_stage")
}

first_stage_statistics <- function(analysis) {
  model <- analysis$model
  k <- model$rank[["instruments"]]
  m <- model$layout$endogenous
  found <- lapply(analysis$first_stage, function(x) replace(x, is.nan(x), NA))
  two_step <- attempt(core(rs_two_step(model)))
  df <- model$covariance$df
  tested <- as.integer(replace(found$tested, is.na(found$tested), k))
  p <- found$robust_f
  for (j in which(!is.na(p))) {
    law <- reference("F", tested[[j]], df, model$covariance$f_scale)
    p[[j]] <- p_value(law, p[[j]] * tested[[j]])
  }
  planned <- calibrated_p_values(analysis$of_first_stage, p)
  list(
    regressors = list2DF(c(
      list(term = model$names$endogenous, f = found$f, df1 = tested, df2 = rep(df, m)),
      found[c("robust_f", "effective_f", "conditional_f", "partial_r2")],
      list(p.value = planned, p.calibrated = planned, p.textbook = p)
    )),
    cragg_donald = found$singular_values[[1L]]^2 / k,
    kleibergen_paap = found$rank_wald / k,
    kleibergen_paap_lm = chisq_result(found$rank_lm, k - m + 1),
    overidentification = chisq_result(if (failed(two_step)) NA else two_step$j, k - m)
  )
}

# Why a report leaves out all that needs the instruments' robust covariance, if it does.
why_no_covariance <- function(model, plan) {
  if (plan$wide) {
    compressed_reason(model)
  } else if (length(summed_parts(model)) > 0L) {
    "Each instrument lies within one cluster, so their covariance is not known."
  }
}

# Those that a report holds.
report_statistics <- function(analysis) {
  remembered(analysis, "statistics", {
    whole <- is.null(why_no_covariance(analysis$model, analysis$plan))
    own <- if (whole) analysis else new_analysis(without_meats(analysis$model))
    statistics <- first_stage_statistics(own)
    if (!has_one_regressor(own$model)) {
      statistics$lewis_mertens <- lewis_mertens_values(own)
    }
    statistics
  })
}

# The test that each first stage is zero, against the law that the design needs.
calibrated_p_values <- function(analysis, usual) {
  dist <- analysis$plan$law
  if (!is_drawn(dist)) {
    return(if (dist == "known") usual else NA * usual)
  }
  regressors <- diag(length(usual) + 1L)[, -1L, drop = FALSE]
  test <- function(j) {
    found <- attempt(drawn_results(analysis, dist, "AR", regressors[, j, drop = FALSE]))
    if (failed(found)) NA_real_ else found$p_value
  }
  vapply(seq_along(usual), function(j) if (is.na(usual[[j]])) NA_real_ else test(j), 0)
}

# The statistic and its critical value, or the error that says why there are none.
lewis_mertens <- function(analysis) {
  model <- analysis$model
  remembered(analysis, "lewis_mertens", {
    attempt(identified(rs_lewis_mertens(model, 0.1, 0.05, runtime()), model)[1:2])
  })
}

lewis_mertens_values <- function(analysis) {
  found <- lewis_mertens(analysis)
  stats::setNames(if (failed(found)) c(NA_real_, NA_real_) else found, c("statistic", "critical"))
}

# Why any of the statistics is NA.
first_stage_reasons <- function(result, analysis) {
  model <- analysis$model
  regressors <- result$regressors
  unidentified <- attempt(endogenous_estimates(model))
  c(
    if (failed(unidentified)) conditionMessage(unidentified),
    if (anyNA(regressors$robust_f)) {
      if (is_compressed(model)) compressed_reason(model) else singular_first_stage
    } else if (
      !failed(unidentified) && anyNA(c(regressors$conditional_f, result$kleibergen_paap))
    ) {
      "An F is NA because the covariance of that combination of first stages is singular."
    },
    if (anyNA(regressors$p.value) && !anyNA(regressors$p.textbook)) {
      if (analysis$plan$law == "none") {
        conditionMessage(attempt(dist_for(analysis, "AR")))
      } else {
        "There is no p-value that keeps its level: the covariance of its test is singular."
      }
    },
    if (anyNA(result$lewis_mertens) && !failed(unidentified) && !anyNA(regressors$robust_f)) {
      "There is no Lewis-Mertens test: the outcome's and the first stages' errors are collinear."
    }
  )
}
