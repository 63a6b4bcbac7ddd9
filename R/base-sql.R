# Each engine's SQL. Names and text are quoted here, since drivers differ in what they escape.

# `nan` turns a number that may be NaN into NULL, and `text` makes a string from UTF-8 in hex. The
# `fence` keeps a planner from computing a subquery's columns again for each sum that uses them. A
# column of each type is `read` as text or a number, and a `key` can partition a window. Where a
# driver mistakes the types of a result with no rows, `type` names a column's own. A join of
# `quick_pairs` takes a few seconds.
sql_dialect <- function(con) {
  is <- function(pattern) any(grepl(pattern, class(con), ignore.case = TRUE))
  standard <- list(
    con = con,
    double = "DOUBLE PRECISION",
    integer = "INTEGER",
    infinity = "CAST('Infinity' AS DOUBLE PRECISION)",
    nan = "NULLIF(%s, CAST('NaN' AS DOUBLE PRECISION))",
    log = "LN(%s)",
    fence = "",
    key = "%s",
    quick_pairs = 5e7,
    read = list(text = "%s", days = "(%s - DATE '1970-01-01')", seconds = "EXTRACT(EPOCH FROM %s)"),
    name = function(x) paste0("\"", gsub("\"", "\"\"", x, fixed = TRUE), "\""),
    rows = function(rows, names) {
      paste0("(VALUES ", toString(rows), ") AS %s (", toString(names), ")")
    }
  )
  own <- if (is("sqlite")) {
    list(
      double = "REAL", infinity = "9e999", nan = "%s", text = "CAST(X'%s' AS TEXT)",
      log = "(LOG(%s) / LOG(EXP(1)))", fence = " LIMIT -1 OFFSET 0", typed_values = TRUE,
      quick_pairs = 3e5,
      rows = function(rows, names) {
        columns <- toString(paste0("column", seq_along(names), " AS ", names))
        paste0("(SELECT ", columns, " FROM (VALUES ", toString(rows), ")) AS %s")
      }
    )
  } else if (is("postgres|^Pq")) {
    list(
      text = "CONVERT_FROM(DECODE('%s', 'hex'), 'UTF8')", fence = " OFFSET 0",
      read = list(text = "CAST(%s AS TEXT)"),
      type = "CAST(PG_TYPEOF(%s) AS TEXT)"
    )
  } else if (is("duckdb")) {
    list(text = "DECODE(FROM_HEX('%s'))")
  } else if (is("spark|databricks|hive")) {
    list(
      double = "DOUBLE",
      infinity = "CAST('Infinity' AS DOUBLE)",
      nan = "NANVL(%s, NULL)",
      text = "CAST(X'%s' AS STRING)",
      type = "TYPEOF(%s)",
      read = list(days = "UNIX_DATE(%s)", seconds = "(UNIX_MICROS(%s) / 1e6)"),
      name = function(x) paste0("`", gsub("`", "``", x, fixed = TRUE), "`")
    )
  } else if (is("bigquery")) {
    list(
      double = "FLOAT64",
      integer = "INT64",
      infinity = "CAST('inf' AS FLOAT64)",
      nan = "IF(IS_NAN(%1$s), NULL, %1$s)",
      text = "CAST(FROM_HEX('%s') AS STRING)",
      key = "CAST(%s AS STRING)",
      read = list(days = "UNIX_DATE(%s)", seconds = "(UNIX_MICROS(%s) / 1e6)"),
      name = function(x) paste0("`", gsub("([`\\\\])", "\\\\\\1", x), "`"),
      rows = function(rows, names) {
        types <- ifelse(startsWith(names, "t"), "STRING", "FLOAT64")
        paste0(
          "UNNEST(ARRAY<STRUCT<", toString(paste(names, types)), ">>[", toString(rows), "]) AS %s"
        )
      }
    )
  } else {
    unsupported(
      "girtest writes SQL for SQLite, PostgreSQL, DuckDB, Spark and BigQuery, and this ",
      "connection is ", quote_names(class(con)[[1L]]), ". Bring the columns into R with collect()."
    )
  }
  utils::modifyList(standard, own)
}

query <- function(con, ...) {
  explain_errors(
    DBI::dbGetQuery(con, paste0(...)) %||% stop("it returned nothing"),
    "The database could not run girtest's query",
    kind = "database"
  )
}

