test_that("the jackknife has its reference values on Mroz's data", {
  set <- jive_confset(mroz_hours, mroz())
  expect_relative(
    c(set$estimate, pieces(set)),
    c(1605.84913, -Inf, -3124.8834, 697.78478, Inf),
    1e-6
  )
  expect_relative(jive_test(mroz_hours, mroz())$statistic, 11272.7516^2 / 13225809.2, 1e-6)
  theirs <- jive_confset(mroz_hours, mroz(), method = "mikusheva-sun")
  expect_relative(c(theirs$f_tilde, pieces(theirs)), c(5.260652, 763.2908, 3953.8004), 1e-6)
})

test_that("the jackknife has its reference values on Angrist and Krueger's data", {
  data <- reference_csv("data", "angrist_krueger_1980.csv.xz")
  data[c("qob", "yob", "sob", "division")] <- lapply(
    data[c("qob", "yob", "sob", "division")],
    factor
  )
  formula <- lwage ~ yob + sob | education | qob:yob + qob:sob
  set <- jive_confset(formula, data)
  expect_near(c(set$estimate, pieces(set)), c(0.1095711, 0.0789257, 0.1443134), 1e-7)
  theirs <- jive_confset(formula, data, method = "mikusheva-sun")
  expect_relative(c(theirs$f_tilde, pieces(theirs)), c(15.00182, 0.0210408, 0.2088601), 3e-6)
  # This many cells take the approximate weights.
  longer <- jive_confset(
    lwage ~ yob + sob + black + married + smsa + division | education | qob:yob + qob:sob,
    data,
    method = "mikusheva-sun"
  )
  expect_near(c(longer$f_tilde / 100, pieces(longer)), c(0.1342181, 0.0077034, 0.2010959), 2e-6)
  report <- iv_report(lwage ~ yob:sob | education | qob:yob:sob, data, vcov = "HC1")
  expect_named(report$sets, "Jackknife")
})

test_that("each variant is that of dense algebra", {
  withr::local_seed(1)
  data <- transform(
    judge_sample(24, 5:12, 4, days = 25)$data,
    month = gl(3, 1, 204),
    z = rnorm(204),
    flag = runif(204) > 0.5,
    wt = runif(204, 0.5, 2),
    pair = gl(102, 2)
  )
  check <- function(
    controls,
    instruments,
    variant = "FEJIV",
    weights = rep(1, 204),
    cluster = NULL
  ) {
    formula <- as.formula(paste("y ~", controls, "| x |", instruments))
    test <- quietly(jive_test(formula, data, weights = weights, cluster = cluster, beta0 = 0.2))
    columns <- function(terms) sqrt(weights) * model.matrix(reformulate(terms), data)
    expected <- dense_jackknife(
      sqrt(weights) * data$y,
      sqrt(weights) * data$x,
      columns(c(controls, instruments)),
      columns(controls),
      0.2,
      variant,
      cluster %||% 1:204
    )
    expect_match(test$variant, variant)
    expect_relative(c(test$statistic, test$estimate), expected, 1e-7)
  }
  check("1", "judge")
  check("court", "judge")
  check("court + month + flag", "judge")
  check("court + w", "judge + z", weights = data$wt)
  check("month + w", "judge")
  check("judge", "z + month")
  check("court * w", "court:z + flag")
  check("0 + w", "z + I(z^2)")
  check("1", "pair")
  check("court + w", "pair", "UJIVE")
  check("court + w", "judge", "UJIVE", cluster = data$id)
  check("factor(id) + w", "judge + z", "UJIVE", data$wt, data$id)
  expect_equal(
    pieces(jive_confset(y ~ w | court + month | x ~ judge, data)),
    pieces(jive_confset(y ~ w + court + month | x | judge, data))
  )
})

test_that("sets are what their tests accept, and move with the units and not with offsets", {
  for (seed in 1:20) {
    sample <- withr::with_seed(
      seed,
      judge_sample(20, 2:9, 4, strength = seed %% 4, covariates = seed %% 2 == 0)
    )
    for (method in c("score", "mikusheva-sun")) {
      set <- on_sample(jive_confset, sample, method = method)
      expect_lt(disagreement_with_test(set, 200), 1e-7)
    }
    set <- on_sample(jive_confset, sample)
    sample$data <- transform(sample$data, y = 1e8 * (y + 1e4), x = 1e-3 * (x - 1e3))
    expect_relative(pieces(on_sample(jive_confset, sample)), 1e11 * pieces(set), 1e-6)
  }
})

