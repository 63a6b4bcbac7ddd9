# The one place that chooses a method: the facts of a design go in, and plain data come out.
# vignette("average") states these rules; change both together.

# From this many instruments a report turns to the jackknife.
many_instruments <- 50L
# With iid errors it does so only if there are at most this many rows for each.
few_rows_an_instrument <- 200
# Beyond this many columns of instruments a report leaves out all that needs their covariance.
wide_instruments <- 200L
# The most coefficients in a joint set, or regressors in an LC set, under a robust covariance.
max_robust_terms <- 4L
# The most regressors in the Average set, as the core has it.
max_averaged <- 40L
# From so many instruments, those that each lie within a cluster are taken as examiners or sites.
least_sites <- 10L

# The guarded units that the usual tests need: at least, and over the instruments to the power 1.5.
least_units <- 50
enough_units <- 30
enough_units_a_control <- 10
scarce_units <- 5
# The degrees of freedom from which an iid covariance is taken as known: in all, and an instrument.
least_df <- 200
enough_df <- 50

# A persistent instrument is often a lag, which feeds on past errors, and then flips fail.
persistent_from <- 0.4
# A rare outcome in a small arm often has no event there, so its robust variance is far too small.
skewed_from <- 0.3

# The law that the textbook gives each test.
textbook_dists <- c(AR = "F", K = "chisq", CLR = "conditional", LC = "chisq", tF = "tF")

# Each law that draws, with the start of its sets' names. The last is the plan's own mixture.
drawn_dists <- c(bootstrap = "Bootstrap", calibrated = "Calibrated", combined = "Combined")

is_drawn <- function(dist) {
  length(dist) == 1L && match(dist, names(drawn_dists), 0L) > 0L
}

# A plan says:
#   trusted   whether the covariance may be taken as known; NA if the units were not measured
#   wanted    for each way, the tests that would do, best first
#   tests     each way's test, among those that it holds
#   classical whether the test with iid errors must reject too
#   law       the `dist` of those together; "known"; or "none" if the model has no valid test
#   dists     the `dist` that each test takes by default
#   many      whether a report wants the jackknife
#   sets      the sets that a report holds, and those among them that are `scaled` iid ones
#   wide      whether it leaves out all that needs the instruments' robust covariance
#   ranking   the sets that may be recommended; it is the first that can be computed, whether or
#             not it is among the `sets`
#   cutoffs   whether it holds distortion cutoffs
#   agreement the set that is empty if the instruments disagree; NA if they are too many to test
#   claims    for each `law` of a set, what may be said of its level
make_plan <- function(facts, level = 0.95) {
  if (facts$gmm) {
    sets <- list(sets = "S", ranking = "S", agreement = "S", claims = c(known = "large_samples"))
    return(c(sets, list(trusted = TRUE, wide = FALSE, law = "known")))
  }
  plan <- plan_law(facts)
  plan$dists <- plan_dists(facts, plan$law)
  wide <- !facts$iid && (facts$compressed || facts$columns > wide_instruments)
  plan$many <- wants_jackknife(facts, plan$trusted, wide)
  plan$wide <- wide && (facts$compressed || facts$jackknife)
  plan$claims <- c(
    known = known_claim(facts, plan$trusted),
    "small-sample" = "normal",
    replace(drawn_dists, TRUE, drawn_claim(facts$ways)),
    jackknife = if (facts$instruments < many_instruments) "few_judges" else "many"
  )
  plan$cutoffs <- !facts$iid && level >= 0.1 && facts$regressors == 1L && facts$instruments > 1L
  c(plan, plan_sets(facts, level, plan))
}

plan_law <- function(facts) {
  if (facts$iid) {
    return(list(trusted = TRUE, law = "known", classical = FALSE))
  } else if (length(facts$ways) == 0L) {
    return(list(trusted = NA, law = "none", classical = FALSE))
  }
  wanted <- lapply(facts$ways, way_tests, facts$instruments + facts$named, facts$flips)
  trusted <- all(unlist(wanted) == "known")
  held <- if (facts$stated) facts$held else list(c(facts$held[1L][[1L]], "known"))
  tests <- vapply(seq_along(wanted), function(i) first_of(wanted[[i]], held[i][[1L]]), "")
  law <- if (anyNA(tests)) {
    if (trusted) "known" else "none"
  } else if (facts$skewed || any(tests != tests[[1L]]) || (trusted && facts$stated)) {
    "combined"
  } else {
    tests[[1L]]
  }
  list(trusted = trusted, wanted = wanted, tests = tests, classical = facts$skewed, law = law)
}

first_of <- function(wanted, held) {
  wanted[wanted %in% held][1L]
}

# The tests for one way of units. Some hypotheses cannot be tested by `flips`. The thresholds were
# set by simulation; see docs/validation.md.
way_tests <- function(way, k, flips = TRUE) {
  enough <- way$guarded >= max(least_units, enough_units * k^1.5) &&
    way$count >= enough_units_a_control * way$controls
  if (!is.null(way$shares)) {
    # The average effect has one instrument, with shares of its own.
    way[names(way$shares)] <- way$shares
    k <- 1L
  }
  if (enough && !way$serial) {
    "known"
  } else if (!flips || isTRUE(way$persistence >= persistent_from)) {
    "calibrated"
  } else if (prefers_flips(way, k)) {
    "bootstrap"
  } else {
    c("calibrated", "bootstrap")
  }
}

