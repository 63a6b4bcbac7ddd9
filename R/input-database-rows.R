# Which rows of a table a model uses, and what one scan finds of them.

max_atoms <- 150L
max_table_cells <- 200000L

# The query for the rows that `subset` selects. Their `status` is 0 if they are used, 1 if they are
# incomplete or weigh nothing, 2 if their weight is negative, 3 if they are singletons, and 3 + j if
# they lack a cluster in way j.
table_rows <- function(columns, variables, extras, model, offsets, ids) {
  dialect <- columns$dialect
  for (name in names(extras)) {
    if (extras[[name]]$type != if (name == "subset") "flag" else "number") {
      abort("`", name, "` must be a ", if (name == "subset") "condition." else "numeric column.")
    }
  }
  if (length(model$atoms) >= max_atoms) {
    too_wide_for_sql("it has more than ", max_atoms, " numeric columns")
  }
  all <- c(variables, extras[names(extras) == "offset"])
  own <- stats::setNames(
    paste0("v", seq_along(all)),
    c(names(variables), if (!is.null(extras$offset)) "offset\r")
  )
  values <- select_from(
    c(
      select_list(vapply(all, `[[`, "", "sql"), "v"),
      paste(extras$weights$sql %||% sql_number(1, dialect), "AS w"),
      select_list(vapply(ids$parts, `[[`, "", "sql"), "g")
    ),
    columns$from,
    if (!is.null(extras$subset)) paste0(" WHERE ", extras$subset$sql, " = 1")
  )
  factors <- Filter(
    function(x) x$categorical,
    variables[intersect(variables_of(unlist(model$roles, FALSE)), names(variables))]
  )
  response <- paste(
    own[intersect(c(names(own)[[1L]], offsets, "offset\r"), names(own))],
    collapse = " - "
  )
  atoms <- c(vapply(model$atoms, function(x) paste(own[x], collapse = " * "), ""), response)
  missing <- function(columns) paste(columns, "IS NULL", collapse = " OR ")
  status <- paste0(
    "CASE WHEN ", missing(c(own, "w", unlist(ids$effects))), " OR w = 0 THEN 1 WHEN w < 0 THEN 2",
    paste0(
      sprintf(" WHEN %s THEN %d", vapply(ids$ways, missing, ""), 3L + seq_along(ids$ways)),
      collapse = ""
    ),
    " ELSE 0 END AS status"
  )
  parts <- sprintf("g%d", seq_along(ids$parts))
  list(
    dialect = dialect,
    selected = select_from(
      c(select_list(atoms, "a"), select_list(own[names(factors)], "f"), "w", parts, status),
      values
    ),
    parts = stats::setNames(vapply(ids$parts, `[[`, "", "type"), parts),
    effects = ids$effects,
    ways = ids$ways,
    atoms = c(names(model$atoms), names(variables)[[1L]]),
    response = model$response,
    factors = factors,
    keys = sprintf("f%d", seq_along(factors))
  )
}

used_rows <- function(table) {
  select_from("*", table$selected, " WHERE status = 0")
}

too_wide_for_sql <- function(...) {
  abort(
    "The design is too wide for SQL: ", ..., ". Bring the columns into R with collect().",
    kind = "too_large"
  )
}

# One scan gives the factors' `cells` with their `counts`, and each atom's mean and range in them.
survey_table <- function(table) {
  atoms <- paste0("a", seq_along(table$atoms))
  keys <- sprintf("CASE WHEN status = 0 THEN %s END AS %1$s", table$keys)
  summaries <- c(
    "COUNT(*)",
    outer(atoms, c("MIN", "MAX", "AVG"), function(a, f) paste0(f, "(", a, ")")),
    "MAX(w)"
  )
  grouped <- c("status", table$keys)
  found <- query(table$dialect$con, select_from(
    c(grouped, select_list(summaries, "s")),
    select_from(c("status", keys, atoms, "w"), table$selected),
    " GROUP BY ", toString(grouped), " LIMIT ", max_table_cells + 4L + max_ways
  ))
  sums <- numeric_matrix(found[-seq_along(grouped)])
  rows <- function(status) sum(sums[as.double(found[[1L]]) == status, 1L])
  used <- as.double(found[[1L]]) == 0
  lacking <- vapply(3L + seq_along(table$ways), rows, 0)
  if (sum(used) > max_table_cells) {
    too_wide_for_sql("its factors have more than ", format_count(max_table_cells), " combinations")
  } else if (rows(2) > 0) {
    abort("`weights` must not be negative.")
  } else if (any(lacking > 0)) {
    id <- paste("The cluster id", quote_names(names(table$ways)[[which.max(lacking)]]))
    abort(id, " is missing in ", count_of(max(lacking), "row"), ". Filter those rows out.")
  } else if (rows(0) == 0 && rows(3) > 0) {
    abort("No rows are left: each is alone in a level of the fixed effects.")
  } else if (rows(0) == 0) {
    abort("No rows are left after `subset`, missing values and zero weights.")
  }
  part <- function(i) sums[used, 1L + (i - 1L) * length(atoms) + seq_along(atoms), drop = FALSE]
  infinite <- c(
    colSums(!is.finite(part(1L) + part(2L) + part(3L))) > 0,
    !all(is.finite(sums[used, ncol(sums)]))
  )
  if (any(infinite)) {
    names <- c(sub("^atom\r", "", table$atoms), "weights")[infinite]
    abort(
      quote_names(names), " holds an infinite value. Filter those rows out.", kind = "non_finite"
    )
  }
  counts <- sums[used, 1L]
  c(table, list(
    from = used_rows(table),
    cells = found[used, 1L + seq_along(table$keys), drop = FALSE],
    counts = counts,
    n = sum(counts),
    dropped = rows(1) + rows(3),
    singletons = if (rows(3) > 0) rows(3),
    lowest = part(1L),
    varying = colSums(part(1L) != part(2L)) > 0,
    means = colSums(part(3L) * counts) / sum(counts)
  ))
}

numeric_matrix <- function(columns) {
  matrix(
    as.double(unlist(lapply(columns, as.double), use.names = FALSE)),
    nrow(columns),
    length(columns)
  )
}

# How many `levels` an id has, how many of them are `alone`, and which ways it is `nested` in.
survey_id <- function(id, table) {
  others <- setdiff(unlist(table$ways), id)
  varies <- sprintf("CASE WHEN MIN(%1$s) = MAX(%1$s) THEN 0 ELSE 1 END", others)
  levels <- select_from(
    c("COUNT(*) AS n", select_list(varies, "v")), used_rows(table), group_by(id)
  )
  sums <- c(
    "COUNT(*)", "SUM(CASE WHEN n = 1 THEN 1 ELSE 0 END)", sprintf("MAX(v%d)", seq_along(others))
  )
  found <- query_numbers(table, select_from(select_list(sums, "s"), levels))
  found[is.na(found)] <- 0
  nested <- vapply(table$ways, function(way) !any(way %in% others[found[-(1:2)] > 0]), NA)
  list(levels = found[[1L]], alone = found[[2L]], nested = nested)
}

# The table of a frame whose points cannot give its scores. It knows how many `clusters` it has.
queried_table <- function(table) {
  if (isTRUE(table$queried)) {
    return(table)
  }
  count <- function(way) {
    effect <- match(list(way), table$effects)
    alone <- replace(table, "ways", list(NULL))
    (if (is.na(effect)) survey_id(way, alone) else table$surveys[[effect]])$levels
  }
  c(table, list(queried = TRUE, clusters = vapply(unname(table$ways), count, 0)))
}
