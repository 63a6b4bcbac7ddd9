# Points for the clusters of a table with fixed effects, with those effects' hat matrix among them.
#
# A cluster's rows split into their means in each level of the largest effect, and what those leave.
# That effect's hat matrix is zero on the second part. On each mean it is the cluster's share of the
# level, so the means in a narrow *band* of shares are summed together. Where the effect is nested
# in the clusters the means are zero, and the points are exact.
#
# The further effects' orthonormal columns are summed with the design's. If they have too many cells
# for that, their leverage is spread evenly, as for rows in memory. On the means it is left out if
# they are nested in the clusters, since it then lies along what the residuals are orthogonal to.

# The bands are about this many, if they fit. The number is irrational to keep edges off fractions.
most_bands <- 100 * pi
least_bands <- 10

swept_points <- function(reduction, way) {
  table <- reduction$source$table$frame$table
  id <- table$ways[[way]]
  nested <- vapply(table$surveys, function(survey) survey$nested[[way]], NA)
  columns <- table$further$columns
  width <- length(table$atoms)
  room <- function(size) max_cluster_sums / (table$clusters[[way]] * size^2)
  crossed <- !nested[[table$largest]]
  needed <- if (crossed) least_bands else 1
  if (room(width) < needed) {
    return(NULL)
  }
  with_cells <- room(2 * (nrow(columns) + width))
  even <- ncol(columns) == 0L || with_cells < needed
  linked <- !even && !all(nested[-table$largest])
  bands <- min(most_bands, pi * floor((if (linked) with_cells else room(width)) / pi))
  transform <- table$transform %||% diag(width)
  rows <- split_rows(table, t(t(transform) * reduction$kept), id, if (crossed) bands)
  products <- unit_products(table, rows, "d", id)
  found <- unit_points(table, products, if (!even) within_cells(table, rows, id))
  found$share[] <- 0
  if (crossed) {
    products <- unit_products(table, rows, "m", id, "band")
    means <- unit_points(table, products, if (linked) mean_cells(table, rows, id))
    found <- Map(rbind, found, means)
  }
  spread <- even * ncol(columns) / (table$n - table$surveys[[table$largest]]$levels)
  own <- pmin(found$share + spread * (1 - found$share), 1)
  values <- found$values %*% backsolve(transform, diag(width))
  source <- list(terms = list(list(numeric_piece(values, ""))), n = nrow(values))
  further <- if (even) matrix(0, nrow(values), 0L) else found$further
  source$effects <- core(rs_effects_of_hat(own, further))
  list(source = source, ids = as.integer(found$unit))
}

# The points of each row of `products`: their `unit`, `share`, `values` and `further` columns. Those
# are zero without the `totals` and `links` of some `cells`.
unit_points <- function(table, products, cells) {
  width <- length(table$atoms)
  none <- matrix(0, 0L, width + 2L)
  columns <- table$further$columns
  found <- core(rs_unit_points(
    products[, -2L, drop = FALSE], cells$totals %||% none, cells$links %||% none,
    columns[, seq_len(ncol(columns) * !is.null(cells)), drop = FALSE], runtime()
  ))
  further <- found$values[, -seq_len(width), drop = FALSE]
  list(
    unit = cbind(products[found$source, 1L]),
    share = cbind(products[found$source, 2L]),
    values = found$values[, seq_len(width), drop = FALSE],
    further = if (is.null(cells)) matrix(0, nrow(further), ncol(columns)) else further
  )
}

