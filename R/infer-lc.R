#' The linear combination set for one coefficient, under any covariance
#'
#' Andrews's (2018) confidence set for one endogenous coefficient. It holds however weakly that
#' coefficient and the others are identified, and is nearly the Wald interval when they are strong.
#' So with several regressors it is shorter than a projection, but holds for one at a time.
#'
#' Let \eqn{K_j} be the K statistic for coefficient \eqn{j} with the weights of 2SLS. The set keeps
#' a value if \eqn{K_j + a \cdot AR}, at its least over the other coefficients, is below the
#' quantile of \eqn{(1 + a)\chi^2_1 + a\chi^2_{k-1}}. The weight \eqn{a} is that at which the
#' chi-square critical value would cost 5 points of coverage.
#'
#' The least value is searched for over all the other coefficients,
#' infinite ones included, in coordinates where the set is of unit size at any strength: from points
#' spread over them, from each place between two where \eqn{K_j} is zero, and then by descent. This
#' is a search and not a proof; the tests hold it against dense scans. It covers four regressors.
#' With more you get a message and the projection of [proj_ci()], which needs iid errors there.
#'
#' The **distortion cutoff** is the loss of coverage that you must be willing to bear to report the
#' Wald interval instead: the least, from 5 points up, at which Andrews's preliminary robust set
#' lies inside it. It measures strength under any covariance. As in Stata's twostepweakiv, that Wald
#' interval takes its variance from the reduced form, so it differs a little from the usual one.
#'
#' With `dist = "bootstrap"` the covariance is the null-imposed one of [iv_bootstrap], and the
#' critical value is the largest quantile of its draws that is found over the set. AR is then
#' bounded by about the effective number of clusters, so \eqn{a} is raised until AR alone rejects at
#' a third of that number, or up to 4. `dist = "calibrated"` takes that test's covariance and
#' draws, and the usual \eqn{a}. Each way has its own `weight` and `critical` value. The cutoff
#' keeps the usual covariance.
#'
#' @inheritParams ar_test
#' @param parm The endogenous coefficient; needed only if there are several.
#' @param dist By default, a law that [keeps the level][iv_defaults] in this design. Or the
#'   textbook's `"chisq"`, `"small-sample"` for iid errors, `"bootstrap"` or `"calibrated"`.
#' @return An [iv_confset] that also holds the `distortion` cutoff, as a share, the `weight`
#'   \eqn{a} and the `critical` value.
#' @references Andrews, I. (2018). Valid two-step identification-robust confidence sets for GMM.
#'   *Review of Economics and Statistics* 100, 337-348.
#' @examples
#' lc_confset(mpg ~ 1 | wt + hp | disp + carb + cyl, mtcars, vcov = "HC1", parm = "wt")
#' @export
lc_confset <- function(x, ..., parm = NULL, level = 0.95, dist = NULL, draws = NULL, seed = NULL) {
  dist <- read_dist(dist, c("chisq", "small-sample", "bootstrap", "calibrated"))
  check_probability(level, "level")
  analysis <- analysis_for(x, ..., .dist = dist, draws = draws, seed = seed)
  model <- analysis$model
  tested <- one_tested(model, parm, "The linear combination set")
  if (model$layout$endogenous <= max_robust_terms) {
    return(lc_set(analysis, tested, level, dist))
  }
  inform(
    "The linear combination set covers ", max_robust_terms, " regressors, so this is the ",
    "projection of the AR set, which is wider. It has no distortion cutoff."
  )
  term <- model$names$endogenous[[tested]]
  dist <- if (!needs_iid(dist)) dist
  analysis <- ar_analysis(analysis, dist)
  projection <- project_analysis(analysis, level, dist, parm = term)
  reference <- list(label = attr(projection, "reference"))
  fields <- list(distortion = NA_real_)
  new_confset(
    projection_sets(projection)[[1L]], analysis$model, "Projection", level, reference, fields, term
  )
}

lc_problem <- function(analysis, reference = NULL) {
  model <- analysis$model
  effective <- vapply(model$covariance$design$ways, `[[`, 0, "effective")
  law <- if (is_drawn(reference$dist)) law_of(analysis, reference$dist)
  problem <- problem(model, ways = law$handle, df = reference[["df"]])
  c(problem, list(effective = c(effective, model$nobs / 3)))
}

# An analysis keeps each cutoff, which a report and its sets share.
lc_distortion <- function(analysis, tested, level) {
  key <- paste("distortion", tested, level)
  analysis[[key]] <- analysis[[key]] %||% identified(
    rs_lc_distortion(lc_problem(analysis), tested, 1 - level, runtime()),
    analysis$model
  )
}

lc_set <- function(analysis, tested, level, dist) {
  dist <- dist_for(analysis, "LC", dist)
  analysis <- if (needs_iid(dist)) analysis$classical else analysis
  model <- analysis$model
  if (level < 0.1 || level > 1 - 1e-9) {
    unsupported("The LC set needs a `level` from 0.1 to 1 - 1e-9. Use the AR set.")
  } else if (model$layout$endogenous > max_robust_terms) {
    unsupported("The LC set covers ", max_robust_terms, " regressors. Use the AR set.")
  }
  reference <- if (is_drawn(dist)) {
    law_of(analysis, dist)$reference
  } else {
    allowing_for_df("mixed chi-square", model, dist)
  }
  problem <- lc_problem(analysis, reference)
  found <- identified(rs_lc_set(problem, tested, 1 - level, runtime()), model)
  cutoff <- attempt(lc_distortion(analysis, tested, level))
  fields <- c(found[c("weight", "critical")], distortion = if (failed(cutoff)) NA_real_ else cutoff)
  new_confset(found$pieces, model, "LC", level, reference, fields, model$names$endogenous[[tested]])
}

test_lc <- function(dist = "chisq") {
  list(
    title = "linear combination",
    style = 2L,
    set = each_regressor(lc_set, dist),
    source = "Andrews 2018",
    cites = function(model) "andrews2018",
    p_values = lc_p_values,
    any_law = TRUE,
    cutoffs = TRUE,
    advice = function(set) {
      cost <- format_points(set$distortion)
      if (!is.na(set$distortion)) {
        paste0("Reporting the Wald interval instead could cost ", cost, " of coverage.")
      }
    }
  )
}

# The weight stays that of the set's level. A bootstrap's statistic is rescaled, so that its
# critical value has the level's p-value.
lc_p_values <- function(set, values, analysis) {
  problem <- lc_problem(analysis, set$reference)
  tested <- match(set$term, set$model$names$endogenous)
  core(rs_lc_p_values(problem, tested, 1 - set$level, set$critical, drop(values), runtime()))
}
