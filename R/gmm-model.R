#' A nonlinear model given by moment conditions
#'
#' Estimates \eqn{\theta} from \eqn{E[g(\theta, data)] = 0}, and returns a model for [s_test()],
#' [s_confset()], [proj_ci()] and [wright_id()].
#'
#' With \eqn{\bar g} the mean of the moments and \eqn{V(\theta)} their covariance, the two-step
#' estimate minimises \eqn{n \bar g' V(\theta_1)^{-1} \bar g}, where \eqn{\theta_1} minimises
#' \eqn{\bar g' W \bar g}. Its covariance is \eqn{(B'V^{-1}B)^{-1}/n}, with the Jacobian \eqn{B} and
#' \eqn{V} taken at the estimate. The continuously updated estimate minimises
#' \eqn{n \bar g' V(\theta)^{-1} \bar g}, from several starts. \eqn{V} has no small-sample factor.
#' Both estimates need strong identification to mean much; the S-set does not.
#'
#' No numerical step depends on the units of a moment or a parameter. If the Jacobian is singular
#' where the descent stops, as at a stationary point or with moments that are steps, the search goes
#' on over longer chords. Step moments get no standard errors, and are refused if the best value
#' that is found fits them badly, since the search may then have failed.
#'
#' From a [gmm::gmm()] fit, the moments, data, limits and centring are taken over. So is its
#' covariance, if that is robust to heteroskedasticity, or Bartlett's with a whole bandwidth and no
#' prewhitening. For any other, state `vcov` or `lag`. A two-step fit's estimate and J are kept,
#' unless you state `vcov`, `lag`, `centre` or `first_step`. Any other fit's estimate is only the
#' start for ours, and a message says so. Systems of equations are not read.
#'
#' @param g A function `g(theta, data)` that returns a matrix with a row for each observation and a
#'   column for each moment. Or a fit by [gmm::gmm()].
#' @param data Whatever `g` needs. The model keeps it. If `g` also reads a variable that later
#'   changes, the model's tests and sets stop.
#' @param start Starting values; their names name the parameters.
#' @param ... Must be empty.
#' @param lower,upper Limits on the parameters, which are also the box that [s_confset()] searches.
#'   `g` must be finite between them, but need not be at them. Where a limit is infinite, the box
#'   reaches 30 standard errors beyond both estimates.
#' @param vcov `"HC0"`, the default, or `"HAC"`, which `lag` implies.
#' @param lag The number of Bartlett lags.
#' @param centre Whether to subtract the moments' means before taking \eqn{V}. Wright does not; the
#'   gmm package does.
#' @param first_step The first step's weights \eqn{W}; by default the identity. With the inverse of
#'   \eqn{Z'Z}, a linear model's first step is 2SLS, as in [wright_id()] on a fit.
#' @param object A `gmm_model`.
#' @param estimator `"two-step"` or `"CUE"`.
#' @return A `gmm_model`, with methods for [coef()], [vcov()], [confint()], [nobs()], [tidy()] and
#'   [glance()].
#' @references Hansen, L. P. (1982). Large sample properties of generalized method of moments
#'   estimators. *Econometrica* 50, 1029-1054.
#'
#'   Hansen, L. P., Heaton, J. and Yaron, A. (1996). Finite sample properties of some alternative
#'   GMM estimators. *Journal of Business & Economic Statistics* 14, 262-280.
#' @examples
#' # The mean and variance of a Poisson count are equal.
#' g <- function(theta, data) cbind(data - theta, (data - theta)^2 - theta)
#' model <- gmm_model(g, as.vector(discoveries), c(rate = 3), lower = 0, upper = 10)
#' model
#' coef(model, estimator = "CUE")
#' @export
gmm_model <- function(
  g,
  data,
  start,
  ...,
  lower = -Inf,
  upper = Inf,
  vcov = NULL,
  lag = NULL,
  centre = FALSE,
  first_step = NULL
) {
  check_unused(...)
  check_flag(centre, "centre")
  vcov <- stated_vcov(vcov, lag = lag)
  if (!missing(g) && inherits(g, c("gmm", "sysGmm"))) {
    refuse_arguments(
      c(data = !missing(data), start = !missing(start)), "with a fit, which has its own"
    )
    fit <- read_gmm_fit(g)
    return(fit_gmm(
      fit$g,
      fit$data,
      fit$start,
      if (missing(lower)) fit$lower else lower,
      if (missing(upper)) fit$upper else upper,
      gmm_covariance(fit_vcov(vcov, fit$covariance), if (missing(centre)) fit$centre else centre),
      first_step %||% fit$first_step,
      given = if (all(is.null(vcov), missing(centre), is.null(first_step))) fit$efficient
    ))
  }
  if (any(missing(g), missing(data), missing(start)) || !is.function(g)) {
    abort("Give a function `g(theta, data)` with `data` and `start`, or a fit by gmm::gmm().")
  }
  fit_gmm(g, data, start, lower, upper, gmm_covariance(vcov, centre), first_step)
}

