# A frame's fixed effects, as they were written.

# Each level of `factor` gets an `intercept`, a slope on each of `slopes`, or both.
new_effect <- function(factor, slopes = list(), intercept = TRUE) {
  if (is.object(factor) && !is.factor(factor)) {
    factor <- read_id(factor, "fixed effect")
  }
  list(factor = factor, slopes = unname(slopes), intercept = intercept)
}

has_intercepts <- function(effects) {
  any(vapply(effects, `[[`, NA, "intercept"))
}

has_slopes <- function(effects) {
  any(lengths(lapply(effects, `[[`, "slopes")) > 0L)
}

add_effects <- function(frame, effects) {
  for (name in names(effects)) {
    x <- effects[[name]]$factor
    check_id_labels(attr(x, "fixef_names") %||% labels_of(x, frame$rows), name, "fixed effect")
  }
  if (length(effects) > 0L) {
    frame$effects <- effects
  }
  if (has_intercepts(effects)) {
    frame$roles <- lapply(frame$roles, Filter, f = Negate(is_intercept))
  }
  frame
}

effect_columns <- function(frame) {
  unlist(lapply(unname(frame$effects), function(x) c(list(x$factor), x$slopes)), recursive = FALSE)
}
