for (package in c("DBI", "dbplyr", "dplyr")) {
  skip_if_not_installed(package)
}

table_data <- function() {
  data <- example_data(300)
  # Twelve digits survive a driver that writes numbers as text.
  data[] <- lapply(data, function(x) if (is.double(x)) as.numeric(sprintf("%.12g", x)) else x)
  data$f <- c("it's", "a\"b", "x; DROP TABLE t; --", "größe ${h}", "100%", "b\\c")[data$f]
  data$h <- as.integer(data$h)
  data$big <- 2000000000L - data$time * 1000L
  data[["odd \"name\""]] <- data$z3
  data$t <- data$firm
  data$flag <- data$z3 > 0
  data$share <- replace(data$time %% 4L, 7, NA)
  data$holed <- replace(data$x2, c(11, 12, 13), c(NaN, NaN, NA))
  data$w[c(2, 9)] <- NA
  data$f[4] <- NA
  data$wt[c(5, 6)] <- c(0, NA)
  data
}

# Terms and subsets on which engines differ from R unless the SQL prevents it.
awkward_terms <- c(
  "f",
  "f:z3",
  "factor(h)",
  "factor(h) * w",
  "I((holed > 0) * z3)",
  "holed",
  "I(share / 3 >= 2 / 3)",
  "I(share %in% c(1, 3))",
  "I(f == \"b\\\\c\")",
  "log(holed + 1)",
  "sqrt(holed + 1)",
  "flag",
  "I(time / year)",
  "is.na(holed)",
  "I(w^2)",
  "`odd \"name\"`",
  "I(-big / 1e9)"
)
awkward_subsets <- expression(
  NULL, holed > -1, !(share %in% 0), share / 3 >= 2 / 3, f != "it's" | flag, !f %in% c("100%", NA)
)
table_covariances <- list(list(), list(vcov = "HC0"), list(vcov = "HC1"), list(cluster = ~t))

