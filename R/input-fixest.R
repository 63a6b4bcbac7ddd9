# Fits by fixest::feols().

fixest_frame <- function(fit, data, request) {
  need_package("fixest", "read its fits")
  if (!isTRUE(fit[["is_iv"]] %||% fit[["iv"]])) {
    abort("The fit has no excluded instrument. Fit it as `y ~ w | x ~ z`.")
  } else if (isTRUE(fit$iv_stage == 1)) {
    abort("This is a first stage. Pass the IV fit itself.")
  } else if (isTRUE(fit[["lean"]])) {
    abort("A lean fit keeps neither its rows nor its fixed effects. Refit with `lean = FALSE`.")
  }
  if (!is.null(fit[["offset"]])) {
    unsupported(
      "fixest also takes an offset from the first stage, so this fit is not 2SLS. Refit with the ",
      "offset subtracted from the outcome."
    )
  }
  rows <- fixest::obs(fit)
  data <- data %||% fit[["data"]] %||% fit_data(fit$call, request$scope %||% fit$call_env)
  if (NROW(data) != fit$nobs_origin) {
    changed_rows(fit$nobs_origin, NROW(data))
  }
  formulas <- fit$fml_all
  terms <- list(
    controls = formulas$linear[[3L]], endogenous = formulas$iv[[2L]],
    instruments = formulas$iv[[3L]]
  )
  terms <- lapply(terms, function(part) unlist(lapply(split_call(part, "+"), fixest_terms)))
  check_written_terms(terms, data, rows)
  frame <- rereading({
    columns <- fixest_columns(fit, data, rows)
    constant <- "(Intercept)" %in% names(fit$coefficients)
    columns_frame(columns$outcome[[1L]], deparse1(fit$fml[[2L]]), columns, constant)
  })
  coefficients <- fit$coefficients
  fitted <- match(fit$iv_endo_names_fit, names(coefficients), 0L)
  names(coefficients)[fitted] <- sub("^fit_", "", names(coefficients)[fitted])
  c(
    add_effects(frame, fixest_effects(fit)),
    list(
      weights = fit[["weights"]],
      control_terms = vapply(terms$controls, deparse1, ""),
      data = data,
      origin = list(n = fit$nobs_origin, rows = rows),
      dropped_rows = length(fit$obs_selection$obsRemoved),
      reported = list(
        nobs = fit$nobs,
        coefficients = coefficients,
        in_order = function(frame) same_outcome(fit$fitted.values + fit$iv_residuals, frame),
        instruments = sum(names(fit$iv_first_stage[[1L]]$coefficients) %in% fit$iv_inst_names_xpd),
        dropped = c(fit[["collin.var"]], fit$iv_first_stage[[1L]][["collin.var"]])
      ),
      covariance = function() fixest_covariance(fit, data)
    )
  )
}

# `a * b` is three terms.
fixest_terms <- function(expr) {
  if (rlang::is_call(expr, "*", n = 2L)) c(split_call(expr, "*"), expr) else list(expr)
}

# The named columns of each role, for the fit's rows. A sum of numeric columns is borrowed from the
# data. Anything else may be in fixest's own formula language, so its model.matrix() writes it out.
fixest_columns <- function(fit, data, rows) {
  if (length(rows) == NROW(data) && !is.unsorted(rows, strictly = TRUE)) {
    rows <- NULL
  }
  delayedAssign("rereadable", pointed_at(fit, data))
  read <- function(expr, type) {
    terms <- Filter(Negate(is.numeric), split_call(expr, "+"))
    names <- vapply(terms, deparse1, "", backtick = TRUE)
    plain <- function(name) is.numeric(data[[name]]) && is.null(attributes(data[[name]]))
    if (all(vapply(terms, is.symbol, NA)) && all(vapply(names, plain, NA))) {
      return(lapply(rlang::set_names(unique(names)), function(name) take_rows(data[[name]], rows)))
    }
    written <- stats::model.matrix(rereadable, type = type, collin.rm = FALSE)
    written <- as.matrix(written %||% matrix(0, 0L, 0L))
    names <- colnames(written) %||% rep(type, ncol(written))
    dimnames(written) <- NULL # Row names would be written out for every column.
    kept <- rlang::set_names(setdiff(names, "(Intercept)"))
    lapply(kept, function(name) written[, match(name, names)])
  }
  formulas <- fit$fml_all
  list(
    outcome = read(formulas$linear[[2L]], "lhs"),
    controls = read(formulas$linear[[3L]], "iv.exo"),
    instruments = read(formulas$iv[[3L]], "iv.inst"),
    endogenous = read(formulas$iv[[2L]], "iv.endo")
  )
}

# The fit, changed so that model.matrix() rebuilds its columns from `data`. Given them as new data,
# it would still look for the old. It also applies `subset` last where the fit applied it first,
# which matters for a term such as `z > median(z)`.
pointed_at <- function(fit, data) {
  if (identical(names(fit$obs_selection)[1L], "subset")) {
    data <- data[fit$obs_selection$subset, , drop = FALSE]
    fit$obs_selection$subset <- NULL
    fit$nobs_origin <- nrow(data)
  }
  fit$call$data <- quote(.girtest_data)
  fit$call_env <- rlang::env(fit$call_env, .girtest_data = data)
  fit[["data"]] <- NULL
  fit
}

# The fit keeps its slopes' variables in an order of its own.
fixest_effects <- function(fit) {
  flags <- fit[["slope_flag"]] %||% integer(length(fit$fixef_id))
  owners <- rep(fit$fe.reorder, abs(fit$slope_flag_reordered %||% integer(length(fit$fe.reorder))))
  effect <- function(factor, i) {
    slopes <- as.list(fit$slope_variables_reordered)[owners == i]
    new_effect(factor, slopes, intercept = flags[[i]] >= 0L)
  }
  Map(effect, fit$fixef_id, seq_along(fit$fixef_id))
}
