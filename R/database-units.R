# Points for the units of a table, which the bootstrap and the calibrated tests need. They are asked
# for only if the plan or the user wants those tests, and only up to a bounded size.

# Up to this many rows stand for themselves if their clusters cut across the largest fixed effect.
max_crossed_rows <- 10000L

# The `source` of points for some `units` of a reduction, and the unit of each in `ids`. NULL if
# they are too many.
table_unit_points <- function(reduction, units) {
  source <- reduction$source
  table <- source$table$frame$table
  id <- units$ids
  absorbed <- length(table$effects) > 0L
  way <- match(list(id), table$ways)
  nested <- absorbed && !is.na(way) && table$surveys[[table$largest]]$nested[[way]]
  if (is.null(id) || (absorbed && !nested && table$n <= max_crossed_rows)) {
    row_points(source, id)
  } else if (absorbed) {
    swept_points(reduction, way)
  } else if (length(table$ways) > 1L) {
    # One way's cells would have been the table's own points, had they not been too many.
    found <- cell_sums(table, table$from, "w", id)
    if (!is.null(found)) {
      points <- stand_ins(table, found)
      list(source = over_points(source, points), ids = as.integer(found$cluster[points$source]))
    }
  }
}

# The table's rows as `points`, with the codes of some `ids` and of its `effects`. NULL if they are
# too many.
fetch_rows <- function(table, ids) {
  atoms <- paste0("a", seq_along(table$atoms))
  if (table$n * (length(atoms) + length(table$keys)) > max_cluster_sums) {
    return(NULL)
  }
  ranks <- vapply(c(ids, table$effects), id_rank, "")
  numbers <- c("w", ranks, atoms)
  found <- query(
    table$dialect$con, select_from(c(table$keys, select_list(numbers, "s")), table$from)
  )
  values <- numeric_matrix(found[length(table$keys) + seq_along(numbers)])
  cell <- match_cells(found[seq_along(table$keys)], table$cells)
  check_cell_counts(list(cbind(cell, 1, 1)), table)
  atoms <- t(t(values[, -seq_len(1L + length(ranks)), drop = FALSE]) - table$means)
  codes <- lapply(1L + seq_along(ranks), function(j) as.integer(values[, j]))
  list(
    points = list(cell = cell, weight = values[, 1L], atoms = atoms),
    ids = codes[seq_along(ids)],
    effects = codes[length(ids) + seq_along(table$effects)]
  )
}

too_many_to_fetch <- function(what) {
  paste(
    what, "needs more than the", format_count(max_cluster_sums), "numbers that girtest takes from",
    "a table. Bring the columns into R with collect()."
  )
}

# The scores of a unit that is one row are that row.
row_points <- function(source, id) {
  rows <- fetch_rows(source$table$frame$table, if (!is.null(id)) list(id))
  if (is.null(rows)) {
    return(NULL)
  }
  source <- over_points(source, rows$points)
  if (length(rows$effects) > 0L) {
    frame <- list(n = source$n, effects = lapply(rows$effects, new_effect), codes = rows$effects)
    source <- core(swept_source(source[c("terms", "n", "weights")], frame))
  }
  list(source = source, ids = rows$ids[1L][[1L]])
}

# A table's `frame` and `design` over its own rows, with the `clusters` of each way.
fetched_reduction <- function(reduction) {
  table <- reduction$frame$table
  rows <- fetch_rows(table, unname(table$ways)) %||% unsupported(too_many_to_fetch("The jackknife"))
  frame <- with_points(reduction$frame, rows$points)
  frame[c("effects", "codes")] <- list(lapply(rows$effects, new_effect), rows$effects)
  design <- replace(reduction$design, "terms", list(restocked(reduction$design, frame)))
  list(frame = frame, design = design, clusters = rows$ids)
}
