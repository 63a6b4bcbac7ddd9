# Which covariance a model gets, and its small-sample factors. A choice holds the `type`, any
# `cluster` columns or `lag`, and a `convention`. That is empty for our own conventions; a fit's
# may give the `rows` and `parameters` that it counted, whether it adjusts for them
# (`adjust_parameters`) and for the clusters (`adjust_clusters`), and its degrees of freedom: `df`
# is a number for every test, or "residual", for which it may give its own `residual_df`.

covariance_types <- c("iid", "HC0", "HC1", "HC2", "HC3", "cluster", "HAC")
# The most exogenous columns times (endogenous columns + 1) under a robust covariance.
max_robust_size <- 8000L
# The most controls whose robust covariance is kept for joint sets.
max_kept_controls <- 200L
few_clusters <- 30L

# The type that the arguments ask for, or NULL if they leave it to the fit.
requested_type <- function(vcov, clustered, lag) {
  if (!is.null(lag)) {
    check_count(lag, "lag", 0)
  }
  if (clustered && !is.null(lag)) {
    abort("Give `cluster` or `lag`, not both.")
  }
  implied <- if (clustered) {
    "cluster"
  } else if (!is.null(lag)) {
    "HAC"
  }
  if (is.null(vcov)) {
    return(implied)
  }
  if (!rlang::is_string(vcov, covariance_types)) {
    abort(
      "`vcov` must be one of ", paste0("\"", covariance_types, "\"", collapse = ", "),
      ". For clusters, use `cluster =`."
    )
  }
  if (!is.null(implied) && vcov != implied) {
    abort("`vcov = \"", vcov, "\"` conflicts with `", if (clustered) "cluster" else "lag", "`.")
  }
  vcov
}

choose_covariance <- function(frame, request) {
  cluster <- frame$cluster %||% stated_clusters(request$cluster, frame)
  type <- requested_type(request$vcov, !is.null(cluster), request$lag)
  choice <- list(type = type %||% "iid", cluster = cluster, lag = request$lag)
  lacks <- c(cluster = is.null(cluster), HAC = is.null(request$lag))[choice$type]
  if (!is.null(frame$covariance) && (is.null(type) || isTRUE(lacks))) {
    inherited <- frame$covariance()
    if (is.null(type) || inherited$type == type) {
      return(c(inherited, inherited = TRUE))
    }
  }
  if (isTRUE(lacks)) {
    abort("`vcov = \"", type, "\"` needs `", if (type == "HAC") "lag" else "cluster", " =`.")
  }
  choice
}

# The rows counted; and for the reduced form and 2SLS, what the parameters leave of them and the
# residual degrees of freedom.
counted_df <- function(model, convention) {
  spare <- model$rank[["instruments"]] - model$layout$endogenous
  rows <- convention$rows %||% model$nobs
  parameters <- convention$parameters %||% (model$nobs - model$residual_df - spare)
  left <- rows - parameters
  df <- convention$residual_df %||% left
  list(rows = rows, left = left - c(spare, 0), df = df - c(spare, 0))
}

iid_covariance <- function(model, convention = NULL) {
  counted <- counted_df(model, convention)
  divisors <- if (isFALSE(convention$adjust_parameters)) rep(counted$rows - 1, 2L) else counted$left
  list(
    type = "iid",
    label = "iid",
    df = counted$df[[1L]],
    structural_df = counted$df[[2L]],
    divisor = divisors[[1L]],
    structural_divisor = divisors[[2L]]
  )
}

# The factors of the reduced form's and of 2SLS's meat, apart from those for clusters.
parameter_factors <- function(model, choice) {
  counted <- counted_df(model, choice$convention)
  adjusted <- choice$type %in% c("HC1", "cluster", "HAC")
  if (!adjusted || isFALSE(choice$convention$adjust_parameters)) {
    return(c(1, 1))
  }
  (counted$rows - (choice$type == "cluster")) / counted$left
}

check_robust_size <- function(role) {
  endogenous <- sum(role == "endogenous")
  exogenous <- length(role) - endogenous
  if (exogenous * (endogenous + 1) > max_robust_size) {
    abort(
      "A robust covariance allows ", format_count(max_robust_size %/% (endogenous + 1)),
      " controls and instruments with ", count_of(endogenous, "endogenous regressor"),
      ", and this model has ", format_count(exogenous),
      ". Absorb large factors with fixest::feols().",
      kind = "too_large"
    )
  }
}

# One pass over the rows for each plan; the meats are added up with the given weights.
sum_meats <- function(reduction, model, plans, weights, factors) {
  total <- list()
  for (i in seq_along(plans)) {
    plan <- utils::modifyList(
      list(
        lag = 0,
        leverage_power = 0,
        keep_controls = model$rank[["controls"]] <= max_kept_controls
      ),
      plans[[i]]
    )
    meats <- core(rs_score_covariances(reduction$source, reduction$handle, model, plan, runtime()))
    scales <- c(weights[[i]] * factors, sign(weights[[i]]))
    names(scales) <- c("reduced", "structural", "restricted")
    for (name in intersect(names(scales), names(Filter(Negate(is.null), meats)))) {
      total[[name]] <- (total[[name]] %||% 0) + scales[[name]] * meats[[name]]
    }
  }
  c(total, meats["shear"])
}

add_covariance <- function(model, reduction, choice) {
  convention <- if (choice$type == "iid") choice$convention else choice$convention["residual_df"]
  covariance <- iid_covariance(model, convention)
  if (choice$type != "iid") {
    recipe <- switch(
      choice$type,
      cluster = cluster_recipe(choice, reduction$frame, model),
      HAC = hac_recipe(choice, model),
      list(
        plans = list(list(leverage_power = switch(choice$type, HC2 = 1, HC3 = 2, 0))),
        weights = 1,
        fields = list(label = choice$type)
      )
    )
    factors <- parameter_factors(model, choice)
    covariance$meats <- sum_meats(reduction, model, recipe$plans, recipe$weights, factors)
    covariance[c("type", names(recipe$fields))] <- c(list(choice$type), recipe$fields)
    if (length(recipe$plans) > 1L) covariance <- repair_two_way(covariance, model)
  }
  if (isTRUE(choice$inherited) && choice$type != "iid") {
    covariance$label <- paste0(covariance$label, ", as in the fit")
  }
  for (note in covariance$notes) {
    inform(note)
  }
  model$covariance <- covariance
  model
}

hac_label <- function(lag) {
  paste0("HAC (Bartlett, ", count_of(lag, "lag"), ")")
}

hac_recipe <- function(choice, model) {
  if (choice$lag >= model$nobs) {
    abort("`lag` must be less than the number of rows.")
  }
  fields <- list(label = hac_label(choice$lag), lag = choice$lag)
  if (is.numeric(choice$convention$df)) {
    fields[c("df", "structural_df")] <- choice$convention$df
  }
  list(
    plans = list(list(lag = choice$lag)),
    weights = choice$convention$factor %||% 1,
    fields = fields
  )
}
