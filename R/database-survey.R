# What a first scan finds of a table's rows, and of its ids.

max_table_cells <- 200000L
# The rows that are looked at first. For a smaller table that is the whole survey.
pilot_rows <- 2000L

# The table with the factors' `cells` and their `counts`, each atom's `means`, whether it is
# `varying` within the cells, and a `typical` value in each, which is otherwise its only one. If the
# scan also added up the products, perhaps in the clusters to go `by`, they are `summed`.
survey_table <- function(table, by = NULL) {
  # A table with effects cannot be summed yet, so a look at its first rows would spare nothing.
  piloted <- length(table$effects) == 0L
  rows <- if (piloted) select_from("*", table$selected, limit(pilot_rows)) else table$selected
  found <- range_survey(table, rows)
  if (piloted && sum(found$rows) > pilot_rows) {
    found <- summed_survey(table, found, by) %||% range_survey(table, table$selected)
  }
  rows <- function(status) sum(found$rows[found$status == status])
  lacking <- vapply(3L + seq_along(table$ways), rows, 0)
  if (length(found$table$counts) > max_table_cells) {
    too_wide_for_sql("its factors have more than ", format_count(max_table_cells), " combinations")
  } else if (rows(2) > 0) {
    abort("`weights` must not be negative.")
  } else if (rows(marked_status) > 0) {
    abort(
      "An id among ", quote_names(table$text_ids), " is blank or \".\" in ",
      count_of(rows(marked_status), "row"), ", which would count as one group. If that marks a ",
      "missing value, filter those rows out.", levels_advice(table$text_ids[[1L]])
    )
  } else if (any(lacking > 0)) {
    id <- paste("The cluster id", quote_names(names(table$ways)[[which.max(lacking)]]))
    abort(id, " is missing in ", count_of(max(lacking), "row"), ". Filter those rows out.")
  } else if (rows(0) == 0 && rows(3) > 0) {
    abort("No rows are left: each is alone in a level of the fixed effects.")
  } else if (rows(0) == 0) {
    abort("No rows are left after `subset`, missing values and zero weights.")
  } else if (any(found$infinite)) {
    names <- c(sub("^atom\r", "", table$atoms), "weights")[found$infinite]
    abort(
      quote_names(names), " holds an infinite value. Filter those rows out.", kind = "non_finite"
    )
  }
  c(table, found$table, list(
    from = used_rows(table),
    n = rows(0),
    dropped = rows(1) + rows(3),
    singletons = if (rows(3) > 0) rows(3)
  ))
}

# Rows that are not used fall into one group for each status.
if_used <- function(expressions, names = expressions) {
  sprintf("CASE WHEN status = 0 THEN %s END AS %s", expressions, names)
}

# The `rows` and `status` of each group `from` a query, with what their ranges say of the `table`.
range_survey <- function(table, from) {
  atoms <- paste0("a", seq_along(table$atoms))
  summaries <- c(
    "COUNT(*)",
    outer(atoms, c("MIN", "MAX", "AVG"), function(a, f) paste0(f, "(", a, ")")),
    "MAX(w)"
  )
  grouped <- c("status", table$keys)
  found <- query(table$dialect$con, select_from(
    c(grouped, select_list(summaries, "s")),
    select_from(c("status", if_used(table$keys), atoms, "w"), from),
    group_by(grouped), limit(max_table_cells + marked_status)
  ))
  sums <- numeric_matrix(found[-seq_along(grouped)])
  used <- as.double(found[[1L]]) == 0
  part <- function(i) sums[used, 1L + (i - 1L) * length(atoms) + seq_along(atoms), drop = FALSE]
  counts <- sums[used, 1L]
  list(
    status = as.double(found[[1L]]),
    rows = sums[, 1L],
    infinite = c(
      colSums(!is.finite(part(1L) + part(2L) + part(3L))) > 0,
      !all(is.finite(sums[used, ncol(sums)]))
    ),
    table = list(
      cells = found[used, 1L + seq_along(table$keys), drop = FALSE],
      counts = counts,
      typical = part(1L),
      varying = colSums(part(1L) != part(2L)) > 0,
      means = colSums(part(3L) * counts) / sum(counts)
    )
  )
}

# The same from the sums of products themselves, which spares a scan. That needs a `pilot` which has
# shown that every atom varies, and whose means will do to centre them. Otherwise, or if the sums
# are too many or not finite, it is NULL.
summed_survey <- function(table, pilot, by) {
  atoms <- seq_along(table$atoms)
  products <- pair_products(c("", sprintf(" * d%d", atoms)))
  if (length(products) >= sums_per_query || any(pilot$infinite) || !all(pilot$table$varying)) {
    return(NULL)
  }
  means <- pilot$table$means
  centred <- sprintf("a%d - %s", atoms, sql_number(means, table$dialect))
  columns <- c("status", if_used(c(table$keys, by)), "w", if_used(centred, paste0("d", atoms)))
  sums <- select_list(c("COUNT(*)", sprintf("SUM(w%s)", products)), "s")
  most <- most_cells(by, length(sums))
  found <- query(table$dialect$con, select_from(
    c(table$keys, "status", paste(id_rank(by), "AS id"), sums),
    select_from(columns, table$selected, table$dialect$fence),
    group_by(c("status", table$keys, by)), limit(most)
  ))
  values <- numeric_matrix(found[length(table$keys) + seq_len(length(sums) + 2L)])
  used <- values[, 1L] == 0
  sums <- values[used, -(1:3), drop = FALSE]
  if (nrow(found) > most || !all(is.finite(sums))) {
    return(if (nrow(found) > most && !is.null(by)) summed_survey(table, pilot, NULL))
  }
  keys <- found[used, seq_along(table$keys), drop = FALSE]
  first <- match_cells(keys, keys)
  cell <- match(first, unique(first))
  totals <- unname(rowsum(cbind(values[used, 3L], sums), cell))
  offsets <- totals[, 2L + atoms * (atoms + 1L) / 2, drop = FALSE] / totals[, 2L]
  list(
    status = values[, 1L],
    rows = values[, 3L],
    table = list(
      cells = keys[unique(first), , drop = FALSE],
      counts = totals[, 1L],
      typical = t(t(offsets) + means),
      varying = pilot$table$varying,
      means = means,
      summed = list(by = by, cell = cell, cluster = values[used, 2L], sums = list(sums))
    )
  )
}

# An id's `levels`, how many of them are `alone`, its `rows`, and which ways it is `nested` in.
survey_id <- function(id, table) {
  others <- setdiff(unlist(table$ways), id)
  varies <- sprintf("CASE WHEN MIN(%1$s) = MAX(%1$s) THEN 0 ELSE 1 END", others)
  levels <- select_from(
    c("COUNT(*) AS n", select_list(varies, "v")), used_rows(table), group_by(id)
  )
  sums <- c(
    "COUNT(*)", "SUM(CASE WHEN n = 1 THEN 1 ELSE 0 END)", "SUM(n)",
    sprintf("MAX(v%d)", seq_along(others))
  )
  found <- query_numbers(table, select_from(select_list(sums, "s"), levels))
  found[is.na(found)] <- 0
  nested <- vapply(table$ways, function(way) !any(way %in% others[found[-(1:3)] > 0]), NA)
  list(levels = found[[1L]], alone = found[[2L]], rows = found[[3L]], nested = nested)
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
