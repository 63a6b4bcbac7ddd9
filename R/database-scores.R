# Products of scores that the database must add up itself: those of single rows, and of clusters
# that are not sent. Rust says what is `wanted`: a `basis` among the design's and the `extra`
# columns, the orthonormal `instruments`, and `series` of residuals, each perhaps `onto` a few
# combinations of the design's columns alone.

# The most scores of a cluster that the database multiplies together.
max_table_scores <- 150L

# The products for each series. The same query measures the units, which an `id` may group.
table_products <- function(source, wanted, id) {
  basis <- cbind(diag(nrow(wanted$extra)), wanted$extra)[, wanted$basis, drop = FALSE]
  # Each block of combinations gets its names among e1, e2, ...
  blocks <- list()
  named <- function(block) {
    blocks <<- unique(c(blocks, list(block)))
    before <- blocks[seq_len(Position(function(x) identical(x, block), blocks) - 1L)]
    sprintf("e%d", sum(vapply(before, ncol, 0L)) + seq_len(ncol(block)))
  }
  series <- lapply(wanted$series, function(series) {
    sizes <- column_norms(source, series$residuals)
    columns <- series$onto %||% if (!is.null(id)) basis
    residuals <- named(t(t(series$residuals) / sizes))
    scores <- if (!is.null(columns)) {
      c(outer(named(columns), residuals, sprintf, fmt = "w * %s * %s"))
    }
    list(sizes = sizes, residuals = residuals, scores = scores)
  })
  measured <- ncol(wanted$instruments) <= wide_instruments
  leverage <- if (measured) named(basis %*% wanted$instruments)
  leverage <- sprintf("w * (%s)", paste(c(sprintf("%1$s * %1$s", leverage), "0"), collapse = " + "))
  rows <- combined_rows(
    source$table$frame, source$table$design, source$shifts, do.call(cbind, blocks)
  )
  found <- if (is.null(id)) {
    row_products(source, rows, series, leverage, wanted)
  } else {
    cluster_products(source$table$frame$table, rows, series, leverage, id)
  }
  if (measured) {
    assign(unit_key(id), found$leverage, source$table$leverage)
  }
  rescale <- function(products, series) {
    products * tcrossprod(rep(series$sizes, each = nrow(products) / length(series$sizes)))
  }
  Map(rescale, found$products, series)
}

unit_key <- function(id) {
  toString(c("units", id))
}

column_norms <- function(source, combinations) {
  squares <- diag(core(rs_cross_products(source, combinations, runtime())))
  sizes <- sqrt(squares[-seq_len(nrow(combinations))])
  replace(sizes, sizes == 0, 1)
}

# The `columns` u1, u2, ... of the series' scores, and the `sums` of their products. Those are
# followed by the sums of the leverage h to the powers 2 and 4, and by its largest.
score_sums <- function(series) {
  scores <- lapply(series, `[[`, "scores")
  names <- split(
    sprintf(" * u%d", seq_along(unlist(scores))), rep(seq_along(scores), lengths(scores))
  )
  products <- substring(unlist(lapply(names, pair_products), use.names = FALSE), 4L)
  list(columns = unlist(scores), sums = c(sprintf("SUM(%s)", products), leverage_sums))
}

leverage_sums <- c("SUM(h * h)", "SUM(h * h * h * h)", "MAX(h)")

# From the values of those sums, each series' symmetric matrix.
score_matrices <- function(values, series) {
  sizes <- lengths(lapply(series, `[[`, "scores"))
  counts <- sizes * (sizes + 1) / 2
  symmetric <- function(size, end) {
    upper <- upper.tri(diag(size), diag = TRUE)
    half <- replace(0 * upper, upper, values[end - sum(upper) + seq_len(sum(upper))])
    half + t(half * upper.tri(half))
  }
  Map(symmetric, sizes, cumsum(counts))
}

