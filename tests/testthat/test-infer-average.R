three <- y ~ w | x | z1 + z2 + z3

# Each instrument moves its own margin, and the margins' effects differ.
margins_data <- function(n, seed) {
  withr::with_seed(seed, {
    z <- matrix(rnorm(2 * n), n)
    margins <- z + rnorm(2 * n)
    data.frame(z = I(z), x = rowSums(margins), y = drop(margins %*% c(1.5, 0.5)) + rnorm(n))
  })
}

# The statistic from lm()'s residuals and dense matrices. `meat` joins two matrices of scores.
dense_statistic <- function(data, beta, meat) {
  after <- function(x) stats::resid(stats::lm(x ~ data$w))
  q <- qr.Q(qr(after(as.matrix(data[c("z1", "z2", "z3")]))))
  first <- drop(crossprod(q, data$x))
  rest <- diag(3) - tcrossprod(first) / sum(first^2)
  v <- stats::resid(stats::lm(x ~ w + q, data))
  e <- stats::resid(stats::lm(I(y - beta * x) ~ w + q, data))
  h <- drop(q %*% first)
  g <- drop(q %*% rest %*% crossprod(q, data$y))
  bias <- rest %*% meat(q * v, q * e) %*% rest
  scores <- cbind(h * e + g * v + g * h)
  (sum(h * (data$y - beta * data$x)) - sum(diag(bias)))^2 /
    (drop(meat(scores, scores)) + sum((bias + t(bias))^2) / 4)
}

test_that("the statistic is that of its dense formula", {
  data <- transform(example_data(), y = y + 0.3 * z2)
  n <- nrow(data)
  ours <- function(...) average_test(three, data, ..., beta0 = 0.3, dist = "F")$statistic[[1]]
  expect_relative(ours(vcov = "HC0"), dense_statistic(data, 0.3, crossprod))
  count <- length(unique(data$firm))
  clustered <- function(a, b) {
    count / (count - 1) * (n - 1) / (n - 5) * crossprod(rowsum(a, data$firm), rowsum(b, data$firm))
  }
  expect_relative(ours(cluster = firm), dense_statistic(data, 0.3, clustered))
  kernel <- pmax(1 - abs(outer(1:n, 1:n, "-")) / 4, 0)
  serial <- function(a, b) n / (n - 5) * crossprod(a, kernel %*% b)
  expect_relative(ours(lag = 3), dense_statistic(data, 0.3, serial))
})

test_that("published studies have their reference sets", {
  set <- function(name) on_sample(average_confset, reference_study(name), dist = "chisq")$intervals
  expect_relative(set("mroz"), c(-0.009730259, 0.1254026), 1e-6)
  expect_relative(set("blp_cars"), c(-0.1666729, -0.1101183), 1e-6)
  expect_match(study_report("blp_cars_firm")$conclusion, "no value.*same for everyone.*CLR set")
})

test_that("with one instrument it is the AR test", {
  data <- example_data()
  for (args in list(list(), list(vcov = "iid"), list(cluster = ~firm), list(dist = "chisq"))) {
    run <- function(f, ...) do.call(f, c(list(y ~ w | x | z1, data, ...), args))
    expect_equal(run(average_confset)$intervals, run(ar_confset)$intervals)
    expect_equal(run(average_test, beta0 = 0.3)$p.value, run(ar_test, beta0 = 0.3)$p.value)
  }
})

