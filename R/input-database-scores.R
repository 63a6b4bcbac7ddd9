# Products of scores that the database must add up itself: those of single rows, and of clusters
# that are too many to send. Rust asks for them with the residuals as combinations of the columns.

# The most scores of a cluster that the database multiplies together.
max_table_scores <- 150L

table_terms <- function(frame) {
  c(frame_terms(frame), list(frame$table$response))
}

term_atom <- function(term, table) {
  which(table$atoms %in% term$variables | centred_name(table$atoms) %in% term$variables)
}

# For each row of `levels`, what a term's factors make of the `coefficients` of its columns.
term_lookup <- function(pieces, levels, coefficients) {
  size <- max(1L, lengths(levels))
  entries <- list(cell = seq_len(size), column = integer(size), value = rep(1, size))
  stride <- 1L
  for (i in seq_along(pieces)) {
    piece <- pieces[[i]]
    level <- (unclass(levels[[i]]) + is.logical(levels[[i]]))[entries$cell]
    if (is.null(piece$table)) {
      entries$value <- entries$value * (piece$columns[level] >= 0L)
      entries$column <- entries$column + stride * pmax(piece$columns[level], 0L)
    } else {
      entries <- list(
        cell = rep(entries$cell, piece$width),
        column = entries$column + stride * rep(seq_len(piece$width) - 1L, each = length(level)),
        value = entries$value * c(piece$table[level, , drop = FALSE])
      )
    }
    stride <- stride * piece$width
  }
  rowsum(coefficients[entries$column + 1L, , drop = FALSE] * entries$value, entries$cell)
}

# The rows in use with the columns e1, e2, ...: each a combination of the design's shifted columns.
# What depends on a term's factors is joined from a table of its levels.
combined_rows <- function(frame, design, shifts, coefficients) {
  table <- frame$table
  dialect <- table$dialect
  terms <- table_terms(frame)
  owner <- rep(seq_along(terms), vapply(design$terms, term_width, 0))
  parts <- list()
  joins <- character()
  for (i in seq_along(terms)) {
    own <- coefficients[owner == i, , drop = FALSE]
    factors <- match(terms[[i]]$variables, names(table$factors))
    atom <- c(sprintf("t.a%d", term_atom(terms[[i]], table)), "1")[[1L]]
    if (all(is.na(factors))) {
      column <- sprintf("(%s - %s)", atom, sql_number(shifts[owner == i], dialect))
      parts[[i]] <- vapply(own, combination_sql, "", column, dialect)
    } else {
      alias <- paste0("l", i)
      pieces <- design$terms[[i]][!is.na(factors)]
      joins <- c(joins, lookup_join(table, factors[!is.na(factors)], pieces, own, alias))
      shifted <- sql_number(colSums(own * shifts[owner == i]), dialect)
      parts[[i]] <- sprintf("(%s.c%d * %s - %s)", alias, seq_len(ncol(own)), atom, shifted)
    }
  }
  combinations <- select_list(do.call(paste, c(parts, sep = " + ")), "e")
  select_from(c("t.*", combinations), table$from, paste(joins, collapse = ""), dialect$fence)
}

lookup_join <- function(table, factors, pieces, coefficients, alias) {
  dialect <- table$dialect
  distinct <- !duplicated(cell_keys(table$cells[factors]))
  values <- term_lookup(pieces, lapply(table$levels[factors], `[`, distinct), coefficients)
  text <- vapply(table$factors[factors], function(x) x$type == "text", NA)
  literal <- function(x, text) {
    if (text) sql_text(x[distinct], dialect) else sql_number(x[distinct], dialect)
  }
  columns <- c(
    Map(literal, table$cells[factors], text),
    lapply(asplit(values, 2L), sql_number, dialect)
  )
  keys <- paste0(ifelse(text, "t", "k"), seq_along(factors))
  names(columns) <- c(keys, paste0("c", seq_len(ncol(values))))
  matches <- paste0("t.", table$keys[factors], " = ", alias, ".", keys, collapse = " AND ")
  paste(" JOIN", sql_rows(columns, alias, dialect), "ON", matches)
}

