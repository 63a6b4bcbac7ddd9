# What a call that chooses nothing gets. bench/level-random.R and level-defaults.R measure its size.

few_clusters <- function(seed = 1, ...) {
  withr::local_seed(seed)
  awkward_sample(cluster_layout(360, 12, 30), list(cluster = ~id), ...)
}

test_that("a fit with classical errors gets HC1, and the print says how to get its own", {
  data <- example_data()
  skip_if_not_installed("AER")
  fit <- AER::ivreg(y ~ x + w | w + z1 + z2 + z3, data = data)
  expect_equal(vcov(iv_model(fit))["x", "x"], sandwich::vcovHC(fit, type = "HC1")["x", "x"])
  expect_equal(vcov(iv_model(fit, vcov = "iid"))["x", "x"], vcov(fit)["x", "x"])
  for (f in c(girtest, ar_confset, wright_id, proj_ci, first_stage, iv_report)) {
    expect_match(printed(f(fit)), "HC1 took the place of the fit's classical errors; `vcov = \"iid")
    expect_no_match(printed(f(fit, vcov = "HC1")), "took the place")
  }
})

test_that("a model gives the defaults of the formula that it came from", {
  calls <- list(
    ar_confset, k_confset, clr_confset, proj_ci,
    function(...) proj_ci(..., parm = c("x", "w"))
  )
  rows <- list(formula = one_x, data = example_data(120))
  for (sample in list(rows, few_clusters(k = 2))) {
    model <- on_sample(iv_model, sample)
    for (f in calls) {
      expect_equal(tidy(f(model)), tidy(on_sample(f, sample)))
    }
    expect_equal(girtest(model)$concentration, on_sample(girtest, sample)$concentration)
  }
})

test_that("with few clusters every default takes the report's law", {
  sample <- few_clusters(strength = 40)
  report <- on_sample(iv_report, sample)
  recommended <- report$sets[[report$recommended]]
  textbook <- on_sample(ar_confset, sample, dist = "F")
  expect_gt(diff(range(recommended$intervals)), diff(range(textbook$intervals)))
  expect_equal(report$sets$AR$intervals, textbook$intervals)
  expect_equal(on_sample(ar_confset, sample)$intervals, recommended$intervals)
  tf <- on_sample(tf_confset, sample, dist = "tF")
  expect_equal(pieces(on_sample(tf_confset, sample)), range(tf$intervals, recommended$intervals))

  model <- on_sample(iv_model, sample)
  expect_equal(c(confint(model, "x")), range(recommended$intervals))
  expect_equal(tidy(model)$p.value[tidy(model)$term == "x"], ar_test(model)$p.value)
  wald <- coef(model)[["x"]] + c(-1, 1) * stats::qt(0.975, 11) * sqrt(vcov(model)["x", "x"])
  expect_equal(c(confint(model, "x", method = "Wald")), wald)
})

test_that("the first stage's p-value is the default test's, with the regressor as the outcome", {
  sample <- few_clusters()
  own <- on_sample(first_stage, sample)$regressors$p.value
  textbook <- on_sample(first_stage, sample, dist = "F")$regressors$p.value
  sample$formula <- x ~ w | y ~ z
  expect_equal(own, on_sample(ar_test, sample)$p.value)
  expect_equal(textbook, on_sample(ar_test, sample, dist = "F")$p.value)
  expect_gt(own, textbook)
})

test_that("a method for iid errors takes the greatest leave-one-out eigenvalue", {
  data <- example_data(150)
  exogenous <- stats::model.matrix(~ w + z1 + z2 + z3, data)
  q <- qr.Q(qr(exogenous))[, 3:5]
  residuals <- qr.resid(qr(exogenous), as.matrix(data[c("y", "x", "x2")]))
  left_out <- residuals / (1 - diag(hat_matrix(exogenous)))
  scores <- do.call(cbind, lapply(1:3, function(j) q * left_out[, j]))
  classical <- kronecker(crossprod(residuals) / (150 - 5), diag(3))
  lambda <- max(Re(eigen(solve(classical, crossprod(scores)))$values))
  found <- girtest(two_x, data)
  expect_gt(lambda, 1.5)
  expect_equal(found$inflation, lambda)
  expect_equal(found$Fstat * lambda, girtest(two_x, data, vcov = "iid")$Fstat)
  expect_match(printed(found), paste("multiplied by", format(lambda, digits = 3)))
})

