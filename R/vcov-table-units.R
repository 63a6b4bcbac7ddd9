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
    if (table$n <= min(max_table_cells, max_cluster_sums / length(table$atoms))) {
      row_points(source, id)
    }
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

# The scores of a unit that is one row are that row.
row_points <- function(source, id) {
  table <- source$table$frame$table
  atoms <- paste0("a", seq_along(table$atoms))
  numbers <- c("w", id_rank(id), vapply(table$effects, id_rank, ""), atoms)
  found <- query(
    table$dialect$con, select_from(c(table$keys, select_list(numbers, "s")), table$from)
  )
  values <- numeric_matrix(found[length(table$keys) + seq_along(numbers)])
  cell <- match_cells(found[seq_along(table$keys)], table$cells)
  check_cell_counts(list(cbind(cell, 1, 1)), table)
  atoms <- t(t(values[, length(numbers) - rev(seq_along(atoms)) + 1L, drop = FALSE]) - table$means)
  source <- over_points(source, list(cell = cell, weight = values[, 1L], atoms = atoms))
  if (length(table$effects) > 0L) {
    codes <- lapply(2L + seq_along(table$effects), function(j) as.integer(values[, j]))
    frame <- list(n = table$n, effects = lapply(codes, new_effect), codes = codes)
    source <- core(swept_source(source[c("terms", "n", "weights")], frame))
  }
  list(source = source, ids = if (!is.null(id)) as.integer(values[, 2L]))
}
