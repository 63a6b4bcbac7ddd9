# How many independent units a design has, and what follows for the reader.

# An instrument that marks a unit gives it at least this leverage.
marking_leverage <- 0.3

# Rows, or the groups that `ids` number. They follow each other in time if `serial`. A kernel that
# is `truncated` ignores some of the correlation within them. Where the ids depend on the number of
# instruments, `cut` gives them for any.
new_units <- function(ids, noun, serial = FALSE, truncated = FALSE, cut = NULL) {
  list(ids = ids, noun = noun, serial = serial, truncated = truncated, cut = cut)
}

# With `h` the instruments' leverage in each unit, `effective` is the number of equal units that
# would estimate a variance as well. `guarded` is the same if a unit's variance grows with its `h`.
# The `sums` are those of `h` to the powers 0, 2 and 4.
unit_counts <- function(sums, k) {
  list(count = sums[[1L]], effective = k^2 / sums[[2L]], guarded = sums[[2L]]^2 / sums[[3L]])
}

measure_units <- function(units, measured, reduction, model, columns) {
  k <- model$rank[["instruments"]]
  sums <- if (is_compressed(model) || (is_queried(reduction$frame) && k > wide_instruments)) {
    # The instruments' leverage is not known, but a model this wide has too few units in any case.
    count <- unit_count(units, reduction$frame, model)
    c(count, k^2 / count, Inf, 0)
  } else if (is_queried(reduction$frame)) {
    reduction$source$table$leverage[[unit_key(units$ids)]]
  } else {
    measured %||% core(rs_leverage(reduction, model, units, runtime()))
  }
  controls <- model$rank[["controls"]] + if (is.null(units$ids)) model$rank[["absorbed"]] else 0
  kind <- list(noun = units$noun, serial = units$serial || units$truncated)
  c(kind, unit_counts(sums, k), list(
    controls = controls,
    persistence = if (units$serial) {
      core(rs_persistence(reduction$source, columns, units$periods, runtime()))
    },
    marked = if (sums[[4L]] >= marking_leverage) marked_note(units, reduction, sums[[4L]])
  ))
}

unit_count <- function(units, frame, model) {
  if (is.null(units$ids)) {
    model$nobs
  } else if (is_queried(frame)) {
    frame$table$clusters[[match(list(units$ids), frame$table$ways)]]
  } else {
    max(units$ids)
  }
}

# The way with the fewest effective units, with all the `ways`. The `stated` covariance is a further
# test if it is not that of one way. Its passes may have `measured` a way's leverage already.
measure_design <- function(recipe, reduction, model, measured) {
  columns <- shared(reduction, "columns", core(rs_shape_columns(reduction$handle, model$layout)))
  own <- c(reduction$outcome, seq_len(ncol(columns))[-seq_len(reduction$outcomes)])
  ways <- shared(reduction, "ways", {
    Map(measure_units, recipe$units, measured, list(reduction), list(model), list(columns[, own]))
  })
  design <- ways[[which.min(vapply(ways, `[[`, 0, "effective"))]]
  design$marked <- unique(unlist(lapply(ways, `[[`, "marked")))
  cubes <- shared(reduction, "cubes", {
    if (is.null(reduction$frame$table)) {
      core(rs_cubes(reduction$source, columns, runtime()))
    } else {
      table_cubes(reduction, columns)
    }
  })
  design$skewness <- core(rs_skewness(cubes[own], model$nobs))
  c(design, list(singular = FALSE, stated = !is.null(recipe$indefinite), ways = ways))
}

# Names the instruments that are constant outside one unit.
marked_note <- function(units, reduction, top) {
  frame <- reduction$frame
  design <- reduction$design
  ids <- units$ids %||% seq_len(row_count(frame))
  role <- rep(names(frame$roles), lengths(frame$roles))
  labels <- lapply(frame$roles$instruments, `[[`, "labels")
  terms <- design$terms[which(role == "instruments")]
  names <- if (!is_queried(frame)) {
    unlist(Map(marking_columns, terms, labels, list(frame), list(ids)))
  }
  if (length(names) > 0L) {
    paste0(
      quote_names(names), if (length(names) > 1L) " each mark one " else " marks one ", units$noun,
      ", which leaves nothing to estimate its variance from. Drop or pool such instruments."
    )
  } else if (top > 0.9 && sum(design$role == "instruments") == 1L) {
    paste0("One ", units$noun, " holds ", floor(100 * top), "% of the instrument's variation.")
  }
}

marking_columns <- function(pieces, labels, frame, ids) {
  if (length(pieces) == 1L && !is_numeric_piece(pieces[[1L]])) {
    x <- take_rows(pieces[[1L]]$values, frame$rows)
    level <- as.integer(x)
    spread <- level[ids != ids[match(level, level)]]
    return(sprintf("%s%s", labels, as.character(x[!duplicated(level) & !level %in% spread])))
  } else if (term_width(pieces) * length(ids) > 2e7) {
    return(NULL)
  }
  outside <- c(1L, match(TRUE, ids != ids[[1L]], 1L))
  marks <- function(x) {
    any(vapply(x[outside], function(usual) length(unique(ids[x != usual])) == 1L, NA))
  }
  term_names(pieces)[vapply(term_columns(pieces, frame), marks, NA)]
}
