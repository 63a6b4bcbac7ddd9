skip_if_not_installed("AER")

quietly <- function(code) suppressWarnings(suppressMessages(code))

gappy_data <- function() {
  data <- example_data(600)
  data$w[c(3, 50)] <- NA
  data$z1[8] <- NA
  data
}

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

test_that("a fixest fit reads the same from plain columns as from its own matrices", {
  skip_if_not_installed("fixest")
  data <- transform(gappy_data(), count = as.integer(h), flag = z3 > 0)
  expected <- iv_model(y ~ w + count + f | x | z1 + z2 + flag, data)
  formulas <- list(
    y ~ w + count | f | x ~ z1 + z2 + flag,
    y ~ 1 + w + w + count | f | x ~ z1 + z2 + as.numeric(flag),
    I(y) ~ I(w) + count | f | x ~ z1 + z2 + flag
  )
  for (formula in formulas) {
    expect_same_model(iv_model(quietly(fixest::feols(formula, data, vcov = "iid"))), expected)
  }
})

test_that("a fixest fit's terms are computed within its subset", {
  skip_if_not_installed("fixest")
  data <- gappy_data()
  fit <- quietly(fixest::feols(y ~ w | x ~ z1 + I(z2 > median(z2)), data, subset = ~ z2 > -0.5))
  expect_same_model(
    iv_model(fit), iv_model(y ~ w | x | z1 + I(z2 > median(z2)), data[data$z2 > -0.5, ])
  )
})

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
  expect_same_model(iv_model(update(fit, model = FALSE)), iid)
  rm(data)
  expect_same_model(iv_model(fit), iid)
})

