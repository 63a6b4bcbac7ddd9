# An instrument that was made by hand from the regressor's means within examiners. It is many
# instruments in disguise.

# Only so many of a model's instruments are looked at.
most_leniencies <- 5L

# Those of the terms that are one column of numbers, or for a regressor of two levels.
single_terms <- function(terms, frame, binary = FALSE) {
  Filter(function(term) {
    x <- if (length(term$variables) == 1L) frame$variables[[term$variables]]
    is.null(dim(x)) && (is.numeric(x) || (binary && is_categorical(x)))
  }, terms)
}

# Stops for a mean that includes the own row. Gives a note for one that leaves it out.
find_leniency <- function(reduction, recipe, model) {
  frame <- reduction$frame
  regressor <- if (model$source == "rows" && has_one_regressor(model) && is.null(frame$derived)) {
    single_terms(frame$roles$endogenous, frame, binary = TRUE)
  }
  instruments <- if (length(regressor) > 0L) single_terms(frame$roles$instruments, frame)
  for (term in utils::head(instruments, most_leniencies)) {
    values <- frame$variables[[term$variables]]
    is_mean <- function(rows, ids = NULL) {
      core(rs_is_group_mean(values, frame$variables[[regressor[[1L]]$variables]], rows, ids))
    }
    # It may have been made before any rows were dropped.
    if (is_mean(frame$rows) || (!is.null(frame$rows) && is_mean(NULL))) {
      abort(
        mean_phrase(term, regressor[[1L]]), " within groups, and includes each row's own value. ",
        "That is 2SLS on the groups' dummies: it is biased towards OLS, and its F is not valid. ",
        "Give the groups as a factor, as in ", examiner_call(frame, grouping_column(values, frame)),
        ".", kind = "leniency"
      )
    }
    for (way in seq_along(recipe$fields$cluster_names)) {
      cluster <- recipe$fields$cluster_names[[way]]
      if (is_mean(frame$rows, recipe$units[[way]]$ids)) {
        return(paste0(
          mean_phrase(term, regressor[[1L]]), " in the other rows of each ", quote_names(cluster),
          ". That is many instruments in disguise, so its F is not valid. Give the factor, as in ",
          examiner_call(frame, cluster), "."
        ))
      }
    }
  }
}

mean_phrase <- function(instrument, regressor) {
  paste(
    "The instrument", quote_names(term_label(instrument)), "is the mean of",
    quote_names(term_label(regressor))
  )
}

# The name of the column of the data with the fewest levels that gives the instrument its values.
grouping_column <- function(instrument, frame) {
  values <- group_codes(take_rows(instrument, frame$rows))
  rows <- data_rows(frame)
  levels <- function(x) {
    plain <- is.atomic(x) && is.null(dim(x)) && length(x) == rows$n
    whole <- plain && (!is.double(x) || isTRUE(all(unclass(x) == round(unclass(x)), na.rm = TRUE)))
    codes <- if (whole) group_codes(match(x, x)[rows$used])
    if (whole && core(rs_is_nested(codes, values))) max(codes) else Inf
  }
  counts <- vapply(as.list(frame$data), levels, 0)
  if (any(counts <= length(values) / 2)) names(which.min(counts)) else "examiner"
}

examiner_call <- function(frame, examiner) {
  quoted <- function(name) {
    if (name == make.names(name) || grepl("[(`^]", name)) name else quote_names(name)
  }
  sum_text <- function(x) paste(if (length(x) > 6L) c(x[1:5], "...") else x, collapse = " + ")
  controls <- Filter(Negate(is_intercept), frame$roles$controls)
  controls <- frame$control_terms %||% vapply(controls, written_label, "")
  parts <- c(
    sum_text(if (length(controls) > 0L) controls else "1"),
    if (!is.null(frame$effects)) sum_text(names(frame$effects)),
    written_label(frame$roles$endogenous[[1L]])
  )
  paste0(
    "`iv_report(", quoted(frame$outcome), " ~ ", paste(parts, collapse = " | "), " ~ factor(",
    quoted(examiner), "), data)`"
  )
}
