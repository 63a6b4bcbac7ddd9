# Fits by estimatr::iv_robust().

estimatr_frame <- function(fit, data, request) {
  if (is.matrix(fit$coefficients)) {
    abort("The fit has several outcomes. Fit one at a time.")
  }
  call <- fit$call
  formula <- fit$formula
  environment(formula) <- environment(fit$terms)
  env <- request$scope %||% environment(formula)
  data <- data %||% fit_data(call, env)
  terms <- read_formula(formula, names(data))$terms
  if (length(offset_names(terms)) > 0L) {
    unsupported(
      "iv_robust() ignores `offset()`, so this fit is not the model of its formula. Refit with ",
      "the offset subtracted from the outcome, or pass the formula."
    )
  }
  # estimatr's arguments are evaluated by rlang's rules.
  quosure <- function(name) rereading(eval(as.call(list(rlang::quo, call[[name]])), env))
  argument <- function(name) rlang::eval_tidy(quosure(name), data)
  frame <- frame_from_call(terms, call, data, request, argument)

  cluster <- rereading(argument("clusters"))
  # The fit dropped the rows without a cluster.
  frame$variables[["cluster\r"]] <- if (!is.null(cluster)) {
    replace(logical(length(cluster)), is.na(cluster), NA)
  }
  effects <- rereading(argument("fixed_effects"))
  if (rlang::is_formula(effects)) {
    effects <- rereading(as.list(stats::model.frame(effects, data, na.action = stats::na.pass)))
  } else if (!is.null(effects)) {
    effects <- stats::setNames(list(effects), rlang::as_label(quosure("fixed_effects")))
  }
  frame <- add_effects(frame, lapply(effects, new_effect))
  frame$reported <- list(
    nobs = fit$nobs,
    coefficients = fit$coefficients,
    in_order = function(frame) estimatr_in_order(fit, frame),
    further = if ("." %in% all.names(formula)) {
      setdiff(names(data), c(unlist(lapply(terms, all.vars)), "."))
    }
  )
  frame$covariance <- function() {
    estimatr_covariance(fit, new_column(cluster, rlang::as_label(quosure("clusters")), "data"))
  }
  frame
}

# The fit keeps no outcome, but its fitted values give its residual variance only in its own order.
estimatr_in_order <- function(fit, frame) {
  weights <- fit[["weights"]] %||% rep(1, length(fit$fitted.values))
  residuals <- take_rows(unclass(frame$response), frame$rows) - fit$fitted.values[weights > 0]
  squares <- sum((take_rows(unclass(frame$weights), frame$rows) %||% 1) * residuals^2)
  abs(squares / fit$df.residual / fit$res_var - 1) < 1e-7
}

estimatr_covariance <- function(fit, cluster) {
  type <- switch(
    fit$se_type,
    classical = ,
    none = "iid",
    stata = if (is.null(cluster$values)) "HC1" else "cluster",
    CR0 = "cluster",
    fit$se_type
  )
  if (!type %in% names(vcov_kinds())) {
    lacking_covariance(type)
  }
  convention <- list(
    rows = fit$nobs,
    clusters = fit$nclusters,
    parameters = fit$nobs - fit$df.residual
  )
  if (fit$se_type == "CR0") {
    convention <- c(convention, adjust_parameters = FALSE, adjust_clusters = "none")
  }
  new_vcov(
    type,
    cluster = if (!is.null(cluster$values)) list(cluster),
    convention = convention,
    unchosen = fit$se_type == "none",
    fault = function(model) {
      levels <- lengths(fit$felevels)
      if (length(levels) > 1L && model$rank[["absorbed"]] <= sum(levels - 1L)) {
        "estimatr's is off when the fixed effects overlap"
      }
    },
    variances = if (fit$se_type != "none") unname(fit$std.error^2)
  )
}
