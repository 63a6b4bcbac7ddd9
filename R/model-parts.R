# The parts that a model keeps beyond its covariance, for methods that need more.
#
# Its `ways` have an element for each way of units, which holds the parts by the name of their test.
# A part that the source cannot give has a `reason`. Those parts are for the joint hypothesis that
# has the model's `named` controls, and a way's `controls` serves any that it has `covered`.

kept_parts <- c("bootstrap", "calibrated", "average", "jackknife")

check_keep <- function(keep) {
  choose_some(keep, "keep", kept_parts)
}

# A model's `purpose`, as in plan-parts.R; the `parts` that it must have besides; the coefficients
# that its joint hypothesis has `named`; and whether its hypothesis is of the `average` effect.
new_need <- function(purpose, parts = NULL, named = NULL, average = FALSE) {
  list(purpose = purpose, parts = parts, named = named, average = average || "average" %in% parts)
}

# The laws that draw whose scores are asked for. The average effect has scores of its own instead.
asked_laws <- function(need) {
  intersect(need$parts, c("bootstrap", "calibrated"))
}

is_averaged <- function(need) {
  need$average && !need$purpose %in% c("model", "report")
}

# The model for that hypothesis, with those parts.
check_parts <- function(model, need) {
  model <- name_controls(model, named_controls(model, need$named, "parm"))
  for (dist in if (!is_averaged(need)) asked_laws(need)) {
    check_ways(model, dist)
  }
  if ("jackknife" %in% need$parts) {
    check_jackknife(model)
  }
  model
}

missing_part <- function(what, part, ...) {
  abort(
    "This model does not hold ", what, ". Pass the fit or the formula, or build it again with ",
    "`iv_model(..., keep = \"", part, "\")`.", ...,
    kind = "missing_part"
  )
}

check_ways <- function(model, dist) {
  if (length(model$ways) == 0L || !all(vapply(held_tests(model), is.element, NA, el = dist))) {
    refuse_test(model, dist, paste0("the ", dist, " test's scores"))
  }
}

# Says why a model lacks `what` some `tests` need. `...` adds to the advice.
refuse_test <- function(model, tests, what, ...) {
  reasons <- unlist(lapply(model$ways, function(way) lapply(way[tests], `[[`, "reason")))
  if (is_compressed(model)) {
    unsupported(compressed_reason(model))
  } else if (length(reasons) > 0L) {
    unsupported(reasons[[1L]], ...)
  } else if (length(model$named) > 0L) {
    abort(
      "This model does not hold ", what, " for these controls. Pass the fit or the formula.", ...,
      kind = "missing_part"
    )
  }
  missing_part(what, tests[[1L]], ...)
}

jackknife_purposes <- c("model", "report", "check")

add_parts <- function(reduced, need) {
  model <- reduced$model
  if (need$purpose %in% c("model", "report")) {
    model$summary <- design_summary(reduced$reduction, model)
  }
  facts <- design_facts(model)
  facts$flips <- need$purpose != "unflipped"
  plan <- make_plan(facts)
  if ("jackknife" %in% need$parts || (plan$many && need$purpose %in% jackknife_purposes)) {
    model <- add_jackknife(model, reduced$reduction, reduced$recipe, need)
    facts$jackknife <- has_jackknife(model)
    plan <- make_plan(facts)
  }
  known <- model$covariance$alone
  model$covariance$alone <- NULL
  if (is_compressed(model)) {
    return(model)
  }
  named <- named_controls(model, need$named, "parm")
  asked <- asked_parts(facts, need)
  planned <- if (length(named) == 0L) plan_parts(facts, plan, need$purpose, is_averaged(need))
  pooled <- !facts$iid && (facts$in_memory || !isTRUE(plan$trusted))
  covered <- if (pooled && length(named) > 0L) {
    if (length(asked) == 0L && (need$purpose == "default" || !facts$chosen)) named
  } else if (pooled && covers_controls(facts, need$purpose)) {
    seq_len(facts$controls)
  }
  way <- function(i) {
    tests <- union(asked, planned[i][[1L]])
    c(way_parts(reduced, i, tests, named, covered), if (!is.null(known)) list(known = known[[i]]))
  }
  model$ways <- lapply(seq_along(reduced$recipe$units), way)
  model$named <- if (length(asked) > 0L) named
  model
}

# Those of each way that the user's `dist`, `method` or `keep` asks for.
asked_parts <- function(facts, need) {
  asked <- asked_laws(need)
  average <- "average" %in% need$parts ||
    (length(asked) > 0L && (need$average || need$purpose == "model"))
  if (average && has_average(facts)) c(if (!is_averaged(need)) asked, "average") else asked
}

