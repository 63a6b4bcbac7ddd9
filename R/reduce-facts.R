# What the plan is told of a model.

# `ways` is NULL if the units were not measured, and `held` has the tests that the source has given
# for each. `named` counts the controls in the joint hypothesis. The only fact that depends on the
# outcome is whether the statistic is `skewed`.
design_facts <- function(model) {
  model <- upgrade(model)
  design <- model$covariance$design
  list(
    gmm = !is_linear(model),
    regressors = length(model$names$endogenous),
    instruments = model$rank[["instruments"]],
    controls = model$layout$controls,
    named = length(model$named),
    flips = length(model$named) == 0L && !(isTRUE(model$averaged) && !has_one_regressor(model)),
    columns = model$instrument_columns %||% 0,
    compressed = is_compressed(model),
    rows = model$nobs,
    in_memory = identical(model$source, "rows"),
    iid = is_iid(model),
    chosen = is_chosen(model),
    df = model$covariance$df,
    ways = design$ways,
    stated = isTRUE(design$stated),
    singular = isTRUE(design$singular),
    skewed = is_skewed(model),
    held = held_tests(model),
    jackknife = has_jackknife(model)
  )
}

# Some facts may be set otherwise, for a hypothesis that is not about the coefficients alone.
model_plan <- function(model, level = 0.95, ...) {
  make_plan(utils::modifyList(design_facts(model), list(...)), level)
}

# For tests of the outcome, or else of the `first_stage`.
is_skewed <- function(model, first_stage = FALSE) {
  skewness <- model$covariance$design$skewness
  any(skewness[if (first_stage) -1L else 1L] > skewed_from)
}

is_trusted <- function(model) {
  if (!is_linear(model)) TRUE else plan_law(design_facts(model))$trusted
}

# The tests that each way can give. A model of format 2 may have `only` one, which serves for both.
held_tests <- function(model) {
  lapply(model$ways, function(way) {
    usable <- names(way)[vapply(way, function(part) is.list(part) && is.null(part$reason), NA)]
    if (is.null(way$only)) usable else c("bootstrap", "calibrated")
  })
}
