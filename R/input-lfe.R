# Fits by lfe::felm(), whose formula is `y ~ w | effects | (x ~ z) | clusters`.

felm_frame <- function(fit, data, request) {
  need_package("lfe", "read its fits")
  fit <- unclass(fit)
  if (!is.null(fit$call$kclass)) {
    unsupported("This is a k-class fit; girtest needs 2SLS. Refit without `kclass`.")
  } else if (is.null(fit$stage1)) {
    abort("The fit has no excluded instrument. Fit it as `y ~ w | effects | (x ~ z)`.")
  } else if (length(fit$lhs) > 1L) {
    abort("The fit has several outcomes. Fit one at a time.")
  }
  call <- fit$call
  call$weights <- NULL
  terms <- felm_terms(fit$formula)
  frame <- frame_from_call(terms, call, data, request, columns = indexed_columns)

  # The fit holds its weights, effects and clusters for the rows that it used. It counts a row
  # where `subset` is NA among those with missing values.
  rows <- frame$selected %||% seq_len(frame$n)
  if (length(fit$na.action) > 0L) {
    rows <- rows[-fit$na.action]
  }
  if (length(rows) != fit$N) {
    changed_rows(fit$N, length(rows))
  }
  frame$origin <- list(n = frame$n, rows = rows)
  frame$variables <- lapply(frame$variables, take_rows, rows)
  frame[c("response", "n", "rows")] <- list(take_rows(frame$response, rows), fit$N, NULL)
  roots <- fit[["weights"]] # Of the weights, with 1e-60 in place of zero.
  frame$weights <- if (!is.null(roots)) roots^2 * (roots > 1e-60)
  frame$dropped_rows <- length(fit$na.action)

  frame <- add_effects(frame, lapply(fit[["fe"]], felm_effect))
  names <- sub("\\(fit\\)`$", "`", rownames(fit$coefficients))
  frame$reported <- list(
    nobs = fit$N,
    coefficients = stats::setNames(drop(fit$coefficients), names),
    in_order = function(frame) same_outcome(fit$response, frame),
    dropped = rownames(fit$stage1$coefficients)[is.na(fit$stage1$coefficients[, 1L])]
  )
  frame$covariance <- function() felm_covariance(fit)
  frame
}

felm_terms <- function(formula) {
  parts <- split_call(formula[[3L]], "|")
  stage <- if (length(parts) >= 3L) parts[[3L]]
  while (rlang::is_call(stage, "(")) {
    stage <- stage[[2L]]
  }
  if (!rlang::is_call(stage, "~")) {
    abort("Refit the model as `y ~ w | effects | (x ~ z)`.")
  }
  endogenous <- Reduce(function(a, b) call("+", a, b), split_call(stage[[2L]], "|"))
  formula[[3L]] <- call("|", call("|", parts[[1L]], endogenous), stage[[3L]])
  read_formula(formula)$terms
}

# lfe writes a slope, which has no intercept, as an attribute of its factor.
felm_effect <- function(factor) {
  slope <- attr(factor, "x", exact = TRUE)
  slopes <- if (!is.null(slope)) asplit(as.matrix(slope), 2L)
  new_effect(factor, lapply(slopes, as.vector), intercept = is.null(slope))
}

felm_covariance <- function(fit) {
  convention <- list(rows = fit$N, parameters = fit$p)
  clusters <- fit$clustervar
  # With `nostats` the fit has no covariance to check ours against.
  variances <- function(name) if (!is.null(fit[[name]])) unname(diag(fit[[name]]))
  if (is.null(clusters)) {
    return(new_vcov("iid", convention = convention, variances = variances("vcv"), unchosen = TRUE))
  }
  method <- attr(clusters, "method") %||% "cgm"
  if (!method %in% c("cgm", "cgm2", "reghdfe")) {
    lacking_covariance(paste("lfe's", method))
  }
  convention$clusters <- vapply(clusters, nlevels, 0L, USE.NAMES = FALSE)
  convention$adjust_clusters <- if (method == "cgm") "each" else "fewest"
  # Once any effect is nested in a cluster, lfe stops counting the effects' levels. Only then, or
  # under reghdfe's method, do the clusters limit its degrees of freedom.
  within <- function(effect) {
    any(vapply(clusters, function(x) core(rs_is_nested(effect, x)), NA))
  }
  nested <- any(vapply(fit[["fe"]], within, NA))
  limited <- nested || method != "cgm"
  convention$df <- if (limited) min(convention$clusters - 1, fit$N - fit$p) else "residual"
  if (nested) {
    convention$parameters <- sum(!is.na(fit$coefficients)) + 1
  }
  new_vcov(
    "cluster",
    cluster = kept_columns(c(clusters)),
    convention = convention,
    variances = variances("clustervcv")
  )
}