for (engine in names(engines)) {
  test_that(paste(engine, "gives the in-memory results"), {
    data <- table_data()
    table <- local_table(engine, data)
    same <- function(...) expect_as_in_memory(table, data, ...)
    same_report <- function(...) {
      expect_length(unique(lapply(lapply(same(...), iv_report), format)), 1)
    }
    same_report(two_x)
    same_report(y ~ f + w | x | z1 + z2, cluster = ~t, weights = ~wt)
    same(two_x, vcov = "HC1", subset = year > 3 & h != 2)
    same(y ~ f + w | x | z1 + factor(h):`odd "name"`, vcov = "HC0", weights = wt)
    same(y ~ 0 + f | x | z1 + z2, cluster = ~firm)
    cutoff <- 0.25
    # The table holds integers, whose sums and products would overflow and whose ratios truncate.
    data$big <- as.double(data$big)
    same(y ~ big + I(big * year) + I(time / year) + I(w > cutoff) + offset(x2) | x | z1 + log(year))
    same(
      y ~ I(year + 1990) + I((year + 1990)^2) + I((year + 1990)^3) | x | z1 + I(z1 + 1e6) + z2,
      vcov = "HC1"
    )
    local_binding("max_cluster_sums", 100)
    models <- same(y ~ f + w | x | z1 + z2, cluster = ~t, weights = ~wt)
    expect_match(printed(iv_report(models[[1]])), "collect\\(\\). There is no robust set to report")
    expect_input_error(ar_confset(models[[1]]), "collect()", "girtest_error_unsupported")
  })

  test_that(paste(engine, "gives them for random formulas of awkward terms"), {
    data <- table_data()
    # SQLite has no logical type.
    data$flag <- if (engine == "SQLite") as.integer(data$flag) else data$flag
    table <- local_table(engine, data)
    withr::local_seed(1)
    terms <- split(sample(awkward_terms), rep_len(1:6, length(awkward_terms)))
    for (i in seq_along(terms)) {
      formula <- as.formula(paste("y ~", paste(terms[[i]], collapse = " + "), "| x | z1 + z2"))
      arguments <- c(
        list(subset = awkward_subsets[[i]], weights = if (i %% 2 == 0) ~wt),
        table_covariances[[i %% 4 + 1]]
      )
      suppressWarnings(rlang::inject(expect_as_in_memory(table, data, formula, !!!arguments)))
    }
  })

  test_that(paste(engine, "reads a pipeline in a few scans, and sends only aggregates to R"), {
    data <- table_data()
    table <- dplyr::mutate(dplyr::filter(local_table(engine, data), year > 5), z1 = z1 + z2 * z3)
    data <- transform(subset(data, year > 5), z1 = z1 + z2 * z3)
    log <- local_query_log()
    expect_as_in_memory(table, data, y ~ w + factor(firm) | x | z1 + z2, cluster = firm)
    # The last is for skewness. Some need one more for their columns' types, a scan only in SQLite.
    typed <- engine %in% c("SQLite", "PostgreSQL", "Spark", "sparklyr")
    expect_lte(sum(log$rows > 0), 3 + typed)
    expect_lte(max(log$rows), 1 + length(unique(data$firm)))
  })

  test_that(paste(engine, "adds up a longer table in the scan that surveys it"), {
    local_binding("pilot_rows", 40L)
    data <- transform(table_data(), near = z3 + sin(time) / 1e4, late = z1 + 1e6 * (time > 60))
    data$weight <- replace(1 + abs(data$z3), c(70, 90), c(0, NA))
    data$wild <- replace(data$z2, 70, 1e200)
    data$endless <- replace(data$z2, 80, Inf)
    table <- local_table(engine, data)
    log <- local_query_log()
    expect_as_in_memory(table, data, y ~ w + f | x | z1 + wild, weights = weight, cluster = firm)
    expect_identical(grep("SUM(", log$sql, fixed = TRUE), length(log$sql) - 1:0)
    expect_match(log$sql[[length(log$sql) - 2L]], "LIMIT 41", fixed = TRUE)
    expect_match(log$sql[[length(log$sql)]], "e1 * e1 * e1", fixed = TRUE)

    # The first rows are far from the rest, the sums need refining, and a column seems constant.
    expect_as_in_memory(table, data, y ~ late | x | z2, vcov = "HC1")
    expect_as_in_memory(table, data, y ~ z3 + near + f | x | z1, cluster = firm)
    expect_as_in_memory(table, data, y ~ I(1 * (time > 100)) | x | z1)
    expect_input_error(iv_model(y ~ w | x | endless, table), "`endless` holds an infinite value")
    expect_input_error(iv_model(one_x, table, cluster = holed), "`holed` is missing in 3 rows")
    expect_input_error(iv_model(one_x, table, weights = z1), "negative")
    local_binding("max_cluster_sums", 50)
    expect_as_in_memory(table, data, y ~ w + f | x | z1, cluster = firm)
  })

  test_that(paste(engine, "refuses what it cannot do, with the reason"), {
    table <- local_table(engine, transform(table_data(), firm = replace(firm, 1, NA)))
    expect_input_error(iv_model(y ~ poly(w, 2) | x | z1, table), "mutate")
    expect_input_error(iv_model(one_x, table, subset = f > "a"), "orders text")
    expect_input_error(iv_model(y ~ w | h[time] | x ~ z1, table), "cannot have slopes")
    expect_input_error(iv_model(one_x, table, vcov = "HC3"), "must be iid, HC0, HC1")
    expect_input_error(iv_model(one_x, table, cluster = ~ year + firm), "`firm` is missing")
    expect_input_error(iv_model(one_x, table, cluster = firm), "`firm` is missing in 1 row")
    expect_input_error(iv_model(one_x, table, cluster = holed), "`holed` is missing in 3 rows")
    expect_input_error(iv_model(one_x, table, weights = z1), "negative")
    expect_input_error(iv_model(f ~ w | x | z1, table), "outcome `f` is text")
    expect_input_error(iv_model(y ~ absent | x | z1, table), "`absent`")
    expect_error(iv_model(y ~ I(1 / (h - 1)) | x | z1, table), class = "girtest_error")
    local_binding("max_table_cells", 100L)
    expect_input_error(iv_model(y ~ factor(time) | x | z1, table), "too wide for SQL")
  })
}