# The product of two rows' scores is a cross-product of the columns under the weight `w^2 a b`, for
# residuals `a` and `b`. Stand-ins need a positive weight, so it is had from `(a + b)^2`.
row_score_products <- function(frame, design, source, extra, basis, series) {
  residuals <- do.call(cbind, series)
  sizes <- sqrt(diag(core(rs_cross_products(source, residuals, runtime())))[
    -seq_len(nrow(residuals))
  ])
  sizes[sizes == 0] <- 1
  owner <- rep(seq_along(series), vapply(series, ncol, 0L))
  pairs <- which(
    outer(owner, owner, "==") & upper.tri(diag(length(owner)), diag = TRUE),
    arr.ind = TRUE
  )
  sums <- ifelse(
    pairs[, 1L] == pairs[, 2L],
    paste0("e", pairs[, 1L]),
    sprintf("(e%d + e%d)", pairs[, 1L], pairs[, 2L])
  )
  rows <- combined_rows(frame, design, source$shifts, t(t(residuals) / sizes))
  rows <- select_from(c("t.*", select_list(sprintf("w * w * %1$s * %1$s", sums), "u")), rows)
  found <- cell_sums(frame$table, rows, paste0("u", seq_along(sums)))
  grams <- lapply(seq_along(sums), function(i) {
    points <- with_points(frame, stand_ins(frame$table, found, i))
    source[c("terms", "n", "weights")] <- list(restocked(design, points), points$n, points$weights)
    core(rs_cross_products(source, extra, runtime()))[basis, basis, drop = FALSE]
  })
  gram <- function(a, b) grams[[which(pairs[, 1L] == min(a, b) & pairs[, 2L] == max(a, b))]]
  block <- function(a, b) {
    sizes[[a]] * sizes[[b]] * if (a == b) gram(a, a) else (gram(a, b) - gram(a, a) - gram(b, b)) / 2
  }
  lapply(unname(split(seq_along(owner), owner)), function(own) {
    do.call(cbind, lapply(own, function(b) do.call(rbind, lapply(own, block, b))))
  })
}

# The design's terms, coded as they are, over another frame's points.
restocked <- function(design, frame) {
  restock <- function(pieces, term) {
    Map(
      function(piece, name) replace(piece, "values", list(frame$variables[[name]])),
      pieces,
      term$variables
    )
  }
  Map(restock, design$terms, table_terms(frame))
}

cluster_score_products <- function(frame, design, source, extra, basis, series) {
  table <- frame$table
  counts <- vapply(series, ncol, 0L) * length(basis)
  if (max(counts) > max_table_scores) {
    too_wide_for_sql(
      "with this many clusters it may have ", max_table_scores %/% ncol(series[[1L]]),
      " controls and instruments"
    )
  }
  columns <- cbind(cbind(diag(nrow(extra)), extra)[, basis, drop = FALSE], do.call(cbind, series))
  scores <- outer(
    seq_along(basis),
    (length(basis) + 1L):ncol(columns),
    sprintf,
    fmt = "SUM(w * e%d * e%d)"
  )
  rows <- combined_rows(frame, design, source$shifts, columns)
  from <- select_from(c("COUNT(*) AS n", select_list(scores, "u")), rows, " GROUP BY g")
  owner <- rep(seq_along(series), counts)
  wanted <- outer(owner, owner, "==") & upper.tri(diag(length(owner)), diag = TRUE)
  sums <- c("SUM(n)", sprintf("SUM(u%d * u%d)", row(wanted)[wanted], col(wanted)[wanted]))
  fetch <- function(sums) {
    numeric_matrix(query(table$dialect$con, select_from(select_list(sums, "s"), from)))
  }
  found <- unlist(
    lapply(split(sums, (seq_along(sums) - 1L) %/% sums_per_query), fetch),
    use.names = FALSE
  )
  check_cell_counts(list(cbind(1, 1, found[[1L]])), list(counts = table$n))
  upper <- replace(0 * wanted, wanted, found[-1L])
  whole <- upper + t(upper * upper.tri(upper))
  lapply(unname(split(seq_along(owner), owner)), function(own) whole[own, own, drop = FALSE])
}

# The source with what was `removed` from each column, and with a function that Rust calls for the
# products if the points cannot give them.
table_source <- function(source, design, frame) {
  table <- frame$table
  removed <- function(term) sum(table$means[centred_name(table$atoms) %in% term$variables])
  source$removed <- rep(vapply(table_terms(frame), removed, 0), vapply(design$terms, term_width, 0))
  if (!table$queried) {
    return(source)
  }
  source$shifts <- core(rs_shifts(source))
  products <- if (is.null(frame$table$clusters)) row_score_products else cluster_score_products
  c(source, list(score_products = function(...) products(frame, design, source, ...)))
}
