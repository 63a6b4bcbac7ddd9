test_that("estimates agree with gmm::gmm()", {
  skip_if_not_installed("gmm")
  x <- withr::with_seed(1, as.vector(arima.sim(list(ar = 0.3), 400)) + 2)
  g <- function(theta, x) {
    cbind(
      theta[1] - x,
      theta[2]^2 - (x - theta[1])^2,
      x^3 - theta[1] * (theta[1]^2 + 3 * theta[2]^2)
    )
  }
  fit <- function(...) {
    gmm::gmm(
      g,
      x,
      c(mu = 2, sigma = 1),
      ...,
      method = "BFGS",
      control = list(reltol = 1e-15, maxit = 5000, ndeps = c(1e-6, 1e-6))
    )
  }
  for (centre in c(TRUE, FALSE)) {
    theirs <- fit(vcov = "MDS", centeredVcov = centre)
    ours <- gmm_model(g, x, c(mu = 1, sigma = 2), centre = centre, lower = 0)
    expect_relative(
      c(coef(ours), vcov(ours), glance(ours)$statistic.overid),
      c(coef(theirs), vcov(theirs), 400 * theirs$objective), 1e-5
    )
    expect_relative(
      coef(ours, estimator = "CUE"), coef(fit(vcov = "MDS", centeredVcov = centre, type = "cue")),
      1e-6
    )
    expect_relative(coef(gmm_model(theirs)), coef(ours), 1e-7)
  }
  bartlett <- fit(kernel = "Bartlett", bw = 4, prewhite = 0)
  expect_relative(
    c(coef(gmm_model(bartlett)), vcov(gmm_model(bartlett))), c(coef(bartlett), vcov(bartlett)), 1e-5
  )
  expect_input_error(gmm_model(fit()), "Quadratic Spectral", "girtest_error_unsupported")
  expect_equal(
    s_test(fit(), lag = 3, theta0 = c(2, 1))$statistic,
    s_test(bartlett, theta0 = c(sigma = 1, mu = 2))$statistic
  )
  linear <- gmm::gmm(y ~ x + w, ~ z1 + z2 + w, data = example_data(), vcov = "MDS")
  expect_relative(coef(gmm_model(linear)), coef(linear), 1e-7)
})

test_that("a just-identified model converges to its exact solution", {
  expect_silent(model <- gmm_model(function(theta, x) x - theta, 1:10, 0))
  expect_relative(c(coef(model), vcov(model)), c(5.5, 8.25 / 10))
})

test_that("the S statistic is the continuously updated objective", {
  data <- euler_data(ccapm_simulate(200, seed = 1))
  moments <- euler(c(0.97, 1.3), data)
  test <- s_test(gmm_model(euler, data, c(1, 1)), theta0 = c(0.97, 1.3))
  expect_relative(
    c(test$statistic, test$parameter), c(199 - deviance(lm(rep(1, 199) ~ 0 + moments)), 8), 1e-7
  )
})

expect_volume <- function(set, volume) {
  expect_near(set$volume, volume, 4 * set$volume_error)
  expect_lt(set$volume_error, 0.04 * volume)
  expect_true(set$settled)
}

test_that("a thin ring is followed all the way round", {
  half <- sqrt(qchisq(0.95, 3)) / 300
  model <- model_with_objective(
    function(theta) c(300 * (sqrt(sum(theta^2)) - 2), 0, 0),
    3,
    c(2, 0.1),
    -10,
    10
  )
  set <- s_confset(model)
  expect_volume(set, 8 * pi * half)
  expect_false(set$touches_box)
  expect_near(
    unlist(proj_ci(set, w = rbind(c(1, 0), c(0.6, 0.8)))[2:3]), (2 + half) * c(-1, -1, 1, 1), 1e-6
  )
})

test_that("a small piece far from the estimate is found, and the hull spans both", {
  residuals <- function(theta) c(100 * (abs(theta[[1]] - 20) - 19), 100 * (theta[[2]] - 3), 0)
  model <- model_with_objective(residuals, 3, c(0, 0), c(-50, -50), c(50, 50))
  radius <- sqrt(qchisq(0.95, 3)) / 100
  test <- wright_id(model)
  expect_volume(test$robust, 2 * pi * radius^2)
  projected <- proj_ci(test$robust, parm = "theta1")
  expect_near(c(projected$lower, projected$upper), c(1, 39) + radius * c(-1, -1, 1, 1), 1e-7)
  wald <- pi * qchisq(0.95, 2) / 1e4
  expect_relative(
    wright_id(model, hull = TRUE)$statistic[["L1"]], (pi * radius^2 + 76 * radius) / wald, 0.05
  )

  line <- model_with_objective(function(theta) residuals(c(theta, 3))[-2], 2, 0, -50, 50)
  radius <- sqrt(qchisq(0.95, 2)) / 100
  expect_near(pieces(s_confset(line)), c(1, 1, 39, 39) + radius * c(-1, 1), 1e-9)
  expect_relative(
    wright_id(line, hull = TRUE)$statistic[["L1"]], (19 + radius) * 100 / qnorm(0.975), 1e-6
  )
})

test_that("a curved set in four and five parameters has the right volume", {
  for (p in 4:5) {
    # A shear with unit Jacobian bends an ellipsoid and keeps its volume.
    scales <- c(2, 40, 5, 10, 3)[seq_len(p)]
    residuals <- function(theta) {
      c(scales * (theta + c(0, 0.3 * theta[[1]]^2, sin(theta[[1]]), numeric(p - 3))), 1)
    }
    set <- s_confset(model_with_objective(residuals, p + 1, rep(0.1, p), -6, 6))
    radius <- sqrt(qchisq(0.95, p + 1) - 1)
    expect_volume(set, pi^(p / 2) / gamma(p / 2 + 1) * radius^p / prod(scales))
    expect_near(unlist(proj_ci(set, parm = "theta1")[2:3]), c(-1, 1) * radius / 2, 1e-6)
  }
})

