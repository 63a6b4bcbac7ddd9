test_that("the sets for Mroz's labour supply reproduce", {
  local_textbook()
  sets <- function(type) {
    model <- iv_model(mroz_hours, mroz(), vcov = type)
    c(
      pieces(ar_confset(model, dist = "chisq")), pieces(k_confset(model)),
      pieces(clr_confset(model))
    )
  }
  expect_near(
    sets("iid"),
    c(710.6997, 4232.4813, -933.8515, -711.9514, 828.0264, 3269.6274, 830.0237, 3257.3593), 5.1e-5
  )
  expect_near(
    sets("HC0"),
    c(763.6925, 6938.1260, -834.5512, -663.8062, 787.8307, 5462.6547, 803.5858, 5330.4058), 5.1e-5
  )
  expect_output(print(k_confset(mroz_hours, mroz())), "where the model\\s+fits worst")
})

test_that("robust K and CLR match dense algebra", {
  local_textbook()
  data <- example_data()
  model <- iv_model(one_x, data, vcov = "HC0")
  for (beta in c(-30, 0, 0.5, 2)) {
    expected <- with(data, dense_statistics(y, x, cbind(z1, z2, z3), cbind(1, w), beta))
    clr <- clr_test(model, beta0 = beta)
    ours <- c(
      3 * ar_test(model, beta0 = beta)$statistic, k_test(model, beta0 = beta)$statistic,
      clr$parameter[["r"]], clr$statistic
    )
    expect_relative(ours, expected)
  }
})

test_that("with several regressors K is equation 8 and CLR is the likelihood ratio", {
  local_textbook()
  data <- example_data()
  partial <- function(x) resid(lm(x ~ data$w))
  x <- partial(cbind(data$x, data$x2))
  z <- qr(partial(cbind(data$z1, data$z2, data$z3)))
  u <- drop(partial(data$y) - x %*% c(0.3, 0.2))
  e <- qr.resid(z, u)
  purged <- x - u %*% crossprod(e, x) / sum(e^2)
  expected <- 395 * sum(qr.fitted(qr(qr.fitted(z, purged)), u)^2) / sum(e^2)
  model <- iv_model(two_x, data)
  expect_relative(k_test(model, beta0 = c(0.3, 0.2))$statistic, expected)
  expect_relative(k_test(as_general(model), beta0 = c(0.3, 0.2))$statistic, expected)
  expect_relative(
    k_test(model, beta0 = c(0.3, 0.2), dist = "F")$p.value,
    pf(expected / 2, 2, 395, lower.tail = FALSE)
  )

  least_root <- function(x) {
    395 * min(eigen(solve(crossprod(qr.resid(z, x)), crossprod(qr.fitted(z, x))))$values)
  }
  clr <- clr_test(model, beta0 = c(0.3, 0.2))
  expect_relative(
    c(clr$statistic, clr$parameter[["r"]]),
    c(least_root(cbind(u)) - least_root(cbind(u, x)), least_root(purged))
  )
  withr::local_seed(1)
  first <- rchisq(2e5, 2)
  rest <- rchisq(2e5, 1)
  r <- clr$parameter[["r"]]
  draws <- (first + rest - r + sqrt((first + rest + r)^2 - 4 * rest * r)) / 2
  expect_near(clr$p.value, mean(draws > clr$statistic), 0.004)
  expect_input_error(k_confset(model), "average_confset", "girtest_error_unsupported")
})

test_that("CLR p-values match another integral, far in the tail and for many instruments", {
  local_textbook()
  # Given r, CLR exceeds x when Q1 + Q2 x / (x + r) does; this integrates over the root of Q1.
  oracle <- function(x, r, k) {
    inner <- function(s) 2 * dnorm(s) * pchisq((x - s^2) * (x + r) / x, k - 1, lower.tail = FALSE)
    cuts <- sqrt(x) * c(0, 0.5, 0.9, 0.99, 0.999, 1)
    parts <- vapply(
      1:5,
      function(i) integrate(inner, cuts[[i]], cuts[[i + 1]], rel.tol = 1e-11, abs.tol = 0)$value, 0
    )
    sum(parts) + pchisq(x, 1, lower.tail = FALSE)
  }
  data <- example_data(3000)
  data$many <- withr::with_seed(2, matrix(rnorm(3000 * 300), 3000))
  for (formula in list(y ~ w | x | z1 + z2, one_x, y ~ w | x | z1 + z2 + many)) {
    model <- iv_model(formula, data)
    for (beta in c(0.45, 0.2, -1, 3)) {
      test <- clr_test(model, beta0 = beta)
      expect_relative(
        test$p.value, oracle(test$statistic, test$parameter[["r"]], test$parameter[["k"]]), 1e-7
      )
    }
  }
  expect_lt(test$p.value, 1e-50)
})

test_that("AR, K and CLR agree when just identified", {
  local_textbook()
  for (type in c("iid", "HC1")) {
    model <- iv_model(y ~ w | x | z1, example_data(), vcov = type)
    expected <- c(pieces(ar_confset(model, dist = "chisq")), ar_test(model, dist = "chisq")$p.value)
    expect_relative(c(pieces(k_confset(model)), k_test(model)$p.value), expected)
    expect_relative(c(pieces(clr_confset(model)), clr_test(model)$p.value), expected)
  }
  joint <- iv_model(y ~ w | x + x2 | z1 + z3, example_data())
  expect_relative(
    c(k_test(joint)$p.value, clr_test(joint)$p.value),
    rep(ar_test(joint, dist = "chisq")$p.value, 2)
  )
})

test_that("given an iid covariance, the general path returns the closed-form sets", {
  local_textbook()
  for (seed in 1:80) {
    model <- iv_model(y ~ x | z, random_design(seed))
    for (invert in list(ar_confset, k_confset, clr_confset)) {
      expect_relative(c(1, pieces(invert(as_general(model)))), c(1, pieces(invert(model))))
    }
  }
})

test_that("on 1,000 random designs each set is what a scan of its test accepts", {
  local_textbook()
  worst <- c(scan = 0, ends = 0)
  shapes <- character()
  for (seed in 1:1000) {
    data <- random_design(seed)
    model <- suppressMessages(switch(
      1 + seed %% 5,
      iv_model(y ~ x | z, data),
      iv_model(y ~ x | z, data, vcov = "HC0"),
      iv_model(y ~ x | z, data, vcov = "HC3"),
      iv_model(y ~ x | z, data, lag = 3),
      iv_model(y ~ x | z, data, cluster = group)
    ))
    level <- c(0.95, 0.8, 0.99)[[1 + seed %% 3]]
    conditional <- seed %% 5 != 4 || max(data$group) > 2 * ncol(data$z)
    for (invert in c(ar_confset, k_confset, if (conditional) clr_confset)) {
      set <- invert(model, level = level)
      at_ends <- set_p_values(set, set$intervals[is.finite(set$intervals)])
      worst <- pmax(worst, c(disagreement_with_test(set, 150), max(0, abs(at_ends - (1 - level)))))
      shapes <- union(shapes, set_shape(set$intervals))
    }
  }
  expect_lt(max(worst), 1e-6)
  expect_setequal(
    shapes,
    c("interval", "two rays", "whole line", "empty", "pieces", "unbounded pieces")
  )
})
