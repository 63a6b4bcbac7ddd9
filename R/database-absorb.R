# Fixed effects of a table. The database sweeps out the largest with windows, so its levels never
# come to R. The levels of the further ones combine into cells. Their fit is solved for from sums,
# as the core's `absorb/summed.rs` describes, and joined back as constants. Nothing is stored.

# The most combinations of the further effects' levels.
max_further_cells <- 2000L
# A table with so many rows fits in memory on most machines.
max_collected_rows <- 2e7
# Dropping singletons can make more. Each round nests another window.
max_singleton_rounds <- 10L

# The table with the `surveys` of its effects, once the singletons are marked.
survey_effects <- function(table) {
  for (round in 0:max_singleton_rounds) {
    table$surveys <- lapply(table$effects, survey_id, table)
    alone <- vapply(table$surveys, `[[`, 0, "alone")
    levels <- vapply(table$surveys, `[[`, 0, "levels")
    table$largest <- which.max(levels)
    check_further(table, max(0, (levels - alone)[-table$largest]))
    if (all(alone == 0)) {
      if (length(levels) > 2L) {
        check_further(table, survey_id(further_parts(table), table)$levels)
      }
      notice_links(table, levels)
      return(table)
    }
    table$selected <- marked_singletons(table, table$effects[alone > 0])
  }
  unsupported(
    "Dropping the singletons of the fixed effects makes more, ", max_singleton_rounds,
    " times over. Filter out the rare levels, or bring the columns into R with collect()."
  )
}

# The further effects are linked by joining each level of the largest with itself.
notice_links <- function(table, levels) {
  if (length(levels) < 2L) {
    return(invisible())
  }
  rows <- table$surveys[[table$largest]]$rows
  pairs <- rows * min(rows / max(levels), prod(levels[-table$largest])) / 2
  if (rows <= max_collected_rows && pairs > table$dialect$quick_pairs) {
    inform(
      "These fixed effects make the database join about ", format_count(signif(pairs, 1L)),
      " pairs of rows, which is slow. The table has only ", count_of(rows, "row"),
      ", so collect() it first."
    )
  }
}

further_parts <- function(table) {
  unique(unlist(table$effects[-table$largest]))
}

check_further <- function(table, cells) {
  if (cells > max_further_cells) {
    too_wide_for_sql(
      "besides ", quote_names(names(table$largest)), ", its fixed effects may have ",
      format_count(max_further_cells), " combinations of levels, and they have ",
      format_count(cells)
    )
  }
}

marked_singletons <- function(table, effects) {
  count <- function(id) paste("COUNT(*)", over(c("status", id), table$dialect), "= 1")
  alone <- paste(vapply(effects, count, ""), collapse = " OR ")
  status <- sprintf("CASE WHEN status = 0 AND (%s) THEN 3 ELSE status END AS status", alone)
  atoms <- paste0("a", seq_along(table$atoms))
  select_from(c(atoms, table$keys, "w", names(table$parts), status), table$selected)
}

# Some columns' weighted means among the rows that share an id.
window_means <- function(columns, id, dialect) {
  sprintf("SUM(w * %1$s) %2$s / SUM(w) %2$s", columns, over(id, dialect))
}

# The further effects' parts as R and the database can both hold them.
further_keys <- function(table) {
  types <- table$parts[further_parts(table)]
  if (any(types == "other")) {
    unsupported("A fixed effect is not numbers, text or dates. Convert it with mutate().")
  }
  own <- paste0("t.", names(types))
  ifelse(types == "text", own, sprintf("CAST(%s AS %s)", own, table$dialect$double))
}

# The further effects' `cells`. In each: its `weights`, the `sums` of what the largest effect leaves
# of the `columns`, and the `totals` and `squares` of the columns themselves.
further_sums <- function(table, rows, columns) {
  keys <- further_keys(table)
  left <- if (length(keys) > 0L) {
    paste(columns, "-", window_means(columns, table$effects[[table$largest]], table$dialect))
  }
  rows <- select_from(c(select_list(keys, "k"), "w", columns, select_list(left, "d")), rows)
  keys <- sprintf("k%d", seq_along(keys))
  summed <- c(columns, paste(columns, "*", columns), sprintf("d%d", seq_along(left)))
  sums <- c("SUM(w)", sprintf("SUM(w * %s)", summed))
  found <- query(
    table$dialect$con, select_from(c(keys, select_list(sums, "s")), rows, group_by(keys))
  )
  values <- numeric_matrix(found[length(keys) + seq_along(sums)])
  check_overflow(values)
  part <- function(i) values[, 1L + (i - 1L) * length(columns) + seq_along(columns), drop = FALSE]
  cells <- found[seq_along(keys)]
  cells[] <- Map(plain_cells, cells, table$parts[further_parts(table)])
  list(
    cells = cells, weights = values[, 1L], totals = part(1L), squares = part(2L),
    sums = if (length(keys) > 0L) part(3L)
  )
}

plain_cells <- function(x, type) {
  cell_values(x, list(type = if (type == "text") "text" else "number", factor = FALSE))
}

# Joins a row of `values` for each of the further effects' `cells`, as `l`.
further_join <- function(table, cells, values) {
  text <- table$parts[further_parts(table)] == "text"
  join_values(further_keys(table), cells, text, values, "l", table$dialect)
}

