# A report's warnings, as the notes of a table.

report_warnings <- function(report) {
  model <- report$model
  plan <- model_plan(model, report$level)
  verdict <- report[["verdict"]] %||% report_verdict(report, new_analysis(model), plan)
  claim <- if (!is.na(report$recommended)) set_claim(report$recommended, plan)
  c(
    if (is_undermined(report, verdict)) {
      "The overidentifying restrictions are rejected, so the set should not be relied on."
    } else if (verdict$disagree) {
      "The instruments disagree: the effects differ, or an instrument is invalid."
    },
    if (verdict$strength %in% c("weak", "many") && excess_distortion(verdict) > 2) {
      "The instruments may be weak, so the standard error can mislead."
    },
    if (lacks_units(verdict)) {
      paste0("With ", design_fault(model), ", the standard error can be too small.")
    },
    switch(
      claim %||% "units",
      units = ,
      level = ,
      scaled = ,
      many = NULL,
      scarce = "The units are so few that the set too can miss the true value too often.",
      dominated = "A few units dominate, so with very skewed errors the set can be too short.",
      exact = "The set needs iid errors, and is exact if they are normal.",
      normal = "The set needs iid errors that are close to normal.",
      too_short = "The set holds in large samples only, and can be too short here.",
      "The set holds in large samples only."
    ),
    if (isTRUE(recommended_set(report)[["touches_box"]])) {
      "The set touches the search box, so an end that is marked ? is unknown."
    },
    if (any(verdict$edge)) "Zero is at the edge of the set, within simulation error."
  )
}

# Each warning once, after the columns that it is for; and what the stars mean.
table_notes <- function(x) {
  columns <- attr(x, "columns")
  names <- if (is_intact(x)) names(x) else names(columns)
  each <- lapply(columns, `[[`, "notes")
  note <- function(text) {
    own <- vapply(each, is.element, NA, el = text)
    if (all(own)) text else paste0(toString(names[own]), ": ", text)
  }
  stars <- attr(x, "stars")
  c(
    vapply(unique(unlist(each)), note, "", USE.NAMES = FALSE),
    if (length(stars) > 0L) {
      levels <- toString(paste0(strrep("*", seq_along(stars)), "p<", format_number(stars)))
      paste0("Stars are from the test behind each set: ", levels, ".")
    }
  )
}