test_that("an ivreg fit's coefficients, contrasts and covariance are kept", {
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

test_that("a fixest fit's covariance and small-sample factors are inherited", {
  skip_if_not_installed("fixest")
  data <- gappy_data()
  ssc <- fixest::ssc
  check <- function(formula, ...) {
    fit <- quietly(fixest::feols(formula, data, ...))
    model <- quietly(iv_model(fit))
    stage <- fit$iv_first_stage[[1]]
    tested <- intersect(fit$iv_inst_names_xpd, names(coef(stage)))
    expect_relative(
      first_stage(model)$regressors$robust_f[[1]], sandwich_f(stage, tested, vcov(stage)), 1e-6
    )
    expect_relative(confint(model, "x"), unlist(confint(fit, "fit_x")), 1e-6)
  }
  for (formula in list(y ~ w | x ~ z1 + z2, y ~ w | firm + f | x ~ z1 + z2)) {
    check(formula)
    check(formula, vcov = "hetero", weights = ~wt)
    check(formula, cluster = ~firm)
    check(formula, cluster = data$year)
    check(formula, cluster = ~ firm^h)
    check(formula, cluster = ~ firm + year)
    check(
      formula,
      cluster = ~ firm + year,
      ssc = ssc(cluster.df = "conventional", t.df = "conventional")
    )
    check(formula, cluster = ~firm, ssc = ssc(adj = FALSE, cluster.adj = FALSE))
    check(formula, cluster = ~firm, ssc = ssc(fixef.K = "full"))
    check(formula, vcov = "hetero", ssc = ssc(adj = FALSE))
    check(formula, vcov = "iid", ssc = ssc(adj = FALSE))
    check(formula, vcov = "hetero", ssc = ssc(fixef.K = "none"))
  }
  check(y ~ i(f, w) | h^f | x + x:w ~ z1 + i(h, z2) + z1:w, cluster = ~firm)
  check(y ~ w | f + h[wt] | x ~ z1 + z2, cluster = ~firm)
  check(y ~ 1 | x ~ z1)
  check(y ~ 0 | x ~ z1 + z2, vcov = "hetero")
  later <- summary(quietly(fixest::feols(y ~ w | x ~ z1 + z2, data)), cluster = "firm")
  expect_same_model(iv_model(later), iv_model(y ~ w | x | z1 + z2, data, cluster = firm))
  NW <- fixest::NW # nolint: object_name_linter.
  in_order <- iv_model(y ~ w | x | z1 + z2, data[order(data$time), ], lag = 3)
  for (vcov in list(NW(3) ~ time, fixest::vcov_NW(time = "time", lag = 3))) {
    series <- quietly(fixest::feols(y ~ w | x ~ z1 + z2, data, vcov = vcov))
    expect_relative(ar_test(series)$statistic, ar_test(in_order)$statistic)
    check(y ~ w | x ~ z1 + z2, vcov = vcov)
    check(y ~ w | h[wt] | x ~ z1 + z2, vcov = vcov)
  }
  check(y ~ w | x ~ z1 + z2, vcov = NW(3) ~ time, ssc = ssc(t.df = "conventional"))
  data <- example_data()
  check(y ~ w | x ~ z1 + z2, cluster = data$firm, subset = 400:1)
})

test_that("a standard error that a fit's two-way repair changed is reported", {
  skip_if_not_installed("fixest")
  data <- transform(example_data(), a = firm %% 8, b = year %% 8)
  fit <- quietly(fixest::feols(y ~ w + f + h | x ~ z1, data, cluster = ~ a + b))
  expect_match(capture_messages(iv_model(fit)), "The fit repaired all of it", all = FALSE)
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

test_that("fixest's special fits work or say what to do", {
  skip_if_not_installed("fixest")
  data <- transform(example_data(), by_firm = sin(firm), firm = replace(firm, 1:3, 101:103))
  feols <- function(...) quietly(fixest::feols(..., data = data))
  singletons <- iv_model(feols(y ~ w | firm | x ~ z1 + z2, fixef.rm = "singleton"), vcov = "HC1")
  expect_same_model(
    singletons,
    iv_model(
      y ~ w + factor(firm) | x | z1 + z2,
      data,
      subset = duplicated(firm) | duplicated(firm, fromLast = TRUE),
      vcov = "HC1"
    )
  )
  absorbed <- iv_model(feols(y ~ w | firm + year | x ~ z1 + by_firm + z2), vcov = "iid")
  expect_same_model(absorbed, iv_model(feols(y ~ w | firm + year | x ~ z1 + z2), vcov = "iid"))
  expect_output(print(absorbed), "dropped: `by_firm`")
  several <- feols(y ~ w | x ~ z1 + z2, split = ~h)
  expect_input_error(iv_model(several), "fit\\[\\[1\\]\\]")
  expect_same_model(iv_model(several[[2]]), iv_model(y ~ w | x | z1 + z2, data, subset = h == "2"))
  expect_same_model(
    iv_model(feols(c(y, x2) ~ sw(w, wt) | x ~ z1)[[4]]),
    iv_model(x2 ~ wt | x | z1, data)
  )
  expect_input_error(iv_model(feols(y ~ w | x ~ z1, lean = TRUE)), "lean = FALSE")
  expect_input_error(iv_model(feols(y ~ 1 | x ~ z1, offset = ~w)), "not 2SLS")
  expect_input_error(iv_model(feols(y ~ w)), "no excluded instrument")
  conley <- feols(y ~ w | x ~ z1, vcov = fixest::vcov_conley(lat = "z2", lon = "z3", cutoff = 20))
  expect_input_error(iv_model(conley), "Conley", "girtest_error_unsupported")
  expect_same_model(iv_model(conley, vcov = "HC1"), iv_model(y ~ w | x | z1, data, vcov = "HC1"))
})

test_that("an estimatr fit's covariance is inherited, and CR2 is named", {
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
    expect_relative(confint(iv_model(fit), "x"), confint(fit, "x"))
  }
  data$firm[20] <- NA
  default <- quietly(estimatr::iv_robust(formula, data, clusters = firm))
  expect_input_error(iv_model(default), "CR2", "girtest_error_unsupported")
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

test_that("disconnected fixed effects count as their dummies do", {
  skip_if_not_installed("estimatr")
  data <- transform(example_data(), part = factor(paste(firm > 30, h)), firm = factor(firm))
  fit <- estimatr::iv_robust(y ~ x | z1 + z2, data, fixed_effects = ~ firm + part, se_type = "none")
  expect_same_model(
    iv_model(fit, vcov = "HC1"),
    iv_model(y ~ firm + part | x | z1 + z2, data, vcov = "HC1")
  )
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

test_that("redundant instruments that fixest kept are reported and dropped", {
  skip_if_not_installed("fixest")
  data <- transform(example_data(2000, strength = 5), by_firm = 1e6 * sin(firm) + 0.05 * wt)
  fit <- quietly(fixest::feols(y ~ w | firm + year | x ~ z1 + by_firm, data))
  expect_message(model <- iv_model(fit, vcov = "iid"), "kept 1 redundant instrument")
  expect_same_model(model, iv_model(y ~ w + factor(firm) + factor(year) | x | z1, data))
})
