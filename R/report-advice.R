# The sentences of iv_report(), from its verdict and its plan.

# `one` or `several`, by the number of instruments.
by_count <- function(model, one, several) {
  if (isTRUE(model$rank[["instruments"]] == 1L)) one else several
}

the_instruments <- function(model, verb_one, verb_several = verb_one) {
  by_count(model, paste("The instrument", verb_one), paste("The instruments", verb_several))
}

# A set's name within a sentence.
set_phrase <- function(name) {
  known_test(name)$phrase %||% name
}

disagreement_sentence <- function(report) {
  model <- report$model
  if (is_gmm(model)) {
    return("The moment conditions disagree: the overidentifying restrictions are rejected.")
  }
  paste(
    "The instruments disagree: the overidentifying restrictions are rejected. Some may not be",
    "exogenous, or the effect may vary. Every set here assumes that they agree, and K and CLR can",
    "then be short and far from 2SLS, so do not rely on them.",
    if (has_own_estimates(model)) "summary() gives each instrument's own estimate."
  )
}

term_conclusion <- function(term, intervals, edge, level) {
  zero <- if (edge) {
    "Zero is at the edge of that set: simulation error leaves open whether it is inside."
  } else if (holds(intervals, 0)) {
    "Zero cannot be ruled out."
  } else {
    "Zero is ruled out."
  }
  confidence <- paste("With", format_level(level), "confidence, the coefficient of", term)
  switch(
    set_shape(intervals),
    empty = paste0("No value of the coefficient of ", term, " fits the data."),
    "whole line" = paste0("The data rule out no value of the coefficient of ", term, "."),
    interval = paste0(
      confidence, " is between ", paste(format_ends(intervals, 3L), collapse = " and "), ". ", zero
    ),
    pieces = paste0(confidence, " is in one of ", nrow(intervals), " separate ranges. ", zero),
    paste0("The data do not bound the coefficient of ", term, ". ", zero)
  )
}

# What can be concluded.
report_conclusion <- function(report) {
  verdict <- report$verdict
  set <- recommended_set(report)
  lead <- if (verdict$disagree) disagreement_sentence(report)
  if (is.null(set)) {
    return(c(lead, "No set that allows for weak instruments could be computed."))
  }
  sets <- sets_by_term(set)
  shown <- !verdict$disagree && length(sets) <= 2L
  each <- if (shown) unlist(Map(term_conclusion, names(sets), sets, verdict$edge, report$level))
  model <- report$model
  cause <- switch(
    verdict$unbounded %||% "",
    units = paste0(
      "The set is unbounded because there are too few independent units: ", design_fault(model), "."
    ),
    strength = if (is_gmm(model)) {
      "The set is unbounded because the model is too weakly identified."
    } else if (verdict$strength != "unidentified") {
      paste("The set is unbounded because", tolower(the_instruments(model, "is", "are")), "too weak.")
    }
  )
  if (length(c(lead, each, cause)) == 0L) {
    return(paste("The sets below give the", format_level(report$level), "range of each coefficient."))
  }
  paste(c(lead, each, cause), collapse = " ")
}

bias_yardstick <- function(model) {
  if (is_iid(model)) "of that of OLS" else "of its worst case"
}

# Those of the bias and the size distortion that are, or are not, `small`.
distortion_words <- function(verdict, model, small) {
  about <- if (!is_iid(model) && model$rank[["instruments"]] > 1L) "about "
  if (isTRUE(verdict$size > 0.9)) {
    return(paste("the data cannot rule out that", by_count(model, "it is", "they are"), "irrelevant"))
  }
  words <- if (small) {
    c("the bias of 2SLS is at most 10%", paste0("the size distortion is at most ", about, "5 points"))
  } else {
    size <- format_points(verdict$size)
    c(
      paste("the bias of 2SLS could be", format_percent(verdict$bias), bias_yardstick(model)),
      paste0(
        "a 5% t test could reject a true value ", about, format_percent(0.05 + verdict$size),
        " of the time (a size distortion of ", size, ")"
      )
    )
  }
  tolerable <- c(verdict$bias <= tolerable_bias, verdict$size <= tolerable_size)
  if (!any(tolerable %in% small)) {
    return(paste("by Lewis and Mertens's test the bias of 2SLS", if (small) "is under" else "could exceed", "10%"))
  }
  paste(words[tolerable %in% small], collapse = ", and ")
}

gmm_trust <- c(
  weak = paste(
    "Identification may be weak: the S set is far from the usual (Wald) set, so do not trust the",
    "Wald interval."
  ),
  unknown = "The strength of identification is not known, so the usual (Wald) interval may mislead."
)

