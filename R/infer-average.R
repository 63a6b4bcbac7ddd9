#' Test and confidence set for the average effect that 2SLS estimates
#'
#' With several instruments, AR, K and CLR assume one effect for everyone. Where effects vary, each
#' instrument finds its own average, and 2SLS estimates a weighted mean of those. These functions
#' test that mean. They allow for weak instruments, and for instruments that disagree.
#'
#' With one instrument this is the AR test. With more, the set centres on an estimate that is
#' corrected for the bias of 2SLS, and is never empty. The combination is girtest's own, and its
#' support is simulation. `vignette("average")` states it, with its assumptions and known failures.
#'
#' There is no default test where one row or cluster alone fixes an instrument's coefficient, as
#' with one treated school in each site. Pool such instruments, or use [clr_confset()].
#'
#' @inheritParams ar_test
#' @param beta0 The value under the null. Several give a data frame: the p-value curve.
#' @param parm The name of the endogenous regressor, of which there must be one.
#' @return `average_test()` returns an `htest`. Its statistic is \eqn{T^2/V}, before the damping
#'   that its p-value allows for. `average_confset()` returns an [iv_confset].
#' @references Imbens, G. W. and Angrist, J. D. (1994). Identification and estimation of local
#'   average treatment effects. *Econometrica* 62, 467-475.
#'
#'   Lee, S. (2018). A consistent variance estimator for 2SLS when instruments identify different
#'   LATEs. *Journal of Business & Economic Statistics* 36, 400-410.
#' @examples
#' model <- iv_model(mpg ~ hp | wt | disp + drat, mtcars)
#' average_confset(model)
#' average_test(model, beta0 = -3)
#' @export
average_test <- function(x, ..., beta0 = 0, parm = NULL, dist = NULL, draws = NULL, seed = NULL) {
  dist <- read_dist(dist, ar_dists)
  analysis <- analysis_for(x, ..., .dist = dist, draws = draws, seed = seed, .purpose = "average")
  each_value(beta0, average_term(analysis$model, parm), average_result, analysis, dist)
}

#' @rdname average_test
#' @export
average_confset <- function(
  x, ..., parm = NULL, level = 0.95, dist = NULL, draws = NULL, seed = NULL
) {
  dist <- read_dist(dist, ar_dists)
  check_probability(level, "level")
  analysis <- analysis_for(x, ..., .dist = dist, draws = draws, seed = seed, .purpose = "average")
  average_term(analysis$model, parm)
  average_set(analysis, level, dist)
}

average_term <- function(model, parm = NULL) {
  term <- one_regressor(model, "The Average set", "lc_confset()")$names$endogenous
  match_names(parm %||% term, term, "parm")
  term
}

average_result <- function(analysis, dist, beta0) {
  values <- read_hypothesis(analysis$model, beta0)$values
  dist <- dist_for(analysis$average, "AR", dist)
  found <- drawn_results(analysis$average, dist, "AR", as.matrix(c(1, -values)))
  new_test(
    c(T2 = found$statistic), c(k = analysis$model$rank[["instruments"]]), found$p_value, values,
    "Test of the average effect", analysis$model, law_of(analysis$average, dist)$reference
  )
}

average_set <- function(analysis, level, dist = NULL) {
  average_term(analysis$model)
  set <- drawn_set(analysis$average, dist_for(analysis$average, "AR", dist), "AR", level)
  set[c("test", "model")] <- list("Average", analysis$model)
  set
}

test_average <- function() {
  list(
    title = "average-effect",
    style = 4L,
    law = "average",
    source = "see vignette(\"average\")",
    set = average_set,
    any_law = TRUE,
    p_values = function(set, values, analysis) {
      drawn_p_values(analysis$average, set$reference$dist, "AR", values)
    }
  )
}

# The analysis whose AR test is that of the average effect.
average_analysis <- function(analysis) {
  model <- analysis$model
  if (model$rank[["instruments"]] < 2L) {
    return(analysis)
  } else if (!is_iid(model) && is_compressed(model)) {
    unsupported(compressed_reason(model))
  } else if (!is_iid(model) && is.null(model$covariance$meats$average)) {
    endogenous_estimates(model)
    abort(
      "This model was saved without the scores of the Average set, so pass the fit or the formula.",
      kind = "missing_part"
    )
  }
  new_analysis(averaged_model(model), analysis$drawing, frame = analysis$frame)
}

# The model with the parts of the average effect in the place of each way's own.
averaged_model <- function(model) {
  for (i in seq_along(model$ways)) {
    part <- model$ways[[i]][["average"]]
    own <- if (is.null(part$reason)) part else list(bootstrap = part, calibrated = part)
    model$ways[[i]] <- c(own[names(own) != "shares"], known = list(model$ways[[i]][["known"]]))
    if (!is_iid(model)) {
      model$covariance$design$ways[[i]]$shares <- part$shares
    }
  }
  # Hotelling's law for one restriction is F.
  model$covariance$df <- model$covariance$df / (model$covariance$f_scale %||% 1)
  model$covariance$f_scale <- NULL
  model$averaged <- TRUE
  model
}
