# Methods that exist only for iid errors. If no covariance was chosen, they take the least multiple
# of the classical covariance that is no less than the leave-one-out robust one in any direction.

# The model for such a method. One whose covariance was chosen stays as it is.
classical_model <- function(model) {
  if (is_chosen(model)) {
    return(model)
  }
  kept <- model$ways[1L][[1L]]$calibrated
  kept <- if (!is.null(kept$covariance)) kept
  # With enough rows, leaving one out changes little.
  if (is.null(kept) && !isTRUE(is_trusted(model))) {
    refuse_test(model, "calibrated", "its leave-one-out covariance", " Or use `vcov = \"iid\"`.")
  }
  inflation <- core(rs_inflation(kept, model, as.integer(model$named)))
  model <- assuming_iid(model)
  divisors <- c("divisor", "structural_divisor")
  model$covariance[divisors] <- lapply(model$covariance[divisors], `/`, inflation)
  model$covariance$inflation <- inflation
  model$covariance$label <- paste("iid times", format_number(inflation, 3L))
  model
}

assuming_iid <- function(model) {
  model$covariance <- iid_covariance(model)
  model$ways <- NULL
  model
}

is_scaled <- function(model) {
  !is.null(model$covariance$inflation)
}

# What a result says of a covariance that was not chosen.
default_note <- function(model) {
  classical <- if (identical(model$covariance$default, "fit")) {
    "HC1 took the place of the fit's classical errors; `vcov = \"iid\"` gives those."
  } else {
    "No covariance was chosen, so it is HC1; `vcov = \"iid\"` gives the classical figures."
  }
  if (is_scaled(model)) {
    paste0(
      "No covariance was chosen and this method has no robust form, so the classical covariance ",
      "is multiplied by ", format_number(model$covariance$inflation, 3L), " to allow for ",
      "heteroskedasticity. `vcov = \"iid\"` gives the classical figures."
    )
  } else if (!is_chosen(model)) {
    classical
  }
}

# The model for a joint set, which has no robust form past a few coefficients.
joint_model <- function(model) {
  if (outgrows_robust_sets(model)) classical_model(model) else model
}

outgrows_robust_sets <- function(model) {
  length(model$names$endogenous) + length(model$named) > max_robust_terms
}
