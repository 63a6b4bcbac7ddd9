# What a model keeps beyond its covariance. That depends on its purpose:
#   model      iv_model(), which serves the report and every default
#   report     the report alone
#   default    one test or set, against the plan's law
#   unflipped  the same where flips cannot serve, as for direct effects and Wright's test
#   exclusion  both of the report's test and the unflipped one
#   check      the recommended set alone, for one of many outcomes or removals
#   classical  a method that exists only for iid errors
#   stated     a test or set against a law that was named
#   jackknife  the jackknife alone

# A model serves joint sets that name any of so many controls, within so many multiplications. A
# report must be quick, so it does so only in small samples with no covariance chosen.
max_covered_controls <- 40L
max_covering_work <- c(model = 2e8, report = 2e6)

# The meats that a robust covariance keeps besides the instruments'. A default or stated test may be
# of the `average` effect.
plan_meats <- function(purpose, average) {
  whole <- purpose %in% c("model", "report")
  list(
    controls = purpose != "check", structural = purpose != "check", ordinary = whole,
    average = whole || average || purpose %in% c("exclusion", "check")
  )
}

# The parts that serve the `wanted` laws of one way, with that of the `average` effect if any.
wanted_parts <- function(wanted, facts, purpose, average, averaged) {
  joint <- facts$regressors <= max_robust_terms
  switch(
    purpose,
    model = ,
    exclusion = c("bootstrap", "calibrated", average),
    report = c(if (joint) union(wanted, "bootstrap") else wanted[[1L]], average),
    check = c(wanted, average),
    default = (if (averaged) average) %||% wanted,
    unflipped = wanted,
    character()
  )
}

# The parts for each of the `ways`. A table's rows are fetched only for a test that draws.
plan_parts <- function(facts, plan, purpose, averaged) {
  jackknife <- plan$many && facts$jackknife && !averaged
  average <- if (has_average(facts) && !jackknife) "average"
  each <- lapply(plan$wanted, function(wanted) {
    undrawn <- identical(wanted, "known") || (purpose == "report" && plan$wide)
    if (undrawn) character() else wanted_parts(wanted, facts, purpose, average, averaged)
  })
  at_hand <- facts$in_memory || length(unlist(each)) > 0L
  scales <- !facts$chosen && !averaged && (
    purpose %in% c("model", "classical") || facts$regressors > 1L || facts$singular ||
      (purpose == "report" && facts$instruments == 1L)
  )
  lapply(each, union, if (at_hand && scales) "calibrated")
}

covers_controls <- function(facts, purpose) {
  columns <- facts$controls + facts$instruments
  (purpose == "model" || (purpose == "report" && !facts$chosen)) &&
    facts$controls %in% seq_len(max_covered_controls) && facts$instruments < many_instruments &&
    facts$rows * columns^2 <= max_covering_work[[purpose]]
}

# Before the rows are reduced: whether a report leaves these `columns` of instruments as factors.
# It must if they are wide, or as many as the `clusters`, which are counted only if need be.
plan_compression <- function(columns, clusters) {
  columns > wide_instruments || (columns >= least_sites && clusters <= columns)
}
