test_that("a report with its data stands for its fit", {
  data <- example_data()
  report <- iv_report(y ~ w | x | z1, data, cluster = h, weights = wt, subset = time > 20)
  direct <- function(f) f(y ~ w | x | z1, data, cluster = h, weights = wt, subset = time > 20)
  expect_equal(iv_influence(report, data = data)$units, direct(iv_influence)$units)
  exclusion <- exclusion_confset(report, data = data)
  expect_equal(exclusion$intervals, direct(exclusion_confset)$intervals)
  expect_true(is_within(confint(report), exclusion$intervals))
  expect_error(
    iv_influence(report, data = transform(data, y = rev(y))), class = "girtest_error_data_changed"
  )
  skip_if_not_installed("AER")
  fit <- AER::ivreg(y ~ x + w | z1 + w, data = data)
  report <- iv_report(fit, cluster = ~h)
  expect_equal(iv_influence(report, data = data)$units, iv_influence(fit, cluster = ~h)$units)
})

test_that("a report remembers no rows", {
  data <- example_data()
  report <- do.call(iv_report, list(y ~ w | x | z1, data, cluster = data$h))
  expect_null(report$origin)
  expect_input_error(iv_influence(report, data = data), "Pass the fit or the formula")
  origin <- do.call(iv_report, list(y ~ w | x | z1, data, cluster = ~h))$origin
  expect_lt(length(serialize(origin, NULL)), 1000)
})
