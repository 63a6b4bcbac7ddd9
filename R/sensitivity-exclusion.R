#' What if the instruments affect the outcome directly?
#'
#' A confidence set for the coefficient that allows the instruments a direct effect on the outcome,
#' and the least such effect that would overturn the conclusion. Both hold however weak the
#' instruments are.
#'
#' In \eqn{y = x\beta + Z\gamma + \ldots}, exclusion says that \eqn{\gamma = 0}. Each
#' \eqn{\gamma_j} is in units of the outcome for one unit of instrument \eqn{j}.
#'
#' With `direct`, the set is the union of the Anderson-Rubin sets over all \eqn{\gamma} within the
#' bounds. Conley, Hansen and Rossi unite Wald intervals; the AR form is girtest's own. With one
#' instrument it has a closed form. With more, every value that is left out is proved to be
#' rejected, so no piece can be missed; a very narrow gap could be. Where the bounds allow no direct
#' effect and `dist` is left out, the set also holds the one that [iv_report()] recommends. So
#' doubting exclusion never gives a shorter set.
#'
#' With `prior`, \eqn{\gamma} is normal, and the set covers on average over that law. It is the CLR
#' set under the chi-square law, and the AR set under the others.
#'
#' The *breakdown value* is the least \eqn{t} at which direct effects between \eqn{-t} and \eqn{t}
#' admit `beta0`. If `direct` has unequal rows, they keep their proportions and \eqn{t} belongs to
#' the widest. It is infinite if instruments whose bounds are both zero reject `beta0` by
#' themselves. Its *share* bounds each direct effect by a share of that instrument's reduced form.
#'
#' @inheritParams ar_test
#' @param direct Bounds on the direct effects: `c(lower, upper)` for every instrument, or a matrix
#'   with a named row for each.
#' @param prior In place of `direct`, `list(mean, variance)`. Each is one number or one for each
#'   instrument, and the variance may be a matrix.
#' @param beta0 The value that the conclusion rules out.
#' @param dist `"F"`, `"chisq"` or [`"calibrated"`][iv_bootstrap]. By default it is the last
#'   wherever [ar_confset()] would draw, since the bootstrap's scores move with \eqn{\gamma}.
#' @return An [iv_confset] with `breakdown` and `breakdown_share`. With neither `direct` nor
#'   `prior`, both bounds are zero. `plot()` shows the set as the bound grows.
#' @references Conley, T. G., Hansen, C. B. and Rossi, P. E. (2012). Plausibly exogenous. *Review of
#'   Economics and Statistics* 94, 260-272.
#' @seealso [confounding_confset()], [iv_influence()]
#' @examples
#' set <- exclusion_confset(mpg ~ hp | wt | disp + drat, mtcars, direct = c(-0.005, 0.005))
#' set
#' plot(set)
#' @export
exclusion_confset <- function(
  x, ..., direct = NULL, prior = NULL, beta0 = 0, level = 0.95, dist = NULL, draws = NULL,
  seed = NULL
) {
  check_probability(level, "level")
  check_number(beta0, "beta0")
  if (!is.null(direct) && !is.null(prior)) {
    abort("Give `direct` or `prior`, not both.")
  }
  dist <- read_dist(dist, c("F", "chisq", "calibrated"))
  need <- new_need(if (is.null(dist)) "exclusion" else "stated", intersect(dist, "calibrated"))
  model <- exclusion_model(model_for(x, ..., .need = need))
  analysis <- new_analysis(model, read_drawing(draws, seed), model_plan(model, flips = FALSE))
  ar <- exclusion_test(analysis, dist_for(analysis, "AR", dist), level)
  instruments <- model$names$instruments
  bounds <- read_direct(direct %||% c(0, 0), instruments)
  prior <- if (!is.null(prior)) read_prior(prior, instruments)
  conditional <- (dist %||% analysis$plan$dists[["CLR"]]) %in% c("chisq", "conditional")
  found <- if (is.null(prior)) {
    list(pieces = exclusion_union(ar, bounds), test = "AR", reference = ar$reference)
  } else {
    prior_set(ar, prior, level, conditional)
  }
  reach <- apply(abs(bounds), 1L, max)
  scale <- if (any(reach > 0)) reach / max(reach) else reach + 1
  breakdown <- core(rs_breakdown(ar$problem, ar$critical, beta0, scale))
  reported <- if (is.null(dist) && is.null(prior)) reported_pieces(model, level)
  if (all(bounds[, 1L] <= 0 & bounds[, 2L] >= 0)) {
    found$pieces <- united(found$pieces, reported)
  }
  if (!is.null(reported) && holds(reported, beta0)) {
    breakdown[] <- 0
  }
  fields <- list(
    breakdown = breakdown[[1L]], breakdown_share = breakdown[[2L]], beta0 = as.double(beta0),
    direct = if (!is.null(direct)) bounds, prior = prior, scale = scale, law = ar$reference,
    reported = reported
  )
  set <- new_confset(found$pieces, model, found$test, level, found$reference, fields)
  class(set) <- c("iv_exclusion", class(set))
  set
}

