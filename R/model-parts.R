# The parts that a model keeps beyond its covariance, for methods that need more.
#
# Its `ways` have an element for each way of units, which holds the parts by the name of their test.
# A part that the source cannot give has a `reason` instead.

kept_parts <- c("bootstrap", "calibrated", "jackknife")

check_keep <- function(keep) {
  if (!is.null(keep) && !(is.character(keep) && all(keep %in% kept_parts))) {
    abort("`keep` may name ", toString(dQuote(kept_parts, FALSE)), ".")
  }
}

check_parts <- function(model, use) {
  for (dist in intersect(use$parts, names(drawn_dists))) {
    check_ways(model, dist, named_controls(model, use$named, "parm"))
  }
  if ("jackknife" %in% use$parts) {
    check_jackknife(model)
  }
  model
}

missing_part <- function(what, part) {
  abort(
    "This model does not hold ", what, ". Pass the fit or the formula, or build it again with ",
    "`iv_model(..., keep = \"", part, "\")`.",
    kind = "missing_part"
  )
}

# The tests that each way can give. A model of format 2 may have `only` one, which serves for both.
held_tests <- function(model) {
  lapply(model$ways, function(way) {
    usable <- names(way)[vapply(way, function(part) is.list(part) && is.null(part$reason), NA)]
    if (is.null(way$only)) usable else c("bootstrap", "calibrated")
  })
}

check_ways <- function(model, dist, named, plan = model_plan(model)) {
  if (dist == "combined") {
    if (!isTRUE(model$covariance$design$stated) || plan$law == "known") {
      unsupported("The combined sets are for multiway clusters or Conley's covariance.")
    }
    return(invisible())
  }
  held <- length(model$ways) > 0L && all(vapply(held_tests(model), is.element, NA, el = dist))
  reasons <- unlist(lapply(model$ways, function(way) way[[dist]]$reason))
  if (held && identical(as.integer(model$named), as.integer(named))) {
    return(invisible())
  } else if (is_compressed(model)) {
    unsupported("This model has too many instruments for the ", dist, " test. Use jive_confset().")
  } else if (length(reasons) > 0L) {
    unsupported(reasons[[1L]])
  } else if (length(c(named, model$named)) > 0L) {
    abort("To name other controls in this test, pass the fit or the formula, and not its iv_model.")
  }
  missing_part(paste0("the ", dist, " test's scores"), dist)
}

add_ways <- function(model, reduction, recipe, use, plan) {
  calibrate <- isTRUE(use$calibrated) && length(plan$wanted) > 0L
  asked <- intersect(c(use$parts, "calibrated"[calibrate]), c("bootstrap", "calibrated"))
  if (is_compressed(model) || length(c(asked, plan$wanted)) == 0L) {
    return(model)
  }
  named <- if (length(asked) > 0L) named_controls(model, use$named, "parm") else integer()
  part <- function(test, rows) {
    if (is.null(rows)) {
      table <- "a table gives only for units that are not too many"
      source <- if (model$source == "moments") "moments cannot give" else table
      reason <- paste0("This test needs scores, which ", source, ". Bring the rows into R.")
      return(list(reason = reason))
    }
    find <- if (test == "bootstrap") rs_null_scores else rs_calibration
    tryCatch(
      core(find(rows, model, rows["ids"], named, runtime())),
      girtest_error_unsupported = function(error) list(reason = conditionMessage(error))
    )
  }
  count <- length(recipe$units)
  way <- function(units, wanted, known) {
    tests <- rlang::set_names(union(asked, setdiff(wanted, "known")))
    rows <- if (length(tests) > 0L && model$source != "moments") {
      (if (count > 1L) banded_rows(reduction, model, units$ids)) %||% unit_rows(reduction, units)
    }
    c(lapply(tests, part, rows), list(known = known)["known" %in% wanted])
  }
  known <- model$covariance$alone %||% vector("list", count)
  model$covariance$alone <- NULL
  model$ways <- Map(way, recipe$units, plan$wanted %||% vector("list", count), known)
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
