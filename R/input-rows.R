# Which rows a model uses. Most data have no missing value, so the first pass assumes as much
# and stops at the first one that it meets; only then are the rows listed.

# Whether rows must be listed at once, because a pass would not notice all that rules some out.
needs_row_scan <- function(frame) {
  in_terms <- variables_of(frame_terms(frame))
  unused <- setdiff(names(frame$variables), c(in_terms, frame$outcome))
  doubtful_weights <- !is.null(frame$weights) && !isTRUE(min(unclass(frame$weights), Inf) > 0)
  doubtful_weights || length(unused) > 0L || any(vapply(effect_columns(frame), anyNA, NA))
}

# Sets `rows` to the complete ones with positive weight, and counts those left out.
drop_incomplete <- function(frame) {
  columns <- c(frame$variables, list(frame$response), effect_columns(frame))
  columns <- lapply(columns, function(x) if (is.character(x)) ifelse(is.na(x), NA, TRUE) else x)
  if (!is.null(frame$weights)) {
    columns <- c(columns, list(frame$weights))
  }
  rows <- core(rs_complete_rows(columns, frame$n, frame$rows))
  if (!is.null(frame$weights)) {
    weights <- unclass(frame$weights)[rows]
    if (any(weights < 0)) {
      abort("`weights` must not be negative.")
    }
    frame$zero_weights <- sum(weights == 0)
    rows <- rows[weights > 0]
  }
  left_out <- row_count(frame) - length(rows)
  frame$dropped_rows <- (frame$dropped_rows %||% 0L) + left_out
  frame$scanned <- TRUE
  if (left_out > 0L) {
    frame$rows <- rows
  }
  frame
}

row_count <- function(frame) {
  if (is.null(frame$rows)) frame$n else length(frame$rows)
}

# Names the column that holds an infinite value, if one does.
check_finite <- function(frame) {
  slopes <- unlist(lapply(frame$effects, `[[`, "slopes"), recursive = FALSE)
  others <- list(weights = frame$weights, offset = frame$response)
  columns <- c(frame$variables, frame[["outcomes"]], others, slopes)
  for (i in seq_along(columns)) {
    x <- columns[[i]]
    if (is.double(x) && any(is.infinite(take_rows(unclass(x), frame$rows)))) {
      abort(
        quote_names(names(columns)[[i]]), " holds an infinite value. Drop those rows with ",
        "`subset`, or set the values to NA.",
        kind = "non_finite"
      )
    }
  }
}

# Codes from 1 to the number of distinct values.
group_codes <- function(x) {
  x <- unclass(x)
  ids <- if (is.integer(x) || (is.double(x) && isTRUE(min(x) >= 1 && max(x) < 1e9))) as.integer(x)
  ranks <- if (is.integer(x) || (!is.null(ids) && all(ids == x))) core(rs_ranks_of_ids(ids))
  if (is.null(ranks)) {
    match(x, unique(x))
  } else if (max(0L, ranks) == length(ranks)) {
    ids
  } else {
    ranks[ids]
  }
}

# Codes for the combinations of several columns of codes.
combine_codes <- function(...) {
  pair <- function(a, b) {
    size <- max(a)
    fits <- as.double(size) * max(b) <= .Machine$integer.max
    group_codes(a + (b - if (fits) 1L else 1) * size)
  }
  Reduce(pair, list(...))
}

# The same for any columns; NA where one is missing.
combine_groups <- function(...) {
  codes <- do.call(combine_codes, lapply(list(...), group_codes))
  for (column in Filter(anyNA, list(...))) {
    codes[is.na(column)] <- NA
  }
  codes
}

# The data's `n` rows, their `names`, and which are `used`.
data_rows <- function(frame) {
  list(
    n = frame$origin$n %||% frame$n,
    names = attr(frame$data, "row.names"),
    used = take_rows(frame$origin$rows, frame$rows) %||% frame$rows %||% seq_len(frame$n)
  )
}