# Of the set that a report recommends, if there is one.
reported_pieces <- function(model, level) {
  found <- recommendation(model, level)
  if (!failed(found)) found$set$intervals
}

# The union of two sets' pieces.
united <- function(pieces, more) {
  core(rs_union(rbind(pieces, more)))
}

exclusion_model <- function(model) {
  one_regressor(model, "exclusion_confset()", "a model `x` for each")
  if (is_compressed(model)) {
    unsupported("The model `x` has too many instruments to give each a direct effect.")
  } else if (length(model$dropped$instruments) > 0L) {
    unsupported(
      "The instruments of `x` are redundant, so their direct effects cannot be told apart. Remove ",
      quote_names(model$dropped$instruments), "."
    )
  }
  model
}

# The AR test's `problem` and `reference`, with a `critical` value for each way.
exclusion_test <- function(analysis, dist, level) {
  ar <- ar_problem(analysis, dist, NULL)
  c(ar, list(critical = problem_critical(ar$problem, ar$reference, level)))
}

exclusion_union <- function(ar, bounds) {
  core(rs_exclusion_union(ar$problem, ar$critical, bounds, runtime()))
}

prior_set <- function(ar, prior, level, conditional) {
  critical <- if (conditional) 1 - level else ar$critical
  pieces <- core(rs_exclusion_prior(ar$problem, critical, prior, conditional, runtime()))
  several <- conditional && length(prior$mean) > 1L
  if (conditional) {
    model <- ar$problem$model
    ar$reference <- if (several) clr_reference(model, "conditional") else reference("chisq", 1)
  }
  list(pieces = pieces, test = if (several) "CLR" else "AR", reference = ar$reference)
}

# The order that puts `names`, if there are any, in that of the instruments.
instrument_order <- function(names, count, instruments, argument) {
  each <- paste("each of", quote_names(instruments, 12L))
  if (count > length(instruments)) {
    abort("`", argument, "` must have one entry for ", each, ".")
  }
  entry_order(names, count, instruments, argument, each)
}

# A matrix with a row for each instrument.
read_direct <- function(direct, instruments) {
  direct <- if (is.data.frame(direct)) as.matrix(direct) else direct
  check_numbers(direct, "direct")
  ends <- if (is.matrix(direct)) colnames(direct) else names(direct)
  if (is.matrix(direct) && ncol(direct) == 2L) {
    if (is.null(rownames(direct)) && nrow(direct) > 1L) {
      abort("The rows of `direct` must be named: ", quote_names(instruments, 12L), ".")
    }
    direct <- direct[instrument_order(rownames(direct), nrow(direct), instruments, "direct"), ]
  } else if (length(direct) == 2L && !is.matrix(direct) && all(ends %in% c("lower", "upper"))) {
    direct <- rep(direct, each = length(instruments))
  } else {
    abort("`direct` must be `c(lower, upper)`, or a matrix with such a row for each instrument.")
  }
  direct <- matrix(as.double(direct), ncol = 2L)
  direct <- if (identical(ends, c("upper", "lower"))) direct[, 2:1, drop = FALSE] else direct
  if (any(direct[, 1L] > direct[, 2L])) {
    abort("In `direct`, a lower bound is above its upper one.")
  }
  structure(direct, dimnames = list(instruments, c("lower", "upper")))
}

read_prior <- function(prior, instruments) {
  parts <- c("mean", "variance")
  if (!is.list(prior) || length(prior) != 2L || !setequal(names(prior) %||% parts, parts)) {
    abort("`prior` must be `list(mean = , variance = )`.")
  }
  prior <- if (is.null(names(prior))) stats::setNames(prior, parts) else prior
  each <- function(x, argument) {
    x <- as_entries(x, argument)
    check_numbers(x, argument)
    x <- if (length(x) == 1L && is.null(names(x))) rep(x, length(instruments)) else x
    as.double(x[instrument_order(names(x), length(x), instruments, argument)])
  }
  variance <- as_entries(prior$variance, "prior$variance")
  if (!is.null(dim(variance))) {
    variance <- as.matrix(variance)
    order <- function(own, other, count) {
      instrument_order(own %||% other, count, instruments, "prior$variance")
    }
    names <- list(entry_names(prior$variance), colnames(variance))
    rows <- order(names[[1L]], names[[2L]], nrow(variance))
    columns <- order(names[[2L]], names[[1L]], ncol(variance))
    variance <- check_covariance_matrix(variance[rows, columns, drop = FALSE], "prior$variance")
  } else {
    variance <- diag(each(variance, "prior$variance"), length(instruments))
    check_covariance_matrix(variance, "prior$variance")
  }
  list(mean = each(prior$mean, "prior$mean"), variance = unname(variance))
}
