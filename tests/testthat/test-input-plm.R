skip_if_not_installed("plm")

test_that("within, first-difference and pooling fits are read, in any order of the data", {
  local_textbook()
  data <- panel_data()
  data$w[c(3, 50)] <- NA
  data <- data[order(data$time), ]
  settings <- list(
    c("within", "individual"),
    c("within", "time"),
    c("within", "twoways"),
    c("fd", "individual"),
    c("pooling", "individual")
  )
  for (setting in settings) {
    fit <- plm::plm(
      y ~ x + w + f | . - x + z1 + plm::lag(z2),
      data,
      model = setting[1],
      effect = setting[2],
      index = c("id", "t")
    )
    model <- iv_model(fit)
    expect_relative(
      unlist(tidy(model)[tidy(model)$term == "x", 2:3]),
      c(coef(fit)[["x"]], sqrt(vcov(fit)[["x", "x"]]))
    )
    expect_identical(nobs(model), nobs(fit))
    expect_same_model(iv_model(fit, cluster = data$firm), iv_model(fit, cluster = firm))
  }
  fit <- plm::plm(y ~ x + w | z1 + w, data, effect = "twoways", index = c("id", "t"))
  for (vcov in list(~id, ~firm, DK(2) ~ t)) {
    expect_same_model(
      iv_model(fit, vcov = vcov),
      iv_model(y ~ w | id + t | x ~ z1, data, vcov = vcov)
    )
  }
  expect_input_error(iv_model(update(fit, model = "between", effect = "individual")), "between fit")
  expect_input_error(
    iv_model(update(fit, model = "random", effect = "individual")),
    "random-effects fit"
  )
  expect_input_error(
    iv_model(plm::plm(y ~ x, data, index = c("id", "t"))),
    "no excluded instrument"
  )
})

test_that("lag() lags on a pdata.frame, and is refused where it would do nothing", {
  data <- panel_data()
  panel <- plm::pdata.frame(data, index = c("id", "t"))
  expected <- plm::plm(y ~ x | plm::lag(z1) + diff(z2), panel, model = "pooling")
  ours <- iv_model(y ~ x | plm::lag(z1) + diff(z2), panel)
  expect_relative(c(coef(ours), nobs(ours)), c(coef(expected), 360))
  expect_input_error(iv_model(y ~ x | lag(z1), data), "`lag\\(z1\\)` does not lag")
  expect_input_error(iv_model(y ~ x | I(z1 - stats::lag(z2, -1)), data), "does not lag")
  skip_if_not_installed("AER")
  expect_input_error(iv_model(AER::ivreg(y ~ x | lag(z1), data = panel)), "does not lag")
  skip_if_not_installed("dplyr")
  expect_identical(nobs(iv_model(y ~ x | dplyr::lag(z1), data)), 399L)
})

test_that("Cornwell and Trumbull's crime model reproduces, and is found weak", {
  local_textbook()
  data <- reference_csv("data", "crime_nc.csv")
  formula <- lcrmrte ~ lprbarr +
    lpolpc +
    lprbconv +
    lprbpris +
    lavgsen +
    ldensity +
    lwcon +
    lwtuc +
    lwtrd +
    lwfir +
    lwser +
    lwmfg +
    lwfed +
    lwsta +
    lwloc +
    lpctymle |
    . - lprbarr - lpolpc + ltaxpc + lmix
  fit <- plm::plm(formula, data, effect = "twoways", index = c("county", "year"))
  report <- iv_report(fit)
  expect_near(
    unlist(report$wald[c("estimate", "std.error")]),
    c(-0.5755, 0.6575, 0.8022, 0.8469),
    5e-5
  )
  expect_near(report$first_stage$cragg_donald, 0.2491, 5e-5)
  expect_match(iv_report(fit, cluster = county)$advice[[1]], "may be weak")
})

test_that("interactions in either order, instruments without a constant and one index are read", {
  skip_if_not_installed("plm")
  data <- transform(panel_data(), z1 = z1 + 1, state = (id + 1) %/% 2)
  data <- data[order(data$t), names(data) != "time"]
  panel <- function(formula, ...) plm::plm(formula, data, index = c("id", "t"), ...)
  fits <- list(panel(y ~ x + w:z3 | z1 + z3:w), panel(y ~ x | z1 + z2 - 1, model = "pooling"))
  for (fit in fits) {
    expect_relative(coef(iv_model(fit))[["x"]], coef(fit)[["x"]])
  }
  fit <- plm::plm(y ~ x | z1, data, index = "id")
  expect_same_model(
    quietly(iv_model(fit, cluster = ~state)),
    quietly(iv_model(y ~ 1 | id | x ~ z1, data, cluster = ~state))
  )
  expect_input_error(iv_model(fit, data[400:1, ], cluster = ~state), "rows cannot be found")
})
