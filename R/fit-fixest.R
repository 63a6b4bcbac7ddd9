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
  frame <- rereading({
    data <- data %||% fit[["data"]] %||% fit_data(fit$call, request$scope %||% fit$call_env)
    if (NROW(data) != fit$nobs_origin) {
      stop("they had ", fit$nobs_origin, " rows and now have ", NROW(data))
    }
    columns <- fixest_columns(fit, data, rows)
    constant <- "(Intercept)" %in% names(fit$coefficients)
    columns_frame(columns$outcome[[1L]], deparse1(fit$fml[[2L]]), columns, constant)
  })
  coefficients <- fit$coefficients
  fitted <- match(fit$iv_endo_names_fit, names(coefficients), 0L)
  names(coefficients)[fitted] <- sub("^fit_", "", names(coefficients)[fitted])
  c(
    frame,
    list(
      weights = fit[["weights"]],
      data = data,
      origin = list(n = fit$nobs_origin, rows = rows),
      dropped_rows = length(fit$obs_selection$obsRemoved),
      absorbed = fixest_effects(fit),
      reported = list(
        nobs = fit$nobs,
        coefficients = coefficients,
        instruments = sum(names(fit$iv_first_stage[[1L]]$coefficients) %in% fit$iv_inst_names_xpd)
      ),
      covariance = function() fixest_covariance(fit, data, rows)
    )
  )
}

