# Each engine's SQL. Names and text are quoted here, since drivers differ in what they escape.

# `nan` turns a number that may be NaN into NULL, and `text` makes a string from UTF-8 in hex. The
# `fence` keeps a planner from computing a subquery's columns again for each sum that uses them. A
# column of each type is `read` as text or a number, and a `key` can partition a window.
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
      rows = function(rows, names) {
        columns <- toString(paste0("column", seq_along(names), " AS ", names))
        paste0("(SELECT ", columns, " FROM (VALUES ", toString(rows), ")) AS %s")
      }
    )
  } else if (is("postgres|^Pq")) {
    list(
      text = "CONVERT_FROM(DECODE('%s', 'hex'), 'UTF8')", fence = " OFFSET 0",
      read = list(text = "CAST(%s AS TEXT)"),
      types = c(date = "days", timestamp = "seconds", time = "other", interval = "other")
    )
  } else if (is("duckdb")) {
    list(text = "DECODE(FROM_HEX('%s'))")
  } else if (is("spark|databricks|hive")) {
    list(
      double = "DOUBLE",
      infinity = "CAST('Infinity' AS DOUBLE)",
      nan = "NANVL(%s, NULL)",
      text = "CAST(X'%s' AS STRING)",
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
