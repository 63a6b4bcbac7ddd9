# Fixed effects, which Rust sweeps out of the columns. A frame's `effects` are a named list.

# The most levels that are written out as dummies for a step that cannot absorb them.
max_dummy_effects <- 4000L
# When clusters are summed in bands: the least rows, and the most sums in one band of every cluster.
least_banded_rows <- 100000L
max_banded_sums <- 2e4

# The frame with the `codes` of its effects for the rows in use, after dropping any singletons.
code_effects <- function(frame) {
  if (is.null(frame$effects) || row_count(frame) == 0L) {
    return(frame)
  }
  frame$codes <- lapply(frame$effects, function(x) group_codes(take_rows(x$factor, frame$rows)))
  alone <- if (isTRUE(frame$without_singletons)) core(rs_singletons(frame$codes))
  if (length(alone) == 0L) {
    return(frame)
  }
  frame$rows <- (frame$rows %||% seq_len(frame$n))[-alone]
  if (length(frame$rows) == 0L) {
    abort("No rows are left: each is alone in a level of the fixed effects.")
  }
  frame$dropped_rows <- (frame$dropped_rows %||% 0L) + length(alone)
  frame$singletons <- (frame$singletons %||% 0L) + length(alone)
  frame$codes <- lapply(frame$codes, function(codes) group_codes(codes[-alone]))
  frame
}

# The effects as Rust reads them.
coded_effects <- function(frame) {
  coded <- function(effect, codes) {
    slopes <- lapply(effect$slopes, function(x) as.double(take_rows(unclass(x), frame$rows)))
    list(codes = codes, intercept = effect$intercept, slopes = slopes)
  }
  unname(Map(coded, frame$effects, frame$codes))
}

# The source with the fixed effects swept out, or Rust's failure. Ranks are judged against the
# `norms` from before, so that what the effects absorb is found to be redundant.
swept_source <- function(source, frame) {
  source$constant <- has_intercepts(frame$effects)
  swept <- rs_absorb(source, coded_effects(frame), runtime())
  if (inherits(swept, "girtest_failure")) swept else c(source, swept)
}

# R does not see the memory that Rust holds for the effects, and would collect it late.
release_effects <- function(source) {
  if (!is.null(source[["fit"]])) core(rs_release_effects(source))
}

# Which effects have each level within one cluster of some way of clustering.
nested_effects <- function(frame, ways) {
  within <- function(codes) any(vapply(ways, function(ids) core(rs_is_nested(codes, ids)), NA))
  vapply(frame$codes, within, NA)
}

# The parameters that effects nested in clusters take, beyond the one for a constant. They cost the
# clusters no degrees of freedom.
nested_parameters <- function(frame, ways) {
  nested <- frame$codes[nested_effects(frame, ways) & vapply(frame$effects, `[[`, NA, "intercept")]
  if (length(nested) == 0L) {
    return(0)
  }
  redundant <- if (length(nested) > 1L) core(rs_redundant_dummies(nested)) else 0
  sum(vapply(nested, max, 0L)) - redundant - 1
}

# Effects that are all nested in the clusters are orthogonal, within each, to all that is left. So
# their leverage changes no score, and need not be computed.
without_nested_effects <- function(reduction, ids) {
  if (!is.null(ids) && all(nested_effects(reduction$frame, list(ids)))) {
    reduction$source$effects <- NULL
  }
  reduction[c("source", "handle")]
}

# For one of several ways, points in place of the rows if that saves much: many rows in a few
# clusters that cut across the largest effect alone. Otherwise NULL.
banded_rows <- function(reduction, model, ids) {
  frame <- reduction$frame
  width <- length(reduction$kept)
  if (is.null(frame$effects) || has_slopes(frame$effects) || length(ids) < least_banded_rows) {
    return(NULL)
  }
  crossed <- unname(which(!nested_effects(frame, list(ids))))
  largest <- unname(which.max(vapply(frame$codes, max, 0L)))
  found <- if (identical(crossed, largest) && max(ids) * width^2 <= max_banded_sums) {
    core(rs_banded_points(reduction, model, ids, runtime()))
  }
  if (!is.null(found)) {
    source <- list(terms = list(list(numeric_piece(found$values, ""))), n = length(found$ids))
    list(source = c(source, found["effects"]), handle = reduction$handle, ids = found$ids)
  }
}

# The same model with its effects as coded factors, for the few steps that need their columns.
absorbed_as_dummies <- function(frame, purpose) {
  effects <- frame$effects
  if (is.null(effects)) {
    return(frame)
  }
  frame <- code_effects(drop_incomplete(frame))
  if (has_slopes(effects) || sum(vapply(frame$codes, max, 0L)) > max_dummy_effects) {
    unsupported(
      purpose, " needs the fixed effects as dummies, and these have varying slopes or more than ",
      format_count(max_dummy_effects), " levels."
    )
  }
  varying <- effects[vapply(frame$codes, max, 0L) > 1L]
  keys <- sprintf("absorbed\r%d", seq_along(varying))
  frame$variables[keys] <- lapply(varying, function(effect) factor(effect$factor))
  dummies <- unname(Map(new_term, keys, names(varying)))
  frame$roles$controls <- c(list(new_term(character())), dummies, frame$roles$controls)
  frame[c("effects", "codes")] <- NULL
  frame$effect_names <- names(effects)
  frame
}
