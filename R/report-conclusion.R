# A report's first sentences: what can be concluded.

disagreement_sentence <- function(report) {
  model <- report$model
  design_kind(model)$says$disagreement %||% paste(c(
    "The instruments disagree: the overidentifying restrictions are rejected. The effects differ,",
    "or an instrument is invalid.",
    if (is_for_average(report)) {
      "The Average set allows for the first."
    } else {
      c(
        "Every set here assumes a single effect, and K and CLR can then be short and far from",
        "2SLS, so do not rely on them."
      )
    },
    if (has_own_estimates(model)) "summary() gives each instrument's own estimate."
  ), collapse = " ")
}

zero_sentence <- function(intervals, edge) {
  if (edge) {
    "Zero is at the edge of that set: simulation error leaves open whether it is inside."
  } else if (holds(intervals, 0)) {
    "Zero cannot be ruled out."
  } else if (min(intervals) < 0 && max(intervals) > 0) {
    "Zero is ruled out, but the sign is not known."
  } else {
    "Zero is ruled out."
  }
}

cut_conclusion <- function(term, ends) {
  start <- paste("The set for", term, "touches the search box, so")
  if (all(is.infinite(ends))) {
    return(paste(start, "both its ends are unknown."))
  }
  known <- is.finite(ends)
  paste0(
    start, " its ", c("lower", "upper")[!known], " end is unknown. Within the box it ",
    c("starts", "ends")[known], " at ", format_ends(ends[known], 3L), "."
  )
}

term_conclusion <- function(term, intervals, edge, level) {
  shape <- set_shape(intervals)
  if (shape == "empty") {
    return(paste0("No value of the coefficient of ", term, " fits the data."))
  } else if (shape == "whole line") {
    return(paste0("The data rule out no value of the coefficient of ", term, "."))
  } else if (shape == cut_shape) {
    return(cut_conclusion(term, range(intervals)))
  }
  confidence <- paste("With", format_level(level), "confidence, the coefficient of", term, "is")
  range <- switch(
    shape,
    interval = paste(confidence, "between", paste(format_ends(intervals, 3L), collapse = " and ")),
    pieces = paste(confidence, "in one of", nrow(intervals), "separate ranges"),
    paste("The data do not bound the coefficient of", term)
  )
  paste0(range, ". ", zero_sentence(intervals, edge))
}

# An interaction's other variable, if what is left of its name is a regressor or shared with one.
interacted_group <- function(term, model) {
  parts <- strsplit(gsub("::", "\r", model$names$endogenous, fixed = TRUE), ":", fixed = TRUE)
  own <- parts[[match(term, model$names$endogenous)]]
  group <- setdiff(own, unlist(parts[model$names$endogenous != term]))
  if (length(own) == 2L && length(group) == 1L) {
    variable_of(sub("\r.*", "", group), model$summary$variables)
  }
}

weakest_sentence <- function(terms, model) {
  group <- if (is.null(model$summary$path)) interacted_group(terms[[1L]], model)
  paste0(
    "The instruments are too weak for ", quote_names(terms, 4L), ", and one such regressor can ",
    "leave every set unbounded.",
    if (!is.null(group)) paste0(" Fit each group alone, with `by = ~", group, "` in iv_table().")
  )
}

unbounded_sentence <- function(verdict, model) {
  cause <- if (is.null(verdict$unbounded) || verdict$strength == "unidentified") {
    return(NULL)
  } else if (length(verdict$weakest) > 0L) {
    return(weakest_sentence(verdict$weakest, model))
  } else if (verdict$unbounded == "units") {
    paste("there are too few independent units:", design_fault(model))
  } else {
    tolower(the_instruments(model, "is too weak", "are too weak"))
  }
  paste0("The set is unbounded because ", cause, ".")
}

report_conclusion <- function(report) {
  verdict <- report$verdict
  set <- recommended_set(report)
  disagreement <- if (verdict$disagree) disagreement_sentence(report)
  if (is.null(set)) {
    return(c(disagreement, "No set that allows for weak instruments could be computed."))
  }
  sets <- sets_by_term(set)
  shown <- !is_undermined(report) && length(sets) <= 2L
  each <- if (shown) unlist(Map(term_conclusion, names(sets), sets, verdict$edge, report$level))
  sentences <- c(each, unbounded_sentence(verdict, report$model), average_sentences(report))
  below <- paste("The sets below give each coefficient's", format_level(report$level), "range.")
  sentences <- if (shown) c(sentences, disagreement) else c(disagreement, sentences)
  paste(sentences %||% below, collapse = " ")
}

# Whether the set assumes a single effect, and the data reject that.
is_undermined <- function(report, verdict = report$verdict) {
  verdict$disagree && !is_for_average(report)
}
