# What a report tells its reader to report, and what that assumes.

# What may be claimed for a kind of set.
level_claim <- function(name, model, plan) {
  law <- set_law(name, plan)
  large <- "It allows for weak instruments, but holds in large samples only"
  switch(
    set_claim(name, plan),
    many = "It allows for many weak instruments.",
    few_judges = paste0(large, "."),
    iid = paste0(large, ", and with iid errors."),
    exact = paste(
      "It allows for weak instruments, with iid errors. It is exact if they are normal, and",
      "otherwise holds in large samples."
    ),
    normal = "It allows for weak instruments and for a small sample, with iid normal errors.",
    scaled = paste(
      "It allows for weak instruments, and for heteroskedasticity by taking the classical",
      "covariance", format_number(classical_model(model)$covariance$inflation, 3L), "times."
    ),
    level = "It allows for weak instruments, and this sample is large enough for it.",
    large_samples = paste0(large, "."),
    too_short = paste0(large, ": with ", design_fault(model), " it can be too short."),
    paste(c(
      paste0("It allows for weak instruments and for ", unit_trouble(model, plan, law), "."),
      drawn_caveat(model, law)
    ), collapse = " ")
  )
}

unit_trouble <- function(model, plan, law) {
  noun <- model$covariance$design$noun %||% "row"
  units <- switch(
    noun,
    region = "spatial correlation",
    cluster = ,
    unit = paste0("few or unequal ", noun, "s"),
    block = ,
    "cosine transform" = "serial correlation",
    design_kind(model)$trouble
  )
  skewed <- plan$classical && identical(law, "combined")
  paste(c(if (!skewed || !plan$trusted) units, if (skewed) "a skewed outcome"), collapse = " and ")
}

# What to report, with its source.
report_sentence <- function(report, plan) {
  if (is.na(report$recommended)) {
    return("There is no robust set to report, for the reason above.")
  }
  empty <- any(lengths(sets_by_term(recommended_set(report))) == 0L)
  if (empty && is.null(report$overruled)) {
    advice <- "Report that disagreement. No single effect fits the data, so the set is empty."
    return(paste(c(advice, single_effect_sentence(report)), collapse = " "))
  }
  test <- known_test(report$recommended)
  default <- report$overruled
  name <- paste(set_phrase(report$recommended), "set")
  adapted <- is_drawn(test$law) || needs_iid(test$law)
  source <- paste0(" (", test$source, if (adapted) ", as adapted in girtest", ")")
  average <- if (is_for_average(report)) ", for the average of effects that 2SLS estimates"
  several <- length(report$model$names$endogenous) > 1L
  together <- several && isTRUE(test$together)
  what <- paste0(name, source, if (together) ", whose projections hold together" else average)
  start <- if (!is.null(default)) {
    "You chose the "
  } else if (is_undermined(report)) {
    "Report that disagreement. If you still assume one effect, use the "
  } else {
    "Report the "
  }
  instead <- if (isTRUE(default != report$recommended)) {
    paste0(" girtest would have recommended the ", set_phrase(default), " set.")
  } else if (isTRUE(default == report$recommended)) {
    " It is also the one that girtest recommends."
  }
  claim <- level_claim(report$recommended, report$model, plan)
  sentences <- c(
    paste0(start, what, ". ", claim, instead),
    if (several && !together) "The sets hold one at a time.", single_effect_sentence(report)
  )
  paste(sentences, collapse = " ")
}

# Which set assumes a single effect, and how to do without that.
single_effect_sentence <- function(report) {
  single <- single_effect_name(report)
  rejects <- report$verdict$disagree || usual_test_rejects(report)
  if (length(single) > 0L) {
    paste("The", set_phrase(single), "set assumes a single effect.")
  } else if ("Average" %in% names(report$reasons)) {
    paste("It assumes a single effect.", report$reasons[["Average"]])
  } else if (rejects && has_one_regressor(report$model) && is_iid(report$model)) {
    "If the effects differ, average_confset() gives a set for the average that 2SLS estimates."
  }
}

overidentification_sentence <- function(report, plan) {
  if (usual_test_rejects(report) && !report$verdict$disagree && !is.na(plan$agreement)) {
    paste(
      "The usual overidentification test rejects, but it is unreliable here, and one that keeps",
      "its level does not."
    )
  }
}

report_advice <- function(report, plan) {
  sentences <- list(report_sentence(report, plan), overidentification_sentence(report, plan))
  c(trust_sentence(report), unlist(sentences))
}

# What may be claimed for one of a plan's sets.
set_claim <- function(name, plan) {
  claim <- if (name %in% plan$scaled) "scaled" else plan$claims[[set_law(name, plan)]]
  if (claim == "iid" && name == "AR") "exact" else claim
}
