for (package in c("DBI", "dbplyr", "dplyr")) {
  skip_if_not_installed(package)
}

# An unbalanced panel of firms in states. Some firms are singletons, and some move.
firm_panel <- function(firms, years = 6L, states = 12L, kept = 0.8, seed = 1) {
  withr::local_seed(seed)
  data <- expand.grid(year = seq_len(years), firm = seq_len(firms))
  data <- data[runif(nrow(data)) < kept & (data$firm > 3 | data$year == 2) | kept == 1, ]
  n <- nrow(data)
  data$state <- sample(letters[seq_len(states)], firms, TRUE, seq_len(states))[data$firm]
  data$market <- ifelse(runif(n) < 0.1, "a", data$state)
  data$size <- round(rnorm(firms), 3)[data$firm]
  policy <- matrix(rnorm(26 * years), 26)[cbind(match(data$state, letters), data$year)]
  error <- rnorm(n) * (1 + abs(policy))
  data[c("w", "z2", "wt")] <- list(rnorm(n), rnorm(n), runif(n, 0.5, 2))
  data$z1 <- policy + 0.3 * rnorm(n)
  data$x <- data$z1 + 0.5 * data$z2 + data$size + 0.5 * error + rnorm(n)
  data$y <- data$x - data$w + 1000 * data$size + data$year + error
  data$kind <- sample(c("it's", "b", "c"), n, TRUE)
  data[] <- lapply(data, function(x) if (is.double(x)) as.numeric(sprintf("%.12g", x)) else x)
  data.frame(data, row.names = NULL)
}

two_effects <- y ~ w | firm + year | x ~ z1

# The model, the recommended set and the design's units are those of the data frame.
expect_same_report <- function(table, data, formula, ..., tolerance = 1e-6) {
  models <- expect_as_in_memory(table, data, formula, ...)
  reports <- lapply(models, iv_report)
  expect_identical(reports[[1]]$recommended, reports[[2]]$recommended)
  expect_equal(confint(reports[[1]]), confint(reports[[2]]), tolerance = tolerance)
  for (part in c("rank", "dropped")) {
    expect_equal(models[[1]][[part]], models[[2]][[part]])
  }
  expect_equal(models[[1]]$covariance$design$ways, models[[2]]$covariance$design$ways)
  invisible(reports[[1]])
}

for (engine in names(engines)) {
  # ZetaSQL joins by trying every pair of rows.
  firms <- if (engine == "BigQuery") 14 else 50

  test_that(paste(engine, "absorbs fixed effects, and recommends the data frame's set"), {
    data <- firm_panel(firms)
    data$year[5] <- NA
    table <- local_table(engine, data)
    same <- function(...) expect_same_report(table, data, ...)
    expect_gt(same(y ~ w | firm | x ~ z1)$model$dropped$singletons, 0)
    expect_match(same(two_effects, cluster = ~state, weights = ~wt)$recommended, "^(Boot|Calib)")
    same(y ~ size + kind * w | year + firm + kind^year | x ~ z1 + z2, vcov = "HC1")
    expect_match(same(two_effects, cluster = ~ firm + year)$recommended, "^(Boot|Calib|Comb)")
  })

  test_that(paste(engine, "clusters in several ways, and draws for rows"), {
    data <- firm_panel(firms)
    table <- local_table(engine, data)
    expect_same_report(table, data, y ~ w + kind | x | z1, cluster = c("state", "year"))
    report <- expect_same_report(table, data, y ~ w + kind | x | z1 + z2, vcov = "HC1")
    expect_match(report$sets$Average$reference$dist, "^(bootstrap|calibrated)")
  })

  test_that(paste(engine, "sends no rows for clusters that cut across a balanced panel's firms"), {
    data <- firm_panel(firms, years = 8L, kept = 1)
    table <- local_table(engine, data)
    local_binding("max_crossed_rows", 0L)
    log <- local_query_log()
    expect_same_report(table, data, two_effects, vcov = ~year)
    expect_lte(max(log$rows), choose(8, 2))
    # With movers, too, each share of a firm has its own band here.
    expect_same_report(table, data, two_effects, cluster = market)
    expect_match(log$sql, "^(SELECT|WITH) ")
  })
}

test_that("what comes to R does not grow with the firms", {
  sent <- vapply(c(400, 4000), function(firms) {
    data <- firm_panel(firms)
    table <- local_table("SQLite", data)
    log <- local_query_log()
    expect_identical(expect_same_report(table, data, two_effects, cluster = firm)$recommended, "AR")
    expect_same_report(table, data, two_effects, cluster = state)
    sum(log$rows)
  }, 0)
  expect_lte(sent[[2]], 1.1 * sent[[1]])
})

test_that("random panels give the data frame's report", {
  formulas <- list(
    two_effects,
    y ~ 1 | firm | x ~ z1 + z2,
    y ~ w + I(2 * w) + year | firm + year | x ~ z1 + I(z1 + w),
    y ~ w | firm + state^year | x ~ z2,
    y ~ w | firm + year + market | x ~ z1 + z2,
    y ~ w + I(w + z2 / 1e4) | I(firm + 0) + factor(year) | x ~ z1,
    y ~ 1 | firm + year | x + w ~ z1 + z2 + kind
  )
  covariances <- list(
    list(), list(vcov = "HC1"), list(cluster = ~firm), list(cluster = ~state),
    list(cluster = ~ market^year), list(vcov = twoway ~ firm + market)
  )
  for (i in 1:21) {
    data <- firm_panel(40 + i, kept = 0.6, seed = i)
    arguments <- c(covariances[[i %% 6 + 1]], list(weights = if (i %% 2 == 0) ~wt))
    table <- local_table("SQLite", data)
    rlang::inject(expect_same_report(
      table, data, formulas[[i %% 7 + 1]], !!!arguments, tolerance = 1e-5
    ))
  }
})

test_that("sums stand in closely for the rows of unbalanced, weighted clusters that cut across", {
  data <- firm_panel(300, years = 12L)
  table <- local_table("SQLite", data)
  local_binding("max_crossed_rows", 0L)
  for (cluster in c(~year, ~market)) {
    for (dist in c("bootstrap", "calibrated")) {
      sets <- lapply(list(table, data), function(rows) {
        quietly(ar_confset(two_effects, rows, cluster = cluster, weights = wt, dist = dist))
      })
      expect_lt(
        max(abs(sets[[1]]$intervals - sets[[2]]$intervals)), 0.001 * diff(c(sets[[2]]$intervals))
      )
    }
  }
})

test_that("too many further levels are refused before any column is swept", {
  table <- local_table("SQLite", firm_panel(60))
  local_binding("max_further_cells", 20L)
  log <- local_query_log()
  expect_input_error(iv_model(y ~ w | firm + state^kind | x ~ z1, table), "besides `firm`")
  expect_input_error(iv_model(y ~ w | firm + market + year | x ~ z1, table), "20 combinations")
  expect_no_match(log$sql, "SUM(w", fixed = TRUE)
})

test_that("a report says what it lacks when the units' scores are too many", {
  table <- local_table("SQLite", firm_panel(60))
  local_binding("max_cluster_sums", 50)
  report <- quietly(iv_report(two_effects, table, cluster = state))
  expect_identical(report$recommended, NA_character_)
  expect_match(printed(report), "No set.*collect()")
  expect_input_error(ar_confset(report), "collect().*dist = \"F\"")
})
