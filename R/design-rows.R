# A linear model whose units are its rows, or groups of them.

design_rows <- function() {
  list(
    holds = function(x) TRUE,
    model = model_for,
    linear = TRUE,
    estimator = "2SLS",
    quantity = "Coefficient",
    trouble = "rows of high leverage",
    method = "two-stage least squares (2SLS)",
    notes = function(model) NULL,
    lines = model_lines,
    units = function(model) {
      min(model$nobs, vapply(model$covariance$design$ways, `[[`, 0, "guarded"))
    },
    s_set = linear_s_set,
    volumes = function(model, sets, null, hull, draws) {
      identified(rs_wright_linear(model, null, hull, draws %||% 0, runtime()), model)
    },
    moments = function(model) model$rank[["instruments"]],
    estimates = function(model) {
      lapply(rlang::set_names(c("OLS", "2SLS", "LIML", "Fuller")), function(name) {
        attempt(endogenous_estimates(model, name))
      })
    },
    efficient = function(model) identified(rs_two_step(model), model),
    wald = wald_table,
    s_statistics = function(model, values, strict) {
      core(rs_ar(problem(model, restricted = TRUE), values, runtime()))
    },
    overidentification = function(analysis) report_statistics(analysis)$overidentification
  )
}
