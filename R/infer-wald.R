# The Wald test, which is not robust to weak instruments. Plots and Wright's test compare with it.

test_wald <- function() {
  list(
    title = "efficient Wald",
    p_values = function(set, values) p_value(set$reference, core(rs_wald(set, c(values))))
  )
}

# The Wald set of the efficient two-step estimate: an interval, or a quadric.
wald_set <- function(model, level) {
  terms <- model$names$endogenous
  fit <- design_kind(model)$efficient(model)
  reference <- reference("chisq", length(terms))
  fields <- list(
    centre = stats::setNames(fit$coefficients, terms),
    covariance = fit$covariance,
    critical = critical_value(reference, level)
  )
  set <- core(rs_wald_set(fields))
  if (length(terms) == 1L) {
    return(new_confset(set, model, "Wald", level, reference, fields))
  }
  dimnames(set$A) <- list(terms, terms)
  names(set$b) <- terms
  new_result(c(fields, list(terms = terms), set, bounded = TRUE, empty = FALSE), "iv_quadric")
}

wald_sets <- function(wald) {
  stats::setNames(Map(cbind, wald$conf.low, wald$conf.high), wald$term)
}
