# A table's columns and ids, with their types.

# The types of the columns, found without fetching a row.
column_types <- function(dialect, from, quoted, names) {
  fetch <- function(expressions, where) {
    query(dialect$con, "SELECT ", toString(select_list(expressions, "a")), from, where)
  }
  examples <- as.list(suppressWarnings(fetch(quoted, " WHERE 0 = 1")))
  if (isTRUE(dialect$typed_values)) {
    # SQLite types values, not columns. Text sorts after numbers, so the extremes show a mixture.
    extremes <- fetch(c(paste0("MIN(", quoted, ")"), paste0("MAX(", quoted, ")")), "")
    examples <- lapply(extremes[seq_along(quoted)], function(x) if (is.logical(x)) 0 else x)
    mixed <- !vapply(examples, is.character, NA) &
      vapply(extremes[-seq_along(quoted)], is.character, NA)
    if (any(mixed)) {
      abort(quote_names(names[mixed]), " mixes numbers and text. Set the text to NULL.")
    }
  }
  type <- function(x) {
    is <- c(
      text = is.character(x) || is.factor(x), flag = is.logical(x), number = is.numeric(x),
      days = inherits(x, "Date"), seconds = inherits(x, "POSIXct"), other = TRUE
    )
    names(which.max(is))
  }
  types <- vapply(examples, type, "")
  if (!is.null(dialect[["type"]])) {
    # With no rows, RPostgreSQL gives text for dates, and sparklyr gives numbers for times.
    from <- sub(" FROM", " FROM (SELECT 1) AS one LEFT JOIN", from, fixed = TRUE)
    own <- unlist(fetch(sprintf(dialect$type, quoted), " ON 0 = 1"))
    clocks <- c(date = "days", timestamp = "seconds", time = "other", interval = "other")
    known <- clocks[sub("[ _].*", "", own)]
    types[!is.na(known)] <- known[!is.na(known)]
  }
  # An ENUM comes as a factor, whose levels have their order.
  structure(types, names = names, levels = stats::setNames(lapply(examples, levels), names))
}

# The table's columns under safe names. Numbers are cast to doubles, so that neither integer
# overflow nor integer division can occur; but not the `ids`, which may be too long for that.
table_columns <- function(table, used, ids) {
  dialect <- sql_dialect(dbplyr::remote_con(table))
  from <- paste0(" FROM (", as.character(dbplyr::sql_render(table)), ") AS given")
  all <- union(used, ids)
  quoted <- stats::setNames(paste0("given.", dialect$name(all)), all)
  types <- column_types(dialect, from, quoted, all)
  if (any(types[used] == "other")) {
    other <- quote_names(used[types[used] == "other"])
    unsupported(other, " is not numbers, text or dates. Convert it with mutate().")
  }
  # Dates count from 1970, as R's do.
  plain <- sprintf(unlist(c(dialect$read, flag = "%s", number = "%s", other = "%s"))[types], quoted)
  clocks <- ifelse(types %in% c("days", "seconds"), types, "")
  types[clocks != ""] <- "number"
  cast <- ifelse(types == "number", sprintf("CAST(%s AS %s)", plain, dialect$double), plain)
  id <- ifelse(types == "flag", sprintf("CAST(%s AS %s)", plain, dialect$integer), plain)
  known <- paste("CASE WHEN", sprintf(dialect$nan, cast), "IS NOT NULL THEN", id, "END")
  id <- ifelse(types == "number", known, id)
  values <- Map(
    sql_value, paste0("s", seq_along(used)), types[used], types[used] == "number",
    clocks[seq_along(used)]
  )
  values <- Map(c, values, lapply(attr(types, "levels")[used], function(x) list(levels = x)))
  list(
    dialect = dialect,
    values = stats::setNames(values, used),
    ids = stats::setNames(Map(sql_value, sprintf("i%d", seq_along(ids)), types[ids]), ids),
    from = paste0(
      "SELECT ", toString(c(select_list(cast[used], "s"), select_list(id[ids], "i"))), from
    )
  )
}

# The distinct `parts` of the ids of the `effects` and the `ways`, as expressions.
table_ids <- function(effects, ways) {
  if (has_slopes(effects)) {
    unsupported(
      "In a database, fixed effects cannot have slopes. Write a few as controls, as in ",
      "`factor(state):t`, or bring the columns into R with collect()."
    )
  }
  parts <- unique(unlist(lapply(c(effects, ways), `[[`, "factors")))
  id <- function(x) paste0("g", match(x$factors, parts))
  named <- function(ids) stats::setNames(lapply(ids, id), column_names(ids))
  list(parts = parts, effects = named(effects), ways = named(ways))
}

id_value <- function(expr, env, columns) {
  own <- if (is.symbol(expr)) columns$ids[[as.character(expr)]]
  own %||% table_variable(expr, env, columns)
}
