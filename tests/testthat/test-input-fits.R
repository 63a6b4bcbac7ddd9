skip_if_not_installed("AER")

# One model by each package. The fits find `data` in this function's frame.
fitters <- list(
  AER = function(data) {
    AER::ivreg(
      y ~ x + w + f + h | z1 + z2 + w + f + h,
      data = data,
      weights = wt,
      subset = year > 2
    )
  },
  ivreg = function(data) {
    ivreg::ivreg(y ~ w + f + h | x | z1 + z2, data = data, weights = wt, subset = year > 2)
  },
  fixest = function(data) {
    fixest::feols(y ~ w | f + h | x ~ z1 + z2, data, weights = ~wt, subset = ~ year > 2)
  },
  estimatr = function(data) {
    estimatr::iv_robust(
      y ~ x + w | z1 + z2 + w,
      data,
      weights = wt,
      subset = year > 2,
      fixed_effects = ~ f + h,
      se_type = "HC1"
    )
  },
  lfe = function(data) {
    lfe::felm(
      y ~ w | f + h | (x ~ z1 + z2),
      data,
      weights = data$wt[data$year > 2],
      subset = year > 2
    )
  }
)

for (package in names(fitters)) {
  test_that(paste("a fit by", package, "is the formula's model under each stated covariance"), {
    quietly(skip_if_not_installed(package))
    data <- gappy_data()
    fit <- quietly(fitters[[package]](data))
    covariances <- list(
      list(vcov = "iid"),
      list(vcov = "HC1"),
      list(vcov = "HC3"),
      list(lag = 2),
      list(cluster = ~firm),
      list(cluster = data$firm),
      list(cluster = ~ firm + year)
    )
    for (covariance in covariances) {
      expected <- quietly(do.call(
        iv_model,
        c(list(y ~ w + f + h | x | z1 + z2, data, weights = ~wt, subset = ~ year > 2), covariance)
      ))
      expect_same_model(quietly(do.call(iv_model, c(list(fit), covariance))), expected)
    }
    expect_same_model(iv_model(fit, data, vcov = "HC0"), iv_model(fit, vcov = "HC0"))
    expected <- het_test(y ~ w + f + h | x | z1 + z2, data, weights = wt, subset = year > 2)
    expect_relative(het_test(fit)$statistic, expected$statistic)
    expect_input_error(iv_model(fit, weights = wt), "has its own")
  })

  test_that(paste("changed or lost data behind a fit by", package, "are an error"), {
    quietly(skip_if_not_installed(package))
    original <- gappy_data()
    fit <- quietly(fitters[[package]](original))
    expected <- iv_model(fit, cluster = ~firm)
    home <- fit$call_env %||% environment(fit$formula)
    while (!exists("data", home, inherits = FALSE)) {
      home <- parent.env(home)
    }
    for (changed in list(transform(original, y = y + x / 50), original[-1, ], NULL)) {
      if (is.null(changed)) {
        rm("data", envir = home)
      } else {
        home$data <- changed
      }
      expect_input_error(iv_model(fit, cluster = ~firm), "`data =`", "girtest_error_data_changed")
    }
    expect_same_model(iv_model(fit, original, cluster = ~firm), expected)
  })
}

# Each fits the `rows` of the data, in that order, with its own clusters if it can have them.
resamplers <- list(
  AER = function(data, rows) AER::ivreg(y ~ x + w | z1 + z2 + w, data = data, subset = rows),
  ivreg = function(data, rows) ivreg::ivreg(y ~ w | x | z1 + z2, data = data, subset = rows),
  fixest = function(data, rows) {
    fixest::feols(y ~ w | x ~ z1 + z2, data, subset = rows, cluster = ~year)
  },
  estimatr = function(data, rows) {
    formula <- y ~ x + w | z1 + z2 + w
    estimatr::iv_robust(formula, data, subset = rows, clusters = year, se_type = "stata")
  },
  lfe = function(data, rows) lfe::felm(y ~ w | 0 | (x ~ z1 + z2) | year, data, subset = rows)
)