# How far the usual interval can be trusted: the instruments' strength, and then the units.
trust_sentence <- function(report) {
  verdict <- report$verdict
  model <- report$model
  if (verdict$strength == "unidentified") {
    return("The model is not identified, so it has no conventional estimate.")
  } else if (is_gmm(model)) {
    return(gmm_trust[[verdict$strength]])
  }
  few <- isFALSE(verdict$units)
  units <- paste0("with ", design_fault(model), ", the usual standard errors can be too small")
  also <- if (few) paste0(" Also, ", units, ".")
  words <- function(small) distortion_words(verdict, model, small)
  distrust <- " Do not rely on the usual (Wald) interval."
  switch(
    verdict$strength,
    strong = paste0(
      the_instruments(model, "looks", "look"), " strong: ", words(TRUE), ".",
      if (few) {
        paste0(" But ", units, ", so the Wald interval may be too short.")
      } else if (is.na(verdict$size)) {
        " The size distortion of the usual (Wald) interval is not known."
      } else {
        " The usual (Wald) interval should be close to right."
      }
    ),
    unconfirmed = paste0(
      "The first stage looks strong, but ", if (few) units else "its standard errors are unchecked",
      ". So its F may be overstated, and the Wald interval too short."
    ),
    untestable = paste0(
      "The first-stage F is large, but ", units, ". Once that is allowed for, the data cannot ",
      "show that there is a first stage at all.", distrust
    ),
    weak = paste0(the_instruments(model, "may be weak: "), words(FALSE), ".", also, distrust),
    many = paste0(
      "With ", count_of(model$rank[["instruments"]], "instrument"),
      ", 2SLS may be biased towards OLS, and its usual (Wald) interval too short."
    ),
    unknown = paste0(
      "The strength of the instruments is not known",
      if (anyNA(report$first_stage$regressors$robust_f)) ": their robust covariance is singular",
      ".", also, distrust
    )
  )
}

# What may be claimed for a kind of set.
level_claim <- function(test, model, plan) {
  large <- "It allows for weak instruments, but holds in large samples only"
  switch(
    plan$claims[[test$law %||% "known"]],
    many = "It allows for many weak instruments.",
    few_judges = paste0(large, "."),
    iid = paste0(large, ", and with iid errors."),
    level = "It allows for weak instruments, and this sample is large enough for it.",
    large_samples = paste0(large, "."),
    too_short = paste0(large, ": with ", design_fault(model), " it can be too short."),
    unmeasured = paste0(large, if (identical(model$source, "table")) {
      ", since this table gives no scores for a better one."
    } else {
      ". This model lacks the scores for a better one, so build it again with `keep = \"bootstrap\"`."
    }),
    paste(c(
      paste0("It allows for weak instruments and for ", unit_trouble(model), "."),
      drawn_caveat(model, test$law)
    ), collapse = " ")
  )
}

unit_trouble <- function(model) {
  noun <- model$covariance$design$noun %||% "row"
  switch(
    noun,
    row = "rows of high leverage",
    region = "spatial correlation",
    cluster = ,
    unit = paste0("few or unequal ", noun, "s"),
    "serial correlation"
  )
}

# What to report, with its source.
report_sentence <- function(report, plan) {
  if (is.na(report$recommended)) {
    return("There is no robust set to report, for the reason above.")
  }
  test <- known_test(report$recommended)
  default <- report$overruled
  name <- paste(set_phrase(report$recommended), "set")
  source <- paste0(" (", test$source, if (is_drawn(test$law)) ", as adapted in girtest", ")")
  what <- if (length(report$model$names$endogenous) == 1L) {
    paste0(name, source)
  } else if (isTRUE(test$together)) {
    paste0(name, source, ", whose projections hold together")
  } else {
    paste0(name, source, ", which holds for one coefficient at a time")
  }
  start <- if (!is.null(default)) {
    "You chose the "
  } else if (report$verdict$disagree) {
    "Report that disagreement. If you still assume one effect, use the "
  } else {
    "Report the "
  }
  instead <- if (isTRUE(default != report$recommended)) {
    paste0(" girtest would have recommended the ", set_phrase(default), " set.")
  } else if (isTRUE(default == report$recommended)) {
    " It is also the one that girtest recommends."
  }
  paste0(start, what, ". ", level_claim(test, report$model, plan), instead)
}

exogeneity_sentence <- function(report, plan) {
  rejects <- isTRUE(report$overidentification[["p.value"]] < 1 - report$level)
  doubtful <- rejects && !report$verdict$disagree && !is.na(plan$agreement)
  paste0(
    if (doubtful) {
      paste(
        "The usual overidentification test rejects, but it is unreliable here, and one that",
        "keeps its level does not. "
      )
    },
    "All of this assumes exogenous instruments, which no test can show."
  )
}

report_advice <- function(report, plan) {
  c(trust_sentence(report), report_sentence(report, plan), exogeneity_sentence(report, plan))
}
