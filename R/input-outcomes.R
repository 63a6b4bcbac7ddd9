# Several outcomes for one design. Those that are known in the same rows share a frame.

frame_outcomes <- function(frame) {
  frame[["outcomes"]] %||% stats::setNames(list(frame$response), frame$outcome)
}

# The frame with these named `outcomes` in the place of its own.
with_outcomes <- function(frame, outcomes) {
  frame$variables[setdiff(frame$outcome, variables_of(frame_terms(frame)))] <- NULL
  frame$outcomes <- outcomes
  frame[c("outcome", "response")] <- list(names(outcomes)[[1L]], outcomes[[1L]])
  frame
}

# In fixest's spelling the outcome is the left of the left.
outcome_place <- function(formula) {
  if (rlang::is_call(formula[[2L]], "~", n = 2L)) c(2L, 2L) else 2L
}

# The expressions on the left of a formula: several if it is `c(y1, y2)`.
formula_outcomes <- function(formula) {
  unname(named_outcomes(formula))
}

named_outcomes <- function(formula) {
  formula <- unclass(formula)
  left <- if (length(formula) == 3L) formula[[outcome_place(formula)]]
  if (rlang::is_call(left, "c")) as.list(left)[-1L] else list(left)
}

with_left <- function(formula, outcome) {
  class(formula) <- "formula"
  formula[[outcome_place(formula)]] <- outcome
  formula
}

# An outcome's name and values, less the offsets of the `formula` and the request.
read_outcome <- function(outcome, formula, data, request) {
  terms <- read_formula(with_left(formula, outcome), names(data))$terms
  right <- sum_of(c(1, unname(all_variables(terms)[offset_names(terms)])))
  alone <- rlang::new_formula(outcome, call("|", right, 1), environment(terms$regressors))
  frame_outcomes(formula_frame(alone, data, request))
}

# The places of the `outcomes` that are missing in the same rows, a group at a time.
missing_alike <- function(outcomes) {
  gaps <- lapply(outcomes, function(x) if (anyNA(x)) which(is.na(x), useNames = FALSE))
  first <- vapply(gaps, function(own) Position(function(other) identical(own, other), gaps), 0L)
  unname(split(seq_along(outcomes), first))
}

# The covariance for any part of the frame's `rows`, or for another outcome: its columns follow the
# frame, and a fit's counts of the whole sample are gone.
pinned_vcov <- function(vcov, frame, rows = frame$rows) {
  pin <- function(column) {
    values <- used_values(column, frame, "id", function(x, ...) x)
    places <- if (!is.null(rows)) match(seq_len(frame$n), rows)
    new_column(take_rows(values, places), column$name, "frame")
  }
  lists <- intersect(c("cluster", "places"), names(vcov))
  singles <- intersect(c("unit", "time"), names(vcov))
  vcov[c(lists, singles)] <- c(lapply(vcov[lists], lapply, pin), lapply(vcov[singles], pin))
  counts <- c("rows", "clusters", "parameters", "residual_df", "df"[is.numeric(vcov$convention$df)])
  vcov$convention[counts] <- NULL
  vcov[c("inherited", "replaces", "shares_with")] <- NULL
  vcov
}

# A column of the data, for each of the frame's `n` rows.
in_frame_order <- function(values, name, frame) {
  if (NROW(values) != (frame$origin$n %||% frame$n)) {
    abort(quote_names(name), " must have a value for each row of the data.")
  }
  take_rows(values, frame$origin$rows)
}
