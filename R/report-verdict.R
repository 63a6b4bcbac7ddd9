# What a report finds, as plain data. vignette("average") states these rules;
# change both together.

# A verdict has:
#   strength   "strong", "weak", "unknown", "many", "leniency" or "unidentified". If only the want
#              of units keeps it from strong: "unconfirmed" if they still show a first stage beyond
#              doubt, "doubtful" if they barely show one, and "untestable" if they cannot. It is
#              "unproven" if only Lewis and Mertens's test does, with over two regressors
#   bias, size the largest that the data allow, as shares; NA if not known
#   units      whether there are enough for the usual standard errors; NA if not known
#   difference how the set differs from the usual interval, as from wald_difference()
#   unbounded  why the set is, if it is: "strength" or "units"
#   weakest    then, the regressors that are the cause, if some of several are
#   disagree   whether the overidentifying restrictions are rejected
#   edge       for each coefficient, whether the draws leave open if the set holds zero
report_verdict <- function(report, analysis, plan) {
  difference <- wald_difference(report)
  found <- strength_verdict(report, analysis, plan, difference)
  c(found, list(
    units = plan$trusted,
    difference = difference,
    unbounded = unbounded_cause(report, plan, found$strength),
    weakest = weakest_regressors(report),
    disagree = disagrees(report, plan, found$strength),
    edge = at_edge(report$at_zero, report$recommended, report$level, analysis)
  ))
}

worst_distortions <- function(strength) {
  list(bias = strength$bias[["upper"]], size = strength$size[["upper"]])
}

is_tolerable <- function(worst) {
  !isTRUE(worst$bias > tolerable_bias) && !isTRUE(worst$size > tolerable_size)
}

strength_verdict <- function(report, analysis, plan, difference) {
  strength <- if (is.null(report$wald)) {
    "unidentified"
  } else if (!is_linear(analysis$model)) {
    if (isTRUE(report$wright$clear)) "weak" else "unknown"
  } else if (isTRUE(analysis$model$leniency)) {
    "leniency"
  } else if (!is.null(why_no_covariance(analysis$model, plan))) {
    "many"
  } else if (is.null(report$strength) || !is.null(report$strength$inflation)) {
    tested_strength(report, plan, difference)
  } else {
    return(measured_verdict(report, analysis, plan, difference))
  }
  list(strength = strength, bias = NA, size = NA)
}

# NA if the report has no such test.
passes_lewis_mertens <- function(report) {
  test <- report$first_stage$lewis_mertens %||% NA
  unname(test[1L] > test[2L])
}

# Where Lewis and Mertens's test cannot be had, the rule of thumb still warns: a rank F under ten.
small_f <- function(report) {
  found <- report$first_stage
  f <- c("Kleibergen-Paap" = found$kleibergen_paap, "Cragg-Donald" = found$cragg_donald)
  f <- f[!is.na(f)][1L]
  if (is.na(passes_lewis_mertens(report)) && isTRUE(f < 10)) f
}

tested_strength <- function(report, plan, difference) {
  passed <- passes_lewis_mertens(report)
  f <- report$first_stage$regressors$conditional_f
  if (isFALSE(passed) && length(f) > 2L && isTRUE(min(f) >= 10) && is_slight(difference)) {
    return("unproven")
  } else if (!isTRUE(passed)) {
    return(if (is.na(passed) && is.null(small_f(report))) "unknown" else "weak")
  }
  if (isTRUE(plan$trusted)) "strong" else doubted_strength(report)
}

# The robust bound on the size is for the worst first stage and effect, which these may not be. So
# it gives way where the bias is small and the robust set is near Wald's.
measured_verdict <- function(report, analysis, plan, difference) {
  worst <- worst_distortions(report$strength)
  strength <- measured_strength(report, analysis, plan, worst)
  unbiased <- !is_iid(report$model) && isTRUE(worst$bias <= tolerable_bias)
  if (strength == "weak" && unbiased && is_slight(difference)) {
    return(list(strength = "strong", bias = worst$bias, size = NA))
  }
  c(strength = strength, worst)
}

# Instruments are weak only if they would be with enough units too.
measured_strength <- function(report, analysis, plan, worst) {
  if (is.na(worst$bias) && isFALSE(passes_lewis_mertens(report))) {
    return("weak")
  } else if (is_tolerable(worst)) {
    return("strong")
  }
  usual <- if (isFALSE(plan$trusted)) model_strength(analysis, report$level, 0.05, "known")
  doubt <- !is.null(usual) && is_tolerable(worst_distortions(usual))
  if (doubt) doubted_strength(report) else "weak"
}

doubted_strength <- function(report) {
  p <- max(report$first_stage$regressors$p.calibrated) / (1 - report$level)
  if (isTRUE(p >= 1)) "untestable" else if (isTRUE(p < 0.1)) "unconfirmed" else "doubtful"
}

# Those whose first stage cannot be told from none, or else has a conditional F under ten.
weakest_regressors <- function(report) {
  regressors <- report$first_stage$regressors
  signs <- list(regressors$p.calibrated >= 1 - report$level, regressors$conditional_f < 10)
  weak <- Find(function(own) any(own, na.rm = TRUE), signs)
  if (!all(weak, na.rm = TRUE)) regressors$term[which(weak)]
}

# The units are the cause if the usual set is bounded, and either the usual F is large or they are
# few enough to explain the difference.
unbounded_cause <- function(report, plan, strength) {
  unbounded <- function(set) !is.null(set) && any(is.infinite(unlist(sets_by_term(set))))
  if (!is_linear(report$model) || !unbounded(recommended_set(report))) {
    return(NULL)
  }
  model <- report$model
  drawn <- is_drawn(set_law(report$recommended, plan)) && !isTRUE(plan$trusted)
  few <- isTRUE(model$covariance$design$effective < 10 * model$rank[["instruments"]])
  large <- strength %in% c("strong", "unconfirmed", "doubtful", "untestable")
  if (drawn && (large || (few && !unbounded(report$sets[["AR"]])))) "units" else "strength"
}

# An empty AR set rejects at any strength. Sargan's and Hansen's tests need strong instruments and a
# covariance that is known.
disagrees <- function(report, plan, strength) {
  alpha <- 1 - report$level
  usual <- strength == "strong" && isTRUE(plan$trusted) && usual_test_rejects(report)
  !is.na(plan$agreement) &&
    (usual || isTRUE(report$agreement < alpha) || any(report$sets[[plan$agreement]]$empty))
}

# The p-value of the overidentifying restrictions against a law that draws.
report_agreement <- function(analysis, level) {
  dist <- analysis$plan$law
  model <- analysis$model
  tested <- is_drawn(dist) && !is.na(analysis$plan$agreement)
  if (tested && has_one_regressor(model) && model$rank[["instruments"]] > 1L) {
    core(rs_ways_agreement(law_of(analysis, dist)$handle, runtime()))
  }
}

# Sargan's or Hansen's test, whether or not it can be relied on in the design.
usual_test_rejects <- function(report) {
  isTRUE(report$overidentification[["p.value"]] < 1 - report$level)
}