test_that("under every covariance the set inverts the test, whatever the units and instruments", {
  choices <- list(
    list(), list(vcov = "iid"), list(vcov = "HC3"), list(cluster = ~firm), list(lag = 2),
    list(cluster = ~ firm + year), list(cluster = ~firm, vcov = "CR2", dist = "F"),
    list(vcov = conley(80) ~ lat + lon), list(vcov = DK(1) ~ year, weights = ~wt),
    list(cluster = ~firm, dist = "calibrated")
  )
  for (i in seq_along(choices)) {
    data <- transform(panel_data(i), y = y + 0.2 * z2, x = x + z1)
    run <- function(f, data, formula = y ~ w | f | x ~ z1 + z2 + z3, ...) {
      quietly(do.call(f, c(list(formula, data, ...), choices[[i]])))
    }
    ends <- run(average_confset, data, level = 0.9)$intervals
    expect_equal(run(average_test, data, beta0 = c(ends))$p.value, c(0.1, 0.1), tolerance = 0.002)
    moved <- transform(data, y = 1e5 * y + 30 * x / 1e-3 + 7, x = 1e-3 * x, z2 = 5 - 40 * z2)
    again <- run(average_confset, moved, y ~ w | f | x ~ z3 + z2 + z1, level = 0.9)$intervals
    expect_relative(again, 1e8 * ends + 3e7, 1e-6)
  }
})

test_that("moments, dummies for effects and a table give the rows' set", {
  data <- example_data()
  iid <- average_confset(three, data, vcov = "iid")$intervals
  moments <- iv_moments(data[c("y", "w", "x", "z1", "z2", "z3")])
  expect_equal(average_confset(three, moments)$intervals, iid)
  set <- function(formula, ...) average_confset(formula, data, ...)$intervals
  for (dist in c("F", "bootstrap", "calibrated")) {
    absorbed <- set(y ~ w | f | x ~ z1 + z2, weights = wt, dist = dist)
    expect_equal(absorbed, set(y ~ w + f | x | z1 + z2, weights = wt, dist = dist))
  }
  table <- local_table("SQLite", data)
  for (args in list(list(dist = "F"), list(), list(cluster = ~firm))) {
    run <- function(data) do.call(average_confset, c(list(three, data), args))$intervals
    expect_equal(run(table), run(data), tolerance = 1e-6)
  }
})

test_that("where effects vary it holds the average, and CLR's set does not", {
  missed <- vapply(1:100, function(seed) {
    model <- iv_model(y ~ x | z, margins_data(500, seed))
    c(!holds(average_confset(model)$intervals, 1), !holds(clr_confset(model)$intervals, 1))
  }, c(NA, NA))
  expect_lte(mean(missed[1, ]), 0.05 + 3 * sqrt(0.05 * 0.95 / 100))
  expect_gt(mean(missed[2, ]), 0.2)
})

test_that("a report recommends it, and says what each set is for", {
  data <- margins_data(2000, 1)
  report <- iv_report(y ~ x | z, data)
  expect_identical(report$recommended, "Average")
  expect_equal(confint(report), confint(average_confset(y ~ x | z, data)))
  expect_match(printed(report), "effects differ, or an instrument is invalid.*if one effect")
  expect_no_match(printed(iv_table(report)), "not be relied on")
  classical <- iv_report(y ~ x | z, data, vcov = "iid")
  expect_match(printed(classical), "CLR set.*average_confset\\(\\)")
  expect_equal(confint(classical, method = "Average"), confint(average_confset(classical)))
})

test_that("there is no test where one unit fixes an instrument, and the report says so", {
  data <- withr::with_seed(1, data.frame(school = rep(1:24, each = 8), u = rnorm(192)))
  data <- transform(data, site = factor((school - 1) %/% 4), offer = 1 * (school %% 4 == 0))
  data <- withr::with_seed(2, transform(data, x = offer + u + rnorm(192), y = u))
  model <- quietly(iv_model(y ~ site | x | offer:site, data, cluster = school))
  expect_error(average_confset(model), "One cluster alone", class = "girtest_error_unsupported")
  expect_match(printed(iv_report(model)), "assumes a single effect. One cluster alone fixes")
})

test_that("an older saved model gives the sets that it can, and says how to get this one", {
  model <- readRDS(test_path("releases", "1.2.0.rds"))$reports$clustered$model
  expect_error(average_confset(model), "pass the fit", class = "girtest_error_missing_part")
  expect_match(printed(iv_report(model)), "CLR set.*single effect.*pass the fit or the formula")
})

test_that("bad arguments are refused", {
  data <- example_data()
  expect_input_error(average_confset(one_x, data, parm = "w"), "parm")
  expect_input_error(average_test(one_x, data, dist = "conditional"), "dist")
})
