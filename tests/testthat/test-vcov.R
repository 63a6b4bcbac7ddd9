skip_if_not_installed("sandwich")

# Each of our covariances with its sandwich counterpart for a fit.
two_way_factor <- function(fit) 40 / 39 * (nobs(fit) - 1) / df.residual(fit)
covariances <- function(data) {
  hc <- function(type) list(list(vcov = type), function(fit) sandwich::vcovHC(fit, type))
  list(
    hc("HC0"),
    hc("HC1"),
    hc("HC2"),
    hc("HC3"),
    list(list(cluster = ~firm), function(fit) sandwich::vcovCL(fit, data$firm, type = "HC1")),
    list(list(cluster = ~ firm:year), function(fit) {
      sandwich::vcovCL(fit, paste(data$firm, data$year), type = "HC1")
    }),
    list(list(cluster = ~ firm + year), function(fit) {
      sandwich::vcovCL(fit, data[c("firm", "year")], type = "HC0", cadjust = FALSE) *
        two_way_factor(fit)
    }),
    list(list(lag = 4), function(fit) sandwich::NeweyWest(fit, 4, prewhite = FALSE, adjust = TRUE))
  )
}

test_that("robust AR is the sandwich Wald test, for dense and coded columns", {
  local_textbook()
  # Enough rows for several lanes, so that clusters and lags cross their borders.
  for (n in c(500, 17000)) {
    data <- transform(example_data(n), u = y - 0.4 * x + 0.1 * x2)
    for (parts in list(c("w", "z1 + z2 + z3"), c("f * w", "z1 + h + h:z2"), c("0", "z1 + z2"))) {
      formula <- as.formula(paste("y ~", parts[[1]], "| x + x2 |", parts[[2]]))
      fit <- lm(as.formula(paste("u ~", parts[[1]], "+", parts[[2]])), data, weights = wt)
      tested <- grep("[zh]", names(coef(fit)), value = TRUE)
      for (covariance in covariances(data)) {
        arguments <- c(list(formula, data, weights = ~wt, beta0 = c(0.4, -0.1)), covariance[[1]])
        test <- suppressMessages(do.call(ar_test, arguments))
        expected <- covariance[[2]](fit)
        if (min(eigen(expected[tested, tested])$values) > 0) {
          expect_relative(test$statistic, sandwich_f(fit, tested, expected))
        } else {
          expect_match(test$data.name, "not positive definite")
        }
      }
    }
  }
})

test_that("sparse cluster scores give the same as dense ones, over several batches", {
  local_textbook()
  data <- transform(example_data(40000), judge = factor(firm), case = time %/% 3)
  fit <- lm(y ~ w + judge, data)
  expected <- sandwich_f(
    fit,
    names(coef(fit))[-(1:2)],
    sandwich::vcovCL(fit, data$case, type = "HC1")
  )
  expect_relative(ar_test(y ~ w | x | judge, data, cluster = case)$statistic, expected)
})

test_that("sets with many instruments match their tests, at any number of threads", {
  local_textbook()
  model <- iv_model(y ~ w | x | z1 + factor(firm), example_data(1500), vcov = "HC1")
  for (invert in list(ar_confset, k_confset, clr_confset)) {
    set <- withr::with_options(list(girtest.threads = 2), invert(model))
    expect_lt(disagreement_with_test(set, 40), 1e-6)
    serial <- withr::with_options(list(girtest.threads = 1), invert(model))
    expect_identical(pieces(serial), pieces(set))
  }
})

test_that("cluster ids of any type give one answer", {
  data <- example_data()
  expected <- vcov(iv_model(one_x, data, cluster = as.character(firm)))
  id <- data$firm
  ids <- list(
    id, id - 30L, 3L * id, 1 + id / 100, id * 1e12, factor(id, 99:1), as.Date("2020-01-01") + id
  )
  for (id in ids) {
    expect_relative(vcov(iv_model(one_x, data, cluster = id)), expected)
  }
})

