test_that("a fixest fit reads the same from plain columns as from its own matrices", {
  skip_if_not_installed("fixest")
  data <- transform(gappy_data(), count = as.integer(h), flag = z3 > 0)
  expected <- iv_model(y ~ w + count + f | x | z1 + z2 + flag, data, vcov = "iid")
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
    expect_relative(confint(model, "x", method = "Wald"), unlist(confint(fit, "fit_x")), 1e-6)
  }
  for (formula in list(y ~ w | x ~ z1 + z2, y ~ w | firm + f | x ~ z1 + z2)) {
    check(formula, vcov = "iid")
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
  check(y ~ 1 | x ~ z1, vcov = "iid")
  check(y ~ 0 | x ~ z1 + z2, vcov = "hetero")
  later <- summary(quietly(fixest::feols(y ~ w | x ~ z1 + z2, data)), cluster = "firm")
  expect_same_model(iv_model(later), iv_model(y ~ w | x | z1 + z2, data, cluster = firm))
  NW <- fixest::NW # nolint: object_name_linter.
  in_order <- iv_model(y ~ w | x | z1 + z2, data[order(data$time), ], lag = 3)
  in_order$covariance[c("df", "structural_df")] <- nobs(in_order) - 1 # As fixest counts them.
  for (vcov in list(NW(3) ~ time, fixest::vcov_NW(time = "time", lag = 3))) {
    series <- quietly(fixest::feols(y ~ w | x ~ z1 + z2, data, vcov = vcov))
    expect_same_model(iv_model(series), in_order)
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
  withr::local_package("fixest")
  conley <- feols(y ~ w | x ~ z1, vcov = conley(20, pixel = 5) ~ z2 + z3)
  expect_input_error(iv_model(conley), "pixels", "girtest_error_unsupported")
  expect_same_model(iv_model(conley, vcov = "HC1"), iv_model(y ~ w | x | z1, data, vcov = "HC1"))
})

test_that("redundant instruments that fixest kept are reported and dropped", {
  skip_if_not_installed("fixest")
  data <- transform(example_data(2000, strength = 5), by_firm = 1e6 * sin(firm) + 0.05 * wt)
  fit <- quietly(fixest::feols(y ~ w | firm + year | x ~ z1 + by_firm, data))
  expect_message(model <- iv_model(fit, vcov = "iid"), "kept 1 redundant instrument")
  dummies <- y ~ w + factor(firm) + factor(year) | x | z1
  expect_same_model(model, iv_model(dummies, data, vcov = "iid"))
})

test_that("no controls, a half-named panel, ssc() and the last lag are read", {
  skip_if_not_installed("fixest")
  withr::local_package("fixest")
  data <- transform(panel_data(), month = sprintf("2001-%02d", t))
  for (fit in list(
    feols(y ~ 0 | id | x ~ z1, data, vcov = "iid"),
    feols(y ~ 1 | x ~ z1, data, vcov = NW(2) ~ t, panel.id = ~ id + t),
    feols(y ~ 1 | x ~ z1, data, vcov = DK(2) ~ t + ssc(K.adj = FALSE)),
    feols(y ~ 1 | x ~ z1, data, vcov = DK(2) ~ month)
  )) {
    expect_relative(vcov(iv_model(fit))[["x", "x"]], vcov(fit)[["fit_x", "fit_x"]])
  }
  expect_message(iv_model(feols(y ~ 1 | x ~ z1, data, vcov = DK(9) ~ t)), "farthest pair")
})