test_that("judges that cannot be left out are dropped and counted, or refused", {
  withr::local_seed(1)
  data <- judge_sample(60, c(1, 12, 12), 5, days = 40)$data
  set <- jive_confset(y ~ court | x | judge, data)
  expect_identical(set$dropped, 20L)
  expect_equal(
    pieces(set),
    pieces(jive_confset(y ~ court | x | judge, data[as.integer(data$judge) %% 3 != 1, ]))
  )
  expect_match(printed(set), "drops 20 rows.* can reject too often if effects vary")
  data$id[data$judge == 2] <- 1
  expect_identical(quietly(jive_confset(y ~ court | x | judge, data, cluster = id))$dropped, 32L)
  # Five courts have too few patterns of signs to reject anything.
  by_court <- quietly(jive_confset(y ~ court | x | judge, data, cluster = ~court))
  expect_identical(pieces(by_court), c(-Inf, Inf))
  expect_input_error(
    jive_test(y ~ court | x | w + I(w * (id == 1)), data, cluster = id),
    "one cluster only"
  )
  expect_input_error(
    jive_test(y ~ court | x | judge, data, cluster = id, method = "mikusheva-sun"),
    "no clusters"
  )
  expect_input_error(quietly(jive_test(y ~ court | x | judge, data, lag = 2)), "independent")
  expect_input_error(jive_test(y ~ court | x + w | judge, data), "one endogenous regressor")
})

test_that("the report turns to the jackknife, from a formula as from its model", {
  local_textbook()
  withr::local_seed(1)
  for (judges in c(70, 260)) {
    data <- judge_sample(judges, 8, 10, strength = 10)$data
    model <- iv_model(y ~ court | x | judge, data, vcov = "HC1")
    report <- iv_report(y ~ court | x | judge, data, vcov = "HC1")
    expect_identical(report$recommended, "Jackknife")
    expect_false(any(startsWith(names(report$sets), "Bootstrap")))
    expect_identical(format(iv_report(model)), format(report))
    expect_identical(names(iv_report(model)$sets), names(report$sets))
    expect_relative(
      coef(model, estimator = "jackknife")[["x"]],
      jive_confset(y ~ court | x | judge, data)$estimate
    )
    expect_relative(sqrt(vcov(report, estimator = "JIVE")), report$sets$Jackknife$std.error)
    expect_match(printed(report), "2SLS .* Jackknife .* jackknife set")
  }
  expect_input_error(ar_test(report$sets$Jackknife$model), "jive_confset")
  expect_input_error(jive_test(iv_model(one_x, example_data())), "keep = \"jackknife\"")
  expect_s3_class(
    jive_test(iv_model(one_x, example_data(), keep = "jackknife"), method = "mikusheva-sun"),
    "htest"
  )
  few <- judge_sample(100, 20, 10, days = 40)
  expect_identical(on_sample(iv_report, few)$recommended, "Jackknife")
})

test_that("a compressed model gives the whole one's iid results, and takes 20,000 judges", {
  local_textbook()
  withr::local_seed(1)
  data <- transform(judge_sample(30, 10, 5)$data, wt = runif(300))
  whole <- iv_model(y ~ court + w | x | judge, data, weights = wt)
  compressed <- jive_confset(y ~ court + w | x | judge, data, weights = wt)$model
  expect_same_model(compressed, whole)
  expect_relative(pieces(clr_confset(compressed)), pieces(clr_confset(whole)))
  report <- on_sample(iv_report, judge_sample(20000, 5, 40, strength = 30, covariates = TRUE))
  expect_identical(report$sets$Jackknife$variant, "FEJIV")
  expect_true(holds(confint(report), 0) && report$wald$conf.low > 0)
})

test_that("the jackknife keeps its level where 2SLS does not", {
  local_textbook()
  withr::local_seed(1)
  for (design in list(list(varying = TRUE), list(shifts = 4))) {
    rates <- rowMeans(replicate(200, {
      set <- on_sample(jive_confset, do.call(judge_sample, c(list(40, 12, 8), design)))
      c(misses_zero(set$intervals), misses_zero(confint(set$model, "x", method = "Wald")))
    }))
    expect_lte(rates[[1]], 0.05 + 3 * sqrt(0.05 * 0.95 / 200))
    expect_gt(rates[[2]], 0.5)
  }
})

test_that("the patent examiners give ManyIV's UJIVE on the partialled data", {
  data <- reference_csv("data", "patent_examiners.csv.xz")
  formula <- ln_total_patents_appl ~ factor(ind_year) | dallowed | factor(examiner)
  first <- jive_confset(formula, data[1:1000, ])
  expect_relative(c(first$estimate, first$std.error), c(2.5194300796, 3.5961003025), 1e-7)
  whole <- jive_confset(formula, data)
  expect_equal(c(whole$model$jackknife$nobs, whole$model$jackknife$rank), c(32515, 2401, 4238))
})

test_that("Fuller's estimate is the k-class one", {
  data <- example_data()
  columns <- with(data, cbind(y, x, x2))
  controls <- crossprod(residuals(lm(columns ~ w, data)))
  all <- crossprod(residuals(lm(columns ~ w + z1 + z2 + z3, data)))
  objective <- controls - (min(eigen(solve(all, controls))$values) - 1 / 395) * all
  expect_relative(
    coef(iv_model(two_x, data), estimator = "Fuller")[c("x", "x2")],
    solve(objective[-1, -1], objective[-1, 1])
  )
})
