# The engines that the table tests run on. PostgreSQL needs GIRTEST_POSTGRES_PORT, and the next
# three GIRTEST_ENGINES_PYTHON, which `make test-engines` sets. Their R drivers are not in Debian,
# so they get just enough of a DBI connection here. The last two are those drivers, if they are
# installed; sparklyr also needs SPARK_HOME.

python_engines <- new.env()

python_connection <- function(engine, class, quote, folder = test_path()) {
  python <- Sys.getenv("GIRTEST_ENGINES_PYTHON")
  skip_if(python == "", "GIRTEST_ENGINES_PYTHON is not set")
  if (!is.null(python_engines[[engine]])) {
    return(python_engines[[engine]])
  }
  Sys.setenv(RETICULATE_PYTHON = python, PYTHONDONTWRITEBYTECODE = "1")
  loadNamespace("DBI")
  server <- reticulate::import_from_path("engines", folder)[[engine]]()
  here <- globalenv()
  connect <- methods::setClass(class, contains = "DBIConnection", where = here)
  method <- function(generic, signature, f) {
    methods::setMethod(getExportedValue("DBI", generic), c(class, signature), f, where = here)
  }
  for (type in c("character", "SQL")) {
    method("dbGetQuery", type, function(conn, statement, ...) {
      from_python(server$query(as.character(statement)))
    })
  }
  method("dbQuoteIdentifier", "character", function(conn, x, ...) {
    DBI::SQL(sprintf("%2$s%1$s%2$s", gsub(quote, strrep(quote, 2), x, fixed = TRUE), quote))
  })
  method("dbWriteTable", c("character", "data.frame"), function(conn, name, value, ...) {
    cells <- function(x) lapply(x, function(cell) if (!is.na(cell) || is.nan(cell)) cell)
    kinds <- unname(lapply(value, typeof))
    server$write(name, as.list(names(value)), kinds, unname(lapply(value, cells)))
  })
  method("dbRemoveTable", "character", function(conn, name, ...) TRUE)
  method("dbDisconnect", NULL, function(conn, ...) TRUE)
  registerS3method("dbplyr_edition", class, function(con) 2L, asNamespace("dbplyr"))
  python_engines[[engine]] <- connect()
}

from_python <- function(found) {
  column <- function(kind, x) {
    if (kind %in% c("Date", "POSIXct")) {
      return(if (kind == "Date") .Date(numeric()) else .POSIXct(numeric()))
    }
    replace(as.vector(unlist(x[[1]]), kind), unlist(x[[2]]), NA)
  }
  list2DF(stats::setNames(Map(column, found[[2]], found[[3]]), found[[1]]))
}

engines <- list(
  SQLite = function() {
    skip_if_not_installed("RSQLite")
    DBI::dbConnect(RSQLite::SQLite(), ":memory:")
  },
  PostgreSQL = function() {
    port <- Sys.getenv("GIRTEST_POSTGRES_PORT")
    skip_if(port == "", "GIRTEST_POSTGRES_PORT is not set")
    driver <- RPostgreSQL::PostgreSQL()
    DBI::dbConnect(driver, host = "127.0.0.1", port = port, user = "postgres", dbname = "postgres")
  },
  DuckDB = function(...) python_connection("DuckDB", "duckdb_python", "\"", ...),
  Spark = function(...) python_connection("Spark", "spark_python", "`", ...),
  BigQuery = function() python_connection("BigQuery", "BigQueryConnection", "`"),
  duckdb = function() {
    skip_if_not_installed("duckdb")
    DBI::dbConnect(duckdb::duckdb())
  },
  sparklyr = function() {
    skip_if_not_installed("sparklyr")
    skip_if(Sys.getenv("SPARK_HOME") == "", "SPARK_HOME is not set")
    python_engines$sparklyr <- python_engines$sparklyr %||% local_spark(teardown_env())
  }
)

local_spark <- function(env) {
  withr::local_envvar(SPARK_LOCAL_IP = "127.0.0.1")
  config <- list(
    spark.driver.host = "127.0.0.1", spark.driver.bindAddress = "127.0.0.1",
    spark.ui.enabled = FALSE, spark.sql.catalogImplementation = "in-memory",
    spark.sql.shuffle.partitions = 2, sparklyr.connect.enablehivesupport = FALSE,
    sparklyr.log.console = FALSE
  )
  withr::local_dir(tempdir())
  # It warns that there is no web interface.
  con <- suppressWarnings(sparklyr::spark_connect("local[2]", config = config))
  withr::defer(sparklyr::spark_disconnect(con), env)
  con
}

local_table <- function(engine, data, env = parent.frame()) {
  con <- engines[[engine]]()
  if (engine == "sparklyr") {
    withr::local_options(sparklyr.sanitize.column.names = FALSE)
    return(dplyr::copy_to(con, data, "girtest_rows", overwrite = TRUE))
  }
  withr::defer(DBI::dbDisconnect(con), env)
  DBI::dbWriteTable(con, "girtest_rows", data, row.names = FALSE, overwrite = TRUE)
  withr::defer(DBI::dbRemoveTable(con, "girtest_rows"), env)
  if (engine == "PostgreSQL") {
    # Its driver writes NaN as NULL.
    for (name in names(Filter(function(x) any(is.nan(x)), data))) {
      rows <- toString(data$time[is.nan(data[[name]])])
      DBI::dbExecute(
        con,
        sprintf("UPDATE girtest_rows SET %s = 'NaN' WHERE time IN (%s)", name, rows)
      )
    }
  }
  withr::local_options(rlib_warning_verbosity = "quiet", .local_envir = env)
  dplyr::tbl(con, "girtest_rows")
}

# Each query, and the rows that it returns, until the calling test ends.
local_query_log <- function(env = parent.frame()) {
  log <- rlang::env(rows = integer(), sql = character())
  query <- girtest:::query
  logging <- function(con, ...) {
    log$sql <- c(log$sql, paste0(...))
    result <- query(con, ...)
    log$rows <- c(log$rows, nrow(result))
    result
  }
  local_binding("query", logging, env)
  log
}

expect_as_in_memory <- function(table, data, formula, ...) {
  ours <- quietly(iv_model(formula, table, ...))
  expected <- quietly(iv_model(formula, data, ...))
  expect_same_model(ours, expected)
  expect_equal(coef(ours), coef(expected), tolerance = 1e-8)
  expect_equal(nobs(ours), nobs(expected))
  invisible(list(ours, expected))
}
