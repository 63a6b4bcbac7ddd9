# From a covariance's recipe to the matrices and degrees of freedom that a model records.

# The most controls whose robust covariance is kept for joint sets.
max_kept_controls <- 200L

# The rows, less those `spent`, over what the parameters leave of them.
parameter_factors <- function(model, convention, spent = 0) {
  counted <- counted_df(model, convention)
  if (isFALSE(convention$adjust_parameters)) c(1, 1) else (counted$rows - spent) / counted$left
}

# A pass over the rows: the `kind` that Rust knows it by, its settings, and its `weight` in the sum.
# One over a way's own units may `measure` their leverage as it goes.
new_pass <- function(kind, ..., weight = 1, leverage_power = 0) {
  list(kind = kind, weight = weight, leverage_power = leverage_power, ...)
}

# The small-sample factor of each meat: that of the reduced form, that of 2SLS, or none.
meat_factors <- c(reduced = 1L, average = 1L, structural = 2L, ordinary = 2L, restricted = 3L)

# `wanted` is as from plan_meats().
sum_meats <- function(reduction, model, recipe, wanted) {
  total <- alone <- leverage <- list()
  wanted$controls <- wanted$controls && model$rank[["controls"]] <= max_kept_controls
  for (i in seq_along(recipe$passes)) {
    pass <- c(recipe$passes[[i]], list(wanted = wanted))
    meats <- own_result(reduction, paste("meats", i), {
      rows <- without_nested_effects(reduction, if (pass$leverage_power > 0) pass$ids)
      core(rs_score_covariances(rows, model, pass, runtime()))
    })
    scales <- c(pass$weight * recipe$factors, sign(pass$weight))
    scales <- rlang::set_names(scales[meat_factors], names(meat_factors))
    for (name in names(scales)[lengths(meats[names(scales)]) > 0L]) {
      total[[name]] <- (total[[name]] %||% 0) + scales[[name]] * meats[[name]]
    }
    leverage <- c(leverage, list(meats$leverage))
    own <- lapply(Filter(length, meats[c("reduced", "average")]), `*`, scales[["reduced"]])
    alone <- c(alone, list(c(own, meats[c("shear", "restricted")], df = pass$df)))
  }
  # The first passes of multiway clusters are the ways alone.
  ways <- length(recipe$units)
  list(
    meats = c(total, meats["shear"]), alone = if (ways > 1L) alone[seq_len(ways)],
    leverage = leverage[seq_len(ways)]
  )
}

add_covariance <- function(model, reduction, vcov, recipe, wanted) {
  covariance <- iid_covariance(model, vcov$convention["residual_df"])
  if (length(recipe$passes) > 0L) {
    summed <- sum_meats(reduction, model, recipe, wanted)
    covariance$meats <- summed$meats
    covariance$alone <- summed$alone
    covariance$design <- measure_design(recipe, reduction, model, summed$leverage)
    if (isTRUE(vcov$inherited)) {
      recipe$fields$label <- paste0(recipe$fields$label, ", as in the fit")
    }
  }
  covariance$type <- vcov$type
  covariance$default <- vcov$default
  covariance[names(recipe$fields)] <- recipe$fields
  covariance$notes <- c(covariance$notes, covariance$design$marked)
  if (!is.null(recipe$indefinite) && !is_compressed(model)) {
    covariance <- repair_indefinite(covariance, model, recipe$indefinite)
  }
  model$covariance <- covariance
  if (is_compressed(model)) {
    model <- without_meats(model)
  } else if (is.null(recipe$indefinite) && isFALSE(is_trusted(model)) && has_one_regressor(model)) {
    model$covariance$design$singular <- anyNA(wald_first_stage(model)$robust_f)
  }
  model
}

# The model without any robust covariance of its instruments.
without_meats <- function(model) {
  if (!is_iid(model)) {
    model$covariance$meats[c("reduced", "restricted")] <- list(matrix(0, 0L, 0L))
    model$covariance$meats$average <- NULL
  }
  model
}
