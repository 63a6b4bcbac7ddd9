test_that("Stata's weak-instrument diagnostics reproduce", {
  result <- first_stage(
    log(wage) ~ experience + I(experience^2) | education | age + youngkids + oldkids,
    mroz(),
    vcov = "HC1"
  )
  expect_near(
    unlist(result$regressors[c("f", "robust_f", "effective_f")]), c(4.342, 5.021, 4.552), 5.1e-4
  )
  expect_near(result$effective_f_critical$tsls[1:2], c(15.711, 9.957), 5.1e-4)

  result <- first_stage(
    dc ~ rrf | z1 + z2 + z3 + z4,
    reference_csv("data", "yogo_usa_quarterly.csv"),
    lag = 6
  )
  expect_near(
    unlist(result$regressors[c("f", "robust_f", "effective_f")]), c(15.53, 8.60, 7.94), 5.1e-3
  )
  expect_near(unlist(result$effective_f_critical[2, -1]), c(15.49, 18.20), 5.1e-3)

  model <- iv_model(
    lwage ~ exper + expersq + black + south | educ | nearc2 + nearc4,
    reference_csv("data", "card.csv"),
    vcov = "HC1"
  )
  result <- first_stage(model)
  ours <- c(
    result$cragg_donald, result$kleibergen_paap, result$kleibergen_paap_lm[[1]],
    ar_test(model)$statistic
  )
  expect_near(ours[1:3], c(19.682985, 20.420008, 40.079195), 5.1e-7)
  # Stata has 27.851406; this is sandwich::vcovHC() on the same file.
  expect_near(ours[[4]], 27.851412, 5.1e-7)
})

# Stata held these data in single precision, and the files print them to eight digits.
test_that("ivreg2's figures for two regressors and for two-way clusters reproduce", {
  local_textbook()
  data <- reference_csv("data", "stata_two_regressors.csv")
  figures <- function(type) {
    model <- iv_model(y ~ x1 + x2 | endo1 + endo2 | z1 + z2 + z3 + z4, data, vcov = type)
    result <- first_stage(model)
    c(
      result$kleibergen_paap, result$regressors$conditional_f, ar_test(model)$statistic,
      result$kleibergen_paap_lm[[1]]
    )
  }
  expect_relative(figures("iid")[1:4], c(89.175023, 131.277573, 146.718170, 34.930722), 2e-8)
  expect_relative(figures("HC1"), c(94.064023, 137.117498, 154.331585, 35.562500, 172.191672), 2e-8)

  data <- reference_csv("data", "stata_two_way.csv")
  model <- suppressMessages(iv_model(y ~ x1 | endo1 | z1 + z2, data, cluster = ~ firm_id + year_id))
  test <- ar_test(model)
  expect_relative(
    c(first_stage(model)$kleibergen_paap, test$statistic, test$parameter),
    c(724.910009, 191.342429, 2, 9), 2e-7
  )
})

test_that("simplified critical values are Montiel Olea and Pflueger's Table 1", {
  table <- reference_csv("tables", "mop_critical_values.csv")
  data <- example_data(200)
  for (cells in split(table, ~k_eff)) {
    data$z <- withr::with_seed(2, matrix(rnorm(200 * cells$k_eff[[1]]), 200))
    ours <- first_stage(as_general(iv_model(y ~ x | z, data)))$effective_f_critical
    expect_near(ours$simplified[match(cells$tau, ours$tau)], cells$cv, 0.0051)
  }
})

test_that("F, partial R2 and Sargan's statistic match AER", {
  local_textbook()
  skip_if_not_installed("AER")
  data <- example_data()
  fit <- AER::ivreg(y ~ x + x2 + w | z1 + z2 + z3 + w, data = data)
  expected <- getS3method("summary", "ivreg", envir = asNamespace("AER"))(
    fit,
    diagnostics = TRUE
  )$diagnostics
  result <- first_stage(fit)
  expect_relative(
    c(result$regressors$f, result$overidentification[[1]]), expected[c(1, 2, 4), "statistic"]
  )
  expect_relative(
    result$regressors$partial_r2[[1]],
    1 - deviance(lm(x ~ w + z1 + z2 + z3, data)) / deviance(lm(x ~ w, data))
  )
})

test_that("Hansen's J matches gmm", {
  skip_if_not_installed("gmm")
  data <- example_data()
  fit <- gmm::gmm(y ~ x + w, ~ z1 + z2 + z3 + w, data = data, vcov = "MDS", centeredVcov = FALSE)
  model <- iv_model(one_x, data, vcov = "HC1")
  expect_relative(first_stage(model)$overidentification[[1]], 400 * fit$objective)
  expect_relative(wright_id(model, dist = "chisq")$wald$centre, coef(fit)[["x"]])
  bare <- gmm::gmm(y ~ x - 1, ~ z1 + z2 - 1, data = data, vcov = "MDS", centeredVcov = FALSE)
  test <- wright_id(y ~ 0 | x | z1 + z2, data, vcov = "HC0", dist = "chisq")
  expect_relative(test$wald$covariance, vcov(bare))
})