# The parts of one way for some `tests`, and for any `covered` controls.
way_parts <- function(reduced, way, tests, named, covered) {
  model <- reduced$model
  units <- reduced$recipe$units
  names <- c(tests, if (length(covered) > 0L) "controls")
  if (length(names) == 0L) {
    return(list())
  }
  reduction <- reduced$reduction
  rows <- if (model$source != "moments") {
    shared(reduction, paste("rows", way), {
      (if (length(units) > 1L) banded_rows(reduction, model, units[[way]]$ids)) %||%
        unit_rows(reduction, units[[way]])
    })
  }
  lapply(rlang::set_names(names), function(name) {
    if (model$source == "moments") {
      return(list(reason = "This test needs scores, which moments cannot give. Use the rows."))
    } else if (is.null(rows)) {
      return(list(reason = too_many_to_fetch("A test that keeps its level with these units")))
    }
    pass <- function(work, ...) {
      own_result(reduction, paste(name, way), core(work(rows, model, rows["ids"], ..., runtime())))
    }
    tryCatch(
      switch(
        name,
        bootstrap = pass(rs_null_scores, named),
        calibrated = with_lone_reason(pass(rs_calibration, named)),
        controls = pass(rs_named_controls, covered),
        average = average_part(reduced, way, rows)
      ),
      girtest_error_unsupported = function(error) list(reason = conditionMessage(error))
    )
  })
}

# Blocks and regions are cut again, for one instrument. That gives four, and the regressors need
# more units than they are.
average_part <- function(reduced, way, rows) {
  model <- reduced$model
  units <- reduced$recipe$units[[way]]
  part <- own_result(reduced$reduction, paste("average", way), {
    if (!is.null(units$cut)) {
      ids <- units$cut((model$layout$endogenous + 1L) %/% 2L)
      rows <- unit_rows(reduced$reduction, list(ids = ids))
    }
    tryCatch(
      core(rs_average_scores(rows, model, rows["ids"], runtime())),
      girtest_error_unidentified = function(error) unsupported(conditionMessage(error))
    )
  })
  if (part$lone) {
    unsupported(
      "One ", units$noun, " alone fixes an instrument's coefficient, so the average effect has no ",
      "test. Pool such instruments",
      if (has_one_regressor(model)) ", or assume a single effect with clr_confset()", "."
    )
  } else if (!has_one_regressor(model)) {
    return(part[c("equation", "calibrated", "rest")])
  }
  c(part[c("equation", "bootstrap", "calibrated")], list(shares = unit_counts(part$shares, 1L)))
}

# Such a calibration still has its covariance.
with_lone_reason <- function(part) {
  part$reason <- if (isTRUE(part[["lone"]])) {
    paste(
      "One unit alone decides a coefficient in this test, so the calibrated law cannot leave it",
      "out. Drop or pool what marks that unit; girtest::ar_test() and ar_confset() also take",
      "`dist = \"bootstrap\"`."
    )
  }
  part
}

# The model for the joint hypothesis that has these controls: its parts and units are for that.
name_controls <- function(model, named) {
  if (identical(named, as.integer(model$named))) {
    return(model)
  }
  for (i in seq_along(model$ways)) {
    controls <- model$ways[[i]]$controls
    way <- model$ways[[i]][names(model$ways[[i]]) %in% c("known", "controls", "average")]
    if (length(named) > 0L && all(named %in% controls$covered)) {
      found <- core(rs_narrow_controls(controls, model, named))
      way$calibrated <- c(with_lone_reason(found$calibration), pooled = TRUE)
      model$covariance$design$ways[[i]][c("effective", "guarded")] <- found[-1L]
      model$covariance$design$effective <- min(model$covariance$design$effective, found$effective)
    } else if (!is.null(controls$reason)) {
      way$calibrated <- controls
    }
    model$ways[[i]] <- way
  }
  model$named <- named
  model
}

# Each unit's rows, or rows with the same cross-products, and their `ids`; NULL if there are none.
unit_rows <- function(reduction, units) {
  if (!is_queried(reduction$frame)) {
    return(c(without_nested_effects(reduction, units$ids), list(ids = units$ids)))
  }
  points <- table_unit_points(reduction, units)
  if (!is.null(points)) c(points, reduction["handle"])
}

# The positions among the controls of those of `names` that are controls.
named_controls <- function(model, names, argument) {
  if (is.null(names)) {
    return(integer())
  }
  m <- model$layout$endogenous
  found <- match_names(names, c(model$names$endogenous, model$names$controls), argument)
  found[found > m] - m
}