# The named columns of each role, for the fit's rows. A sum of numeric columns is borrowed from the
# data. Anything else may be in fixest's own formula language, so its model.matrix() writes it out.
fixest_columns <- function(fit, data, rows) {
  if (length(rows) == NROW(data) && !is.unsorted(rows, strictly = TRUE)) {
    rows <- NULL
  }
  delayedAssign("rereadable", pointed_at(fit, data))
  read <- function(expr, type) {
    terms <- Filter(function(x) !identical(x, 1), split_call(expr, "+"))
    names <- vapply(terms, deparse1, "", backtick = TRUE)
    plain <- function(name) is.numeric(data[[name]]) && is.null(attributes(data[[name]]))
    if (all(vapply(terms, is.symbol, NA)) && all(vapply(names, plain, NA))) {
      return(lapply(rlang::set_names(unique(names)), function(name) take_rows(data[[name]], rows)))
    }
    written <- as.matrix(stats::model.matrix(rereadable, type = type, collin.rm = FALSE))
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

# A frame whose terms are single `columns`, given for each role. fixest's matrices do not show
# reliably whether there is a `constant`.
columns_frame <- function(response, outcome, columns, constant) {
  variables <- list()
  roles <- list(controls = list(), instruments = list(), endogenous = list())
  if (constant) {
    roles$controls <- list(c(new_term(character()), place = 0L))
  }
  for (role in c("endogenous", "controls", "instruments")) {
    for (name in names(columns[[role]])) {
      variables[[name]] <- columns[[role]][[name]]
      roles[[role]] <- c(roles[[role]], list(c(new_term(name), place = length(variables))))
    }
  }
  list(
    variables = variables,
    n = length(response),
    outcome = outcome,
    response = response,
    roles = roles
  )
}

fixest_effects <- function(fit) {
  if (length(fit$fixef_id) == 0L) {
    return(NULL)
  }
  slopes <- any(fit$slope_flag != 0L)
  sweep <- function(columns, factors, weights, rows) {
    fixest::demean(
      columns,
      if (slopes) factors[fit$fe.reorder] else factors,
      slope.vars = if (slopes) lapply(fit$slope_variables_reordered, take_rows, rows),
      slope.flag = if (slopes) fit$slope_flag_reordered,
      weights = weights,
      tol = 1e-11,
      iter = 100000L,
      notes = FALSE
    )
  }
  list(
    factors = lapply(fit$fixef_id, as.vector),
    sweep = sweep,
    slopes = if (slopes) abs(fit$slope_flag),
    intercepts = if (slopes) fit$slope_flag >= 0L
  )
}

# The covariance that the fit prints. Attributes and options have had other names in the past.
fixest_covariance <- function(fit, data, rows) {
  covariance <- rereading(suppressWarnings(stats::vcov(fit, attr = TRUE)))
  attribute <- function(name) attr(covariance, name, exact = TRUE)
  label <- attribute("vcov_type") %||% attribute("type") %||% "of an unknown kind"
  ssc <- unclass(attribute("ssc"))
  by_clusters <- ssc[["G.adj"]] %||% ssc[["cluster.adj"]] %||% TRUE
  each <- identical(ssc[["G.df"]] %||% ssc[["cluster.df"]], "conventional")
  choice <- list(
    variances = unname(diag(covariance)),
    convention = list(
      parameters = attribute("df.K") %||% attribute("dof.K"),
      residual_df = attribute("df.t"),
      adjust_parameters = ssc[["K.adj"]] %||% ssc[["adj"]] %||% TRUE,
      adjust_clusters = if (!by_clusters) {
        "none"
      } else if (each) {
        "each"
      } else {
        "fewest"
      },
      df = switch(
        class(ssc$t.df)[[1L]],
        character = if (ssc$t.df == "conventional") "residual",
        ssc$t.df
      )
    )
  )
  choice_of_fixest(label, choice, fit, data, rows)
}

choice_of_fixest <- function(label, choice, fit, data, rows) {
  request <- fit$summary_flags$vcov
  details <- sub("^[^(]*\\((.*)\\)$", "\\1", label)
  if (label %in% c("IID", "Standard")) {
    choice$type <- "iid"
  } else if (label == "Heteroskedasticity-robust") {
    choice$type <- if (choice$convention$adjust_parameters) "HC1" else "HC0"
  } else if (grepl("^(Clustered|Two-way)", label)) {
    choice$type <- "cluster"
    choice$cluster <- fixest_clusters(
      strsplit(details, " & ", fixed = TRUE)[[1L]],
      request,
      fit,
      data,
      rows
    )
  } else if (grepl("^Newey-West", label)) {
    choice$type <- "HAC"
    choice$lag <- as.numeric(sub("L=", "", details, fixed = TRUE))
    choice$order <- order(fixest_time(request, data)[rows])
    # fixest splits our n / (n - K) into n / (n - 1) and (n - 1) / (n - K), each optional.
    wanted <- (choice$convention$adjust_clusters != "none") - choice$convention$adjust_parameters
    choice$convention$df <- choice$convention$df %||% (fit$nobs - 1)
    choice$convention$factor <- (fit$nobs / (fit$nobs - 1))^wanted
  } else {
    lacking_covariance(label)
  }
  choice
}

fixest_clusters <- function(names, request, fit, data, rows) {
  stored <- if (inherits(request, "fixest_vcov_request")) request$vcov_vars
  if (length(stored) > 0L) {
    stored <- lapply(stored, function(x) if (length(x) == fit$nobs_origin) x[rows] else x)
    return(stats::setNames(stored, if (length(names) == length(stored)) names else names(stored)))
  }
  combining <- rlang::env(
    fit$call_env,
    combine_fixef_keep_names = combine_groups,
    combine_fixef_drop_names = combine_groups
  )
  columns <- lapply(rlang::set_names(names), function(name) {
    fit$fixef_id[[name]] %||%
      data[[name]][rows] %||%
      rereading(evaluate_groups(str2lang(name), data, combining))[rows]
  })
  stats::setNames(columns, sub("^combine_fixef_[a-z_]*", "", names))
}

# The time index of a Newey-West covariance. Its panel form has no counterpart here.
fixest_time <- function(request, data) {
  stored <- if (inherits(request, "fixest_vcov_request")) request$vcov_vars
  formula <- if (inherits(request, "fixest_vcov_request")) request$vcov else request
  if (length(stored) == 0L && inherits(formula, "formula")) {
    stored <- lapply(all.vars(formula[[length(formula)]]), function(name) data[[name]])
  }
  stored <- Filter(Negate(is.null), stored)
  if (length(stored) != 1L) {
    lacking_covariance("Newey-West for a panel")
  }
  stored[[1L]]
}
