# 20,000,000 rows in Parquet on DuckDB and Spark, beside one plain scan of the same columns. It
# needs GIRTEST_ENGINES_PYTHON, as `make bench` sets it once `make test-engines` has run.

if (file.exists(Sys.getenv("GIRTEST_ENGINES_PYTHON"))) {
  skip_if <- testthat::skip_if
  source("tests/testthat/helper-engines.R", local = TRUE)
  file <- tempfile(fileext = ".parquet")
  formula <- y ~ w1 + w2 + factor(region) | x | z1 + z2
  DBI::dbGetQuery(
    engines$DuckDB("tests/testthat"),
    paste0(
      "COPY (SELECT *, x + w1 + u AS y ",
      "FROM (SELECT *, 0.1 * z1 + w2 + u + RANDOM() AS x FROM (SELECT ",
      paste("RANDOM() AS", c("w1", "w2", "z1", "z2", "u"), collapse = ", "),
      ", CAST(HASH(range) % 500 AS INTEGER) AS firm, CAST(range % 49 AS INTEGER) AS region, ",
      "CAST(range // 20 AS INTEGER) AS unit, CAST(range % 20 AS INTEGER) AS year ",
      "FROM range(20000000)))) TO '",
      file,
      "'"
    )
  )
  sources <- c(DuckDB = sprintf("'%s'", file), Spark = sprintf("parquet.`%s`", file))
  estimates <- lapply(names(sources), function(engine) {
    con <- engines[[engine]]("tests/testthat")
    table <- dplyr::tbl(con, dbplyr::sql(paste("SELECT * FROM", sources[[engine]])))
    sums <- toString(sprintf("SUM(%s)", c(all.vars(formula), "firm")))
    scan <- function() DBI::dbGetQuery(con, paste("SELECT", sums, "FROM", sources[[engine]]))
    scan()
    warm <- iid_model(formula, table)
    # The least that a clustered report asks for, with no checks, no centring and no rows sent back.
    atoms <- setdiff(all.vars(formula), "region")
    products <- outer(c("1", atoms), c("1", atoms), paste, sep = " * ")
    products <- products[upper.tri(products, diag = TRUE)]
    cells <- paste(
      "SELECT", toString(sprintf("MAX(s%d)", seq_along(products))), "FROM (SELECT",
      toString(sprintf("SUM(%s) AS s%d", products, seq_along(products))), "FROM",
      sources[[engine]], "GROUP BY region, firm) AS t"
    )
    times <- seconds(
      scan = scan,
      cells = function() DBI::dbGetQuery(con, cells),
      iid = function() iid_report(formula, table),
      clustered = function() iv_report(formula, table, cluster = firm),
      HC1 = function() iv_report(formula, table, vcov = "HC1")
    )
    targets <- c(iid = NA, clustered = 6.5, HC1 = c(DuckDB = 10, Spark = 25)[[engine]])
    against_scan <- function(work, name) {
      show(paste0(engine, ", ", work), times[[name]], "one scan", times[["scan"]], targets[name])
    }
    for (name in names(targets)) {
      against_scan(paste0(name, ": report"), name)
    }
    against_scan("the bare sums of each factor level in each cluster", "cells")
    panel <- y ~ w1 + w2 | unit + year | x ~ z1 + z2
    time <- system.time(iv_report(panel, table, cluster = unit))[["elapsed"]]
    show(
      paste0(engine, ", 1,000,000 units and 20 years: report"), time, "one scan", times[["scan"]]
    )
    coef(warm)
  })
  agree(estimates[[1]], estimates[[2]])
  unlink(file)
} else {
  message("Skipped: the engines need `make test-engines` first.")
}
