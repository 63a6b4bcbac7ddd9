test_that("concentration, bias and size match independent computations", {
  expected <- rbind(
    c(14.6, 4, 8.005808, 23.087691, 0.021657, 0.062455, 0.035160, 0.096963),
    c(15.53, 4, 8.703708, 24.251595, 0.020617, 0.057447, 0.033480, 0.089935),
    c(2.93, 4, 0.251529, 7.313612, 0.068366, 0.785836, 0.105117, 0.815139),
    c(5.85, 3, 1.633235, 12.604368, 0.027210, 0.261774, 0.053664, 0.310625),
    c(6.14, 3, 1.798379, 13.028404, 0.026298, 0.236336, 0.052015, 0.288375),
    c(715.13, 2, 642.934128, 791.168007, 0, 0, 0.000516, 0.000636)
  )
  for (i in seq_len(nrow(expected))) {
    result <- girtest(expected[i, 1], expected[i, 2])
    expect_near(c(result$concentration, result$bias, result$size), expected[i, -(1:2)], 5.1e-7)
  }
  single <- girtest(10, 1)
  expect_near(
    c(single$concentration, single$size), c(2.302533, 26.237359, 0.015135, 0.084330), 5.1e-7
  )
  expect_identical(unname(single$bias), c(NA_real_, NA_real_))
})

test_that("the curves match Tables D.7 and D.10 of Ganics, Inoue and Rossi", {
  for (measure in c("bias", "size")) {
    file <- c(bias = "gir_bias_table.csv", size = "gir_size_distortion_table.csv")[[measure]]
    for (cells in split(reference_csv("tables", file), ~k2)) {
      ours <- distortions(girtest(1, cells$k2[[1]]), cells$mu2_per_instrument)[[measure]]
      expect_near(ours, cells[[3]], 0.013)
    }
  }
})

test_that("the interval's ends solve the symmetric-range equations under R's noncentral law", {
  for (case in list(c(3, 2, 0.9), c(40, 7, 0.99), c(1.5, 300, 0.95), c(120, 200, 0.5))) {
    k <- case[[2]]
    y <- sqrt(k * case[[1]])
    ends <- sqrt(k * girtest(case[[1]], k, level = case[[3]])$concentration)
    mass <- function(from, to, lambda) diff(pchisq(c(max(from, 0), to)^2, k, lambda^2))
    expect_near(mass(2 * ends[[1]] - y, y, ends[[1]]), case[[3]], 1e-8)
    expect_near(mass(y, 2 * ends[[2]] - y, ends[[2]]), case[[3]], 1e-8)
  }
})

test_that("size matches a simulation of the worst-case Wald test beyond the tables", {
  withr::local_seed(1)
  for (case in list(c(100, 400), c(2000, 5e4), c(2, 0.3))) {
    k <- case[[1]]
    lambda <- sqrt(k * case[[2]])
    z <- rnorm(4e5)
    q <- rchisq(4e5, k - 1)
    a <- lambda + z
    rate <- mean((q + a * z)^2 * (q + a^2) > qchisq(0.9, 1) * lambda^2 * a^2)
    ours <- distortions(girtest(1, k, alpha = 0.1), case[[2]])$size + 0.1
    expect_near(ours, rate, 4 * sqrt(rate * (1 - rate) / 4e5))
  }
})

test_that("every corner of F, k and level gives ordered, bounded intervals", {
  cases <- expand.grid(
    f = c(0, 1e-8, 1, 30, 1e4, 1e9),
    k = c(1, 2, 3, 500, 1e4),
    level = c(0.01, 0.95, 1 - 1e-9)
  )
  for (i in seq_len(nrow(cases))) {
    result <- girtest(cases$f[[i]], cases$k[[i]], level = cases$level[[i]])
    shares <- c(if (cases$k[[i]] > 1) result$bias, result$size)
    expect_true(all(
      is.finite(result$concentration),
      diff(result$concentration) > 0,
      shares >= 0,
      shares <= 1
    ))
  }
  # With a huge F the root of kF is normal, and the bias is (k - 2) / (kF).
  huge <- girtest(1e9, 1e4)
  expect_near(sqrt(1e4 * huge$concentration) - sqrt(1e13), qnorm(c(0.025, 0.975)), 1e-4)
  expect_relative(huge$bias, rep(9998 / 1e13, 2), 1e-5)
})

