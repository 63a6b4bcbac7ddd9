test_that("the AR test equals anova() of the two regressions", {
  local_textbook()
  data <- transform(example_data(), u = y - 0.4 * x + 0.1 * x2)
  expected <- anova(lm(u ~ w, data), lm(u ~ w + z1 + z2 + z3, data))
  test <- ar_test(two_x, data, beta0 = c(x2 = -0.1, x = 0.4))
  expect_s3_class(test, "htest")
  expect_relative(
    c(test$statistic, test$parameter, test$p.value),
    unlist(expected[2, c("F", "Df", "Res.Df", "Pr(>F)")])
  )
  chisq <- ar_test(two_x, data, beta0 = c(0.4, -0.1), dist = "chisq")
  expect_relative(chisq$p.value, pchisq(3 * expected$F[[2]], 3, lower.tail = FALSE))
})

test_that("named controls join the hypothesis, with degrees of freedom from ranks", {
  local_textbook()
  data <- transform(example_data(), sum = w + x2, u = y - 0.5 * x + 0.9 * w)
  check <- function(formula, beta0, null) {
    expected <- anova(lm(null, data), lm(u ~ w + x2 + z1 + z2, data))
    test <- ar_test(formula, data, beta0 = beta0)
    expect_relative(c(test$statistic, test$parameter), unlist(expected[2, c("F", "Df", "Res.Df")]))
  }
  check(y ~ w + x2 | x | z1 + z2, c(x = 0.5, w = -0.9), u ~ x2)
  check(y ~ w + x2 | x | z1 + z2, c(x = 0.5, w = -0.9, "(Intercept)" = 0), u ~ 0 + x2)
  check(y ~ w + x2 + sum | x | z1 + z2, c(x = 0.5, w = -0.9), u ~ x2 + sum)
  check(y ~ w + x2 + sum | x | z1 + z2, c(x = 0.5, w = -0.9, sum = 0), u ~ x2)
})

test_that("a joint set has the coefficients of equation 3.13 and a k-class centre", {
  local_textbook()
  data <- example_data()
  set <- ar_confset(two_x, data, parm = "w")
  residual_maker <- function(x) diag(400) - tcrossprod(qr.Q(qr(x)))
  kappa <- 1 + 4 / 395 * qf(0.95, 4, 395)
  h <- residual_maker(rep(1, 400)) - kappa * residual_maker(model.matrix(~ w + z1 + z2 + z3, data))
  x <- as.matrix(data[c("x", "x2", "w")])
  expect_relative(set$A, t(x) %*% h %*% x)
  expect_relative(
    c(set$b, set$c, set$kappa), c(-2 * t(x) %*% h %*% data$y, data$y %*% h %*% data$y, kappa)
  )
  expect_relative(set$centre, solve(set$A, -set$b / 2))
  expect_true(set$bounded && !set$empty)
  expect_equal(as.data.frame(proj_ci(quadric(set$A, set$b, set$c))), as.data.frame(proj_ci(set)))
})

test_that("every shape is a result that says what it means", {
  data <- example_data()
  shape <- function(formula, ...) tidy(ar_confset(formula, data, ...))$shape[[1]]
  expect_identical(shape(one_x), "interval")
  expect_identical(shape(y ~ w | x | wt, level = 0.9999), "whole line")
  expect_identical(shape(I(y + z3) ~ w | x | z3), "two rays")
  empty <- ar_confset(I(y + 2 * z3) ~ w | x | z1 + z2 + z3, data)
  expect_identical(dim(empty$intervals), c(0L, 2L))
  expect_output(print(empty), "overidentifying\\s+restrictions are rejected")
  expect_output(print(ar_confset(y ~ w | x | wt, data)), "do not bound the coefficient")
  projected <- proj_ci(empty)
  expect_true(nrow(projected) == 1 && projected$empty && is.na(projected$lower))
})

test_that("published sets reproduce", {
  local_textbook()
  data <- reference_csv("data", "angrist_evans_1980.csv.xz")
  model <- iv_model(angrist_evans, data)
  expect_near(ar_test(model)$statistic, 10.581185, 5.1e-7)
  expect_near(pieces(ar_confset(model)), c(-7.1414029, -3.1619233), 5.1e-8)
  expect_near(
    pieces(ar_confset(angrist_evans, data, vcov = "HC1")), c(-7.1408201, -3.1605593), 5.1e-8
  )
  expect_near(pieces(k_confset(model)), c(-744.62477, -689.63393, -7.5120805, -2.7866791), 5.1e-6)
  expect_near(pieces(clr_confset(model)), c(-7.5102219, -2.7885625), 5.1e-8)
  expect_near(wright_id(model)$statistic, c(0.845209, 1), 5.1e-7)

  growth <- growth ~ log(rgdp60) + log(school60) | log(privo) | english + french + german
  expect_near(
    pieces(ar_confset(growth, reference_csv("data", "llb_cross_section_approx.csv"))),
    c(-0.0822033, 6.4708747), 5.1e-8
  )
  trade <- proj_ci(
    log(income_worker) ~ log(workers) + log(area) | trade | trade_constructed,
    reference_csv("data", "frankel_romer_approx.csv"),
    parm = c("trade", "log(workers)"),
    dist = "chisq"
  )
  expect_near(c(trade$lower, trade$upper), c(-0.183865, -0.010425, 6.135783, 0.518983), 5.1e-7)
})
