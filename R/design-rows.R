# A linear model whose units are its rows, or groups of them.

design_rows <- function() {
  list(
    holds = function(x) TRUE,
    model = model_for,
    linear = TRUE,
    estimator = "2SLS",
    quantity = "Coefficient",
    trouble = "rows of high leverage",
    notes = function(model) NULL,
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
