# A table's design: its columns' combinations in SQL, and its source for Rust.

table_terms <- function(frame) {
  c(frame_terms(frame), unname(frame$table$responses))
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
  parts <- matrix(NA_character_, ncol(coefficients), length(terms))
  joins <- character()
  for (i in seq_along(terms)) {
    used <- colSums(coefficients[owner == i, , drop = FALSE] != 0) > 0
    own <- coefficients[owner == i, used, drop = FALSE]
    factors <- match(terms[[i]]$variables, names(table$factors))
    atom <- c(sprintf("t.a%d", term_atom(terms[[i]], table)), "1")[[1L]]
    if (all(is.na(factors))) {
      column <- sprintf("(%s - %s)", atom, sql_number(shifts[owner == i], dialect))
      parts[used, i] <- vapply(own, combination_sql, "", column, dialect)
    } else if (any(used)) {
      alias <- paste0("l", i)
      pieces <- design$terms[[i]][!is.na(factors)]
      joins <- c(joins, lookup_join(table, factors[!is.na(factors)], pieces, own, alias))
      shifted <- sql_number(colSums(own * shifts[owner == i]), dialect)
      parts[used, i] <- sprintf("(%s.c%d * %s - %s)", alias, seq_len(ncol(own)), atom, shifted)
    }
  }
  total <- function(x) combination_sql(as.double(!is.na(x)), x, dialect)
  combinations <- select_list(apply(parts, 1L, total), "e")
  select_from(c("t.*", combinations), table$from, paste(joins, collapse = ""), dialect$fence)
}

lookup_join <- function(table, factors, pieces, coefficients, alias) {
  cells <- table$cells[factors]
  distinct <- !duplicated(match_cells(cells, cells))
  values <- term_lookup(pieces, lapply(table$levels[factors], `[`, distinct), coefficients)
  text <- vapply(table$factors[factors], function(x) x$type == "text", NA)
  keys <- paste0("t.", table$keys[factors])
  join_values(keys, cells[distinct, , drop = FALSE], text, values, alias, table$dialect)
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

# The source's design over other points of the same table.
over_points <- function(source, points) {
  points <- with_points(source$table$frame, points)
  terms <- restocked(source$table$design, points)
  replace(source, c("terms", "n", "weights"), list(terms, points$n, points$weights))
}

# What was taken from each column of the design when its atom was centred.
removed_means <- function(design, frame) {
  table <- frame$table
  removed <- function(term) sum(table$means[centred_name(table$atoms) %in% term$variables])
  rep(vapply(table_terms(frame), removed, 0), vapply(design$terms, term_width, 0))
}

# The source with what was `removed` from each column. If its points cannot give the products of
# scores, it has a function that Rust calls for them, which also notes the units' `leverage`.
table_source <- function(design, frame) {
  source <- list(
    terms = design$terms, n = frame$n, weights = frame$weights,
    removed = removed_means(design, frame)
  )
  if (!is_queried(frame)) {
    return(source)
  }
  source$shifts <- core(rs_shifts(source))
  source$table <- list(frame = frame, design = design, leverage = new.env(parent = emptyenv()))
  c(source, list(score_products = function(wanted, pass) table_products(source, wanted, pass$ids)))
}

is_queried <- function(frame) {
  isTRUE(frame$table$queried)
}
