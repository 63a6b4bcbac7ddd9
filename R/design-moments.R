# A nonlinear model, of which only the moment conditions are known.

design_moments <- function() {
  list(
    holds = function(x) inherits(x, gmm_classes),
    model = function(x, ..., .need) as_gmm_model(x, ...),
    linear = FALSE,
    estimator = "Two-step",
    quantity = "Value",
    parts = c("wald", "overidentification", "wright"),
    sets = "S",
    notes = function(model) NULL,
    moments = function(model) model$shape[[2L]],
    estimates = function(model) {
      list("Two-step" = coef(model), CUE = coef(model, estimator = "CUE"))
    },
    efficient = function(model) list(coefficients = coef(model), covariance = vcov(model)),
    wald = function(model, level) wald_table(model, level, coef(model), vcov(model)),
    s_statistics = function(model, values, strict) {
      gmm_core(rs_gmm_s(gmm_problem(model), values, strict, runtime()), model)
    },
    overidentification = function(analysis) gmm_j(analysis$model)
  )
}