test_that("a robust joint hypothesis on a control is the sandwich Wald test", {
  local_textbook()
  data <- transform(example_data(), u = y - 0.5 * x + 0.9 * w)
  fit <- lm(u ~ f + w + z1 + z2, data)
  test <- ar_test(y ~ w + f | x | z1 + z2, data, vcov = "HC3", beta0 = c(x = 0.5, w = -0.9))
  expect_relative(test$statistic, sandwich_f(fit, c("w", "z1", "z2"), sandwich::vcovHC(fit, "HC3")))
})

test_that("the covariance of 2SLS is sandwich's", {
  data <- example_data()
  data$fitted <- fitted(lm(x ~ w + f + z1 + z2, data))
  second <- lm(y ~ fitted + w + f, data)
  second$residuals <- drop(data$y - model.matrix(~ x + w + f, data) %*% coef(second))
  for (covariance in covariances(data)) {
    model <- suppressMessages(do.call(
      iv_model,
      c(list(y ~ w + f | x | z1 + z2, data), covariance[[1]])
    ))
    expect_equal(vcov(model), covariance[[2]](second), ignore_attr = TRUE, tolerance = 1e-9)
  }
})

test_that("clusters have G - 1 degrees of freedom, and take names, formulas and vectors", {
  local_textbook()
  skip_if_not_installed("tibble")
  data <- tibble::as_tibble(example_data())
  model <- iv_model(two_x, data, weights = wt, cluster = firm)
  expect_equal(ar_test(model)$parameter[["df2"]], length(unique(data$firm)) - 1)
  for (cluster in list(
    ~firm,
    "firm",
    paste("id", data$firm),
    factor(data$firm, 0:99),
    data["firm"]
  )) {
    expect_same_model(iv_model(two_x, data, weights = wt, cluster = cluster), model)
  }
  data$w[1:7] <- NA
  expect_same_model(
    iv_model(two_x, data, cluster = data$firm),
    iv_model(two_x, data[-(1:7), ], cluster = firm)
  )
})

test_that("troublesome clusters get an error or a message", {
  local_textbook()
  data <- example_data()
  expect_input_error(
    iv_model(y ~ w | x | z1 + z2 + h, data, cluster = f), "more clusters than instruments"
  )
  expect_input_error(
    iv_model(one_x, transform(data, firm = replace(firm, 2, NA)), cluster = firm),
    "`firm` is missing in 1 row"
  )
  expect_input_error(iv_model(one_x, data, cluster = data[1:7]), "one to 6 ways")
  expect_input_error(
    suppressMessages(clr_confset(one_x, data, cluster = f)), "twice as many",
    "girtest_error_singular"
  )
  singled_out <- quietly(iv_model(y ~ 0 | x | z1 + I(1 * (time == 1)), data, vcov = "HC1"))
  for (method in list(ar_test, ar_confset, k_test, k_confset, girtest)) {
    expect_input_error(method(singled_out), "singles out", "girtest_error_singular")
  }
  expect_output(print(iv_report(singled_out)), "jackknife drops 1 row")
})

test_that("an indefinite two-way matrix is reported, and its sets still match their tests", {
  notes <- character()
  for (seed in 1:30) {
    model <- suppressMessages(iv_model(
      one_x,
      example_data(150, seed = seed),
      cluster = ~ I(firm %% 12) + I(year %% 10)
    ))
    notes <- union(notes, model$covariance$notes)
    set <- tryCatch(ar_confset(model), girtest_error_singular = function(error) NULL)
    if (!is.null(set)) expect_lt(disagreement_with_test(set, 100), 1e-6)
  }
  expect_length(grep("not positive definite", notes), 2)
})

