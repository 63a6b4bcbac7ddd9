# Holding our reading of a fit against the fit's own results.

# The number of instruments that the fit kept although they are redundant. A loose sweep of the
# fixed effects leaves rounding in such columns, which then acts as an irrelevant instrument.
phantom_instruments <- function(model, reported) {
  max(0, reported$instruments - model$rank[["instruments"]])
}

# How far the fit may be from us, in standard errors and in relative variance. A fit sweeps out
# several effects by iteration, which stops early if they are poorly linked; it is then `loose`.
fit_tolerance <- function(model, reported, loose) {
  if (phantom_instruments(model, reported) > 0) {
    return(rounding_reach)
  }
  if (length(model$names$absorbed) > 1L) loose else 1e-4
}

# A fit that is off by more than this cannot blame its rounding.
rounding_reach <- 0.05

# Packages differ in how they quote a name, and in whether a logical's ends in TRUE.
reported_places <- function(terms, reported) {
  plain <- function(x) sub("TRUE$", "", gsub("[`\\\\]", "", valid_text(x)))
  found <- match(terms, names(reported$coefficients))
  ifelse(is.na(found), match(plain(terms), plain(names(reported$coefficients))), found)
}

# Why our 2SLS is not the fit's, or NULL if it is.
disagreement <- function(model, frame, tolerance = fit_tolerance(model, frame$reported, 0.01)) {
  reported <- frame$reported
  if (!reported$nobs %in% (model$nobs + c(0L, frame$zero_weights))) {
    return(paste("it used", count_of(reported$nobs, "row"), "and the data give", model$nobs))
  }
  wald <- attempt(wald_table(model, 0.95))
  if (failed(wald)) {
    return(NULL)
  }
  theirs <- reported$coefficients[reported_places(wald$term, reported)]
  allowed <- tolerance * wald$std.error + 1e-7 * abs(wald$estimate)
  wrong <- which(is.na(theirs) | abs(theirs - wald$estimate) > allowed)
  if (length(wrong) > 0L) {
    paste0(
      "its estimate for ", quote_names(wald$term[[wrong[[1L]]]]), " is ",
      format_number(theirs[[wrong[[1L]]]], 7L), " and the data give ",
      format_number(wald$estimate[[wrong[[1L]]]], 7L)
    )
  }
}

# Reduces a frame, and holds a fit's against the fit. A column with a huge offset may have been
# dropped by the fit and kept by us, so a mismatch is tried again with lm()'s rank rule.
reduce_checked <- function(frame, keep) {
  reduction <- outcome_reductions(reduce_frame(frame, keep))[[1L]]
  model <- new_model(reduction)
  reason <- if (!is.null(frame$reported)) disagreement(model, reduction$frame)
  phantoms <- phantom_instruments(model, frame$reported)
  if (phantoms > 0) {
    kept <- paste0(
      "The fit kept ", count_of(phantoms, "redundant instrument"), ", so its estimate is not ",
      "exactly 2SLS. "
    )
    if (!is.null(reason)) {
      abort(kept, "Here ", reason, ". Refit without the redundant ones.", kind = "data_changed")
    }
    inform(kept, "girtest drops what is redundant.")
  }
  if (is.null(reason)) {
    return(list(reduction = reduction, model = model))
  }
  if (!isTRUE(frame$ranks_as_lm) && is.null(frame$effects)) {
    frame$ranks_as_lm <- TRUE
    again <- attempt(reduce_checked(frame, keep))
    if (!failed(again)) {
      return(again)
    }
  }
  check_same_columns(model, frame)
  data_changed(
    "The fit's data seem to have changed: ", reason, ".",
    or = if (is.null(disagreement(model, reduction$frame, rounding_reach))) {
      paste0(
        " If they have not, the fit lost digits: centre any column that is far from zero and ",
        "refit, or pass the formula."
      )
    }
  )
}

# A fit may have `dropped` columns that we keep, or read `further` ones into its formula.
check_same_columns <- function(model, frame) {
  exogenous <- c("controls", "instruments")
  ours <- setdiff(unlist(model$names[exogenous]), unlist(model$dropped[exogenous]))
  dropped <- intersect(valid_text(as.character(frame$reported$dropped)), ours)
  if (length(dropped) > 0L) {
    unsupported(
      "The fit dropped ", quote_names(dropped), " as collinear, which by girtest's count it is ",
      "not; it may be in tiny units. Rescale or remove it and refit, or pass the formula."
    )
  } else if (length(frame$reported$further) > 0L) {
    unsupported(
      "The fit read the `.` in its formula as every column of the data, and so also took ",
      quote_names(frame$reported$further), ". Write the instruments out, and refit."
    )
  }
}

# Our reading of a fit's covariance must give the fit's standard errors. A difference is only
# reported if the fit has a known `fault`, or repaired an `indefinite` matrix in its own way.
check_inherited <- function(model, reported, vcov, indefinite) {
  ours <- attempt(diag(estimate_covariance(model)))
  if (failed(ours) || is.null(vcov$variances)) {
    return(invisible())
  }
  theirs <- vcov$variances[reported_places(model$names$endogenous, reported)]
  agrees <- function(ours) (abs(ours / theirs - 1) < fit_tolerance(model, reported, 1e-3)) %in% TRUE
  if (all(agrees(ours))) {
    return(invisible())
  }
  worst <- which.min(agrees(ours))
  errors <- paste(error_words(ours[[worst]]), "where the fit has", error_words(theirs[[worst]]))
  fault <- if (is.function(vcov$fault)) vcov$fault(model) else vcov$fault
  if (!is.null(fault)) {
    return(inform(
      "girtest and the fit differ: it has ", errors, ". ", fault, ", so girtest's is used."
    ))
  } else if (!is.null(indefinite) && all(agrees(clipped_variances(model)))) {
    return(inform(
      "The ", indefinite, " covariance of all the coefficients is not positive definite. The fit ",
      "repaired all of it and girtest repairs only a part that it needs, which gives ", errors, "."
    ))
  }
  refuse_inherited(model, vcov, errors)
}

error_words <- function(variance) {
  if (!isTRUE(variance >= 0)) {
    return("a negative variance")
  }
  paste("a standard error of", format_number(sqrt(variance), 6L))
}

refuse_inherited <- function(model, vcov, errors) {
  reread <- reread_names(vcov)
  abort(
    "girtest read the fit's covariance as ", sub(", as in the fit", "", model$covariance$label),
    ", but that gives ", errors, ".",
    if (is_categorical(vcov$time$values)) " The fit may have taken the times alphabetically.",
    if (length(reread) > 0L) {
      paste0(
        " If ", quote_names(reread), " is not as it was, pass the original as `data =`. Or pass ",
        "the formula and the data in place of the fit, and state the covariance."
      )
    } else {
      " State the covariance with `vcov =`, `cluster =` or `lag =`."
    },
    kind = if (length(reread) > 0L) "data_changed" else "unsupported"
  )
}

# The endogenous variances once the whole covariance has lost its negative eigenvalues.
clipped_variances <- function(model) {
  whole <- eigen(estimate_covariance(model, TRUE), symmetric = TRUE)
  utils::tail(drop(whole$vectors^2 %*% pmax(whole$values, 0)), model$layout$endogenous)
}
