# The sums of products within a table's cells, and the points that stand in for its rows.

# The most sums that come to R for the cells of clusters.
max_cluster_sums <- 2e7
# Below this share of its squares, what is new in an atom cannot be read from sums of products.
resolvable <- 1e-5

# For each row of the factors' values, the first of the `cells` that has them.
match_cells <- function(values, cells) {
  both <- function(x, y) if (is.numeric(x)) c(as.double(x), as.double(y)) else c(paste(x), paste(y))
  codes <- lapply(Map(both, values, cells), function(x) match(x, x))
  codes <- do.call(combine_groups, c(list(rep(1L, nrow(values) + nrow(cells))), unname(codes)))
  match(codes[seq_len(nrow(values))], codes[nrow(values) + seq_len(nrow(cells))])
}

combination_sql <- function(coefficients, columns, dialect) {
  used <- coefficients != 0
  terms <- ifelse(
    coefficients == 1,
    columns,
    paste(sql_number(coefficients, dialect), "*", columns)
  )
  if (any(used)) paste(terms[used], collapse = " + ") else sql_number(0, dialect)
}

# The rows with the varying atoms as d1, d2, ..., less their means. Once the table has a
# `transform`, the means m1, m2, ... are those of each cell, and it is applied to what they leave.
centred_rows <- function(table, from, carried) {
  dialect <- table$dialect
  atoms <- sprintf("a%d", which(table$varying))
  carried <- c(carried, table$keys, names(table$parts))
  if (is.null(table$transform)) {
    centred <- sprintf("%s - %s", atoms, sql_number(table$means[table$varying], dialect))
    return(select_from(c(carried, select_list(centred, "d")), from, dialect$fence))
  }
  means <- select_list(sprintf("AVG(%s) %s", atoms, over(table$keys, dialect)), "m")
  left <- sprintf("(%s - m%d)", atoms, seq_along(atoms))
  combined <- apply(table$transform, 2L, combination_sql, left, dialect)
  columns <- c(carried, paste0("m", seq_along(atoms)), select_list(combined, "d"))
  select_from(columns, select_from(c(carried, atoms, means), from), dialect$fence)
}

# How many cells may come to R with so many `sums` each.
most_cells <- function(by, sums) {
  if (is.null(by)) max_table_cells else max_cluster_sums %/% sums
}

# For each of `weights`, which are columns of `from`, the sums of the weight and of its products
# with the centred atoms, in each cell. With an id to go `by`, those are cells of clusters too, and
# the result is NULL if they are too many. Any `further` aggregates of the `carried` columns follow.
cell_sums <- function(table, from, weights, by = NULL, further = NULL, carried = NULL) {
  products <- pair_products(c("", sprintf(" * d%d", seq_len(sum(table$varying)))))
  means <- if (!is.null(table$transform)) sprintf("MIN(m%d)", seq_len(sum(table$varying)))
  weighted <- sprintf("SUM(%s%s)", rep(weights, each = length(products)), products)
  sums <- c("COUNT(*)", means, weighted, further)
  most <- most_cells(by, length(sums))
  batches <- in_batches(sums, function(sums) {
    found <- query(table$dialect$con, select_from(
      c(table$keys, paste(id_rank(by), "AS id"), select_list(sums, "s")),
      centred_rows(table, from, c(weights, carried)),
      group_by(c(table$keys, by)),
      limit(most)
    ))
    values <- numeric_matrix(found[length(table$keys) + seq_len(length(sums) + 1L)])
    cell <- match_cells(found[seq_along(table$keys)], table$cells)
    cbind(cell, values)[order(cell, values[, 1L]), , drop = FALSE]
  })
  if (nrow(batches[[1L]]) > most) {
    return(NULL)
  }
  check_cell_counts(batches, table)
  values <- do.call(cbind, lapply(batches, function(batch) batch[, -(1:2), drop = FALSE]))
  check_overflow(values)
  columns <- function(start, count) values[, start + seq_len(count), drop = FALSE]
  list(
    cell = batches[[1L]][, 1L],
    cluster = batches[[1L]][, 2L],
    means = if (!is.null(means)) columns(1L, length(means)),
    sums = lapply(
      1L + length(means) + (seq_along(weights) - 1L) * length(products),
      columns,
      length(products)
    ),
    further = columns(length(sums) - length(further), length(further))
  )
}

