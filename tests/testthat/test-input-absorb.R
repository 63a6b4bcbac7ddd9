test_that("effects that few rows link are swept out fully", {
  local_textbook()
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
  expect_relative(ar_test(fit, vcov = "iid")$statistic, expected)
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

test_that("with slopes alone, the intercept is that of the columns as given", {
  local_textbook()
  data <- transform(example_data(), far = w + 1e8)
  model <- iv_model(y ~ w | h[[z3]] | x ~ z1 + z2, data)
  fit <- AER::ivreg(y ~ x + w + factor(h):z3 | z1 + z2 + w + factor(h):z3, data = data)
  terms <- c("(Intercept)", "x", "w")
  expect_relative(coef(model)[terms], coef(fit)[terms])
  expect_relative(vcov(model)[terms, terms], vcov(fit)[terms, terms])
  shifted <- iv_model(y ~ far | h[[z3]] | x ~ z1 + z2, data)
  expect_equal(unname(coef(shifted)[c("x", "far")]), unname(coef(fit)[2:3]), tolerance = 1e-6)
})

test_that("effects with crowded cells, weights and a subset count as their dummies do", {
  data <- transform(example_data(20000), a = time %% 7, b = (time %/% 5) %% 4)
  for (arguments in list(list(), list(weights = ~wt, subset = ~ time > 100))) {
    same <- function(formula) {
      rlang::inject(iv_model(formula, data, vcov = "HC2", !!!arguments))
    }
    expect_same_model(
      same(y ~ w + f | a + b | x ~ z1 + z2),
      same(y ~ w + f + factor(a) + factor(b) | x | z1 + z2)
    )
  }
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
