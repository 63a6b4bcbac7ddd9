rates <- function(result, methods) result$rate[match(methods, result$method)]

# Within four standard errors of a published percentage from `reps` replications.
expect_published <- function(ours, published, reps) {
  expect_lt(
    max(abs(ours - published / 100) / sqrt(pmax(ours * (1 - ours), 0.002) * (1 / reps + 1e-4))),
    4
  )
}

test_that("cells of Wright's Tables 1, 4 and 5 reproduce", {
  columns <- c("wald", "s", "wright_l1", "wright_l2", "weak_f")
  run <- function(n, k, r2) {
    rates(simulate_wright(n, k, r2, rho = 0.9, seed = 1), columns)
  }
  expect_published(run(100, 10, 0), c(100 - 0.8, 100 - 96.5, 100, 100, 93.0), 1000)
  expect_published(run(250, 10, 0.1), c(100 - 59.4, 100 - 95.8, 89.7, 97.7, 3.0), 1000)
  expect_published(run(1000, 30, 0.3), c(100 - 73.2, 100 - 95.9, 27.8, 27.5, 0), 1000)
})

test_that("cells of Dufour and Taamouti's Tables 2 and 9 reproduce", {
  wald <- function(k) simulate_irrelevant(100, k, seed = 1)$coverage
  expect_published(vapply(2:4, wald, 0), c(55.22, 24.53, 10.52), 10000)
  methods <- c("ar", "ar_chisq", "k", "lm", "lr")
  omitted <- simulate_omitted(
    k = 10, rho = 0.01, delta = 10, instruments = "random", methods = methods, seed = 1
  )
  expect_published(omitted$rate, c(5.2, 7.0, 74.7, 4.2, 7.5), 1000)
})

test_that("the engine agrees with the package's tests on raw data", {
  local_textbook()
  withr::local_seed(1)
  z <- sqrt(60) * qr.Q(qr(matrix(rnorm(240), 60)))
  raw <- replicate(600, {
    v <- rnorm(60)
    x <- z[, 1] * sqrt(4 * 3 / 60) + v
    model <- iv_model(y ~ 0 | x | z, list(y = 0.7 * v + sqrt(0.51) * rnorm(60), x = x, z = z))
    tests <- list(
      ar_test(model, beta0 = 0.6),
      k_test(model, beta0 = 0.6),
      clr_test(model, beta0 = 0.6),
      s_test(model, theta0 = 0.6)
    )
    c(vapply(tests, `[[`, 0, "p.value") < 0.05, !ar_confset(model)$bounded, wright_id(model)$reject)
  })
  methods <- c("ar", "k", "clr", "s", "unbounded", "wright_l1", "wright_l2")
  result <- iv_simulate(
    n = 60,
    k = 4,
    strength = 3,
    rho = 0.7,
    distance = 0.6,
    methods = methods,
    seed = 1
  )
  expect_published(result$rate, 100 * rowMeans(raw), 600)
})

test_that("AR has its exact size and power, and projections are conservative", {
  result <- iv_simulate(
    n = 30,
    k = 5,
    m = 2,
    strength = c(4, 9),
    controls = 3,
    distance = c(0, -0.5),
    reps = 40000,
    seed = 1,
    methods = c("ar", "projection")
  )
  power <- pf(qf(0.95, 5, 22), 5, 22, ncp = 20 * 0.25 / (1 + 0.25 + 0.5), lower.tail = FALSE)
  expect_lt(max(abs(result$rate[1:2] - c(0.05, power)) / result$mc_error[1:2]), 4)
  expect_true(all(result$rate[3:4] < result$rate[1:2]))
  expect_equal(result$coverage[c(1, 2)], c(1 - result$rate[[1]], NA))
})

test_that("a calibrated design has the fit's strength", {
  model <- iv_model(one_x, example_data(strength = 0.15))
  f <- first_stage(model)$regressors$f
  result <- iv_simulate(model, methods = "unbounded", seed = 1)
  expect_near(result$rate, pf(qf(0.95, 3, 395), 3, 395, ncp = 3 * (f - 1)), 4 * result$mc_error)
})

test_that("results follow the seed and not the threads", {
  run <- function(...) iv_simulate(n = 50, k = 3, strength = 2, reps = 3000, ...)
  expect_identical(withr::with_seed(4, run()), withr::with_seed(4, run()))
  expect_identical(withr::with_options(list(girtest.threads = 1), run(seed = 1)), run(seed = 1))
  withr::local_seed(1)
  before <- .Random.seed
  expect_false(identical(run(seed = 1), run(seed = 2)))
  expect_identical(.Random.seed, before)
})

test_that("impossible designs are refused", {
  expect_input_error(iv_simulate(n = 100, k = 3), "`strength`")
  expect_input_error(iv_simulate(n = 4, k = 3, strength = 1), "`n`")
  expect_input_error(iv_simulate(n = 50, k = 3, m = 2, strength = 1, rho = 0.8), "`rho`")
  expect_input_error(iv_simulate(n = 50, k = 1, strength = 1, methods = "wright_l1"), "`methods`")
})