# Some rows summed in each of the further effects' `cells`, numbered `c`, and each level of `parts`.
by_cell <- function(table, rows, cells, parts, sums) {
  join <- further_join(table, cells, cbind(seq_len(nrow(cells))))
  numbered <- select_from(c("t.*", "l.c1 AS c"), rows, join)
  select_from(c(parts, "c", sums), numbered, group_by(c(parts, "c")))
}

# The links of each two cells within the levels of the largest effect, and any units `by`.
cell_links <- function(table, cells, by = NULL) {
  parts <- union(table$effects[[table$largest]], by)
  summed <- by_cell(table, table$from, cells, parts, "SUM(w) AS w")
  root <- sprintf("w / SQRT(SUM(w) %s) AS r", over(parts, table$dialect))
  cell_pairs(table, list(cells = select_from(c(parts, "c", root), summed)), parts, by)
}

# Rows of a unit, two cells, and the sum of the products of `r` in the last of the named `queries`.
# With units to go `by`, each cell is paired with itself too, so that none of them is missed.
cell_pairs <- function(table, queries, parts, by) {
  by <- sprintf("a.%s", by)
  query_numbers(
    table, with_queries(queries),
    "SELECT ", toString(select_list(c(id_rank(by), "a.c", "b.c", "SUM(a.r * b.r)"), "s")),
    self_join(names(queries)[[length(queries)]], parts),
    " AND a.c <", "="[length(by) > 0L], " b.c", group_by(c(by, "a.c", "b.c"))
  )
}

# The further effects: their sums, each one's `codes` in the cells, the `links`, the cells'
# orthonormal `columns`, and their `fits` of the design's columns.
solve_further <- function(table, rows, columns) {
  further <- further_sums(table, rows, columns)
  if (length(further$cells) == 0L) {
    return(c(further, list(columns = matrix(0, 1L, 0L))))
  }
  code <- function(id) {
    do.call(combine_groups, unname(further$cells[match(id, further_parts(table))]))
  }
  further$codes <- lapply(table$effects[-table$largest], code)
  further$links <- cell_links(table, further$cells)[, -1L, drop = FALSE]
  solved <- core(rs_solve_cells(
    further$codes, further$weights, further$links, further$sums, runtime()
  ))
  c(further, list(columns = solved$cells, fits = solved$fits))
}

# The source of a table's design once its effects are swept out. Each column of the design is then
# an atom of another table, which has no factors.
swept_table_source <- function(design, frame) {
  table <- frame$table
  width <- length(design$names) + length(table$responses)
  if (width > max_atoms) {
    too_wide_for_sql("besides its fixed effects it has more than ", max_atoms, " columns")
  }
  columns <- paste0("e", seq_len(width))
  carried <- c("w", names(table$parts))
  rows <- combined_rows(frame, design, removed_means(design, frame), diag(width))
  further <- solve_further(table, rows, columns)
  if (!is.null(further$fits)) {
    left <- select_list(sprintf("t.%s - l.c%d", columns, seq_len(width)), "e")
    rows <- select_from(
      c(paste0("t.", carried), left), rows, further_join(table, further$cells, further$fits)
    )
  }
  means <- window_means(columns, table$effects[[table$largest]], table$dialect)
  weight <- sum(further$weights)
  norms <- pmax(colSums(further$squares) - colSums(further$totals)^2 / weight, 0)
  atoms <- paste0("swept\r", seq_len(width))
  own <- seq_along(design$names)
  responses <- stats::setNames(lapply(atoms[-own], new_term), names(table$responses))
  outcome_means <- (removed_means(design, frame) + colSums(further$totals) / weight)[-own]
  swept <- list(
    from = select_from(c(select_list(paste(columns, "-", means), "a"), carried), rows),
    atoms = atoms, responses = responses, further = further,
    keys = character(), factors = list(), levels = list(), cells = data.frame(row.names = 1L),
    counts = table$n, varying = rep(TRUE, width), means = numeric(width),
    typical = rbind(sqrt(norms / weight)), noise = 1e-15
  )
  table[names(swept)] <- swept
  roles <- split(lapply(atoms[own], new_term), factor(design$role, names(frame$roles)))
  frame <- stand_in_frame(list(table = table, roles = roles))
  terms <- lapply(unname(frame$variables[atoms]), function(x) list(numeric_piece(x, "")))
  rank <- table$surveys[[table$largest]]$levels + ncol(further$columns)
  source <- table_source(list(terms = terms), frame)
  c(source, list(norms = norms, rank = rank, outcome_means = outcome_means))
}

# As `nested_parameters()`. Each cell and each link stands for a level of the largest effect, which
# leaves the same levels connected.
table_nested_parameters <- function(table) {
  nested <- vapply(table$surveys, function(survey) any(survey$nested), NA)
  if (!any(nested)) {
    return(0)
  }
  cells <- seq_along(table$further$weights)
  links <- table$further$links %||% matrix(0, 0L, 3L)
  largest <- c(cells, rep(length(cells) + seq_len(nrow(links)), 2L))
  codes <- lapply(table$further$codes, `[`, c(cells, links[, 1:2]))
  codes <- append(codes, list(largest), table$largest - 1L)[nested]
  sum(vapply(table$surveys[nested], `[[`, 0, "levels")) - core(rs_redundant_dummies(codes)) - 1
}
