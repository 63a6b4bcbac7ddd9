limit_test <- function(statistic, k, p) {
  wright_test(statistic, list(moments = k, parameters = p, level = 0.95), 0.05)
}

test_that("critical values follow Theorem 1", {
  critical <- function(k, p) limit_test(c(1, 1), k, p)$critical
  expect_near(
    c(critical(3, 1), critical(8, 2), critical(4, 2)),
    c(1.416901, 0.705766, 2.315282, 0.431913, 1.566419, 0.638399), 5.1e-7
  )
})

test_that("the null laws agree with a simulation of Theorem 1's volumes", {
  withr::local_seed(1)
  jacobian <- matrix(rnorm(8), 4)
  root <- chol(crossprod(jacobian))
  # A grid over b, even in coordinates that make both sets fit well.
  grid <- backsolve(root, t(as.matrix(expand.grid(seq(-3.2, 3.2, 0.08), seq(-3.2, 3.2, 0.08)))))
  draws <- replicate(3000, {
    phi <- rnorm(4)
    b <- grid - qr.solve(jacobian, phi)
    robust <- colSums((phi + jacobian %*% b)^2) <= qchisq(0.95, 4)
    wald <- colSums((root %*% grid)^2) <= qchisq(0.95, 2)
    c(sum(robust) / sum(wald), if (any(robust)) mean(wald[robust]) else 1)
  })
  for (l in list(c(0.5, 0.95), c(1.2, 0.8), c(1.45, 0.7))) {
    p <- limit_test(l, 4, 2)$p.value
    expect_near(c(mean(draws[1, ] >= l[[1]]), mean(draws[2, ] <= l[[2]])), p, 4 * sqrt(0.25 / 3000))
  }
  expect_gt(min(draws[2, ]), 0.6) # So the paper's critical value of 0.32 could never be reached.
})

test_that("the growth regression reproduces", {
  local_textbook()
  data <- reference_csv("data", "llb_cross_section_approx.csv")
  test <- wright_id(
    growth ~ log(rgdp60) + log(school60) | log(privo) | english + french + german,
    data
  )
  expect_near(
    c(pieces(test$wald), pieces(test$robust), test$statistic),
    c(0.762228, 3.301439, -0.030949, 6.258306, 2.476855, 0.403738), 5.1e-7
  )
  expect_identical(test$report, "robust")
})

test_that("unbounded and empty sets follow the paper, and the variants differ where they should", {
  local_textbook()
  data <- example_data()
  unbounded <- wright_id(y ~ w | x | wt + time, data)
  expect_equal(c(unbounded$statistic, unbounded$p.value), c(Inf, 0, 0, 0), ignore_attr = TRUE)
  invalid <- I(y + 2 * z3) ~ w | x | z1 + z2 + z3
  empty <- wright_id(invalid, data)
  expect_equal(c(empty$statistic, empty$p.value), c(0, 1, 1, 1), ignore_attr = TRUE)
  expect_output(print(empty), "set is empty")
  both <- wright_id(invalid, data, two_sided = TRUE)
  expect_relative(both$p.value[["L1"]], 2 * pchisq(qchisq(0.95, 3), 2, lower.tail = FALSE))
  expect_true(both$reject[["L1"]])
  expect_input_error(wright_id(y ~ w | x | z1, data), "more moments than parameters")
})

test_that("with several regressors the volumes match a grid", {
  data <- example_data(strength = 0.6)
  for (type in c("iid", "HC0")) {
    model <- iv_model(two_x, data, vcov = type)
    test <- wright_id(model, dist = "chisq")
    box <- rbind(as.data.frame(proj_ci(test$robust)), as.data.frame(proj_ci(test$wald)))
    axes <- lapply(split(box, box$term), function(x) {
      seq(min(x$lower), max(x$upper), length.out = 400)
    })
    grid <- t(as.matrix(expand.grid(axes)))
    robust <- s_statistics(model, grid) <= qchisq(0.95, 3)
    wald <- mahalanobis(t(grid), test$wald$centre, test$wald$covariance) <= qchisq(0.95, 2)
    expect_lt(
      max(abs(test$statistic - c(sum(robust) / sum(wald), mean(wald[robust]))) - 4 * test$error),
      2e-3
    )
    expect_identical(test$error[["L1"]] == 0, type == "iid")
    expect_lt(max(test$error), 0.02)
  }
})

