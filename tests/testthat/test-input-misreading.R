# Each refusal here is followed by the remedy that its message offers.
skip_if_not_installed("AER")
skip_if_not_installed("estimatr")

test_that("a subclass with a covariance of its own is not read as its parent", {
  data <- example_data()
  fit <- AER::ivreg(y ~ x | z1, data = data)
  registerS3method("vcov", "doubled", function(object, ...) {
    2 * object$sigma^2 * object$cov.unscaled
  })
  class(fit) <- c("doubled", "ivreg")
  expect_input_error(iv_model(fit), "State the covariance", "girtest_error_unsupported")
  expect_same_model(iv_model(fit, vcov = "HC1"), iv_model(y ~ x | z1, data, vcov = "HC1"))
  quietly(skip_if_not_installed("survey"))
  withr::local_package("sandwich")
  fit <- survey::svyivreg(y ~ x | z1, survey::svydesign(~firm, weights = ~wt, data = data))
  expect_input_error(iv_report(fit), "survey design")
  ours <- iv_model(y ~ x | z1, data, weights = wt, cluster = firm)
  expect_relative(coef(ours), coef(fit))
})

test_that("where the fit's own standard error is the wrong one, a message says that they differ", {
  data <- example_data()
  expect_message(
    model <- iv_model(AER::ivreg(y ~ x + offset(w) | z1, data = data)),
    "the fit differ"
  )
  expect_same_model(model, iv_model(I(y - w) ~ x | z1, data))
  skip_if_not_installed("fixest")
  expect_message(model <- iv_model(fixest::feols(y ~ 1 | h[[z3]] | x ~ z1, data)), "the fit differ")
  expect_same_model(model, iv_model(y ~ h:z3 | x | z1, data))
})

sorters <- list(
  AER = function(data) AER::ivreg(y ~ x | z1, data = data),
  estimatr = function(data) estimatr::iv_robust(y ~ x | z1, data),
  fixest = function(data) fixest::feols(y ~ 1 | x ~ z1, data),
  lfe = function(data) lfe::felm(y ~ 1 | 0 | (x ~ z1), data)
)

for (package in names(sorters)) {
  test_that(paste("a vector is never paired with the wrong rows of sorted data, for", package), {
    quietly(skip_if_not_installed(package))
    data <- example_data()
    expected <- iv_model(y ~ x | z1, data, cluster = firm)
    fit <- sorters[[package]](data)
    earlier <- paste(data$firm)
    expect_same_model(iv_model(fit, cluster = earlier), expected)
    sorted <- data[order(data$time), ]
    expect_input_error(iv_model(fit, cluster = sorted$firm), "copy of the data in another order")
    home <- fit$call_env %||% environment(fit$formula)
    eval(bquote(data <<- .(sorted)), new.env(parent = home))
    expect_same_model(iv_model(fit, cluster = sorted$firm), expected)
    expect_input_error(iv_model(fit, cluster = earlier), "sorted since the fit")
    expect_same_model(iv_model(fit, cluster = ~firm), expected)
  })
}

test_that("negative 64-bit ids stay apart", {
  skip_if_not_installed("bit64")
  data <- example_data()
  data$long <- -bit64::as.integer64(data$firm)
  expect_same_model(
    iv_model(one_x, data, cluster = ~ long:h),
    iv_model(one_x, data, cluster = ~ firm:h)
  )
  expect_same_model(iv_model(y ~ w | long | x ~ z1, data), iv_model(y ~ w | firm | x ~ z1, data))
})

test_that("values that differ only by spaces are kept apart, and named", {
  data <- transform(example_data(), state = c("NY", "NY ", "New York", "New\u00a0York", "CA")[h])
  expect_message(model <- iv_model(y ~ state | x | z1, data), "`NY`, `NY `")
  expect_same_model(model, iv_model(y ~ h | x | z1, data))
  expect_message(ar_test(one_x, data, cluster = state), "New<no-break space>York")
  expect_message(iv_model(y ~ 1 | state | x ~ z1, data), "differ only by spaces")
  expect_silent(iv_model(y ~ paste("a", h, "") | x | z1, data))
})

