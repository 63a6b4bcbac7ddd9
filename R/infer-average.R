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
#' With up to 40 regressors, the test is of one coefficient or combination. Its statistic is the
#' least over the others, which is searched for, and its law is F or the calibrated one. Such sets
#' hold one at a time. One regressor that is not identified makes every set unbounded, unless the
#' design falls into groups with their own instruments and controls.
#'
#' There is no default test where one row or cluster alone fixes an instrument's coefficient, as
#' with one treated school in each site. Pool such instruments, or use [clr_confset()].
#'
#' @inheritParams ar_test
#' @param beta0 The value under the null. Several give a data frame: the p-value curve.
#' @param parm The name of the endogenous regressor; needed only if there are several.
#' @param w In its place, one combination of the endogenous coefficients, as in [iv_contrast()].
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
average_test <- function(
  x, ..., beta0 = 0, parm = NULL, w = NULL, dist = NULL, draws = NULL, seed = NULL
) {
  dist <- read_dist(dist, ar_dists)
  analysis <- analysis_for(x, ..., .dist = dist, draws = draws, seed = seed, .average = TRUE)
  weights <- one_combination(analysis$model, parm, w)
  each_value(beta0, colnames(weights), average_result, analysis, dist, weights)
}

#' @rdname average_test
#' @export
average_confset <- function(
  x, ..., parm = NULL, w = NULL, level = 0.95, dist = NULL, draws = NULL, seed = NULL
) {
  dist <- read_dist(dist, ar_dists)
  check_probability(level, "level")
  analysis <- analysis_for(x, ..., .dist = dist, draws = draws, seed = seed, .average = TRUE)
  average_set(analysis, level, dist, one_combination(analysis$model, parm, w))
}

one_combination <- function(model, parm, w) {
  w <- explain_errors(w, unread_weights)
  refuse_arguments(c(parm = !is.null(parm) && !is.null(w)), "with `w`")
  terms <- model$names$endogenous
  weights <- if (is.null(w)) {
    read_directions(terms, terms[tested_regressors(model, parm)], NULL)
  } else {
    read_combinations(w, model)
  }
  if (ncol(weights) > 1L) {
    abort(
      "The Average set is for one coefficient or combination. Name one in `parm` or `w`, or use ",
      "iv_contrast() for several. The coefficients are ", quote_names(terms), "."
    )
  }
  weights
}

# For each column of `weights`: its `pieces` if there is a `level`, and its `statistic` and
# `p_value` at the same column of `values`. They have the attribute `law`.
average_results <- function(analysis, dist, weights, level, values) {
  own <- analysis$average
  one <- has_one_regressor(own$model)
  if (!one && identical(dist, "bootstrap")) {
    unsupported("With several regressors the Average set has no bootstrap. Leave `dist` out.")
  }
  dist <- dist_for(own, "AR", dist)
  law <- law_of(own, dist)
  scaled <- function(weight, values) {
    pieces <- if (!is.null(level)) scaled_sets(drawn_set(own, dist, "AR", level), weight)[[1L]]
    tests <- if (length(values) > 0L) drawn_results(own, dist, "AR", rbind(1, -values / weight))
    c(list(pieces = pieces), tests)
  }
  found <- if (one) {
    lapply(seq_along(weights), function(j) scaled(weights[[j]], values[, j]))
  } else {
    alpha <- if (!is.null(level)) 1 - level
    identified(rs_combinations(law$settings, weights, alpha, values + 0, runtime()), own$model)
  }
  structure(found, law = law)
}

average_result <- function(analysis, dist, weights, beta0) {
  values <- read_hypothesis(list(names = list(endogenous = colnames(weights))), beta0)$values
  found <- average_results(analysis, dist, weights, NULL, as.matrix(values))
  new_test(
    c(T2 = found[[1L]]$statistic), c(k = analysis$model$rank[["instruments"]]), found[[1L]]$p_value,
    values, "Test of the average effect", analysis$model, attr(found, "law")$reference
  )
}

average_set <- function(analysis, level, dist, weights) {
  found <- average_results(analysis, dist, weights, level, matrix(0, 0L, 1L))
  pieces <- found[[1L]]$pieces
  fields <- list(bounded = all(is.finite(pieces)), empty = FALSE, weights = weights)
  reference <- attr(found, "law")$reference
  new_confset(pieces, analysis$model, "Average", level, reference, fields, colnames(weights))
}

average_table <- function(analysis, level, weights, at) {
  found <- average_results(analysis, NULL, weights, level, rbind(at))
  law <- attr(found, "law")
  table <- new_projection(
    lapply(found, `[[`, "pieces"), colnames(weights),
    "average-effect sets, which hold one at a time",
    level, about_set(analysis$model, law$reference)
  )
  p_values <- lapply(found, function(own) structure(own$p_value, least = law$least))
  structure(
    table, reference = law$reference$label, law = law$reference, method = "Average",
    p_values = p_values
  )
}

test_average <- function() {
  list(
    title = "average-effect",
    style = 4L,
    law = "average",
    analysis = function(analysis) analysis$average,
    source = "see vignette(\"average\")",
    cites = function(model) NULL,
    set = function(analysis, level) {
      weights <- read_directions(analysis$model$names$endogenous, NULL, NULL)
      if (ncol(weights) == 1L) {
        return(average_set(analysis, level, NULL, weights))
      }
      average_table(analysis, level, weights, numeric(ncol(weights)))
    },
    combinations = average_table,
    any_law = TRUE,
    p_values = function(set, values, analysis) {
      found <- average_results(analysis, set$reference$dist, set$weights, NULL, t(values))
      structure(found[[1L]]$p_value, least = attr(found, "law")$least)
    }
  )
}

# The analysis whose AR test is that of the average effect.
average_analysis <- function(analysis) {
  model <- analysis$model
  m <- model$layout$endogenous
  if (m == 1L && model$rank[["instruments"]] == 1L) {
    return(analysis)
  } else if (m > max_averaged) {
    unsupported(
      "The Average set covers ", max_averaged, " regressors, and this model has ", m, ". Pool ",
      "some, or assume equal variances with `vcov = \"iid\"`."
    )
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
