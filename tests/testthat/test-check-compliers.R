# Compliers are the young. `defiance` is the share of the old who do the opposite of their offer.
trial_data <- function(n = 2000, direct = 0, defiance = 0, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(z = rbinom(n, 1, 0.5), old = rbinom(n, 1, 0.4), taste = runif(n), w = rnorm(n))
  defies <- data$old == 1 & runif(n) < defiance
  data$x <- ifelse(defies, 1 - data$z, 1 * (data$taste < 0.15 + data$z * (0.7 - 0.5 * data$old)))
  transform(data, y = x + taste + direct * z + rnorm(n))
}

wald_ratio <- function(v, x, z) cov(v, z) / cov(x, z)

test_that("shares and means are those of their definitions", {
  data <- trial_data()
  found <- iv_compliers(y ~ x | z, data, covariates = ~old)
  taken <- unname(tapply(data$x, data$z, mean))
  expect_relative(found$shares, c(diff(taken), taken[[1]], 1 - taken[[2]]))
  sign <- 2 * data$x - 1
  expect_relative(found$covariates$estimate, wald_ratio(data$old * sign, sign, data$z))
  expect_relative(
    found$outcomes$estimate,
    with(data, c(wald_ratio(y * x, x, z), wald_ratio(y * (1 - x), 1 - x, z)))
  )
  own <- iv_report(I(old * sign) ~ sign | z, cbind(data, sign))
  expect_equal(c(found$sets[[1]]), c(confint(own)), tolerance = 1e-6)
  expect_true(holds(found$sets[[1]], 0.4 * 0.2 / (0.4 * 0.2 + 0.6 * 0.7)))
  expect_true(all(is.na(iv_compliers(y ~ w | x | z, data)$shares)))
})

test_that("every spelling of the treatment gives the same result", {
  data <- trial_data(500)
  run <- function(x) {
    found <- iv_compliers(y ~ x | z, replace(data, "x", list(x)), covariates = ~w)
    found[c("shares", "covariates", "outcomes", "monotonicity")]
  }
  text <- c("no", "yes")[data$x + 1]
  for (x in list(data$x + 1, data$x == 1, factor(text), text, ordered(text))) {
    expect_equal(run(x), run(data$x))
  }
  expect_input_error(iv_compliers(y ~ w | z, data), "two values.*iv_balance")
})

test_that("monotonicity is rejected for a direct effect, in either direction of the first stage", {
  p <- function(data) iv_compliers(y ~ x | z, data)$monotonicity
  expect_gt(p(trial_data()), 0.05)
  expect_gt(p(transform(trial_data(), z = 1 - z)), 0.05)
  expect_lt(p(trial_data(direct = 3)), 0.01)
  expect_lt(p(transform(trial_data(direct = 3), z = 1 - z)), 0.01)
})

test_that("the first stage within groups is lm()'s, and a reversed one is flagged", {
  data <- trial_data(defiance = 0.6)
  found <- iv_compliers(y ~ x | z, data, covariates = ~old)
  within <- vapply(0:1, function(own) coef(lm(x ~ z, data[data$old == own, ]))[[2]], 0)
  expect_relative(found$first_stages$estimate[-1], within)
  expect_identical(found$first_stages$reversed, c(FALSE, FALSE, TRUE))
  expect_match(printed(found), "reversed for `old: 1`, beyond chance")
})

test_that("RESET is lmtest's, and saturated controls pass by construction", {
  skip_if_not_installed("lmtest")
  data <- transform(trial_data(), z = 1 * (z + w^2 / 3 + w / 2 > 1))
  found <- iv_compliers(y ~ w + old | x | z, data)
  expect_relative(found$reset$statistic, lmtest::resettest(z ~ w + old, data = data)$statistic)
  expect_match(printed(found), "not linear in the controls.*need not be an average for compliers")
  expect_no_match(printed(iv_compliers(y ~ old | x | z, data)), "RESET")
})

test_that("published data have their reference values", {
  first_mean <- function(found) c(found$covariates$estimate, found$sets[[1]])
  fox <- reference_csv("data", "fox_debate.csv")
  found <- iv_compliers(watchnat ~ watchpro | conditn, fox, covariates = ~readnews)
  expect_relative(found$shares, c(0.4073826, 0.04435484, 0.5482625), 1e-6)
  expect_relative(first_mean(found), c(5.992892, 5.564674, 6.448082), 1e-6)
  census <- reference_csv("data", "angrist_evans_1980.csv.xz")
  found <- iv_compliers(weeks ~ morekids | I(twoboys + twogirls), census, covariates = ~agefstm)
  expect_relative(first_mean(found), c(20.55127, 20.38513, 20.71649), 1e-6)
})
