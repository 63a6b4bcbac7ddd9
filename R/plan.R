# The one place that chooses a method: the facts of a design go in, and plain data come out.
# ?iv_report states these rules; change both together.

# From this many instruments a report turns to the jackknife.
many_instruments <- 50L
# With iid errors it does so only if there are at most this many rows for each.
few_rows_an_instrument <- 200
# Beyond this many columns of instruments a report puts off all that needs their robust covariance.
wide_instruments <- 200L
max_lc_regressors <- 4L

# What is known before any outcome is looked at. `units` is NULL if they were not measured, and
# `held` names the parts that the source has given.
design_facts <- function(model) {
  covariance <- model$covariance
  list(
    gmm = is_gmm(model),
    regressors = length(model$names$endogenous),
    instruments = model$rank[["instruments"]],
    columns = model$instrument_columns %||% 0,
    compressed = is_compressed(model),
    rows = model$nobs,
    iid = is_iid(model),
    df = covariance$df,
    units = if (!is.null(covariance$design)) c(covariance$design, scores = nrow(model$scores$scores)),
    held = c(if (has_scores(model)) "bootstrap", if (has_jackknife(model)) "jackknife")
  )
}

model_plan <- function(model, level = 0.95) {
  make_plan(design_facts(model), level)
}

# A plan says:
#   trusted   whether the covariance may be taken as known; NA if the units were not measured
#   keep      the parts that the model keeps
#   law       what strength is measured against: "known", or a `dist` that draws
#   sets      the sets that a report holds, and which of them are `deferred` until they are read
#   wide      whether the report's other parts that need a robust covariance are deferred too
#   ranking   the sets that may be recommended; it is the first that can be computed
#   agreement the set that is empty if the instruments disagree; NA if they are too many to test
#   claims    for each `law` of a set, what may be said of its level
make_plan <- function(facts, level = 0.95) {
  if (facts$gmm) {
    claims <- c(known = "large_samples")
    sets <- list(sets = "S", ranking = "S", agreement = "S")
    return(c(sets, list(trusted = TRUE, wide = FALSE, claims = claims)))
  }
  units <- facts$units
  trusted <- facts$iid || if (is.null(units)) NA else units$enough && !units$serial
  wide <- !facts$iid && (facts$compressed || facts$columns > wide_instruments)
  keep <- c(
    if (isFALSE(trusted) && units$flips && !units$singular && !wide) "bootstrap",
    if (wants_jackknife(facts, trusted, wide)) "jackknife"
  )
  ready <- intersect(keep, facts$held)
  law <- if ("bootstrap" %in% ready) "bootstrap" else "known"
  drawn <- if (law != "known" && !"jackknife" %in% ready) drawn_sets(facts, level)
  usual <- setdiff(usual_sets(facts, level), if (length(drawn) > 0L) "LC")
  wide <- wide && (facts$compressed || "jackknife" %in% facts$held)
  first <- c(if ("jackknife" %in% keep) "Jackknife", drawn)
  # CLR and LC treat the covariance as known, where AR allows for its degrees of freedom.
  ranked <- c(if (facts$df >= 10 * facts$instruments) c("CLR", "LC"), "Subvector", "AR")
  list(
    trusted = trusted,
    keep = keep,
    law = law,
    sets = c(first, usual),
    deferred = if (wide) usual,
    wide = wide,
    ranking = c(first, if (!wide) intersect(ranked, usual)),
    agreement = if ("jackknife" %in% ready) NA else if (isTRUE(trusted)) "AR" else "Bootstrap AR",
    claims = c(known = known_claim(facts, trusted), bootstrap = "units", jackknife = "many")
  )
}

wants_jackknife <- function(facts, trusted, wide) {
  few_rows <- facts$compressed || facts$rows <= few_rows_an_instrument * facts$instruments
  many <- facts$instruments >= many_instruments && if (facts$iid) few_rows else !isTRUE(trusted)
  facts$regressors == 1L && (many || wide || isTRUE(facts$units$singular))
}

allows_lc <- function(facts, level) {
  !facts$iid && level >= 0.1 && facts$regressors %in% 2:max_lc_regressors
}

# With one instrument, K and CLR are the AR test.
usual_sets <- function(facts, level) {
  if (facts$regressors > 1L) {
    c("AR", if (facts$iid) c("Subvector", "CLR"), if (allows_lc(facts, level)) "LC")
  } else {
    c("AR", if (facts$instruments > 1L) c("K", "CLR") else if (level == 0.95) "tF")
  }
}

# CLR needs the joint covariance of both reduced forms.
drawn_sets <- function(facts, level) {
  k <- facts$instruments
  conditions <- facts$regressors == 1L && k > 1L && facts$units$scores >= 2L * k
  paste("Bootstrap", c(if (allows_lc(facts, level)) "LC", if (conditions) "CLR" else "AR"))
}

known_claim <- function(facts, trusted) {
  if (facts$iid) {
    "iid"
  } else if (is.na(trusted)) {
    "unmeasured"
  } else if (!trusted) {
    "too_short"
  } else if (facts$units$flips) {
    "level"
  } else {
    "large_samples"
  }
}

# Before the rows are reduced: whether a report leaves these `columns` of instruments as factors.
# It must if they are wide, or many beside the `clusters`, which are counted only then.
plan_compression <- function(columns, clusters) {
  columns > wide_instruments || (columns >= many_instruments && clusters <= columns)
}
