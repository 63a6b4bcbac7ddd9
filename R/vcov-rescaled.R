# Clustered covariances whose residuals are rescaled for leverage: CR2 and CR3.

# Each control gets degrees of freedom of its own if the rows times the controls are at most this.
max_control_degrees <- 2e6
slow_crossed_levels <- 1000L

vcov_rescaled <- function(leverage_power) {
  list(
    needs = c(cluster = "`cluster =`"),
    sources = "rows",
    leverage_power = leverage_power,
    arrange = function(vcov, frame) {
      if (unweighted_target(vcov, frame)) absorbed_as_dummies(frame, "CR2 with weights") else frame
    },
    recipe = rescaled_recipe
  )
}

# As in estimatr and clubSandwich, CR2 is unbiased if the errors, before weighting, are iid.
unweighted_target <- function(vcov, frame) {
  vcov$leverage_power == 1 && !is.null(frame$weights)
}

rescaled_recipe <- function(vcov, reduction, model) {
  frame <- reduction$frame
  if (length(vcov$cluster) > 1L) {
    unsupported(vcov$type, " allows one way of clustering. For more, leave `vcov` out.")
  }
  clusters <- read_clusters(vcov, frame, model)
  ids <- clusters$codes[[1L]]
  notice_crossed_levels(vcov, frame, ids)
  pass <- new_pass("rescaled", ids = ids, leverage_power = vcov$leverage_power)
  if (unweighted_target(vcov, frame)) {
    pass$squared_weights <- as.double(frame$weights)^2
  }
  fields <- clusters$fields
  fields$label <- paste0(vcov$type, ", ", fields$label)
  if (vcov$leverage_power == 1) {
    fields <- utils::modifyList(fields, satterthwaite_fields(reduction, model, pass))
  }
  list(
    passes = list(pass),
    factors = c(1, 1),
    fields = fields,
    units = list(new_units(ids, "cluster"))
  )
}

# Each row's leverage takes the inverse of the equations of all effects but the largest.
notice_crossed_levels <- function(vcov, frame, ids) {
  levels <- vapply(frame$codes, max, 0L)
  further <- sum(levels) - max(0L, levels)
  if (further > slow_crossed_levels && !all(nested_effects(frame, list(ids)))) {
    inform(
      vcov$type, " will be slow: besides the largest, the fixed effects have ",
      count_of(further, "level"), ", and its cost grows with their cube. Plain clusters, with ",
      "`vcov` left out, are quick, and their default tests allow for few clusters."
    )
  }
}

# With several instruments the Wald statistic is referred to Hotelling's law, which is F after it
# is multiplied by `f_scale` (Pustejovsky and Tipton 2018).
satterthwaite_fields <- function(reduction, model, pass) {
  controls <- model$rank[["controls"]]
  with_controls <- controls <= max_kept_controls && controls * model$nobs <= max_control_degrees
  rows <- without_nested_effects(reduction, pass$ids)
  found <- core(rs_satterthwaite(rows, model, pass, with_controls, runtime()))
  spent <- model$rank[["instruments"]] - 1
  df <- max(found$reduced - spent, 1, na.rm = TRUE)
  kept <- if (with_controls) setdiff(model$names$controls, model$dropped$controls)
  each <- stats::setNames(
    found$structural,
    c(kept, model$names$endogenous)[seq_along(found$structural)]
  )
  list(
    df = df,
    f_scale = df / (df + spent),
    structural_df = if (length(each) > 0L) min(each[model$names$endogenous]) else df,
    coefficient_df = each[is.finite(each)]
  )
}
