# The notes of a table. They speak to the paper's reader.

# What a design's independent units are to that reader.
unit_words <- function(model) {
  noun <- model$covariance$design$noun %||% "row"
  switch(noun, row = "observations", block = "periods", region = "regions", paste0(noun, "s"))
}

report_warnings <- function(report) {
  model <- report$model
  plan <- model_plan(model, report$level)
  verdict <- report[["verdict"]] %||% report_verdict(report, new_analysis(model), plan)
  c(
    if (is_undermined(report, verdict)) {
      "The overidentifying restrictions are rejected, so the CI should not be relied on."
    } else if (verdict$disagree) {
      "The instruments disagree: the effects differ, or an instrument is invalid."
    },
    if (verdict$strength == "leniency") {
      "The instrument is a leave-out mean, whose first-stage F is not valid."
    } else if (verdict$strength %in% c("weak", "many") && excess_distortion(verdict) > 2) {
      "The instruments may be weak, so the standard error can mislead."
    },
    if (lacks_units(verdict)) {
      fault <- gsub("\\brow(s?)\\b", "observation\\1", design_fault(model))
      paste0("With ", fault, ", the standard error can be too small.")
    },
    if (!is.na(report$recommended)) claim_note(set_claim(report$recommended, plan), model),
    if (identical(report$recommended, "Jackknife") && length(summed_parts(model)) > 0L) {
      "The CI assumes that observations were assigned one by one."
    },
    if (isTRUE(recommended_set(report)[["touches_box"]])) {
      "The CI touches the search box, so an end that is marked ? is unknown."
    },
    if (any(verdict$edge)) "Zero is at the edge of the CI, within simulation error."
  )
}

claim_note <- function(claim, model) {
  switch(
    claim,
    units = ,
    level = ,
    scaled = ,
    many = NULL,
    scarce = paste(
      "The independent", unit_words(model), "are so few that the CI too can be too short."
    ),
    dominated = paste(
      "A few", unit_words(model), "dominate, so with very skewed errors the CI can be too short."
    ),
    exact = "The CI needs iid errors, and is exact if they are normal.",
    normal = "The CI needs iid errors that are close to normal.",
    too_short = "The CI holds in large samples only, and can be too short here.",
    "The CI holds in large samples only."
  )
}

overidentification_note <- function(report) {
  if (!is.null(report$agreement)) {
    "The overidentification test is the least Anderson-Rubin statistic, with a simulated p-value."
  } else if (isTRUE(!is.na(report$overidentification[["p.value"]]))) {
    paste0(
      "The overidentification test is ", if (is_iid(report$model)) "Sargan's." else "Hansen's J."
    )
  }
}

# Those that hold for a whole table of estimates.
general_notes <- function(columns, style) {
  has <- function(name) any(lengths(lapply(columns, `[[`, name)) > 0L)
  several <- any(lengths(lapply(columns, `[[`, "terms")) > 1L)
  one_at_a_time <- several && !any(endsWith(all_of(columns, "method") %||% "", "projection"))
  untested <- any(vapply(columns, function(x) anyNA(x$p) || any(lengths(x$sets) == 0L), NA))
  c(
    paste0(
      "Standard errors are in parentheses. The robust CI, and the p-value of a zero coefficient, ",
      "allow for weak instruments", if (one_at_a_time) " and hold for one coefficient at a time",
      "."
    ),
    if (has("beside")) "The other CIs take the usual critical values.",
    if (length(style$stars) > 0L) {
      paste0(
        stars_note(style$stars), if (has("panels")) " In the other panels they are from t tests.",
        if (untested) " An estimate with no robust p-value has no stars."
      )
    }
  )
}

stars_note <- function(stars) {
  levels <- paste0(
    strrep("*", seq_along(stars)), "p<", format_number(stars), collapse = between_ends()
  )
  paste0("Stars are from the robust test: ", levels, ".")
}

# The notes for all the columns, and then the others, after the columns that they are for.
table_notes <- function(x) {
  columns <- attr(x, "columns")
  names <- if (is_intact(x)) names(x) else names(columns)
  each <- lapply(columns, `[[`, "notes")
  texts <- unique(unlist(each))
  lead <- function(text) {
    own <- vapply(each, is.element, NA, el = text)
    if (all(own)) "" else paste0(toString(names[own]), ": ")
  }
  leads <- vapply(texts, lead, "")
  note <- function(lead) paste0(lead, paste(texts[leads == lead], collapse = " "))
  stars <- attr(x, "stars")
  general <- attr(x, "notes") %||% if (length(stars) > 0L) stars_note(stars)
  led <- vapply(setdiff(leads, ""), note, "", USE.NAMES = FALSE)
  unquoted(c(general, texts[leads == ""], led))
}
