# How a report's set differs from the usual interval, and from the set that assumes one effect.

# From so many standard errors between their ends, the two intervals differ in these words.
differences <- c(
  "the two nearly coincide" = 0,
  "the two differ little" = 0.1,
  "Wald's is only a rough guide" = 0.35,
  "do not rely on Wald's" = 1
)

# For the coefficient where they differ most: the `ratio` of the set's length to Wald's, and the
# most standard errors by which an end `moves`. A set that the user chose shows nothing of Wald's.
wald_difference <- function(report) {
  set <- recommended_set(report)
  wald <- report$wald
  chosen <- isTRUE(report$overruled != report$recommended) || anyNA(report$overruled)
  if (is.null(set) || chosen || !isTRUE(all(wald$std.error > 0)) || is.null(wald)) {
    return(NULL)
  }
  ends <- vapply(sets_by_term(set), hull, numeric(2L))
  ends[, is.na(ends[1L, ])] <- c(-Inf, Inf)
  moves <- pmax(abs(ends[1L, ] - wald$conf.low), abs(ends[2L, ] - wald$conf.high)) / wald$std.error
  ratios <- (ends[2L, ] - ends[1L, ]) / (wald$conf.high - wald$conf.low)
  list(ratio = ratios[[which.max(moves)]], moves = max(moves))
}

is_slight <- function(difference) {
  isTRUE(difference$moves < differences[[3L]])
}

# Few units are worth a warning unless allowing for them changes little.
lacks_units <- function(verdict) {
  isFALSE(verdict$units) && !is_slight(verdict$difference)
}

length_words <- function(ratio) {
  percent <- round(100 * abs(ratio - 1))
  if (ratio >= 2) {
    paste(format_number(ratio, 2L), "times as long as")
  } else if (percent == 0) {
    "as long as"
  } else {
    paste0(percent, "% ", if (ratio > 1) "longer" else "shorter", " than")
  }
}

# `otherwise` serves where the two cannot be compared.
difference_sentence <- function(report, otherwise = NULL) {
  difference <- report$verdict$difference
  if (is.null(difference)) {
    return(otherwise)
  } else if (is.infinite(difference$moves)) {
    return("Do not rely on the usual (Wald) interval.")
  }
  paste0(
    "The robust set", if (nrow(report$wald) > 1L) " that differs most", " is ",
    length_words(difference$ratio), " the Wald interval, with ends up to ",
    format_number(max(round(difference$moves, 2L), 0.01), 2L), " standard errors away: ",
    names(differences)[[findInterval(difference$moves, differences)]], "."
  )
}

is_for_average <- function(report) {
  identical(report$recommended, "Average") && is_overidentified(report$model)
}

# Beside the Average set, the name of the one that assumes a single effect.
single_effect_name <- function(report) {
  if (is_for_average(report) && has_one_regressor(report$model)) report[["single"]]
}

# What the conclusion must add of the Average set.
average_sentences <- function(report) {
  if (!is_for_average(report) || !has_one_regressor(report$model)) {
    return(NULL)
  }
  own <- recommended_set(report)$intervals
  name <- single_effect_name(report)
  single <- if (length(name) > 0L) report$sets[[name]]$intervals
  c(
    if (any(is.infinite(own)) && length(single) > 0L && all(is.finite(single))) {
      paste0(
        "If the effect is the same for everyone, the ", set_phrase(name), " set gives ",
        format_intervals(single, 3L), "."
      )
    },
    if (!is.null(report$wald) && !holds(own, report$wald$estimate)) {
      "The set leaves out the 2SLS estimate, because it corrects that estimate's bias."
    }
  )
}
