# What a result says of the model that it came from.

# What every result says of the model that it came from, with any `caveat` about the design.
about <- function(model, caveat = NULL) {
  rows <- count_of(model$nobs, model$row_noun %||% "row")
  alone <- model$dropped$singletons
  singletons <- if (!is.null(alone)) paste0(", ", format_count(alone), " as singletons")
  if (isTRUE(model$dropped$rows > 0)) {
    rows <- paste0(rows, " (", format_count(model$dropped$rows), " dropped", singletons, ")")
  }
  redundant <- function(names, role) {
    if (length(names) > 0L) paste0("Redundant ", role, ", dropped: ", quote_names(names), ".")
  }
  list(
    rows = rows,
    nobs = model$nobs,
    covariance = model$covariance$label,
    notes = c(
      redundant(model$dropped$controls, "controls"),
      redundant(model$dropped$instruments, "instruments"),
      upgrade(model)$covariance$notes,
      default_note(model),
      caveat
    )
  )
}

about_lines <- function(about, reference = NULL) {
  facts <- c(about$rows, paste("covariance:", about$covariance))
  if (!is.null(reference)) {
    facts <- c(facts, paste("reference:", reference))
  }
  wrap(c(paste0(paste(facts, collapse = "; "), "."), about$notes))
}

# The same for a test or set. Its reference may be `calibrated` or say what to use `instead`, may
# have `notes`, and may be `robust` whatever the model's covariance.
about_inference <- function(model, reference) {
  caveat <- if (isTRUE(reference$calibrated)) {
    if (!isTRUE(reference$robust)) drawn_caveat(model, reference$dist)
  } else {
    design_caveat(model, reference$instead)
  }
  facts <- about(model, caveat)
  # Such a test is the same whichever covariance was chosen.
  needless <- if (isTRUE(reference$robust)) default_note(model)
  facts$notes <- c(setdiff(facts$notes, needless), reference$notes)
  if (isTRUE(reference$robust) && is.null(model$covariance$clusters)) {
    facts$covariance <- if (identical(model$jackknife$variant, "LeaveClusterOut")) {
      "clustered"
    } else {
      "heteroskedastic"
    }
  }
  facts
}

about_set <- function(model, reference) {
  c(about_inference(model, reference), reference = reference$label)
}

inference_lines <- function(model, reference) {
  about_lines(about_inference(model, reference), reference$label)
}

# A compressed model has partialled out its constant, or else absorbed it with its effects.
has_constant_control <- function(model) {
  constant <- model$summary$constant %||% model$layout$intercept
  constant && model$rank[["controls"]] > 0L
}

model_lines <- function(model, facts = about(model)) {
  counts <- paste0(
    count_of(model$rank[["instruments"]], "instrument"), ", ",
    count_of(model$rank[["controls"]] - has_constant_control(model), "control"),
    if (length(model$names$absorbed) > 0L) {
      paste0(", fixed effects for ", paste(model$names$absorbed, collapse = ", "))
    },
    if (model$weighted) ", weighted"
  )
  terms <- model$names$endogenous
  endogenous <- if (length(terms) > 4L) count_of(length(terms), "regressor") else toString(terms)
  c(
    wrap(paste0(model$names$outcome, " on ", endogenous, "; ", counts, ".")),
    about_lines(facts),
    wrap(design_kind(model)$notes(model))
  )
}

#' @export
print.iv_model <- function(x, ...) {
  local_digits(...)
  estimates <- attempt(estimate_lines(upgrade(x), 0.95))
  if (failed(estimates)) {
    estimates <- wrap(conditionMessage(estimates))
  }
  robust <- "confint() gives intervals that allow for weak instruments."
  print_lines(x, c("Instrumental-variables model", model_lines(x), "", estimates, robust))
}

wald_intervals <- function(wald) {
  ends <- paste0(
    "[", format_number(wald$conf.low), between_ends(), format_number(wald$conf.high), "]"
  )
  ifelse(is.na(wald$std.error), paste("none:", negative_variance), ends)
}

negative_variance <- "the estimated variance of 2SLS is negative"

estimate_lines <- function(model, level) {
  wald <- wald_table(model, level)
  liml <- if (is_overidentified(model)) attempt(endogenous_estimates(model, "LIML"))
  df <- paste(unique(format_df(coefficient_df(model, wald$term))), collapse = ", ")
  level <- format_level(level)
  c(
    paste0("Estimates (standard error), with the ", level, " interval from t(", df, ")"),
    labelled(
      wald$term,
      paste0(
        "2SLS ", format_estimate(wald$estimate, wald$std.error),
        if (is.numeric(liml)) paste(", LIML", format_number(liml)), ", Wald ", wald_intervals(wald)
      )
    )
  )
}

# `one` or `several`, by the number of instruments.
by_count <- function(model, one, several) {
  if (isTRUE(model$rank[["instruments"]] == 1L)) one else several
}

the_instruments <- function(model, verb_one, verb_several = verb_one) {
  by_count(model, paste("The instrument", verb_one), paste("The instruments", verb_several))
}