test_that("a set that touches its box says so, and makes L1 a lower bound", {
  model <- model_with_objective(function(theta) c(theta, 0), 3, c(0, 0), c(-9, -1), c(9, 9))
  test <- wright_id(model)
  expect_true(test$lower_bound)
  expect_identical(test$robust$projections[[2]][[1]], -1)
  radius <- sqrt(qchisq(0.95, 3))
  expect_equal(unlist(proj_ci(test$robust)[2:3]), c(-1, -Inf, 1, 1) * radius, ignore_attr = TRUE)
  expect_output(print(test), "L1 is a lower bound")
  empty <- s_confset(model_with_objective(function(theta) c(theta, 9), 3, c(0, 0), -9, 9))
  expect_output(print(empty), "No point of the set was found")
})

# At a fixed gamma the Euler moments are `delta * a - b`, so the S-set's ends in delta are the real
# roots of a quadratic eigenvalue problem. This is the length that they enclose within `range`.
euler_slice <- function(gamma, data, range) {
  b <- -euler(c(0, gamma), data)
  a <- euler(c(1, gamma), data) + b
  k <- ncol(a)
  critical <- qchisq(0.95, k)
  form <- function(x, y) critical * crossprod(x, y) - colSums(x) %o% colSums(y)
  lower_rows <- solve(form(a, a), cbind(-form(b, b), form(a, b) + form(b, a)))
  roots <- eigen(rbind(cbind(matrix(0, k, k), diag(k)), lower_rows), only.values = TRUE)$values
  roots <- Re(roots[Im(roots) == 0])
  ends <- sort(c(range, roots[roots > range[[1]] & roots < range[[2]]]))
  accepted <- function(delta) sum(qr.fitted(qr(delta * a - b), rep(1, nrow(a)))^2) <= critical
  sum(diff(ends)[vapply(ends[-1] - diff(ends) / 2, accepted, NA)])
}

test_that("the volume of a consumption CAPM's S-set is the sum of its exact slices", {
  data <- euler_data(ccapm_simulate(251, seed = 1), lags = 1)
  model <- gmm_model(euler, data, c(0.97, 1.3), lower = c(-0.5, -5), upper = c(1.5, 50))
  step <- 0.05
  lengths <- vapply(seq(-5 + step / 2, 50, step), euler_slice, 0, data, c(-0.5, 1.5))
  expect_volume(s_confset(model), step * sum(lengths))
})

test_that("Shiller's data show Wright's pattern", {
  shiller <- reference_csv("data", "shiller_annual.csv")
  shiller$cons_growth <- c(NA, head(shiller$cons_growth, -1))
  data <- euler_data(subset(shiller, year %in% 1890:1999))
  model <- gmm_model(euler, data, c(delta = 1, gamma = 1), lower = c(-0.5, -5), upper = c(1.5, 50))
  expect_near(coef(model), c(0.974, 0.02), 0.005)
  test <- wright_id(model)
  # The least gamma within the box lies on the face where delta is greatest, and so is no limit.
  expect_near(test$robust$projections[[2]][[1]], 31, 1)
  expect_identical(proj_ci(test$robust, parm = "gamma")$lower[[1]], -Inf)
  expect_identical(test$statistic[["L2"]], 0)
  expect_true(all(test$reject))
})

test_that("a faulty moment function gets a message with the parameter value", {
  x <- withr::with_seed(1, rnorm(50, 1))
  search <- function(fault) {
    g <- function(theta, x) {
      if (theta > 1.15 && theta < 1.2) fault(x) else cbind(x - theta, x^2 - theta^2 - 1)
    }
    s_confset(gmm_model(g, x, c(mu = 1), lower = 0, upper = 2))
  }
  expect_input_error(
    search(function(x) stop("100%s broken")), "failed at \\(mu = 1.1.*100%s broken"
  )
  expect_input_error(search(function(x) cbind(x, NaN)), "not finite at \\(mu = 1.1")
  expect_input_error(search(function(x) x), "50 by 2, but at \\(mu = 1.1.*50 by 1")
  expect_input_error(search(function(x) "text"), "returned a character")
  expect_input_error(
    gmm_model(function(theta, x) cbind(x - theta, 2 * (x - theta)), x, 0),
    "singular at \\(theta1 = "
  )
  expect_input_error(gmm_model(function(theta, x) x - theta[[1]], x, c(0, 0)), "fewer moments")
  expect_input_error(gmm_model(function(theta, x) x - theta, x, 0, lower = 1), "`start`")
})

test_that("the simulated economy satisfies its Euler equations and follows its VAR", {
  series <- ccapm_simulate(2e5, delta = 0.95, gamma = 4, seed = 1)
  moments <- euler(c(0.95, 4), euler_data(series))
  expect_lt(max(abs(colMeans(moments)) / apply(moments, 2, sd) * sqrt(2e5)), 4)
  slopes <- rbind(c(-0.161, 0.017), c(0.414, 0.117))
  variance <- solve(diag(4) - kronecker(slopes, slopes), c(0.0012, 0.00177, 0.00177, 0.014))[[1]]
  growth <- log(series$cons_growth)
  expect_relative(
    c(mean(growth), var(growth)), c(solve(diag(2) - slopes, c(0.021, 0.004))[[1]], variance), 0.015
  )
  expect_length(unique(series$bond_return), 16)
  expect_identical(withr::with_seed(1, ccapm_simulate(9)), withr::with_seed(1, ccapm_simulate(9)))
  expect_input_error(ccapm_simulate(10, delta = 1.2), "no finite price")
})