test_that("a linear model written as moments gives the linear path's results", {
  data <- example_data(strength = 0.6)
  z <- as.matrix(data[c("z1", "z2", "z3")])
  for (regressors in list("x", c("x", "x2"))) {
    data$both <- as.matrix(data[regressors])
    g <- function(theta, data) z * drop(data$y - data$both %*% theta)
    for (lag in list(NULL, 3)) {
      linear <- iv_model(y ~ 0 | both | z, data, vcov = if (is.null(lag)) "HC0", lag = lag)
      linear <- wright_id(linear, dist = "chisq")
      model <- gmm_model(
        g,
        data,
        numeric(length(regressors)),
        lag = lag,
        first_step = solve(crossprod(z))
      )
      general <- wright_id(model)
      expect_relative(
        c(coef(model), vcov(model)), c(linear$wald$centre, linear$wald$covariance), 1e-7
      )
      expect_relative(
        unlist(proj_ci(general$robust)[2:3]), unlist(proj_ci(linear$robust)[2:3]), 1e-6
      )
      expect_lt(
        max(abs(general$statistic - linear$statistic) - 4 * (general$error + linear$error)),
        1e-7
      )
    }
  }
})

test_that("the default critical values are those of samples at the edge of strong", {
  withr::local_seed(1)
  z <- qr.Q(qr(scale(matrix(rnorm(240), 60), scale = FALSE)))
  edge <- uniroot(function(x) distortions(girtest(1, 4), x)$size - 0.05, c(1, 50))$root
  draw <- function() {
    u <- rnorm(60)
    data <- list(y = u, x = sqrt(4 * edge) * z[, 1] + 0.99 * u + 0.14 * rnorm(60), z = z)
    iv_model(y ~ 1 | x | z, data, vcov = "iid")
  }
  critical <- wright_id(draw())$critical
  statistics <- replicate(600, wright_id(draw(), dist = "chisq")$statistic)
  rates <- c(mean(statistics[1, ] > critical[[1]]), mean(statistics[2, ] < critical[[2]]))
  expect_near(rates, c(0.05, 0.05), 3 * sqrt(0.05 * 0.95 / 600))
})

test_that("with few clusters it compares the calibrated set, and strength decides", {
  for (second in list(NULL, 1000)) {
    test <- function(strength) {
      sample <- withr::with_seed(1, awkward_sample(
        cluster_layout(1000, 100), list(cluster = ~id), 4, strength = strength, second = second
      ))
      found <- on_sample(wright_id, sample)
      expect_equal(confint(found), confint(on_sample(ar_confset, sample, dist = "calibrated")))
      critical <- found$critical
      beyond <- c(found$statistic[[1]] > critical[[1]], found$statistic[[2]] < critical[[2]])
      expect_equal(unname(found$reject), beyond)
      found
    }
    expect_identical(c(test(1000)$clear, test(0)$clear), c(FALSE, TRUE))
  }
})

test_that("the calibrated joint set's volume matches a grid of its test", {
  model <- iv_model(two_x, example_data(strength = 0.8), cluster = ~firm)
  test <- wright_id(model)
  ends <- rbind(proj_ci(test$robust), proj_ci(test$wald))
  axes <- lapply(split(ends, ends$term), function(x) seq(min(x$lower), max(x$upper), length = 300))
  grid <- t(as.matrix(expand.grid(axes)))
  robust <- drawn_results(new_analysis(model), "calibrated", "AR", rbind(1, -grid))$p_value >= 0.05
  wald <- mahalanobis(t(grid), test$wald$centre, test$wald$covariance) <= qchisq(0.95, 2)
  expect_relative(test$statistic, c(sum(robust) / sum(wald), mean(wald[robust])), 0.03)
})

test_that("where the test has no law it gives the statistics, and says why", {
  data <- example_data(strength = 2)
  for (cluster in c(~h, ~ firm + year)) {
    test <- quietly(wright_id(y ~ w | x | z1 + z2, data, cluster = cluster))
    expect_false(anyNA(test$statistic))
    expect_true(all(is.na(c(test$p.value, test$critical, test$reject))))
    expect_match(printed(test), "There is no p-value. (In this design|The test has no law)")
    expect_identical(test$report, "robust")
  }
})