test_that("a gmm fit's bounds and estimate are taken over, and a system is refused", {
  skip_if_not_installed("gmm")
  data <- transform(example_data(), y = -y)
  g <- function(theta, d) (d$y - theta[1] - theta[2] * d$x) * cbind(1, d$z1, d$z2)
  fit <- gmm::gmm(
    g,
    data,
    c(0, 1),
    vcov = "MDS",
    optfct = "nlminb",
    lower = c(-5, 0),
    upper = c(5, 5)
  )
  model <- quietly(gmm_model(fit))
  expect_identical(unname(coef(model)), unname(coef(fit)))
  expect_identical(model$lower, c(-5, 0))
  expect_message(
    gmm_model(gmm::gmm(g, data, c(0, 1), vcov = "MDS", wmatrix = "ident")),
    "estimated again"
  )
  system <- gmm::sysGmm(list(y ~ x, x2 ~ x), list(~ z1 + z2, ~ z1 + z2), data = data, vcov = "MDS")
  expect_input_error(iv_report(system), "system of equations")
})

test_that("back-quoted names, logical regressors and tidy arguments are read", {
  local_textbook()
  data <- transform(example_data(), high = x > 0)
  data$`my x` <- data$x
  data$`my w` <- data$w
  expected <- iv_model(y ~ w | x | z1, data)
  expect_relative(
    coef(iv_model(AER::ivreg(y ~ `my x` + `my w` | z1 + `my w`, data = data))),
    coef(expected)
  )
  name <- "firm"
  by <- function(d, id) estimatr::iv_robust(y ~ x | z1, d, clusters = {{ id }}, se_type = "stata")
  fits <- list(
    estimatr::iv_robust(y ~ x | z1, data, clusters = !!rlang::sym(name), se_type = "stata"),
    estimatr::iv_robust(y ~ x | z1, data, clusters = .data[[name]], se_type = "stata"),
    by(data, firm),
    quietly(estimatr::iv_robust(y ~ x | z1, data, fixed_effects = f, se_type = "stata")),
    estimatr::iv_robust(
      y ~ x | z1,
      data,
      weights = wt * (firm > 3),
      clusters = firm,
      se_type = "stata"
    )
  )
  for (fit in fits) {
    expect_relative(confint(iv_model(fit), "x", method = "Wald"), confint(fit, "x"))
  }
  quietly(skip_if_not_installed("lfe"))
  for (formula in list(
    y ~ w | f | (high ~ z1),
    y ~ w | f | (`my x` ~ z1),
    y ~ w | f | (x ~ z1) | firm,
    y ~ w | firm | (x ~ z1) | firm
  )) {
    fit <- lfe::felm(formula, data)
    model <- if (is.null(fit$clustervar)) iv_model(fit, vcov = "iid") else iv_model(fit)
    expect_relative(confint(model, method = "Wald")[1, ], confint(fit)[2, ])
    expect_same_model(iv_model(lfe::felm(formula, data, nostats = TRUE)), iv_model(fit))
  }
})

test_that("unchanged data are not said to have changed, and each remedy works", {
  local_textbook()
  data <- example_data()
  blameless <- function(code, pattern) {
    error <- expect_input_error(code, pattern)
    expect_no_match(conditionMessage(error), "changed")
  }
  fit <- AER::ivreg(y ~ x | z1, data = data)
  blameless(ar_test(fit, 0.1), "beta0 = 0.1")
  expect_s3_class(ar_test(fit, beta0 = 0.1), "htest")
  blameless(iv_model(estimatr::iv_robust(y ~ x + offset(w) | z1, data)), "ignores `offset\\(\\)`")
  expect_same_model(
    iv_model(estimatr::iv_robust(I(y - w) ~ x | z1, data), vcov = "iid"),
    iv_model(y ~ x + offset(w) | z1, data)
  )
  formula <- y ~ x | z1
  fits <- lapply(split(data, data$h), function(part) estimatr::iv_robust(formula, part))
  blameless(iv_model(fits[[1]]), "does not keep its data")
  expect_relative(coef(iv_model(fits[[1]], data = data[data$h == 1, ])), coef(fits[[1]]))
  default <- estimatr::iv_robust(y ~ x | z1, data, clusters = firm)
  expect_same_model(
    iv_model(default, vcov = "cluster"),
    iv_model(update(default, se_type = "stata"))
  )
})
