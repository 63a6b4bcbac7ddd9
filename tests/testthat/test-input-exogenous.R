# Controls that are built from a regressor, and regressors that are not endogenous after all.

test_that("a control that is built from an endogenous regressor is refused, and a column is not", {
  data <- transform(panel_data(), square = x^2)
  built <- c(
    y ~ I(x^2) | x | z1, y ~ w + x:w | x | z1, y ~ i(f, x) | x ~ z1, y ~ d(x) | x ~ z1,
    y ~ x + w + x:w | z1 + w + x:w, y ~ I(x2 * x) | I(2 * x) | z1
  )
  for (formula in built) {
    expect_input_error(iv_model(formula, data, panel.id = ~ id + t), "is built from the endogenous")
  }
  expect_input_error(iv_model(y ~ I(x^2) | x | z1, local_table("SQLite", data)), "`I\\(x\\^2\\)`")
  both <- cbind(data$x, data$w)
  passing <- c(
    y ~ square | x | z1, y ~ l(x) + I(l(x)^2) | x ~ z1, y ~ w | x + x:w | z1 + z1:w,
    y ~ I(w / wt) | I(x / wt) | z1, y ~ both[, 2] | both[, 1] | z1, y ~ data$w | data$x | z1
  )
  for (formula in passing) {
    expect_s3_class(iv_model(formula, data, panel.id = ~ id + t), "iv_model")
  }
})

test_that("so is it in a fit whose package writes out its columns", {
  data <- panel_data()
  skip_if_not_installed("plm")
  fit <- function(formula) plm::plm(formula, data, index = c("id", "t"))
  expect_input_error(iv_model(fit(y ~ x + I(x^2) | z1 + I(x^2))), "`I\\(x\\^2\\)` is built")
  expect_equal(nobs(iv_model(fit(y ~ x + lag(x) | z1 + lag(x)))), 360)
  skip_if_not_installed("fixest")
  expect_input_error(iv_model(fixest::feols(y ~ i(f, x, "a") | x ~ z1, data)), "i\\(f, x")
})

test_that("a column that the instruments fit exactly is a control, as it is for 2SLS", {
  skip_if_not_installed("AER")
  data <- transform(example_data(), site = gl(2, 200), offer = 1 * (z1 > 0))
  data$took <- data$offer * (data$site == 2 | data$x2 > -0.5)
  regressors <- cbind(x = data$x, w = data$w)
  instruments <- cbind(z = data$z1, w = data$w)
  formulas <- c(y ~ site + took:site | site + offer:site, y ~ regressors | instruments)
  for (formula in formulas) {
    fit <- AER::ivreg(formula, data = data)
    expect_message(model <- iv_model(fit, vcov = "iid"), "taken as a control")
    expect_length(model$names$endogenous, 1)
    terms <- names(coef(fit))
    expect_equal(coef(model)[terms], coef(fit))
    expect_equal(vcov(model)[terms, terms], vcov(fit))
  }
})