# The swept rows' combinations, as their means m1, m2, ... in each level and cluster, and what those
# leave, d1, d2, ...; with the cluster's `share` of the level. Without `bands` there are no means.
split_rows <- function(table, combinations, id, bands) {
  dialect <- table$dialect
  largest <- table$effects[[table$largest]]
  carried <- c("w", names(table$parts))
  atoms <- paste0("a", seq_along(table$atoms))
  combined <- apply(combinations, 2L, combination_sql, atoms, dialect)
  if (is.null(bands)) {
    return(select_from(c(carried, select_list(combined, "d"), "0 AS share"), table$from))
  }
  columns <- paste0("e", seq_along(atoms))
  both <- union(largest, id)
  share <- sprintf("SUM(w) %s / SUM(w) %s AS share", over(both, dialect), over(largest, dialect))
  rows <- select_from(c(carried, select_list(combined, "e")), table$from)
  rows <- select_from(c("t.*", select_list(window_means(columns, both, dialect), "m"), share), rows)
  left <- select_list(sprintf("%s - m%d", columns, seq_along(columns)), "d")
  select_from(
    c("t.*", left, sprintf("FLOOR(share * %s) AS band", sql_number(bands, dialect))), rows
  )
}

# A row for each unit, or for each `band` in it: the unit, its mean share, and the products of the
# columns with this `prefix`.
unit_products <- function(table, rows, prefix, id, band = NULL) {
  products <- pair_products(sprintf(" * %s%d", prefix, seq_along(table$atoms)))
  sums <- c("SUM(w * share) / SUM(w)", sprintf("SUM(w%s)", products))
  batches <- in_batches(sums, function(sums) {
    columns <- select_list(c(id_rank(c(id, band)), "COUNT(*)", id_rank(id), sums), "s")
    found <- query_numbers(table, select_from(columns, rows, group_by(c(id, band))))
    found[order(found[, 1L]), , drop = FALSE]
  })
  check_cell_counts(lapply(batches, function(x) cbind(1, x[, 1:2, drop = FALSE])), table)
  cbind(batches[[1L]][, 3L], do.call(cbind, lapply(batches, function(x) x[, -(1:3), drop = FALSE])))
}

# The further effects in what the means leave of each cluster.
within_cells <- function(table, rows, id) {
  cells <- table$further$cells
  sums <- sprintf("s%d", seq_along(table$atoms))
  summed <- by_cell(table, rows, cells, id, sprintf("SUM(w * d%1$d) AS s%1$d", seq_along(sums)))
  list(
    totals = query_numbers(table, select_from(c(paste(id_rank(id), "AS id"), "c", sums), summed)),
    links = cell_links(table, cells, id)
  )
}

# The same in the means of each band. There a cell's dummy is its share of the cluster's rows in the
# level, less its share of them all; `r` is that times the root of the mean's weight.
mean_cells <- function(table, rows, id) {
  largest <- table$effects[[table$largest]]
  both <- union(largest, id)
  means <- paste0("m", seq_along(table$atoms))
  constant <- c("share", "band", means)
  sums <- c("SUM(w) AS w", sprintf("MIN(%1$s) AS %1$s", constant))
  summed <- by_cell(table, rows, table$further$cells, both, sums)
  own <- sprintf("SUM(a.w * b.w * (CASE WHEN %s THEN 1 ELSE 0 END - a.share))", same_parts(id))
  columns <- c(
    sprintf("a.%s", both), "b.c", sprintf("MIN(a.%1$s) AS %1$s", c("root", constant)),
    paste(own, "/ POWER(MIN(a.root), 3) AS r")
  )
  queries <- list(
    cells = select_from(
      c("t.*", sprintf("SQRT(SUM(w) %s) AS root", over(both, table$dialect))), summed
    ),
    means = paste0(
      "SELECT ", toString(columns), self_join("cells", largest),
      group_by(c(sprintf("a.%s", both), "b.c"))
    )
  )
  by <- c(id, "band")
  totals <- select_list(c(id_rank(by), "c", sprintf("SUM(r * root * %s)", means)), "s")
  links <- cell_pairs(table, queries, both, by)
  list(
    totals = query_numbers(
      table, with_queries(queries), "SELECT ", toString(totals), " FROM girtest_means",
      group_by(c(by, "c"))
    ),
    links = cbind(links[, 1:3, drop = FALSE], -links[, 4L])
  )
}
