# How far the usual interval can be trusted: the instruments' strength, and then the units.

bias_yardstick <- function(model, strength = NULL) {
  if (is_iid(model) || !is.null(strength$inflation)) "of that of OLS" else "of the worst-case bias"
}

# Under robust errors with several instruments, the size distortion is the worse of two cases.
roughly <- function(model) {
  if (!is_iid(model) && model$rank[["instruments"]] > 1L) "about "
}

strong_words <- function(verdict, model) {
  words <- c(
    if (!is.na(verdict$bias)) paste("the bias of 2SLS is at most 10%", bias_yardstick(model)),
    if (!is.na(verdict$size)) {
      paste0("the size distortion of a 5% t test is at most ", roughly(model), "5 points")
    }
  )
  paste(words %||% "by Lewis and Mertens's test the bias of 2SLS is under 10%", collapse = ", and ")
}

weak_words <- function(report) {
  verdict <- report$verdict
  model <- report$model
  rejected <- isTRUE(max(report$first_stage$regressors$p.calibrated) < 1 - report$level)
  if (!is.na(verdict$size) && report$strength$concentration[[1L]] == 0 && !rejected) {
    return(paste(
      "the data cannot rule out that", by_count(model, "it is", "they are"), "irrelevant"
    ))
  }
  words <- c(
    if (isTRUE(verdict$bias >= 1)) {
      "2SLS could be badly biased"
    } else if (isTRUE(verdict$bias > tolerable_bias)) {
      paste("the bias of 2SLS could be", format_percent(verdict$bias), bias_yardstick(model))
    },
    if (isTRUE(verdict$size > tolerable_size)) {
      paste0(
        "a 5% t test could reject a true value ", roughly(model),
        format_percent(0.05 + verdict$size), " of the time (a size distortion of ",
        format_points(verdict$size), ")"
      )
    }
  )
  if (is.null(words) && !is.null(small_f(report))) {
    return(paste("the", names(small_f(report)), "F is only", format_number(small_f(report), 3L)))
  }
  words <- words %||% "by Lewis and Mertens's test the bias of 2SLS could exceed 10%"
  paste(words, collapse = ", and ")
}

trust_sentence <- function(report) {
  verdict <- report$verdict
  model <- report$model
  own <- design_kind(model)$says$trust
  if (!is.null(own)) {
    return(own[[verdict$strength]])
  } else if (verdict$strength == "unidentified") {
    return("The model is not identified, so it has no conventional estimate.")
  }
  units <- paste0("with ", design_fault(model), ", the usual standard errors can be too small")
  distrust <- "Do not rely on the usual (Wald) interval."
  few <- isFALSE(verdict$units)
  sentences <- switch(
    verdict$strength,
    strong = c(
      paste(the_instruments(model, "looks", "look"), "strong:"),
      paste0(strong_words(verdict, model), "."),
      if (lacks_units(verdict)) paste0("But ", units, "."),
      difference_sentence(report)
    ),
    unconfirmed = ,
    doubtful = c(
      overstated_sentence(verdict, if (few) units else "its standard errors are unchecked"),
      difference_sentence(report, "So the Wald interval may be too short.")
    ),
    untestable = paste0(
      "The first-stage F is large, but ", units, ". Once that is allowed for, the data cannot ",
      "show that there is a first stage at all. ", distrust
    ),
    weak = c(weak_sentence(report, units), difference_sentence(report, distrust)),
    unproven = c(
      "Lewis and Mertens's test, which is severe with many regressors, does not rule out a bias of",
      "10%.", if (lacks_units(verdict)) paste0("Also, ", units, "."), difference_sentence(report)
    ),
    many = paste0(
      "With ", count_of(model$rank[["instruments"]], "instrument"),
      ", 2SLS may be biased towards OLS, and its usual (Wald) interval too short."
    ),
    leniency = c(
      "The first-stage F says nothing of this instrument's strength, for the reason below.",
      difference_sentence(report, distrust)
    ),
    unknown = c(
      paste0(
        "The strength of the instruments is not known",
        if (anyNA(report$first_stage$regressors$robust_f)) ": their robust covariance is singular",
        "."
      ),
      if (lacks_units(verdict)) paste0("Also, ", units, "."),
      difference_sentence(report, distrust)
    )
  )
  paste(sentences, collapse = " ")
}

overstated_sentence <- function(verdict, units) {
  doubtful <- verdict$strength == "doubtful"
  start <- if (doubtful) "The first-stage F is large" else "The first stage looks strong"
  if (is_slight(verdict$difference)) {
    paste0(start, ", though the units are too few to bound the distortion of 2SLS closely.")
  } else {
    paste0(start, ", but ", units, ", and F overstated.")
  }
}

# How many times the tolerable bias or size distortion the worst is; Inf if neither is known.
excess_distortion <- function(verdict) {
  excess <- c(verdict$bias / tolerable_bias, verdict$size / tolerable_size)
  if (any(excess > 1, na.rm = TRUE)) max(excess, na.rm = TRUE) else Inf
}

weak_sentence <- function(report, units) {
  verdict <- report$verdict
  model <- report$model
  excess <- excess_distortion(verdict)
  start <- if (excess <= 2) {
    the_instruments(model, "looks fairly strong", "look fairly strong")
  } else if (excess <= 4) {
    the_instruments(model, "may be somewhat weak")
  } else {
    the_instruments(model, "may be weak")
  }
  few <- lacks_units(verdict)
  allowed <- few && isTRUE(report$strength$calibrated)
  paste0(
    start, if (allowed) paste0(". Also, ", units, ". Allowing for both, ") else ": ",
    if (excess <= 2) "at worst, ", weak_words(report), ".",
    if (few && !allowed) paste0(" Also, ", units, ".")
  )
}