check_overflow <- function(values) {
  if (!all(is.finite(values))) {
    abort("The table's sums of squares overflow. Rescale the largest columns.", kind = "non_finite")
  }
}

# Every level must have the rows that the survey counted for it.
check_cell_counts <- function(batches, table) {
  first <- batches[[1L]]
  same <- !anyNA(first[, 1L]) &&
    all(vapply(batches, function(x) identical(x[, 1:2], first[, 1:2]), NA))
  if (!same || !identical(as.vector(rowsum(first[, 3L], first[, 1L])), table$counts)) {
    abort(
      "The rows of a factor's levels do not add up from one query to the next. If the table is ",
      "changing or random, store it with compute(); otherwise bring it into R with collect().",
      kind = "database"
    )
  }
}

# The table with a better `transform`, or NULL if these sums resolve every atom.
refined_table <- function(table, found) {
  if (!any(table$varying)) {
    return(NULL)
  }
  pooled <- rowsum(found$sums[[1L]], found$cell)
  transform <- table$transform %||% diag(sum(table$varying))
  sizes <- drop(crossprod(
    transform^2,
    apply(table$typical[, table$varying, drop = FALSE]^2, 2L, max)
  )) *
    sum(pooled[, 1L])
  step <- core(rs_resolve_sums(pooled, resolvable, (table$noise %||% 1e-28) * sizes))
  if (!is.null(step)) {
    table$transform <- transform %*% step
    table
  }
}

# The points for one weight's sums: the `source` row of `found` that each is from, its `weight`, and
# its `atoms` less their means.
stand_ins <- function(table, found, index = 1L) {
  points <- core(rs_stand_ins(found$sums[[index]]))
  atoms <- t(t(table$typical) - table$means)[found$cell[points$source], , drop = FALSE]
  atoms[, table$varying] <- if (is.null(table$transform)) {
    points$values
  } else {
    means <- t(t(found$means) - table$means[table$varying])
    points$values %*% backsolve(table$transform, diag(ncol(points$values))) + means[points$source, ]
  }
  list(
    source = points$source,
    cell = found$cell[points$source],
    weight = points$weight,
    atoms = atoms
  )
}

# A factor's value in each cell, as the type that R would have.
cell_values <- function(x, variable) {
  x <- switch(variable$type, text = as.character(x), flag = as.double(x) == 1, as.double(x))
  if (is.double(x) && any(abs(x) > 2^53 & is.finite(x))) {
    unsupported("A factor's values are too long for a double. Make them text with mutate().")
  }
  if (!is.null(variable[["levels"]])) {
    return(droplevels(factor(x, variable$levels)))
  }
  if (variable$factor) factor(if (variable$clock == "days") .Date(x) else x) else x
}

with_points <- function(frame, points) {
  table <- frame$table
  atoms <- lapply(seq_along(table$atoms), function(j) points$atoms[, j])
  frame$variables <- c(
    lapply(table$levels, `[`, points$cell),
    stats::setNames(atoms, centred_name(table$atoms)),
    stats::setNames(Map(`+`, atoms, table$means), table$atoms),
    list("one\r" = rep(1, length(points$cell)))
  )
  frame$outcomes <- lapply(table$responses, function(term) frame$variables[[term$variables]])
  frame$response <- frame$outcomes[[frame[["outcome"]] %||% 1L]]
  frame[c("n", "weights")] <- list(length(points$cell), points$weight)
  frame
}

# The frame with its points, which are those of each cluster if it has an id to go `by`.
stand_in_frame <- function(frame, by = NULL) {
  table <- frame$table
  found <- table$summed
  table$summed <- NULL
  by <- if (is.null(found)) by else found$by
  for (pass in 1:4) {
    found <- found %||% if (!is.null(by)) cell_sums(table, table$from, "w", by)
    by <- if (!is.null(found)) by
    found <- found %||% cell_sums(table, table$from, "w")
    refined <- refined_table(table, found)
    if (is.null(refined)) {
      break
    } else if (pass == 4L) {
      abort(
        "The design is too ill-conditioned for sums. Centre its columns.", kind = "ill_conditioned"
      )
    }
    table <- refined
    found <- NULL
  }
  points <- stand_ins(table, found)
  if (!is.null(by)) {
    frame$vcov$cluster[[1L]]$values <- found$cluster[points$source]
  }
  frame$table <- if (is.null(by)) queried_table(table) else table
  with_points(frame, points)
}
