# Tests and sets for some of several endogenous coefficients, with the others left free.

# The positions of `parm` among the endogenous regressors.
tested_regressors <- function(model, parm) {
  endogenous <- model$names$endogenous
  if (length(named_controls(model, parm, "parm")) > 0L) {
    unsupported("`parm` must name endogenous coefficients. For a control's, use proj_ci().")
  }
  match_names(parm %||% endogenous, endogenous, "parm")
}

one_tested <- function(model, parm, what) {
  tested <- tested_regressors(model, parm)
  if (length(tested) > 1L) {
    unsupported(
      what, " needs one endogenous regressor, or one of several named in `parm`: ",
      quote_names(model$names$endogenous), ". iv_report() gives a set for each."
    )
  }
  tested
}

name_by <- function(values, names) {
  if (is.null(names(values)) && length(values) == length(names)) names(values) <- names
  values
}

subvector_clr <- function(model, tested, values, reference) {
  identified(rs_subvector_clr(problem(model, df = reference[["df"]]), tested, values), model)
}

subvector_clr_reference <- function(analysis, dist) {
  model <- analysis$model
  if (!is_iid(model) || is_drawn(dist)) {
    unsupported(
      "The subvector CLR test needs `vcov = \"iid\"` and its usual law. Use average_confset()."
    )
  }
  clr_reference(model, dist_for(analysis, "CLR", dist))
}

subvector_clr_test <- function(analysis, tested, beta0, dist) {
  model <- analysis$model
  reference <- subvector_clr_reference(analysis, dist)
  part <- list(names = list(endogenous = model$names$endogenous[tested]))
  values <- read_hypothesis(part, beta0)$values
  test <- subvector_clr(model, tested, as.matrix(values), reference)
  new_test(
    c(CLR = test$statistic), c(k = model$rank[["instruments"]], r = test$rank), test$p_value,
    values, "Subvector conditional likelihood ratio test", model, reference
  )
}

subvector_clr_set <- function(analysis, tested, level, dist) {
  model <- analysis$model
  reference <- subvector_clr_reference(analysis, dist)
  problem <- problem(model, df = reference[["df"]])
  pieces <- identified(rs_subvector_clr_set(problem, tested, 1 - level, runtime()), model)
  new_confset(pieces, model, "CLR", level, reference, term = model$names$endogenous[[tested]])
}

# An entry's `set`, from a function that gives one regressor's. For several it is a table like that
# of proj_ci(), which keeps their sets.
each_regressor <- function(set_for, dist) {
  function(analysis, level) {
    terms <- analysis$model$names$endogenous
    sets <- lapply(seq_along(terms), set_for, analysis = analysis, level = level, dist = dist)
    first <- sets[[1L]]
    if (length(terms) == 1L) {
      return(first)
    }
    table <- new_projection(
      lapply(sets, `[[`, "intervals"),
      terms,
      paste(known_test(first$test)$title, "sets, which hold one at a time"),
      level,
      about_set(first$model, first$reference)
    )
    structure(table, reference = first$reference$label, sets = stats::setNames(sets, terms))
  }
}

# The model with iid errors whose first coefficient is this combination of the given one's. Its
# factor is no longer triangular among the regressors, which no test needs.
recombined <- function(model, weights) {
  pivot <- which.max(abs(weights))
  basis <- diag(length(weights))
  basis[pivot, ] <- replace(-weights, pivot, 1) / weights[[pivot]]
  columns <- model$layout$controls + model$layout$instruments + seq_along(weights)
  model$factor[, columns] <- model$factor[, columns] %*% basis[, union(pivot, seq_along(weights))]
  model
}

# An entry's `combinations` for the subvector CLR test.
clr_combinations <- function(dist) {
  function(analysis, level, weights, at) {
    analysis <- clr_analysis(analysis, dist)
    reference <- subvector_clr_reference(analysis, dist)
    models <- lapply(seq_along(at), function(j) recombined(analysis$model, weights[, j]))
    set <- function(model) subvector_clr_set(new_analysis(model), 1L, level, dist)$intervals
    p <- function(model, value) subvector_clr(model, 1L, as.matrix(value), reference)$p_value
    title <- "conditional likelihood ratio sets, which hold one at a time"
    about <- about_set(analysis$model, reference)
    table <- new_projection(lapply(models, set), colnames(weights), title, level, about)
    structure(table, p_values = Map(p, models, at))
  }
}

# With iid errors, the p-values at which projections or subvector sets reach the values `at`.
least_ar_p_values <- function(model, reference, weights, at) {
  p <- function(j) {
    least <- attempt(core(rs_least_ar(problem(recombined(model, weights[, j])), 1L, at[[j]])))
    if (failed(least)) NA_real_ else p_value(reference, least)
  }
  lapply(seq_along(at), p)
}
