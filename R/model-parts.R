# The parts that a model keeps beyond its covariance, for methods that need more.

check_parts <- function(model, use) {
  if ("bootstrap" %in% use$parts) {
    check_scores(model, named_controls(model, use$named, "parm"))
  }
  if ("jackknife" %in% use$parts) {
    check_jackknife(model)
  }
  model
}

missing_part <- function(what, part) {
  abort(
    "This model does not hold ", what, ". Pass the fit or the formula, or build it again with ",
    "`iv_model(..., keep = \"", part, "\")`.", kind = "missing_part"
  )
}

has_scores <- function(model, named = integer()) {
  !is.null(model$scores$scores) && identical(model$scores$named, as.integer(named))
}

check_scores <- function(model, named = integer()) {
  if (has_scores(model, named)) {
    return(invisible())
  } else if (isFALSE(model$covariance$design$flips) || length(model$covariance$clusters) > 1L) {
    unsupported(
      "The bootstrap needs independent rows or clusters, or one time series, and this covariance ",
      "is ", model$covariance$label, ". Cluster one way, or leave `dist` out."
    )
  } else if (is_compressed(model)) {
    unsupported("This model has too many instruments for the bootstrap. Use jive_confset().")
  } else if (!is.null(model$scores$reason)) {
    unsupported(model$scores$reason)
  } else if (length(named) > 0L) {
    abort(
      "To bootstrap a control's coefficient, pass the fit or the formula, and not its iv_model."
    )
  }
  missing_part("the bootstrap's scores", "bootstrap")
}

# A model keeps the reason if its source cannot give the scores.
add_scores <- function(model, reduction, recipe, use, planned) {
  asked <- "bootstrap" %in% use$parts
  possible <- is.null(recipe$indefinite) && !is_compressed(model)
  if (!possible || !(asked || "bootstrap" %in% planned)) {
    return(model)
  }
  named <- if (asked) named_controls(model, use$named, "parm") else integer()
  units <- recipe$units[[1L]]
  if (model$source == "moments" || !has_rows(reduction)) {
    model$scores$reason <- paste0(
      "The bootstrap needs scores, which ",
      if (model$source == "moments") {
        "moments cannot give"
      } else {
        "a table gives only for clusters that are not too many"
      },
      ". Bring the rows into R."
    )
    return(model)
  }
  rows <- without_nested_effects(reduction, units$ids)
  model$scores <- c(core(rs_null_scores(rows, model, units, named, runtime())), list(named = named))
  model
}

# Whether the source has each unit's rows, or rows with the same cross-products.
has_rows <- function(reduction) {
  !isTRUE(reduction$frame$table$queried)
}
