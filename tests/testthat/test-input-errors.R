test_that("each kind of bad data gets a message that names the cause", {
  data <- example_data()
  bad <- function(...) iv_model(one_x, transform(data, ...))
  expect_input_error(bad(z2 = replace(z2, 9, Inf)), "`z2` holds an infinite")
  expect_input_error(bad(y = as.character(y)), "outcome `y` is text")
  expect_input_error(bad(y = f), "outcome `y` is text or a factor")
  expect_input_error(bad(w = as.character(w)), "`w` is text that looks like numbers")
  expect_input_error(bad(x = as.character(round(x))), "`x` is text that looks like numbers")
  expect_input_error(bad(w = replace(format(w), 1, "n/a")), "`w` is text that looks like numbers")
  expect_message(bad(w = as.character(h)), "used as a factor", class = "girtest_message")
  expect_input_error(bad(x = z1 - 2 * z2), "instruments fit `x` exactly")
  expect_input_error(bad(x = 2), "fit `x` exactly")
  expect_input_error(bad(y = x + w), "fit the outcome `y` exactly")
  expect_input_error(bad(w = NA_real_), "No rows are left")
  expect_input_error(bad(w = factor("a")), "`w` has fewer than two levels")
  expect_input_error(bad(w = complex(real = w)), "`w` must be numbers")
  expect_input_error(bad(w = w * 1e200), "not finite")
  expect_input_error(iv_model(one_x, data[1:5, ]), "no residual degrees of freedom")
  expect_input_error(iv_model(one_x, data[0, ]), "No rows")
  expect_input_error(iv_model(one_x, data, weights = wt - 1), "negative")
  expect_input_error(iv_model(one_x, data, weights = 1:3), "`weights` must hold one number")
  expect_input_error(iv_model(one_x, data, subset = 1:500), "`subset`")
})

test_that("bad formulas and arguments get a message that says what to do", {
  data <- example_data()
  expect_input_error(iv_model(y ~ x + w, data), "no excluded instrument")
  expect_input_error(iv_model(y ~ x + w | w, data), "no excluded instrument")
  expect_input_error(iv_model(y ~ w | x | I(w + 1), data), "absorb `I\\(w \\+ 1\\)`")
  expect_input_error(iv_model(y ~ w | z1 + w, data), "no endogenous regressor")
  expect_input_error(iv_model(y ~ w | f | h | x ~ z1, data), "fixest's spelling")
  expect_input_error(iv_model(cbind(y, x2) ~ x | z1, data), "several columns")
  expect_input_error(iv_model(y ~ x | absent, data), "`absent`")
  expect_input_error(iv_model(lm(y ~ x, data)), "class `lm`")
  expect_input_error(iv_model(one_x, 3), "`data`")
  expect_input_error(ar_test(one_x, data, clutser = firm), "`clutser`")
  expect_input_error(ar_confset(one_x, data, lev = 0.9), "`lev`")
  expect_input_error(ar_test(iv_model(one_x, data), vcov = "HC1"), "`vcov` cannot be used")
  expect_input_error(ar_test(one_x, data, dist = "t"), "`dist`")
  expect_input_error(ar_test(two_x, data, beta0 = 1:3), "`beta0`")
  expect_input_error(ar_test(two_x, data, beta0 = c(x = 1)), "lacks `x2`")
  expect_input_error(proj_ci(one_x, data, parm = "z1"), "`parm` names `z1`")
  expect_input_error(iv_model(one_x, data, vcov = "HC9"), "`vcov` must be one of")
  expect_input_error(iv_model(one_x, data, vcov = "HAC"), "needs `lag")
  expect_input_error(iv_model(one_x, data, vcov = "cluster"), "needs `cluster")
  expect_input_error(iv_model(one_x, data, vcov = "HC1", cluster = firm), "conflicts")
  expect_input_error(
    withr::with_options(list(girtest.threads = 0), iv_model(one_x, data)), "girtest.threads"
  )
})

test_that("a design past the limits is refused before it is built", {
  data <- transform(
    example_data(1e5),
    id = factor(seq_len(1e5)),
    group = factor(seq_len(1e5) %% 4500)
  )
  expect_input_error(
    iv_model(y ~ id | x | z1, data), "widest term is `id`", "girtest_error_too_large"
  )
  expect_input_error(iv_model(y ~ group | x | z1, data, vcov = "HC1"), "robust covariance allows")
})

test_that("names that look like formats stay text", {
  data <- example_data()
  data[["95% s%s%n {x}"]] <- replace(data$w, 1, Inf)
  error <- expect_error(iv_model(y ~ `95% s%s%n {x}` | x | z1, data), class = "girtest_error")
  expect_match(conditionMessage(error), "95% s%s%n {x}", fixed = TRUE)
})

test_that("a damaged object is an error, not a crash", {
  local_textbook()
  model <- iv_model(one_x, example_data(), vcov = "HC1")
  model$covariance$meats$reduced <- diag(3)
  expect_error(k_test(model), class = "girtest_error")
  model$factor <- "text"
  expect_input_error(ar_test(model), "damaged")
})

test_that("models that are not identified keep their AR tests, and say why the rest fails", {
  data <- transform(example_data(), x3 = 2 * x)
  collinear <- iv_model(y ~ w | x + x3 | z1 + z2 + z3, data)
  short <- iv_model(y ~ w | x + x2 | z1, data)
  expect_relative(
    ar_test(collinear, beta0 = c(1, 2))$statistic, ar_test(one_x, data, beta0 = 5)$statistic
  )
  for (method in list(coef, k_test, clr_test, girtest)) {
    expect_input_error(method(collinear), "collinear", "girtest_error_unidentified")
    expect_input_error(method(short), "fewer instruments", "girtest_error_unidentified")
  }
  expect_identical(first_stage(short)$cragg_donald, NA_real_)
  expect_output(print(first_stage(short)), "not identified")
})
