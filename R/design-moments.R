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
    method = "two-step GMM",
    says = list(
      disagreement = paste(
        "The moment conditions disagree:", "the overidentifying restrictions are rejected."
      ),
      assume = "The sets assume that the moment conditions hold.",
      trust = c(
        unidentified = "The estimate has no standard error, so there is no usual (Wald) interval.",
        weak = paste(
          "Identification may be weak: the S set is far from the usual (Wald) set, so do not trust",
          "the Wald interval."
        ),
        unknown = paste(
          "The strength of identification is not known, so the usual (Wald) interval may mislead."
        )
      )
    ),
    notes = function(model) NULL,
    lines = function(model, facts) c(gmm_title(model), about_lines(facts)),
    units = function(model) model$nobs * min(1, 1.5 / (model$covariance$lag + 1)),
    s_set = function(x, ..., level, draws) search_s_set(as_gmm_model(x, ...), level, draws),
    volumes = function(model, sets, null, hull, draws) {
      robust <- sets$robust
      found <- rs_wright_gmm(gmm_problem(model), robust$search, robust, sets$wald, hull, runtime())
      gmm_core(found, model)
    },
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
