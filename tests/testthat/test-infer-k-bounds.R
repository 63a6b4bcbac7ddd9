designs <- list(
  c(10, 5, 1),
  c(25, 5, 1),
  c(25, 10, 1),
  c(50, 10, 1),
  c(100, 10, 1),
  c(100, 25, 1),
  c(100, 50, 1),
  c(30, 10, 2),
  c(60, 20, 3)
)
bounds_for <- function(design, ...) {
  kstat_bounds(n = design[[1]], k = design[[2]], m = design[[3]], ...)
}

# K/m at the true value, on raw normal data whose instruments are the first k coordinates.
raw_k <- function(design, strength, reps) {
  inside <- seq_len(design[[2]])
  replicate(reps, {
    u <- rnorm(design[[1]])
    x <- 0.8 *
      u +
      matrix(rnorm(design[[1]] * design[[3]]), design[[1]]) +
      strength * diag(1, design[[1]], design[[3]])
    squares <- sum(u[-inside]^2)
    purged <- x[inside, , drop = FALSE] -
      u[inside] %*% crossprod(u[-inside], x[-inside, ]) / squares
    sum(.lm.fit(purged, u[inside])$effects[seq_len(design[[3]])]^2) /
      squares *
      (design[[1]] - design[[2]]) /
      design[[3]]
  })
}

test_that("critical values match independent quadrature", {
  expect_near(bounds_for(c(10, 5, 1))$critical, c(6.607891, 13.202571, 13.215782), 5.1e-7)
  expect_near(bounds_for(c(25, 10, 1))$critical, c(4.543077, 7.517176, 7.571795), 5.1e-7)
  expect_near(bounds_for(c(100, 50, 1))$critical, c(4.034310, 8.099188, 8.068619), 5.1e-7)
  expect_near(bounds_for(c(60, 20, 3))$critical, c(2.838745, 4.051155, 4.258118), 5.1e-7)
  expect_relative(bounds_for(c(20, 2, 2))$critical[1:2], rep(qf(0.95, 2, 18), 2))
  expect_relative(bounds_for(c(1e9, 3, 1))$critical, rep(qchisq(0.95, 1), 3), 1e-7)
  expect_relative(bounds_for(c(2e5, 1e5, 1))$critical[["upper"]], 2 * qchisq(0.95, 1), 1e-4)
})

test_that("the exact bound agrees with the paper's simulation and with raw data", {
  withr::local_seed(1)
  for (design in c(designs, list(c(3, 2, 1)))) {
    exact <- bounds_for(design)$critical[["upper"]]
    simulated <- bounds_for(design, method = "simulate", seed = 1)
    expect_near(simulated$critical[["upper"]], exact, 4 * simulated$mc_error)
    expect_near(mean(raw_k(design, 0, 8000) > exact), 0.05, 4 * sqrt(0.05 * 0.95 / 8000))
  }
})

test_that("as strength grows, rejection rates move from the upper bound to the lower", {
  withr::local_seed(2)
  critical <- bounds_for(c(25, 10, 1))$critical
  rates <- sapply(c(0, 2, 5, 100), function(strength) {
    colMeans(outer(raw_k(c(25, 10, 1), strength, 10000), critical, ">"))
  })
  error <- 4 * sqrt(0.05 * 0.95 / 10000)
  expect_true(all(rates["upper", ] < 0.05 + error, rates["lower", ] > 0.05 - error))
  expect_near(c(rates["upper", 1], rates["lower", 4]), c(0.05, 0.05), error)
})

test_that("a fit gets a range of p-values and a verdict", {
  local_textbook()
  model <- iv_model(one_x, example_data(30, strength = 2))
  liml <- coef(model, estimator = "LIML")[["x"]]
  ends <- vapply(
    c("F", "bound"),
    function(dist) {
      set <- k_confset(model, dist = dist)$intervals
      set[set[, 1] < liml & set[, 2] > liml, 2]
    },
    0
  )
  expect_near(kstat_bounds(model, beta0 = ends[["F"]])$p.value[["lower"]], 0.05, 1e-9)
  expect_near(kstat_bounds(model, beta0 = ends[["bound"]])$p.value[["upper"]], 0.05, 1e-9)
  expect_near(k_test(model, beta0 = ends[["bound"]], dist = "bound")$p.value, 0.05, 1e-9)
  verdicts <- vapply(
    c(liml, mean(ends), ends[[2]] + 0.1), function(b) kstat_bounds(model, beta0 = b)$verdict, ""
  )
  expect_identical(
    verdicts,
    c("rejects under neither bound", "undecided", "rejects under both bounds")
  )
  expect_identical(kstat_bounds(model)$critical, kstat_bounds(n = 28, k = 3)$critical)
})

test_that("simulation follows the seed and not the threads", {
  run <- function(...) kstat_bounds(n = 1e9, k = 4, method = "simulate", reps = 10000, ...)
  expect_identical(withr::with_seed(1, run()), withr::with_seed(1, run()))
  expect_false(identical(run(seed = 1), run(seed = 2)))
  expect_identical(withr::with_options(list(girtest.threads = 1), run(seed = 1)), run(seed = 1))
})

test_that("impossible designs are refused", {
  expect_input_error(kstat_bounds(n = 5, k = 5), "`n`")
  expect_input_error(kstat_bounds(n = 50, k = 1, m = 2), "`k`")
  expect_input_error(kstat_bounds(one_x, example_data(), vcov = "HC1"), "iid")
})