gmm_covariance <- function(vcov, centre) {
  if (!can_give("gmm", vcov) || identical(vcov$lag, "auto") || !is.null(vcov$time)) {
    unsupported("For a GMM model, `vcov` must be \"HC0\" or \"HAC\", with a number for `lag`.")
  }
  vcov <- check_complete(vcov %||% new_vcov("HC0"))
  list(
    type = vcov$type,
    lag = vcov[["lag"]] %||% 0,
    centre = centre,
    label = paste0(vcov$label(vcov), if (centre) ", centred")
  )
}

as_gmm_model <- function(x, ...) {
  if (inherits(x, "iv_report")) {
    x <- x$model
  }
  if (!inherits(x, "gmm_model")) {
    return(gmm_model(x, ...))
  }
  check_unused(...)
  upgrade(x)
}

format_theta <- function(theta, names) {
  paste0("(", paste(names, "=", format_number(theta, 7L), collapse = ", "), ")")
}

# The moments at a parameter value, as a double matrix of the model's shape.
evaluate_moments <- function(model, theta) {
  names(theta) <- model$start_names
  at <- function() format_theta(theta, model$names$endogenous)
  values <- explain_errors(model$g(theta, model$data), "`g` failed at ", at(), kind = "moments")
  if (!is.matrix(values) && (is.data.frame(values) || is.numeric(values))) {
    values <- as.matrix(values)
  }
  shape <- if (is.numeric(values)) dim(values)
  if (is.null(shape) || any(shape != (model$shape %||% shape))) {
    abort(
      "`g` must return a numeric matrix",
      if (!is.null(model$shape)) paste0(" of ", paste(model$shape, collapse = " by ")), ", but at ",
      at(), " it returned ",
      if (is.null(shape)) paste("a", class(values)[[1L]]) else paste(shape, collapse = " by "), ".",
      kind = "moments"
    )
  }
  if (!is.double(values)) {
    storage.mode(values) <- "double"
  }
  values
}

# A parameter's natural limit is often where the moments are undefined, as a variance's zero is.
# They are then taken a hair from it, towards a point `inside`.
moment_problem <- function(model, inside) {
  at <- function(theta) suppressWarnings(evaluate_moments(model, theta))
  moments <- function(theta) {
    limited <- theta == model$lower | theta == model$upper
    values <- at(theta)
    undefined <- any(limited) && !all(is.finite(values))
    if (undefined) at(theta + 1e-10 * limited * (inside - theta)) else values
  }
  list(moments = moments, lag = model$covariance$lag, centre = model$covariance$centre)
}

# The same for a model that was estimated, whose `g` must still give what it gave then.
gmm_problem <- function(model) {
  problem <- moment_problem(model, unname(coef(model)))
  found <- model$estimates$CUE
  now <- gmm_core(rs_gmm_s(problem, as.matrix(found$coefficients), FALSE, runtime()), model)
  if (abs(now - found$objective) > 1e-6 + 1e-4 * found$objective) {
    abort(
      "`g` no longer gives the moments that this model was estimated from: its objective was ",
      format_number(found$objective), " and is now ", format_number(now), ". It reads a variable ",
      "that has changed, or draws random numbers. Put all that it needs in `data`, and call ",
      "gmm_model() again.",
      kind = "changed"
    )
  }
  problem
}

# A call into Rust that evaluates the model's moments.
gmm_core <- function(value, model) {
  located <- function(advice) {
    function(failure) {
      paste0(
        failure$message, " at ", format_theta(failure$location, model$names$endogenous), ". ",
        advice
      )
    }
  }
  core(
    value,
    moments = located(
      "Remove missing values from the data, or narrow `lower` and `upper` to leave that point out."
    ),
    singular_weights = located("Some moments are combinations of others there; drop them.")
  )
}

read_limit <- function(limit, name, terms) {
  if (!is.numeric(limit) || anyNA(limit) || !length(limit) %in% c(1L, length(terms))) {
    abort("`", name, "` must hold one limit, or one for each of ", quote_names(terms), ".")
  }
  as.double(
    if (is.null(names(limit))) rep_len(limit, length(terms)) else in_order(limit, terms, name)
  )
}

# A vector that names every parameter, in the parameters' order.
in_order <- function(x, terms, name) {
  found <- match_names(names(x), terms, name)
  if (length(found) != length(terms)) {
    abort("`", name, "` must name all of ", quote_names(terms), ".")
  }
  x[order(found)]
}

first_step_root <- function(weights, moments) {
  if (is.null(weights)) {
    return(diag(moments))
  }
  weights <- check_covariance_matrix(weights, "first_step")
  if (nrow(weights) != moments) {
    abort("`first_step` must have a row for each of the ", moments, " moments.")
  }
  explain_errors(chol(weights), "`first_step` must be positive definite")
}

