# The columns that a fit did not keep, and fits that read their formula otherwise.

x_error <- function(...) sqrt(vcov(quietly(iv_model(...)))["x", "x"])

test_that("plm's rows are found by a whole index, whose numbers stay numbers", {
  skip_if_not_installed("plm")
  data <- transform(panel_data(), fips = 1000 * ((id - 1) %/% 2) + id, wage = exp(y / 9))
  fit <- plm::plm(y ~ x | z1, data, index = c("fips", "t"))
  for (cluster in c(~ I(fips %/% 1000), ~ I(fips %/% 1000 + 0 * w))) {
    expected <- x_error(y ~ 1 | id | x ~ z1, data, cluster = cluster)
    expect_equal(x_error(fit, cluster = cluster), expected)
  }
  counted <- plm::plm(y ~ x | z1, data[c("y", "x", "z1", "firm")], index = 40)
  expected <- x_error(y ~ 1 | id | x ~ z1, data, cluster = firm)
  expect_equal(x_error(counted, cluster = ~firm), expected)
  repeated <- quietly(plm::plm(log(wage) ~ x | z1, data, index = c("id", "h")))
  expect_input_error(iv_model(repeated, cluster = ~firm), "are repeated.*Pass the formula")
  logged <- plm::plm(log(wage) ~ x | z1, data, index = c("id", "t"))
  expect_input_error(iv_model(logged, transform(data, t = 11 - t), cluster = ~firm), "be found")
})

test_that("a stated covariance that takes the fit's clusters first reproduces the fit's", {
  skip_if_not_installed("estimatr")
  data <- example_data()
  by <- "firm"
  fit <- estimatr::iv_robust(y ~ x | z1, data, clusters = data[[by]], se_type = "stata")
  expect_equal(x_error(fit, vcov = "CR2"), x_error(y ~ x | z1, data, vcov = "CR2", cluster = firm))
  by <- "year"
  expect_input_error(x_error(fit, vcov = "CR2"), "pass the formula", "girtest_error_data_changed")
  expect_equal(x_error(fit, cluster = ~firm), x_error(y ~ x | z1, data, cluster = firm))
})

test_that("formulas may come through Map(), lapply() and update()", {
  data <- example_data()
  mapped <- Map(
    iv_model, list(one_x), cluster = list(~firm), weights = list(~wt), subset = list(~ year > 3),
    MoreArgs = list(data = data)
  )
  expect_equal(mapped[[1]], iv_model(one_x, data, cluster = ~firm, weights = wt, subset = year > 3))
  expected <- iv_model(x2 ~ w | x | z1 + z2 + z3, data)
  expect_same_model(iv_model(update(one_x, x2 ~ .), data), expected)
  expect_input_error(iv_model(update(one_x, ~ . + f), data), "as update\\(\\) leaves it")
  skip_if_not_installed("estimatr")
  fit <- lapply(c(y ~ x | z1), estimatr::iv_robust, data = data, clusters = firm)[[1]]
  expect_input_error(iv_model(fit), "pass the formula with the data")
  expect_input_error(iv_model(fit, data), "pass the formula with the data")
})

test_that("a fit that is not the model of its formula is not blamed on the data", {
  data <- transform(example_data(), tiny = z2 / 1e7)
  skip_if_not_installed("estimatr")
  dotted <- data[c("y", "x", "w", "z1", "z2")]
  fit <- estimatr::iv_robust(y ~ x + w | . - x - z2 + z1 + z2, dotted)
  expect_s3_class(iv_model(fit), "iv_model")
  expect_input_error(iv_model(estimatr::iv_robust(y ~ x + w | . - x + z1, dotted)), "took `z2`")
  skip_if_not_installed("fixest")
  fit <- quietly(fixest::feols(y ~ 1 | x ~ z1 + tiny, data))
  expect_input_error(iv_model(fit, data), "The fit dropped `tiny`")
})

test_that("valid panel fits are read", {
  data <- transform(panel_data(), cell = paste(id %% 5, t))
  skip_if_not_installed("estimatr")
  fit <- estimatr::iv_robust(y ~ x | z1, data, fixed_effects = ~ id + cell, clusters = id)
  dummies <- y ~ x + factor(id) + cell | z1 + factor(id) + cell
  expect_relative(x_error(fit), estimatr::iv_robust(dummies, data, clusters = id)$std.error[["x"]])
  skip_if_not_installed("fixest")
  skip_if_not_installed("lfe")
  withr::local_package("fixest")
  fit <- feols(y ~ 1 | x ~ z1, data, vcov = NW(9) ~ id + t)
  expect_equal(x_error(fit), x_error(y ~ x | z1, data, vcov = NW(9) ~ id + t))
  fit <- lfe::felm(y ~ 1 | id | (x ~ lag(z1)), plm::pdata.frame(data, c("id", "t")))
  expect_equal(coef(iv_model(fit))[["x"]], coef(fit)[[1]])
})

test_that("a level whose rows weigh nothing keeps the fit's contrasts", {
  skip_if_not_installed("AER")
  data <- transform(example_data(), wt = wt * (f != "b"))
  fit <- AER::ivreg(y ~ x + f | z1 + f, data = data, weights = wt, contrasts = list(f = contr.sum))
  expect_equal(coef(iv_model(fit))[["x"]], coef(fit)[["x"]])
})

test_that("a message names the widest term, and never the root of a negative variance", {
  data <- example_data(9000)
  expect_input_error(iv_model(y ~ i(w) | x ~ z1, data), "widest term is `i\\(w\\)`")
  expect_input_error(iv_model(y ~ w | x | factor(z1), data[1:99, ]), "term is `factor\\(z1\\)`")
  expect_identical(error_words(-0.04), "a negative variance")
})
