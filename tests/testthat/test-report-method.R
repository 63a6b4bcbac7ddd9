test_that("`method` takes the place of the recommended set, and the report says so", {
  data <- example_data(5000)
  model <- iv_model(one_x, data, vcov = "HC1")
  usual <- iv_report(model)
  expect_null(usual$overruled)
  report <- iv_report(model, method = "ar")
  expect_identical(c(report$recommended, report$overruled), c("AR", "Average"))
  expect_match(printed(report), "You chose the AR set.*would have recommended the Average set")
  expect_match(printed(iv_report(model, method = "Average")), "also the one that girtest")
  expect_identical(confint(report), confint(ar_confset(model)))
  expect_identical(confint(usual, method = "Ar"), confint(report))
  expect_identical(confint(usual, method = "S"), confint(s_confset(model)))
  expect_identical(iv_table(list(usual, model), method = "K")["Method", 2], "K")
  expect_identical(iv_table(report, level = 0.9)["Method", 1], "AR")
  expect_identical(iv_report(report), usual)
})

test_that("`method` may name a set that the design does not need, or should not trust", {
  data <- example_data(5000)
  chosen <- function(method, ...) confint(iv_report(one_x, data, vcov = "HC1", method = method))
  expect_identical(
    chosen("bootstrap k"),
    confint(k_confset(one_x, data, vcov = "HC1", dist = "bootstrap"))
  )
  expect_equal(chosen("jackknife"), confint(jive_confset(one_x, data, vcov = "HC1")))
  expect_identical(chosen("LC"), confint(lc_confset(one_x, data, vcov = "HC1")))
  few <- iv_report(one_x, example_data(), cluster = firm %% 12, method = "AR")
  expect_match(printed(few), "You chose the AR set.*12 clusters.*too short")
})

test_that("every set can be chosen and shown, or says why not", {
  withr::local_pdf(NULL)
  data <- example_data()
  moments <- euler_data(ccapm_simulate(200, seed = 1), 1)
  models <- list(
    iv_model(one_x, data, keep = c("bootstrap", "jackknife")),
    iv_model(y ~ w | x | z1, data, cluster = firm),
    iv_model(two_x, data),
    iv_model(two_x, data, cluster = firm)
  )
  names <- names(Filter(function(test) !is.null(test$set), known_tests()))
  for (model in models) {
    for (name in names) {
      report <- attempt(iv_report(model, method = name, draws = 199))
      if (failed(report)) {
        expect_true(inherits(report, c("girtest_error_unsupported", "girtest_error_missing_part")))
      } else {
        expect_match(printed(summary(report)), "You chose")
        expect_true(name %in% tidy(report)$method)
        expect_silent(plot(report))
      }
    }
  }
  expect_input_error(iv_report(models[[1]], method = "Wald"), "one of .*\"AR\".*\"CLR\"")
  expect_input_error(iv_report(models[[3]], method = "K"), "one endogenous regressor")
  expect_input_error(iv_report(models[[2]], method = "tF", level = 0.9), "0.95 only")
  nonlinear <- gmm_model(euler, moments, c(delta = 1, gamma = 1))
  expect_input_error(iv_report(nonlinear, method = "AR"), "needs a linear model")
})

test_that("a report builds its model once", {
  withr::local_seed(1)
  builds <- 0
  build <- build_model
  local_binding("build_model", function(...) {
    builds <<- builds + 1
    build(...)
  })
  for (sample in list(judge_sample(100, 20, 10, days = 40), judge_sample(260, 8, 10))) {
    builds <- 0
    report <- on_sample(iv_report, sample)
    expect_match(printed(summary(report)), "jackknife set")
    expect_identical(builds, 1)
  }
})