for (package in names(resamplers)) {
  test_that(paste("clusters follow the rows that a fit by", package, "shuffled or resampled"), {
    quietly(skip_if_not_installed(package))
    withr::local_seed(1)
    data <- example_data()
    for (rows in list(sample(400), sample(400, replace = TRUE))) {
      fit <- quietly(resamplers[[package]](data, rows))
      expected <- iv_model(y ~ w | x | z1 + z2, data[rows, ], cluster = firm)
      expect_same_model(iv_model(fit, cluster = firm), expected)
      expect_same_model(iv_model(fit, cluster = ~ factor(firm)), expected)
      expect_same_model(iv_model(fit, cluster = data$firm), expected)
      expect_input_error(iv_model(fit, cluster = data$firm[rows]), "reorders the rows")
      if (!inherits(fit, "ivreg")) {
        own <- iv_model(y ~ w | x | z1 + z2, data[rows, ], cluster = year)
        # Unless an effect is nested in the clusters, lfe keeps the residual degrees of freedom.
        own$covariance$df <- if (package == "lfe") own$residual_df else own$covariance$df
        expect_same_model(iv_model(fit), own)
      }
    }
  })

  test_that(paste("a fit by", package, "may have a subset that is sometimes NA"), {
    quietly(skip_if_not_installed(package))
    data <- gappy_data()
    rows <- replace(data$wt > 1, c(2, 40), NA)
    expect_same_model(
      iv_model(quietly(resamplers[[package]](data, rows)), cluster = firm),
      iv_model(y ~ w | x | z1 + z2, data[which(rows), ], cluster = firm)
    )
  })
}

test_that("a fit that is slightly off is refused, and rounding is named as a possible cause", {
  fit <- AER::ivreg(y ~ x + w | z1 + z2 + w, data = example_data())
  off_by <- function(errors) {
    fit$coefficients[["x"]] <- fit$coefficients[["x"]] + errors * sqrt(vcov(fit)[["x", "x"]])
    fit
  }
  expect_input_error(iv_model(off_by(0.001)), "lost digits", "girtest_error_data_changed")
  expect_input_error(iv_model(off_by(1)), "`data =`, or refit.$", "girtest_error_data_changed")
})

test_that("an ivreg fit's own frame serves when its data are gone or reordered", {
  data <- gappy_data()
  fit <- AER::ivreg(y ~ x + w + offset(x2) | z1 + h + w, data = data, offset = z3)
  expected <- iv_model(I(y - x2 - z3) ~ w | x | z1 + h, data, cluster = firm)
  expect_same_model(iv_model(fit, cluster = data$firm[-fit$na.action]), expected)
  data <- data[order(data$time), ]
  rownames(data) <- NULL
  expect_same_model(iv_model(fit, cluster = firm), expected)
  iid <- iv_model(I(y - x2 - z3) ~ w | x | z1 + h, data)
  expect_same_model(quietly(iv_model(update(fit, model = FALSE))), iid)
  rm(data)
  expect_same_model(quietly(iv_model(fit)), iid)
})

test_that("an ivreg fit's coefficients, contrasts and covariance are kept", {
  local_textbook()
  data <- example_data()
  fit <- quietly(AER::ivreg(
    y ~ x * w + f | z1 * w + z2 + f,
    data = data,
    contrasts = list(f = "contr.sum")
  ))
  expect_equal(coef(iv_model(fit)), fit$coefficients)
  expect_equal(vcov(iv_model(fit)), fit$sigma^2 * fit$cov.unscaled)
  # lm() drops a column this far from zero, so the fit has no such control; follow the fit.
  far <- AER::ivreg(y ~ x + I(w + 1e9) | z1 + z2 + I(w + 1e9), data = data)
  expect_same_model(iv_model(far), iv_model(y ~ x | z1 + z2, data))
  expect_input_error(iv_model(AER::ivreg(y ~ x, data = data)), "no excluded instrument")
  quietly(skip_if_not_installed("ivreg"))
  expect_input_error(iv_model(ivreg::ivreg(one_x, data = data, method = "MM")), "MM fit")
})