test_that("sets cover with irrelevant instruments, and girtest() covers the concentration", {
  withr::local_seed(1)
  reps <- 500
  n <- 3000
  group <- rep(seq_len(n / 5), each = 5)
  for (clustered in c(FALSE, TRUE)) {
    shock <- function() if (clustered) (rnorm(n) + rnorm(n / 5)[group]) / sqrt(2) else rnorm(n)
    covered <- replicate(reps, {
      z <- cbind(shock(), shock(), shock())
      v <- shock() * abs(z[, 1])
      data <- list(z = z, x = v, y = v + 0.9 * v + 0.4 * shock() * abs(z[, 2]))
      fit <- function(data) {
        if (clustered) {
          iv_model(y ~ x | z, data, cluster = group)
        } else {
          iv_model(y ~ x | z, data, vcov = "HC1")
        }
      }
      model <- fit(data)
      # The first stage's variances are 3, 1 and 1 over n without clusters.
      data$x <- v + z[, 2] * sqrt(40 / n)
      concentration <- girtest(fit(data))$concentration
      c(
        vapply(
          c(ar_confset, k_confset, clr_confset), function(invert) holds(invert(model)$intervals, 1),
          NA
        ),
        girtest(model)$concentration[[1]] == 0,
        clustered || (concentration[[1]] <= 8 && 8 <= concentration[[2]])
      )
    })
    error <- 3 * sqrt(0.05 * 0.95 / reps)
    expect_near(rowMeans(covered)[1:3], rep(0.95, 3), error)
    expect_gt(min(rowMeans(covered)[4:5]), 0.95 - error)
  }
})

few_two_way <- function(seed) {
  data <- example_data(200, seed = seed)
  quietly(iv_model(y ~ w | x | z1, data, cluster = ~ I(firm %% 4) + I(year %% 5)))
}

test_that("one instrument has sets even when a two-way matrix had to be repaired", {
  for (model in lapply(c(7, 12, 17, 21, 44), few_two_way)) {
    expect_match(model$covariance$notes, "negative eigenvalues", all = FALSE)
    for (invert in list(ar_confset, k_confset, clr_confset)) {
      expect_lt(disagreement_with_test(invert(model), 100), 1e-6)
    }
  }
})

test_that("a negative two-way variance of 2SLS is explained, and the AR set still stands", {
  withr::local_pdf(NULL)
  model <- few_two_way(76)
  expect_lt(vcov(model)[["x", "x"]], 0)
  expect_input_error(tf_confset(model), "variance of 2SLS is negative", "girtest_error_singular")
  expect_output(print(iv_report(model)), "Wald interval +none")
  expect_identical(plot(iv_report(model))$recommended, "Calibrated AR")
})

test_that("a joint set is plotted without the Wald ellipse if a two-way matrix gives none", {
  withr::local_pdf(NULL)
  data <- transform(example_data(200, seed = 4), a = firm %% 6, b = year %% 6)
  model <- quietly(iv_model(two_x, data, cluster = ~ a + b))
  covariance <- vcov(model)[c("x", "x2"), c("x", "x2")]
  expect_true(all(diag(covariance) > 0) && det(covariance) < 0)
  expect_s3_class(plot(ar_confset(model)), "iv_joint_set")
})

test_that("large clusters with few levels of effects have the leverage of the effects' dummies", {
  data <- example_data(3000)
  data <- withr::with_seed(5, transform(
    data, state = sample(12, 3000, TRUE, prob = 1:12), year = sample(7, 3000, TRUE),
    sector = sample(4, 3000, TRUE)
  ))
  data$z2 <- ave(data$z2, data$state) * 10
  for (vcov in c("CR2", "CR3")) {
    model <- function(formula) quietly(iv_model(formula, data, cluster = ~state, vcov = vcov))
    absorbed <- model(y ~ w | year + sector | x ~ z1 + z2)
    dummies <- model(y ~ w + factor(year) + factor(sector) | x ~ z1 + z2)
    expect_relative(vcov(absorbed)["x", "x"], vcov(dummies)["x", "x"])
    expect_relative(pieces(average_confset(absorbed)), pieces(average_confset(dummies)), 1e-6)
  }
})