test_that("a fit gives what its F gives", {
  local_textbook()
  data <- example_data()
  f <- anova(lm(x ~ w, data), lm(x ~ w + z1 + z2 + z3, data))$F[[2]]
  expect_equal(girtest(one_x, data)[1:3], girtest(f, 3)[1:3])
  robust <- iv_model(y ~ w | x | z1, example_data(5000), vcov = "HC1")
  expect_equal(girtest(robust)[1:3], girtest(first_stage(robust)$regressors$robust_f, 1)[1:3])
})

test_that("several regressors get the projection of the Wald ball", {
  local_textbook()
  data <- example_data()
  residuals <- resid(lm(cbind(x, x2) ~ w + z1 + z2 + z3, data))
  fitted <- resid(lm(cbind(x, x2) ~ w, data)) - residuals
  s <- svd(fitted %*% solve(chol(crossprod(residuals) / 395)))$d
  radius <- sqrt(qchisq(0.95, 6))
  result <- girtest(two_x, data)
  expect_relative(result$concentration[[1]], (s[[2]] - radius)^2 / 3)
  expect_relative(sum(pmax(0, sqrt(3 * result$concentration[[2]]) - s)^2), radius^2)
  expect_relative(
    girtest(s[[2]]^2 / 3, 3, n_endog = 2)$concentration, (s[[2]] + c(-1, 1) * radius)^2 / 3
  )
  for (f in c(0.5, 3, 6, 12, 40)) {
    expect_lt(girtest(f, 3, n_endog = 2)$mc_error, 0.002)
  }
})

test_that("simulated curves match Stock and Yogo's formulas, drawn in full", {
  withr::local_seed(2)
  draws <- replicate(20000, {
    z <- matrix(rnorm(12), 6)
    a <- z + sqrt(6 * 2) * diag(1, 6, 2)
    n <- crossprod(a, z)
    h <- solve(crossprod(a), n)
    c(sum(diag(h)) / 2, sum(h[, 1] * n[, 1]) / (1 - 2 * h[1, 1] + sum(h[, 1]^2)) > qchisq(0.95, 2))
  })
  ours <- distortions(girtest(1, 6, n_endog = 2), 2)
  errors <- apply(draws, 1, sd) / sqrt(20000)
  expect_lt(max(abs(c(ours$bias, ours$size + 0.05) - rowMeans(draws)) / errors), 4)
})

test_that("the robust interval is the range over the Wald ellipsoid", {
  skip_if_not_installed("sandwich")
  data <- example_data(5000)
  q <- qr.Q(qr(resid(lm(cbind(z1, z2) ~ w, data))))
  fit <- lm(x ~ q + w, data)
  covariance <- sandwich::vcovHC(fit, "HC1")[2:3, 2:3]
  angles <- seq(0, 2 * pi, length.out = 1e5)
  rim <- coef(fit)[2:3] +
    sqrt(qchisq(0.95, 2)) * t(chol(covariance)) %*% rbind(cos(angles), sin(angles))
  result <- girtest(y ~ w | x | z1 + z2, data, vcov = "HC1")
  expect_relative(result$concentration, range(colSums(rim^2)) / sum(diag(covariance)), 1e-7)
})

test_that("the robust bias and size distortion have their reference values", {
  card <- lwage ~ exper + expersq + black + south + smsa | educ | nearc2 + nearc4
  found <- girtest(card, reference_csv("data", "card.csv"), vcov = "HC1")
  expect_relative(found$bias, c(0.001645, 0.149274), 1e-3)
  expect_near(found$size, c(0.024, 0.212), 0.002)
  wages <- log(wage) ~ experience + I(experience^2) | education | age + youngkids + oldkids
  found <- distortions(girtest(wages, mroz()), c(14.3258245, 0.1723156))
  expect_relative(found$bias, c(0.028425, 0.851516), 1e-3)
  expect_near(found$size, c(0.051, 0.782), 0.002)
})

