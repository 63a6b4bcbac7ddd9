# Fits by AER::ivreg() and ivreg::ivreg(). The two packages override each other's methods, so
# only components are read.

ivreg_frame <- function(fit, data, request) {
  if (inherits(fit, "svyivreg")) {
    unsupported(
      "This fit has a survey design, which girtest cannot read. Pass the formula and the data ",
      "with `weights =` and `cluster =` for the sampling units; that leaves out any strata."
    )
  }
  covariance <- ivreg_covariance(fit)
  fit <- unclass(fit)
  if (isTRUE(fit$method %in% c("M", "MM"))) {
    unsupported("This is an ", fit$method, " fit; girtest needs 2SLS. Refit with method = \"OLS\".")
  }
  if (is.null(fit$terms$instruments)) {
    abort("The fit has no excluded instrument, or no formula. Refit it as `y ~ x + w | z + w`.")
  }
  terms <- fit$terms[c("regressors", "instruments")]
  stored <- fit[["model"]]
  in_order <- function(frame) ivreg_in_order(fit, frame)
  if (is.null(data) && !is.null(stored) && stored_frame_serves(request, fit, terms)) {
    columns <- as.list(stored)
    frame <- new_frame(
      terms,
      columns[names(all_variables(terms))],
      weights = columns[["(weights)"]],
      offset = columns[["(offset)"]]
    )
    frame$data <- structure(columns, row.names = attr(stored, "row.names"))
    frame$dropped_rows <- length(attr(stored, "na.action"))
  } else {
    frame <- frame_from_call(terms, fit$call, data, request)
  }
  frame$contrasts <- c(fit$contrasts$regressors, fit$contrasts$instruments)
  frame$reported <- list(
    nobs = fit$nobs, coefficients = fit$coefficients, in_order = in_order,
    dropped = names(which(is.na(fit$coefficients)))
  )
  frame$covariance <- covariance
  frame
}

# A subclass may have a covariance of its own, which only its method shows.
ivreg_covariance <- function(fit) {
  force(fit)
  function() {
    own <- if (class(fit)[[1L]] == "ivreg") fit$sigma^2 * fit$cov.unscaled else stats::vcov(fit)
    new_vcov(
      "iid",
      unchosen = TRUE,
      variances = unname(diag(own)[names(fit$coefficients)]),
      fault = if (any(fit[["offset"]] != 0)) "AER::ivreg() leaves the offset in its residuals"
    )
  }
}

# Whether none of the columns that the fit kept has been reordered in the frame.
ivreg_in_order <- function(fit, frame) {
  kept <- as.list(fit[["model"]]) %||% list()
  kept[[frame$outcome]] <- kept[[frame$outcome]] %||%
    fit[["y"]] %||%
    (fit$fitted.values + fit$residuals)
  used <- if (!is.null(fit[["weights"]])) which(fit[["weights"]] > 0)
  moved <- function(name) {
    ours <- take_rows(frame$variables[[name]], frame$rows)
    theirs <- take_rows(kept[[name]], used)
    is.numeric(ours) && is.numeric(theirs) && is_permuted(signif(ours, 9L), signif(theirs, 9L))
  }
  !any(vapply(intersect(names(kept), names(frame$variables)), moved, NA))
}

# Whether the fit's own frame is enough. A column that comes from the data needs everything else
# to come from there too: only then does the check against the fit show that the rows line up.
stored_frame_serves <- function(request, fit, terms) {
  if (length(base_lags(all_variables(terms), environment(terms$regressors))) > 0L) {
    return(FALSE)
  } else if (isTRUE(request$from_data)) {
    return(failed(attempt(frame_from_call(terms, fit$call, NULL, request))))
  }
  named <- requested_names(request)
  stated <- is_given(request$cluster) || length(named) > 0L
  if (!stated || (length(named) > 0L && all(named %in% names(fit$model)))) {
    return(TRUE)
  }
  columns <- attempt(cluster_columns(request$cluster, NULL))
  sizes <- if (!failed(columns)) vapply(columns, function(column) length(column$values), 0L)
  if (length(sizes) == 0L || any(sizes != nrow(fit$model))) {
    return(FALSE)
  }
  # A vector with a value for each row of the fit, which it follows unless the data say otherwise.
  current <- attempt(drop_incomplete(frame_from_call(terms, fit$call, NULL, request)))
  failed(current) || (
    !any(named %in% names(current$data)) && !is.unsorted(current$rows, strictly = TRUE) &&
      ivreg_in_order(fit, current)
  )
}