test_that("with iid errors and few rows, AR stays exact and the others allow for the df", {
  data <- withr::with_seed(1, data.frame(y = stats::rnorm(60), x = stats::rnorm(60)))
  data$z <- withr::with_seed(2, matrix(stats::rnorm(1200), 60))
  model <- iv_model(y ~ 1 | x | z, data, vcov = "iid")
  expect_equal(ar_test(model)$p.value, stats::anova(stats::lm(y ~ z, data))$`Pr(>F)`[[1]])
  expect_equal(k_test(model)$p.value, kstat_bounds(model)$p.value[["upper"]])
  expect_gt(clr_test(model)$p.value, clr_test(model, dist = "conditional")$p.value)
})

test_that("the K bounds reject only if the robust K does too", {
  data <- example_data()
  p <- function(beta0, ...) k_test(one_x, data, beta0 = beta0, ...)$p.value
  ends <- c(k_confset(one_x, data, vcov = "iid")$intervals, k_confset(one_x, data)$intervals)
  between <- Find(function(b) p(b, vcov = "iid") < 0.05 && p(b) > 0.05, outer(ends, ends, "+") / 2)
  bounds <- kstat_bounds(one_x, data, beta0 = between)
  classical <- kstat_bounds(one_x, data, beta0 = between, vcov = "iid")
  expect_equal(bounds[c("statistic", "p.value")], classical[c("statistic", "p.value")])
  expect_equal(bounds$robust$p.value, p(between))
  expect_equal(c(bounds$verdict, classical$verdict), c("undecided", "rejects under both bounds"))
})

test_that("a rare outcome with no event in the small arm is not a finding", {
  data <- data.frame(z = rep(1:0, c(40, 560)), y = rep(c(0, 1), c(576, 24)))
  data$x <- data$z * (seq_len(600) %% 4 > 0)
  expect_lt(ar_test(y ~ 1 | x | z, data, dist = "F")$p.value, 0.001)
  expect_gt(stats::fisher.test(data$y, data$z)$p.value, 0.2)
  expect_gt(ar_test(y ~ 1 | x | z, data)$p.value, 0.1)
  expect_false(misses_zero(confint(iv_report(y ~ 1 | x | z, data))))
})

test_that("a persistent instrument gets the calibrated test, and a fleeting one the flips", {
  recommended <- function(persistence) {
    sample <- withr::with_seed(1, awkward_sample(panel_layout(1, 300, persistence), list(lag = 4)))
    on_sample(iv_report, sample)$recommended
  }
  expect_equal(c(recommended(0.9), recommended(0)), c("Calibrated AR", "Bootstrap AR"))
})

test_that("with two ways of clusters the jackknife rejects only where each way does", {
  sample <- withr::with_seed(1, judge_sample(60, 10, 3, strength = 6))
  sample$data <- withr::with_seed(2, cbind(
    sample$data, day = sample(40, 600, TRUE), place = sample(30, 600, TRUE)
  ))
  p <- function(cluster) {
    sample$args <- list(cluster = cluster)
    vapply(c(-0.3, 0, 0.2), function(beta0) on_sample(jive_test, sample, beta0 = beta0)$p.value, 0)
  }
  expect_true(all(p(~ day + place) >= pmax(p(~day), p(~place)) - 1e-9))
  expect_lt(p(~ day + place)[[1]], 0.5)
})

test_that("a table of judges gets its data frame's jackknife", {
  sample <- withr::with_seed(1, judge_sample(60, 10, 3, strength = 6))
  sample$data[c("judge", "court")] <- lapply(sample$data[c("judge", "court")], paste0, "j")
  in_memory <- on_sample(iv_report, sample)
  sample$data <- local_table("SQLite", sample$data)
  report <- on_sample(iv_report, sample)
  expect_equal(report$recommended, "Jackknife")
  expect_equal(confint(report), confint(in_memory), tolerance = 1e-6)
})

test_that("no result grows with the rows", {
  sizes <- function(cases) {
    judges <- withr::with_seed(1, judge_sample(210, cases, 7))
    rows <- list(formula = one_x, data = example_data(300 * cases))
    results <- c(
      lapply(c(iv_model, iv_report, jive_confset), on_sample, judges),
      lapply(c(iv_model, iv_report, ar_confset, girtest, proj_ci), on_sample, rows)
    )
    lengths(lapply(results, serialize, NULL))
  }
  expect_lte(max(sizes(40) / sizes(10)), 1.02)
})
