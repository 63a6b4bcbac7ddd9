test_that("effects that few rows link are swept out fully", {
  skip_if_not_installed("estimatr")
  # Firms form a chain, with one worker moving along each link.
  data <- transform(example_data(480), worker = rep(1:120, each = 4), firm = rep(1:60, each = 8))
  data$firm[8 * 1:59] <- 2:60
  data <- transform(data, z1 = z1 + firm / 3, y = y + firm)
  fit <- estimatr::iv_robust(
    y ~ x | z1 + z2, data, fixed_effects = ~ worker + firm, se_type = "none"
  )
  effects <- lm(y ~ factor(worker) + factor(firm), data)
  expected <- anova(effects, update(effects, ~ . + z1 + z2))$F[[2]]
  expect_relative(ar_test(fit)$statistic, expected)
})

test_that("varying slopes count as their dummies do", {
  skip_if_not_installed("fixest")
  quietly(skip_if_not_installed("lfe"))
  data <- example_data()
  expect_same_model(
    iv_model(quietly(fixest::feols(y ~ w | h[[z3]] | x ~ z1 + z2, data)), vcov = "HC1"),
    iv_model(y ~ w + h:z3 | x | z1 + z2, data, vcov = "HC1")
  )
  expect_same_model(
    iv_model(quietly(fixest::feols(y ~ w | f + h[z3] | x ~ z1 + z2, data)), vcov = "HC1"),
    iv_model(y ~ w + f + h * z3 | x | z1 + z2, data, vcov = "HC1")
  )
  expect_same_model(
    iv_model(quietly(lfe::felm(y ~ w | h:z3 | (x ~ z1 + z2), data)), vcov = "HC1"),
    iv_model(y ~ w + h:z3 | x | z1 + z2, data, vcov = "HC1")
  )
  data$wt[1:5] <- 0
  fit <- quietly(lfe::felm(y ~ w | f + h:z3 | (x ~ z1 + z2), data, weights = data$wt))
  expect_same_model(
    iv_model(fit, vcov = "HC1"),
    iv_model(y ~ w + f + h:z3 | x | z1 + z2, data, weights = wt, vcov = "HC1")
  )
})

test_that("disconnected fixed effects count as their dummies do", {
  skip_if_not_installed("estimatr")
  data <- transform(example_data(), part = factor(paste(firm > 30, h)), firm = factor(firm))
  fit <- estimatr::iv_robust(y ~ x | z1 + z2, data, fixed_effects = ~ firm + part, se_type = "none")
  expect_same_model(
    iv_model(fit, vcov = "HC1"),
    iv_model(y ~ firm + part | x | z1 + z2, data, vcov = "HC1")
  )
})

test_that("bands stand in closely for the rows of years that cut across firms", {
  data <- transform(example_data(1e5), firm = time %/% 12, year = year %% 15)
  set <- function(dist, ...) {
    formula <- y ~ w | firm + year | x ~ z1 + z2
    quietly(ar_confset(formula, data, cluster = ~ year + firm, dist = dist, ...))$intervals
  }
  banded <- list(set("bootstrap"), set("calibrated", weights = wt))
  local_binding("least_banded_rows", Inf)
  exact <- list(set("bootstrap"), set("calibrated", weights = wt))
  expect_false(identical(banded, exact))
  expect_near(unlist(banded), unlist(exact), 0.001 * diff(c(exact[[1]])))
})
