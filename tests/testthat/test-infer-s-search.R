# Nonlinear models whose units, starts, limits or smoothness would mislead a plain descent.

linear_moments <- function(theta, data) drop(data$y - data$x %*% theta) * data$z

# Identity weights and then efficient ones, in closed form.
closed_form <- function(data) {
  rows <- order(-colSums(data$z^2))
  a <- crossprod(data$z, data$x)[rows, ]
  b <- crossprod(data$z, data$y)[rows, ]
  first <- qr.coef(qr(a, LAPACK = TRUE), b)
  root <- qr.R(qr(linear_moments(first, data)[, rows], tol = 0))
  fit <- lm.fit(backsolve(root, a, transpose = TRUE), backsolve(root, b, transpose = TRUE))
  unname(c(fit$coefficients, sum(fit$residuals^2)))
}

test_that("no result depends on the units of a moment or a parameter beyond the first weights", {
  rows <- example_data(strength = 1)
  scales <- list(c(1, 1e9, 1, 1), c(1e-9, 1, 1e12, 1), c(1e6, 1, 1e14, 1e-3), rep(1e-12, 4))
  for (i in seq_along(scales)) {
    data <- list(
      y = rows$y + 0.4 * rows$z3,
      x = cbind(1, rows$x * 10^c(0, 9, -9, 12)[[i]]),
      z = t(t(cbind(1, exp(rows$z1 / 2), rows$z2, rows$z3)) * scales[[i]])
    )
    model <- gmm_model(linear_moments, data, c(0, 0))
    expect_relative(c(coef(model), glance(model)$statistic.overid), closed_form(data), 1e-5)
  }
})

test_that("a curved model keeps its estimate when one moment is in dollars", {
  data <- withr::with_seed(99, transform(example_data(), y = rpois(400, exp(0.5 + 0.4 * z1))))
  fit <- function(unit) {
    g <- function(b, d) (d$y - exp(b[[1]] + b[[2]] * d$z1)) * cbind(1, unit * exp(d$z1), d$z2)
    coef(gmm_model(g, data, c(0, 0)))
  }
  expect_relative(fit(1e12), fit(1e3), 1e-5)
})

test_that("step moments and a stationary start are searched past", {
  data <- withr::with_seed(99, transform(example_data(2000, 1), y = 1 + 2 * x + rnorm(2000)))
  steps <- function(b, d) (0.5 - (d$y <= b[[1]] + b[[2]] * d$x)) * cbind(1, d$z1, d$z2)
  for (start in list(c(0.5, 1.5), c(0, 0), c(-20, 9))) {
    expect_message(model <- gmm_model(steps, data, start), "move in steps")
    expect_near(coef(model), c(1, 2), 0.1)
  }
  expect_input_error(vcov(model), "no slope")
  squared <- function(b, d) (d$y - 1 - b^2 * d$x) * cbind(d$z1, d$z2)
  plain <- function(b, d) (d$y - 1 - b * d$x) * cbind(d$z1, d$z2)
  expect_relative(coef(gmm_model(squared, data, 0))^2, coef(gmm_model(plain, data, 0)), 1e-6)
  product <- function(b, d) (d$y - b[[1]] * b[[2]] - b[[2]]^2 * d$x) * cbind(1, d$z1, d$z2)
  expect_near(abs(coef(gmm_model(product, data, c(0, 0)))), sqrt(c(0.5, 2)), 0.05)
})

test_that("a limit may be where the moments are undefined", {
  w <- withr::with_seed(1, rlnorm(200, log(0.5)))
  g <- function(theta, w) cbind(log(w / theta), log(w / theta)^2 - 1)
  set <- function(lower) s_confset(gmm_model(g, w, 1, lower = lower, upper = 10))$intervals
  expect_equal(set(0), set(0.01))
  expect_input_error(set(-1), "narrow `lower` and `upper`")
})

test_that("a moment function that has since changed is refused", {
  data <- example_data()
  outcome <- "y"
  model <- gmm_model(function(b, d) (d[[outcome]] - b * d$x) * cbind(d$z1, d$z2), data, 0)
  set <- s_confset(model)
  outcome <- "x2"
  for (f in c(s_confset, wright_id, proj_ci, function(x) s_test(x, theta0 = 0))) {
    expect_input_error(f(model), "no longer gives", "girtest_error_changed")
  }
  expect_match(printed(set), "S confidence set")
})

test_that("an end on the search box reads as unknown everywhere", {
  model <- model_with_objective(function(theta) c(theta - 2, 0), 2, c(b = 2), -9, 3)
  lower <- 2 - sqrt(qchisq(0.95, 2))
  report <- iv_report(model)
  expect_match(report$conclusion, "upper end is unknown. Within the box it starts at -0.448.")
  expect_no_match(printed(report), "is between|is unbounded because")
  expect_identical(format(report$sets$S, 3), "[-0.448, unknown)")
  expect_identical(iv_table(report)["b, 95% set", 1], "[-0.448, ?)")
  expect_match(printed(iv_table(report)), "touches the search box")
  for (result in list(report$sets$S, proj_ci(model), wright_id(model), report)) {
    expect_message(ends <- confint(result), "is unknown")
    expect_equal(c(ends), c(lower, Inf))
  }
  row <- tidy(proj_ci(model, w = c(b = -1)))
  expect_equal(c(row$conf.low, row$conf.high), c(-Inf, -lower))
  expect_identical(c(row$shape, tidy(report)$shape[[2]]), rep("cut by the search box", 2))
})