cluster_products <- function(table, rows, series, leverage, id) {
  if (length(series[[1L]]$scores) > max_table_scores) {
    too_wide_for_sql(
      "with these clusters it may have ", max_table_scores %/% length(series[[1L]]$sizes),
      " controls and instruments, or any number with `vcov = \"iid\"`"
    )
  }
  scores <- score_sums(series)
  columns <- select_list(sprintf("SUM(%s)", scores$columns), "u")
  from <- select_from(
    c("COUNT(*) AS n", columns, sprintf("SUM(%s) AS h", leverage)), rows, group_by(id)
  )
  found <- unlist(in_batches(c("SUM(n)", "COUNT(*)", scores$sums), function(sums) {
    query_numbers(table, select_from(select_list(sums, "s"), from))
  }))
  check_cell_counts(list(cbind(1, 1, found[[1L]])), list(counts = table$n))
  list(
    products = score_matrices(found[-(1:2)], series),
    leverage = c(found[[2L]], utils::tail(found, 3L))
  )
}

# For the whole basis, the product of two scores is a cross-product of the columns under the weight
# `w^2 a b`, for residuals `a` and `b`. Stand-ins need a positive weight, so it is had from
# `(a + b)^2`.
row_products <- function(source, rows, series, leverage, wanted) {
  table <- exogenous_table(source$table$frame)
  whole <- vapply(series, function(series) is.null(series$scores), NA)
  weight <- function(a, b) {
    sprintf("w * w * %1$s * %1$s", ifelse(a == b, a, sprintf("(%s + %s)", pmin(a, b), pmax(a, b))))
  }
  weights <- unique(unlist(lapply(
    series[whole], function(x) outer(x$residuals, x$residuals, weight)
  )))
  scores <- score_sums(series)
  columns <- c(select_list(weights, "p"), select_list(scores$columns, "u"), paste(leverage, "AS h"))
  carried <- c(sprintf("u%d", seq_along(scores$columns)), "h")
  rows <- select_from(c("t.*", columns), rows)
  found <- cell_sums(table, rows, sprintf("p%d", seq_along(weights)), NULL, scores$sums, carried)
  grams <- lapply(seq_along(weights), function(i) {
    points <- over_points(source, stand_ins(table, found, i))
    gram <- core(rs_cross_products(points, wanted$extra, runtime()))
    gram[wanted$basis, wanted$basis, drop = FALSE]
  })
  gram <- function(a, b) grams[[match(weight(a, b), weights)]]
  block <- function(a, b) if (a == b) gram(a, a) else (gram(a, b) - gram(a, a) - gram(b, b)) / 2
  blocks <- function(own) {
    do.call(cbind, lapply(own, function(b) do.call(rbind, lapply(own, block, b))))
  }
  totals <- colSums(found$further)
  products <- score_matrices(totals, series)
  products[whole] <- lapply(series[whole], function(series) blocks(series$residuals))
  largest <- max(found$further[, length(totals)])
  list(products = products, leverage = c(table$n, totals[length(totals) - 2:1], largest))
}

# The frame's table with sums for the atoms of its controls and instruments alone, which come first.
exogenous_table <- function(frame) {
  table <- frame$table
  atoms <- unlist(lapply(c(frame$roles$controls, frame$roles$instruments), term_atom, table))
  table$varying <- table$varying & seq_along(table$atoms) <= max(atoms, 0L)
  kept <- seq_len(sum(table$varying))
  table$transform <- if (length(kept) > 0L) table$transform[kept, kept, drop = FALSE]
  table
}

# The sums of the cubes of some combinations of the weighted columns, which no points can give.
table_cubes <- function(reduction, combinations) {
  source <- reduction$source
  own <- source$table %||% reduction
  rows <- combined_rows(own$frame, own$design, core(rs_shifts(source)), combinations)
  cubes <- sprintf("SUM(w * SQRT(w) * e%1$d * e%1$d * e%1$d)", seq_len(ncol(combinations)))
  c(query_numbers(own$frame$table, select_from(select_list(cubes, "s"), rows)))
}
