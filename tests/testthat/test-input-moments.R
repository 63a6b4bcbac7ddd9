numeric_data <- function(...) example_data(...)[c("y", "x", "x2", "w", "z1", "z2", "z3")]

test_that("moments stand in for the data in every iid method", {
  local_textbook()
  data <- numeric_data()
  moments <- iv_moments(cov(data), colMeans(data), 400)
  expect_equal(iv_moments(data), moments)
  for (formula in list(one_x, two_x, y ~ x + w - 1 | z1 + z2 + w - 1, y ~ x - 1 | z1)) {
    expect_same_model(iv_model(formula, moments), iv_model(formula, data))
    expect_identical(format(iv_report(formula, moments)), format(iv_report(formula, data)))
  }
  expect_equal(
    proj_ci(one_x, moments, parm = "(Intercept)"),
    proj_ci(one_x, data, parm = "(Intercept)")
  )
})

test_that("chunks pool stably, in any order of columns", {
  local_textbook()
  data <- numeric_data() + 1e7
  pooled <- c(iv_moments(data[1, ]), iv_moments(data[2:150, 7:1]), iv_moments(data[151:400, ]))
  expect_equal(pooled, iv_moments(data), tolerance = 1e-9)
  expect_same_model(iv_model(one_x, pooled), iv_model(one_x, numeric_data()), 1e-7)
  expect_input_error(c(pooled, iv_moments(data[1:2])), "same columns")
})

test_that("redundant columns are dropped, and nearly redundant ones refused", {
  local_textbook()
  data <- transform(numeric_data(), sum = z1 + 3 * z2, near = z1 + 1e-6 * x2)
  expect_same_model(
    iv_model(y ~ w | x | z1 + z2 + sum + z3, iv_moments(data)),
    iv_model(one_x, data)
  )
  expect_input_error(
    iv_model(y ~ w | x | z1 + near, iv_moments(data)), "`near` is nearly",
    "girtest_error_ill_conditioned"
  )
})

test_that("what moments cannot do is refused", {
  data <- numeric_data()
  moments <- iv_moments(data)
  expect_input_error(iv_model(y ~ log(w) | x | z1, moments), "`log\\(w\\)` is not")
  expect_input_error(iv_model(y ~ w | x | z1:z2, moments), "`z1:z2` is not")
  expect_input_error(iv_model(one_x, moments, vcov = "HC1"), "needs the rows")
  expect_input_error(iv_moments(example_data()), "`f`, `h` must be numeric")
  expect_input_error(iv_moments(cov(data), colMeans(data)[-1], 400), "`means`")
  expect_input_error(iv_moments(rbind(c(1, 2), c(2, 1)), c(a = 0, b = 0), 10), "semi-definite")
  expect_message(iv_moments(transform(data, w = replace(w, 1, NA))), "Dropped 1 row")
})
