# The one place that chooses a method: the facts of a design go in, and plain data come out.
# ?iv_report states these rules; change both together.

# From this many instruments a report turns to the jackknife.
many_instruments <- 50L
# With iid errors it does so only if there are at most this many rows for each.
few_rows_an_instrument <- 200
# Beyond this many columns of instruments a report puts off all that needs their robust covariance.
wide_instruments <- 200L
max_lc_regressors <- 4L
# The guarded units that the usual tests need: at least, and over the instruments to the power 1.5.
least_units <- 50
enough_units <- 30
enough_units_a_control <- 10
scarce_units <- 5

# What is known before any outcome is looked at. `ways` is NULL if the units were not measured, and
# `held` has the tests that the source has given for each.
design_facts <- function(model) {
  model <- upgrade(model)
  design <- model$covariance$design
  list(
    gmm = is_gmm(model),
    regressors = length(model$names$endogenous),
    instruments = model$rank[["instruments"]],
    columns = model$instrument_columns %||% 0,
    compressed = is_compressed(model),
    rows = model$nobs,
    iid = is_iid(model),
    df = model$covariance$df,
    ways = design$ways,
    stated = isTRUE(design$stated),
    singular = isTRUE(design$singular),
    held = if (length(model$named) == 0L) held_tests(model),
    jackknife = has_jackknife(model)
  )
}

model_plan <- function(model, level = 0.95) {
  make_plan(design_facts(model), level)
}

# Whether a covariance may be taken as known, given the test that each way prefers.
plan_trust <- function(iid, preferred) {
  iid || if (length(preferred) == 0L) NA else all(preferred == "known")
}

# A plan says:
#   trusted   whether the covariance may be taken as known; NA if the units were not measured
#   keep      the parts that the model keeps, and for each way those that are `wanted`
#   tests     each way's test, among those that it holds
#   law       the `dist` of those together, or "known"; strength is measured against it too
#   sets      the sets that a report holds, and which of them are `deferred` until they are read
#   wide      whether the report's other parts that need a robust covariance are deferred too
#   ranking   the sets that may be recommended; it is the first that can be computed
#   agreement the set that is empty if the instruments disagree; NA if they are too many to test
#   claims    for each `law` of a set, what may be said of its level
make_plan <- function(facts, level = 0.95) {
  if (facts$gmm) {
    sets <- list(sets = "S", ranking = "S", agreement = "S", claims = c(known = "large_samples"))
    return(c(sets, list(trusted = TRUE, wide = FALSE, law = "known")))
  }
  k <- facts$instruments
  preferred <- vapply(facts$ways, way_test, "", k)
  trusted <- plan_trust(facts$iid, preferred)
  wide <- !facts$iid && (facts$compressed || facts$columns > wide_instruments)
  draws <- (isFALSE(trusted) || facts$stated) && !facts$singular && !wide
  # The bootstrap stands in where the calibrated test cannot be had.
  wanted <- if (draws) lapply(preferred, function(x) union(x, if (x != "known") "bootstrap"))
  tests <- if (length(facts$held) > 0L) unlist(Map(first_of, wanted, facts$held[draws]))
  law <- joint_law(tests)
  many <- wants_jackknife(facts, trusted, wide)
  sets <- plan_sets(facts, level, law, many, wide && (facts$compressed || facts$jackknife))
  drawn <- replace(drawn_dists, TRUE, drawn_claim(facts$ways))
  jackknife <- if (k < many_instruments) "few_judges" else "many"
  claims <- c(known = known_claim(facts, trusted), drawn, jackknife = jackknife)
  keep <- c(setdiff(unlist(wanted), "known"), if (many) "jackknife")
  c(sets, list(
    trusted = trusted, keep = keep, wanted = wanted, tests = tests, law = law, claims = claims
  ))
}

first_of <- function(wanted, held) {
  wanted[wanted %in% held][1L]
}

joint_law <- function(tests) {
  if (length(tests) == 0L || anyNA(tests)) {
    "known"
  } else if (all(tests == tests[[1L]]) && tests[[1L]] != "known") {
    tests[[1L]]
  } else {
    "combined"
  }
}

# The test for one way of units. The thresholds were set by simulation; see docs/validation.md.
way_test <- function(way, k) {
  enough <- way$guarded >= max(least_units, enough_units * k^1.5) &&
    way$count >= enough_units_a_control * way$controls
  if (enough && !way$serial) {
    return("known")
  }
  flips <- if (k == 1L) {
    # Flips fail if a few of many units carry the instrument, or if controls crowd a few units.
    carried <- way$effective < 6.5 && (way$count >= 15 || way$controls >= way$count / 3)
    way$count >= 10 && !carried
  } else {
    # Leaving out a unit that dominates the others costs the calibrated test its power.
    dominated <- way$guarded < 1.8 && way$count >= 20
    way$effective >= 10 * k || k >= many_instruments || dominated
  }
  if (flips) "bootstrap" else "calibrated"
}

plan_sets <- function(facts, level, law, many, wide) {
  jackknife <- many && facts$jackknife
  drawn <- if (law != "known" && !jackknife) drawn_sets(facts, level, law)
  usual <- usual_sets(facts, level)
  # What release 1.1.0 put in a report stays there.
  earlier <- if (length(drawn) > 0L) {
    serial <- if (facts$ways[[1L]]$serial) "Bootstrap AR"
    if (facts$stated) intersect("LC", usual) else c(drawn_sets(facts, level, "bootstrap"), serial)
  }
  usual <- usual[usual != "LC" | length(drawn) == 0L]
  first <- c(if (many) "Jackknife", drawn)
  # CLR and LC treat the covariance as known, where AR allows for its degrees of freedom.
  ranked <- c(if (facts$df >= 10 * facts$instruments) c("CLR", "LC"), "Subvector", "AR")
  list(
    sets = unique(c(first, usual, earlier)),
    deferred = if (wide) usual else unique(earlier[!earlier %in% drawn]),
    wide = wide,
    ranking = c(first, if (!wide) ranked[ranked %in% usual]),
    agreement = if (jackknife) NA else if (law == "known") "AR" else paste(drawn_dists[[law]], "AR")
  )
}

wants_jackknife <- function(facts, trusted, wide) {
  few_rows <- facts$compressed || facts$rows <= few_rows_an_instrument * facts$instruments
  many <- facts$instruments >= many_instruments && if (facts$iid) few_rows else !isTRUE(trusted)
  facts$regressors == 1L && (many || wide || facts$singular)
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
drawn_sets <- function(facts, level, law) {
  k <- facts$instruments
  conditions <- facts$regressors == 1L && k > 1L &&
    max(vapply(facts$ways, `[[`, 0, "count")) >= 2L * k
  paste(drawn_dists[[law]], c(if (allows_lc(facts, level)) "LC", if (conditions) "CLR" else "AR"))
}

# With so few effective or guarded units, no test that we have keeps its level in every design.
drawn_claim <- function(ways) {
  claim <- "units"
  for (way in ways) {
    if (way$effective < scarce_units) {
      return("scarce")
    } else if (way$guarded < max(scarce_units, min(20, way$count / 20))) {
      claim <- "dominated"
    }
  }
  claim
}

known_claim <- function(facts, trusted) {
  if (facts$iid) {
    "iid"
  } else if (is.na(trusted)) {
    "unmeasured"
  } else if (!trusted) {
    "too_short"
  } else if (!facts$stated) {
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
