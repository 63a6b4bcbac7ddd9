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
      quote_names(model$names$endogenous), ". For sets that hold together, use proj_ci()."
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
    few <- model$layout$endogenous <= max_robust_terms
    instead <- if (few) "lc_confset()" else "girtest::ar_test()"
    unsupported(
      "The subvector CLR test needs `vcov = \"iid\"` and its usual law. Use ", instead, "."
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