prefers_flips <- function(way, k) {
  if (k > 1L) {
    # Leaving out a unit that dominates the others costs the calibrated test its power.
    dominated <- way$guarded < 1.8 && way$count >= 20
    return(way$effective >= 10 * k || k >= many_instruments || dominated)
  }
  # Flips fail if a few of many units carry the instrument, or if controls crowd a few units. A
  # minority that is treated alike shows as guarded units that are near the effective ones.
  carried <- way$effective < 6.5 && (way$count >= 15 || way$controls >= way$count / 3)
  minority <- way$effective < min(24, way$count / 2) && way$guarded > 0.55 * way$effective
  way$count >= 10 && !carried && !minority
}

plan_dists <- function(facts, law) {
  if (law != "known") {
    return(replace(textbook_dists, TRUE, law))
  } else if (!facts$iid) {
    return(textbook_dists)
  }
  dists <- replace(textbook_dists, "K", "bound")
  known <- facts$df >= max(least_df, enough_df * facts$instruments)
  if (known) dists else replace(dists, c("CLR", "LC", "tF"), "small-sample")
}

wants_jackknife <- function(facts, trusted, wide) {
  few_rows <- facts$compressed || facts$rows <= few_rows_an_instrument * facts$instruments
  many <- facts$instruments >= many_instruments && if (facts$iid) few_rows else !isTRUE(trusted)
  facts$regressors == 1L && (many || wide || facts$singular)
}

plan_sets <- function(facts, level, plan) {
  law <- plan$law
  jackknife <- plan$many && facts$jackknife
  first <- if (plan$many) "Jackknife"
  if (plan$wide) {
    return(list(sets = first, ranking = first, agreement = NA))
  }
  drawn <- if (is_drawn(law) && !jackknife) drawn_sets(facts, law)
  usual <- usual_sets(facts, level)
  # With no covariance chosen, a set that has no robust form takes a multiple of the classical one.
  scaled <- if (!facts$chosen && facts$regressors > 1L) {
    c("Subvector", "CLR", if (facts$regressors > max_robust_terms) "AR")
  }
  classical <- if (facts$iid || length(scaled) > 0L) iid_ranking(facts)
  known <- if (law == "known") known_ranking(facts, usual)
  first <- c(first, if (!jackknife) average_ranking(facts, law))
  ranking <- as.character(c(first, drawn, setdiff(known, scaled), classical))
  sets <- unique(c(first, drawn, setdiff(classical, c(usual, scaled)), usual, scaled))
  # Projections of more than two coefficients take seconds.
  lean <- "Average" %in% first && facts$regressors > 2L
  list(
    sets = if (lean) c(first, if (facts$regressors <= max_robust_terms) scaled) else sets,
    scaled = union(scaled, if (length(scaled) > 0L) classical),
    ranking = ranking,
    agreement = if (jackknife || law == "none") {
      NA
    } else {
      paste(c(drawn_dists[names(drawn_dists) == law], "AR"), collapse = " ")
    }
  )
}

# CLR treats a robust covariance as known, where AR allows for its degrees of freedom.
known_ranking <- function(facts, usual) {
  enough <- facts$df >= 10 * facts$instruments
  if (!facts$iid) intersect(c(if (enough) "CLR", "AR"), usual)
}

# A choice of iid errors says that there is one effect.
average_ranking <- function(facts, law) {
  if (has_average(facts) && !facts$iid && law != "none") "Average"
}

# Whether the average effect has a test of its own.
has_average <- function(facts) {
  facts$regressors <= max_averaged && facts$instruments >= max(2L, facts$regressors)
}

# With few degrees of freedom, AR is exact and loses little.
iid_ranking <- function(facts) {
  several <- facts$regressors > 1L
  clr <- if ((several || facts$instruments > 1L) && facts$df >= 10 * facts$instruments) {
    textbook <- plan_dists(replace(facts, "iid", TRUE), "known")[["CLR"]] == "conditional"
    if (textbook) "CLR" else "Small-sample CLR"
  }
  c(clr, if (several) "Subvector", if (facts$iid || facts$regressors > max_robust_terms) "AR")
}

# With one instrument, K and CLR are the AR test.
usual_sets <- function(facts, level) {
  if (facts$regressors > 1L) {
    c("AR", if (facts$iid) c("Subvector", "CLR"))
  } else {
    c("AR", if (facts$instruments > 1L) c("K", "CLR") else if (level == 0.95) "tF")
  }
}

# CLR needs the joint covariance of both reduced forms.
drawn_sets <- function(facts, law) {
  k <- facts$instruments
  conditions <- facts$regressors == 1L && k > 1L &&
    max(vapply(facts$ways, `[[`, 0, "count")) >= 2L * k
  if (facts$chosen || facts$regressors <= max_robust_terms) {
    paste(drawn_dists[[law]], if (conditions) "CLR" else "AR")
  }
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
  } else if (!isTRUE(trusted)) {
    "too_short"
  } else if (!facts$stated && !facts$skewed) {
    "level"
  } else {
    "large_samples"
  }
}