test_that("an estimatr fit's covariance is inherited", {
  local_textbook()
  skip_if_not_installed("estimatr")
  data <- gappy_data()
  check <- function(fit) {
    model <- iv_model(fit)
    expect_relative(
      first_stage(model)$regressors$robust_f, fit$diagnostic_first_stage_fstatistic[["value"]]
    )
  }
  formula <- y ~ x + w | z1 + z2 + w
  for (type in c("classical", "HC0", "HC1", "HC2", "HC3")) {
    check(estimatr::iv_robust(formula, data, se_type = type, diagnostics = TRUE))
  }
  for (type in c("CR0", "stata")) {
    check(estimatr::iv_robust(formula, data, clusters = firm, se_type = type, diagnostics = TRUE))
    fit <- estimatr::iv_robust(
      formula,
      data,
      clusters = firm,
      se_type = type,
      weights = wt,
      fixed_effects = ~f
    )
    expect_relative(confint(iv_model(fit), "x", method = "Wald"), confint(fit, "x"))
  }
  data$firm[20] <- NA
  default <- quietly(estimatr::iv_robust(formula, data, clusters = firm))
  expect_relative(confint(iv_model(default), "x", method = "Wald"), confint(default, "x"))
  expect_same_model(
    iv_model(default, cluster = firm),
    iv_model(formula, data[-20, ], cluster = firm)
  )
})

test_that("an lfe fit's covariance is inherited", {
  quietly(skip_if_not_installed("lfe"))
  data <- gappy_data()
  formulas <- list(
    y ~ w | 0 | (x ~ z1 + z2) | firm,
    y ~ w | f + h | (x ~ z1 + z2) | firm,
    y ~ w | firm + f | (x ~ z1 + z2) | firm,
    y ~ 1 | f | (x | x2 ~ z1 + z2 + z3) | firm + year,
    y ~ w | f + h:wt | (x ~ z1 + z2) | firm
  )
  for (formula in formulas) {
    fit <- quietly(lfe::felm(formula, data))
    expect_relative(
      first_stage(quietly(iv_model(fit)))$regressors$robust_f[[1]], fit$stage1$iv1fstat[[1]][["F"]],
      1e-6
    )
  }
  fit <- lfe::felm(y ~ w | f | (x ~ z1 + z2), data)
  expect_relative(first_stage(fit)$regressors$f, fit$stage1$iv1fstat$x[["F"]])
})

test_that("data are found where the model was fitted, and the seed is left alone", {
  formula <- as.formula("y ~ x + w | z1 + z2 + w", globalenv())
  rows <- example_data()
  groups <- rows$year
  expected <- iv_model(formula, rows, cluster = firm)
  fit <- AER::ivreg(formula, data = rows)
  expect_same_model(iv_model(fit, cluster = ~firm), expected)
  expect_same_model(iv_model(Formula::Formula(formula), rows, cluster = firm), expected)
  skip_if_not_installed("estimatr")
  fit <- estimatr::iv_robust(formula, rows, clusters = groups, se_type = "stata")
  expect_relative(ar_test(fit)$statistic, ar_test(formula, rows, cluster = year)$statistic)
  quietly(skip_if_not_installed("lfe"))
  withr::local_seed(1)
  fit <- lfe::felm(y ~ w | f + h + year | (x ~ z1 + z2), rows)
  before <- .Random.seed
  expect_same_model(iv_model(fit), iv_model(y ~ w + f + h + factor(year) | x | z1 + z2, rows))
  expect_identical(.Random.seed, before)
})