test_that("two regressors with one strong first stage have large F's and are not bounded", {
  data <- example_data(strength = 2)
  data$x2 <- data$x + withr::with_seed(3, rnorm(400))
  result <- first_stage(two_x, data)
  expect_gt(min(result$regressors$f), 100)
  expect_lt(max(result$cragg_donald, result$regressors$conditional_f), 3)
  projected <- proj_ci(two_x, data)
  expect_true(all(projected$shape %in% c("whole line", "two rays")))
})

test_that("regressors whose errors are collinear still have a Cragg-Donald and K", {
  data <- transform(example_data(), x2 = z3 - x)
  partial <- function(x) resid(lm(x ~ data$w))
  least <- cancor(partial(cbind(data$x, data$x2)), partial(cbind(data$z1, data$z2, data$z3)))$cor[[
    2
  ]]^2
  model <- iv_model(two_x, data)
  expect_relative(first_stage(model)$cragg_donald, least / (1 - least) * 395 / 3)
  expect_relative(k_test(model)$statistic, k_test(as_general(model))$statistic)
})

test_that("tF critical values are those of Lee, McCrary, Moreira and Porter", {
  critical <- function(f) vapply(f, rs_tf_critical, 0)
  expect_identical(critical(3.84), Inf)
  expect_near(critical(c(10, 104.7, 1e6)), c(3.43, 1.96, 1.96), 0.006)
  expect_gt(critical(104.6), qnorm(0.975))
  expect_true(all(diff(critical(c(3.8415, 3.842, 3.8425, 3.843, 3.85, 3.9, 4))) < 0))
  # The table rounds both columns up, so each row lies between our values a rounding apart.
  table <- reference_csv("tables", "tf_critical_values.csv")
  expect_true(all(
    critical(table$F) <= table$cv_abs_t + 1e-4,
    critical(table$F - 0.001) >= table$cv_abs_t - 0.001
  ))
})

test_that("the tF interval widens the robust one", {
  local_textbook()
  model <- iv_model(y ~ w | x | z1, example_data(strength = 0.3), vcov = "HC1")
  set <- tf_confset(model)
  expect_equal(set$f, first_stage(model)$regressors$robust_f)
  expect_relative(
    pieces(set), coef(model)[["x"]] + c(-1, 1) * set$critical * sqrt(vcov(model)["x", "x"])
  )
  expect_identical(pieces(tf_confset(y ~ w | x | wt, example_data())), c(-Inf, Inf))
  expect_input_error(tf_confset(one_x, example_data()), "exactly one instrument")
})

test_that("heteroskedasticity tests match lmtest", {
  skip_if_not_installed("lmtest")
  data <- example_data()
  data$w[5] <- NA
  formula <- y ~ w + f | x | z1 + z2
  fit <- lm(x ~ w + f + z1 + z2, data)
  same <- function(type, expected, ...) {
    test <- het_test(formula, data, type = type, ...)
    expect_relative(c(test$statistic, test$parameter), c(expected$statistic, expected$parameter))
  }
  same("koenker", lmtest::bptest(fit))
  same("breusch-pagan", lmtest::bptest(fit, studentize = FALSE))
  white <- lmtest::bptest(
    fit,
    ~ (w + f + z1 + z2)^2 + I(w^2) + I(z1^2) + I(z2^2),
    data = data[-5, ]
  )
  same("white", white)
  same("cook-weisberg", list(statistic = summary(lm(resid(fit)^2 ~ fitted(fit)))$fstatistic))
  data$z1 <- data$z1 + 1e6
  same("white", white)
  expect_relative(
    het_test(two_x, data, parm = "x2")$statistic,
    lmtest::bptest(x2 ~ w + z1 + z2 + z3, data = data)$statistic, 1e-7
  )
  expect_input_error(het_test(two_x, data), "`parm`")
  expect_input_error(het_test(iv_model(one_x, data)), "needs the rows")
})

test_that("the appendix of González et al. reproduces", {
  three <- function(formula, data) {
    vapply(
      c("breusch-pagan", "cook-weisberg", "white"),
      function(type) het_test(formula, data, type = type)$statistic, 0
    )
  }
  fertility <- work ~ age +
    gender1 +
    afam +
    hispanic +
    other |
    morekids |
    I(gender1 == "male" & gender2 == "male") + I(gender1 == "female" & gender2 == "female")
  expect_near(three(fertility, aer_data("Fertility")), c(592.08, 3339.17, 4274.66), 0.0051)
  expect_near(
    three(angrist_evans, reference_csv("data", "angrist_evans_1980.csv.xz")),
    c(2086.31, 7503.19, 13691.70), 0.0051
  )
})