query_numbers <- function(table, ...) {
  numeric_matrix(query(table$dialect$con, ...))
}

group_by <- function(columns) {
  if (length(columns) > 0L) paste(" GROUP BY", toString(columns))
}

# A window over the rows that agree in some columns.
over <- function(columns, dialect) {
  within <- if (length(columns) > 0L) paste("PARTITION BY", toString(sprintf(dialect$key, columns)))
  paste0("OVER (", within, ")")
}

# Numbers the groups of an id from 1, alike in every query that has them all.
id_rank <- function(id) {
  if (length(id) > 0L) paste0("DENSE_RANK() OVER (ORDER BY ", toString(id), ")") else "1"
}

with_queries <- function(queries) {
  paste0("WITH ", toString(sprintf("girtest_%s AS (%s)", names(queries), unlist(queries))), " ")
}

same_parts <- function(parts) {
  paste0("a.", parts, " = b.", parts, collapse = " AND ")
}

# The pairs `a` and `b` of a named query's rows that agree in some parts.
self_join <- function(name, parts) {
  sprintf(" FROM girtest_%1$s AS a JOIN girtest_%1$s AS b ON %2$s", name, same_parts(parts))
}

# One row past the `most` shows that there are more.
limit <- function(most) {
  sprintf(" LIMIT %.0f", most + 1)
}

select_list <- function(expressions, prefix) {
  sprintf("%s AS %s%d", expressions, prefix, seq_along(expressions))
}

select_from <- function(columns, from, ...) {
  paste0("SELECT ", toString(columns), " FROM (", from, ") AS t", ...)
}

# Seventeen digits give back the same double.
sql_number <- function(x, dialect) {
  x <- as.double(x)
  finite <- sprintf("CAST(%s AS %s)", ifelse(is.na(x), "NULL", sprintf("%.16e", x)), dialect$double)
  ifelse(is.infinite(x), paste0("(", ifelse(x < 0, "-", ""), dialect$infinity, ")"), finite)
}

# Anything but plain characters is written in hex, which no engine unescapes or substitutes in.
sql_text <- function(x, dialect) {
  x <- enc2utf8(as.character(x))
  hex <- function(x) sprintf(dialect$text, paste(charToRaw(x), collapse = ""))
  plain <- grepl("^[A-Za-z0-9 _.,/+-]*$", x, perl = TRUE, useBytes = TRUE) &
    !grepl("\n", x, useBytes = TRUE)
  replace(paste0("'", x, "'"), !plain, vapply(x[!plain], hex, ""))
}

# A subquery of constants named `alias`, with a column for each of `columns`. Text ones start with
# t.
sql_rows <- function(columns, alias, dialect) {
  rows <- paste0("(", do.call(paste, c(unname(columns), sep = ", ")), ")")
  parts <- strsplit(dialect$rows("\r", names(columns)), "\r", fixed = TRUE)[[1L]]
  paste0(parts[[1L]], toString(rows), sprintf(parts[[2L]], alias))
}

# Joins the rows of a matrix of `values`, as c1, c2, ..., where the SQL of some `keys` equals the
# rows of a data frame of their `levels`.
join_values <- function(keys, levels, text, values, alias, dialect) {
  literal <- function(x, text) if (text) sql_text(x, dialect) else sql_number(x, dialect)
  columns <- c(Map(literal, levels, text), lapply(asplit(values, 2L), sql_number, dialect))
  own <- paste0(ifelse(text, "t", "k"), seq_along(keys))
  names(columns) <- c(own, paste0("c", seq_len(ncol(values))))
  matches <- paste0(keys, " = ", alias, ".", own, collapse = " AND ")
  paste(" JOIN", sql_rows(columns, alias, dialect), "ON", matches)
}

# The products of the pairs of some `columns`: their upper triangle, column by column.
pair_products <- function(columns) {
  outer(columns, columns, paste0)[upper.tri(diag(length(columns)), diag = TRUE)]
}

# The same query for each batch of the sums.
in_batches <- function(sums, fetch) {
  lapply(unname(split(sums, (seq_along(sums) - 1L) %/% sums_per_query)), fetch)
}

# Engines limit a select list to between 1,600 and 2,000 entries.
sums_per_query <- 1000L

numeric_matrix <- function(columns) {
  matrix(
    as.double(unlist(lapply(columns, as.double), use.names = FALSE)),
    nrow(columns),
    length(columns)
  )
}