test_that("with the covariance of iid errors they are the iid curves", {
  for (formula in c(y ~ w | x | z1 + z2, y ~ w | x | z1 + z2 + z3 + h)) {
    model <- iv_model(formula, example_data(), vcov = "iid")
    iid <- girtest(model)
    general <- replace(iid, "spectrum", list(core(rs_spectrum(as_general(model)))))
    at <- c(0, 0.3, 2, 10, 80, 1e6)
    expect_near(unlist(distortions(general, at)[1:2]), unlist(distortions(iid, at)[1:2]), 1e-5)
  }
})

test_that("the bias is the greatest of simulated 2SLS over coefficients and directions", {
  withr::local_seed(1)
  model <- iv_model(one_x, example_data(), vcov = "HC0")
  root <- matrix(rnorm(36), 6) * exp(rnorm(6))
  sigma <- crossprod(root)
  model$covariance$meats <- list(shear = 0, reduced = sigma, restricted = sigma)
  design <- list(spectrum = core(rs_spectrum(model)), K_2 = 3, alpha = 0.05)
  noise <- crossprod(root, matrix(rnorm(6e5), 6))
  bias <- function(direction, beta) {
    error <- noise[1:3, ] - beta * noise[4:6, ]
    p <- direction * sqrt(2 * sum(diag(sigma)[4:6]) / sum(direction^2)) + noise[4:6, ]
    abs(mean(colSums(p * error) / colSums(p^2))) / sqrt(sum(error^2) / sum(noise[4:6, ]^2))
  }
  simulated <- replicate(60, bias(rnorm(3), stats::rcauchy(1)))
  expect_near(max(simulated) / distortions(design, 2)$bias, 0.93, 0.08)
})

test_that("with one instrument the median bias is given, and bounds the simulated one", {
  expect_relative(girtest(10, 1)$median_bias, c(3.1269e-7, 0.160332), 1e-4)
  expect_null(girtest(10, 2)$median_bias)
  withr::local_seed(1)
  v <- rnorm(1e6)
  simulated <- function(rho) median((rho * v + sqrt(1 - rho^2) * rnorm(1e6)) / (1 + v)) / rho
  bound <- distortions(girtest(10, 1), 1)$median_bias
  expect_near(simulated(0.2), bound, 0.02)
  expect_lt(simulated(0.95), bound)
})

test_that("a model may be `x`, and its F and instruments are printed", {
  data <- example_data()
  found <- girtest(one_x, data, vcov = "iid")
  expect_identical(girtest(x = one_x, data, vcov = "iid"), found)
  expect_identical(girtest(x = one_x, data = data, vcov = "iid"), found)
  f <- format(anova(lm(x ~ w, data), lm(x ~ w + z1 + z2 + z3, data))$F[[2]], digits = 4)
  expect_match(printed(found), paste0("First-stage F = ", f, ", with 3 instruments."))
  expect_input_error(girtest(x = one_x, data, K_2 = 3), "`K_2` cannot be used")
})

test_that("girtest() leaves the random stream and the options alone, at any number of threads", {
  withr::local_seed(1)
  before <- list(.Random.seed, options())
  first <- girtest(8, 4, n_endog = 2)
  expect_identical(list(.Random.seed, options()), before)
  expect_identical(
    withr::with_options(list(girtest.threads = 1), girtest(8, 4, n_endog = 2)),
    first
  )
})

test_that("bad arguments are named", {
  expect_input_error(girtest(-1, 2), "`Fstat`")
  expect_input_error(girtest("10", 2), "`Fstat`")
  expect_input_error(girtest(NA, 2), "`Fstat`")
  expect_input_error(girtest(10), "`K_2`")
  expect_input_error(girtest(10, 2.5), "whole number")
  expect_input_error(girtest(10, 2, level = 95), "`level`")
  expect_input_error(girtest(10, 2, levl = 0.9), "`levl`")
  expect_input_error(girtest(10, 1, n_endog = 2), "not identified")
  expect_input_error(girtest(iv_model(one_x, example_data()), 3), "`K_2`")
  expect_input_error(girtest(two_x, example_data(), vcov = "HC1"), "first_stage")
})