# `given` may hold a fit's own efficient estimate, which then stands in place of ours.
fit_gmm <- function(g, data, start, lower, upper, covariance, first_step, given = NULL) {
  check_numbers(start, "start")
  terms <- names(start) %||% character(length(start))
  terms[terms == ""] <- paste0("theta", which(terms == ""))
  # It also gets the `shape` of the moments, `nobs`, and the `estimates` by each method.
  model <- list(
    g = g,
    data = data,
    start_names = names(start),
    names = list(endogenous = terms),
    lower = read_limit(lower, "lower", terms),
    upper = read_limit(upper, "upper", terms),
    covariance = covariance
  )
  start <- as.double(start)
  if (any(model$lower >= model$upper | start < model$lower | start > model$upper)) {
    abort("`lower` must be below `upper`, and `start` between them.")
  }
  model$shape <- dim(evaluate_moments(model, start))
  model$nobs <- model$shape[[1L]]
  moments <- model$shape[[2L]]
  if (moments < length(start)) {
    abort(
      "`g` gives fewer moments (", moments, ") than there are parameters.",
      kind = "unidentified"
    )
  } else if (model$nobs <= max(moments, covariance$lag)) {
    abort("`g` must return a row for each observation, and more rows than moments or lags.")
  }
  root <- first_step_root(first_step, moments)
  limits <- model[c("lower", "upper")]
  problem <- moment_problem(model, start)
  found <- rs_gmm_estimate(problem, start, limits, root, !is.null(given), runtime())
  model$estimates <- stats::setNames(gmm_core(found, model), c("two-step", "CUE"))
  if (!is.null(given)) {
    model$estimates[["two-step"]]$objective <- given$objective
  }
  two_step <- model$estimates[["two-step"]]
  if (!two_step$smooth && is.null(given) && chisq_tail(two_step$objective, moments) < 1e-4) {
    abort(
      "The moments move in steps, and a search found no value that fits them: its best has J = ",
      format_number(two_step$objective), ". Give a better `start`, or narrow `lower` and `upper`.",
      kind = "moments"
    )
  }
  model$covariance$notes <- c(
    if (!two_step$converged) "The two-step estimate did not converge; try another `start`.",
    if (!two_step$smooth) {
      "The moments move in steps, so the estimates come from a search and have no standard errors."
    },
    if (any(two_step$coefficients == model$lower | two_step$coefficients == model$upper)) {
      "The two-step estimate is at a limit, so its standard errors are unreliable."
    }
  )
  for (note in model$covariance$notes) {
    inform(note)
  }
  new_result(model, "gmm_model")
}

gmm_estimate <- function(model, estimator) {
  upgrade(model)$estimates[[choose_one(estimator, "estimator", c("two-step", "CUE"))]]
}

#' @rdname gmm_model
#' @export
coef.gmm_model <- function(object, estimator = c("two-step", "CUE"), ...) {
  stats::setNames(gmm_estimate(object, estimator)$coefficients, object$names$endogenous)
}

#' @rdname gmm_model
#' @export
vcov.gmm_model <- function(object, estimator = c("two-step", "CUE"), ...) {
  estimate <- gmm_estimate(object, estimator)
  covariance <- estimate$covariance
  if (is.null(covariance)) {
    abort(
      "The moments", if (isFALSE(estimate$smooth)) " have no slope" else "' Jacobian is singular",
      " at the estimate, so it has no covariance. ",
      "s_test() works, and so does s_confset() given `lower` and `upper`.",
      kind = "unidentified"
    )
  }
  dimnames(covariance) <- rep(list(object$names$endogenous), 2L)
  covariance
}

#' @export
nobs.gmm_model <- function(object, ...) {
  object$nobs
}

#' @export
print.gmm_model <- function(x, ...) {
  local_digits(...)
  errors <- attempt(format_number(sqrt(diag(vcov(x)))))
  texts <- paste0(
    "two-step ", format_number(coef(x)), if (!failed(errors)) paste0(" (", errors, ")"),
    ", continuously updated ", format_number(coef(x, estimator = "CUE"))
  )
  j <- gmm_j(x)
  print_lines(
    x,
    c(
      gmm_title(x), about_lines(about(x)), "", labelled(x$names$endogenous, texts),
      if (!anyNA(j)) c("", paste("Hansen J:", format_chisq_result(j)))
    )
  )
}

gmm_title <- function(model) {
  moments <- count_of(model$shape[[2L]], "moment")
  paste0("GMM model: ", moments, ", ", count_of(length(model$lower), "parameter"), ".")
}

gmm_j <- function(model) {
  chisq_result(model$estimates[["two-step"]]$objective, model$shape[[2L]] - length(model$lower))
}