test_that("a factor of 2,000 levels needs no more scans", {
  data <- transform(example_data(8000)[c("y", "x", "z1", "firm")], level = rep(1:2000, 4))
  table <- local_table("SQLite", data)
  log <- local_query_log()
  model <- iv_model(y ~ factor(level) | x | z1, table, vcov = "iid")
  expect_lte(sum(log$rows > 0 & !grepl("LIMIT 2001", log$sql)), 3)
  absorbed <- iv_model(y ~ 1 | level | x ~ z1, data, vcov = "iid")
  expect_relative(confint(model, "x"), confint(absorbed, "x"))
})

test_that("text among SQLite's numbers is not read as zero", {
  table <- local_table("SQLite", table_data())
  DBI::dbExecute(dbplyr::remote_con(table), "UPDATE girtest_rows SET w = '' WHERE w IS NULL")
  expect_input_error(iv_model(one_x, table), "`w` mixes numbers and text")
})

for (engine in setdiff(names(engines), "SQLite")) {
  test_that(paste(engine, "reads dates as numbers, and refines within a numeric factor"), {
    data <- transform(example_data(200), near = z3 + sin(time) / 1e4, h = as.integer(h), f = NULL)
    day <- switch(
      engine,
      sparklyr = ,
      Spark = "DATE_ADD(DATE '2020-01-01', `year`)",
      BigQuery = "DATE_ADD(DATE '2020-01-01', INTERVAL `year` DAY)",
      "DATE '2020-01-01' + \"year\""
    )
    table <- dplyr::mutate(local_table(engine, data), day = dplyr::sql(!!day))
    table <- dplyr::mutate(table, moment = dplyr::sql("CAST(day AS TIMESTAMP)"))
    data$day <- as.Date("2020-01-01") + data$year
    expect_as_in_memory(table, data, y ~ day | x | z1, vcov = "HC1")
    expect_as_in_memory(table, data, y ~ factor(day) | x | z1, cluster = day)
    expect_as_in_memory(table, data, y ~ w | firm + day | x ~ z1, subset = day > "2020-01-03")
    start <- as.Date("2020-01-04")
    expect_as_in_memory(table, data, y ~ I(day - start) | x | z1 + I(day >= start))
    expect_input_error(iv_model(y ~ w | x | z1, table, subset = moment > start), "no plain units")
    # A session's time zone may shift its midnights, and summer time does not start this early.
    expect_same_model(iv_model(y ~ moment | x | z1, table), iv_model(y ~ day | x | z1, data))
    formula <- y ~ z3 + near + factor(h) | x | z1
    expect_same_model(iv_model(formula, table), iv_model(formula, data), 1e-6)
  })
}

test_that("PostgreSQL's enumerations, UUIDs and padded text are text", {
  data <- transform(example_data(), f = strrep(f, as.integer(f)))
  table <- local_table("PostgreSQL", data)
  labels <- toString(sQuote(unique(data$f), FALSE))
  create <- paste("CREATE TYPE pg_temp.grade AS ENUM (", labels, ")")
  DBI::dbExecute(dbplyr::remote_con(table), create)
  for (column in c("f::pg_temp.grade", "md5(f)::uuid", "f::char(9)")) {
    typed <- dplyr::mutate(table, own = dplyr::sql(!!column))
    expect_same_model(
      iv_model(y ~ own | x | z1, typed, vcov = "HC1"), iv_model(y ~ f | x | z1, data, vcov = "HC1")
    )
  }
})
