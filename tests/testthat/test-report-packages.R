# Other packages take a model or a report as they take a fit.

both_results <- function(...) {
  model <- quietly(iv_model(one_x, example_data(), ...))
  list(model, iv_report(model))
}

test_that("coeftest() takes the covariance's degrees of freedom", {
  skip_if_not_installed("lmtest")
  for (x in both_results(cluster = ~f)) {
    t <- coef(x) / sqrt(diag(vcov(x)))
    expect_relative(lmtest::coeftest(x)[, 4], 2 * pt(-abs(t), 5))
    expect_relative(lmtest::coefci(x, level = 0.9)[, 2], coef(x) * (1 + qt(0.95, 5) / t))
  }
})

test_that("linearHypothesis() gives the square of the t statistic, with those", {
  skip_if_not_installed("car")
  for (x in both_results(cluster = ~f)) {
    squared <- (coef(x)[["x"]] - 1)^2 / vcov(x, complete = FALSE)["x", "x"]
    found <- car::linearHypothesis(x, "x = 1", test = "F")
    expect_relative(unlist(found[2, 3:4]), c(squared, pf(squared, 1, 5, lower.tail = FALSE)))
  }
})

test_that("modelsummary() shows a row for each term, with the robust set at its level", {
  quietly(skip_if_not_installed("modelsummary"))
  for (x in both_results()) {
    table <- modelsummary::modelsummary(x, "data.frame", statistic = "conf.int", conf_level = 0.9)
    ends <- confint(iv_report(x, level = 0.9))
    expect_identical(table$term[table$statistic == "estimate"], names(coef(x)))
    expect_identical(table[table$term == "x", 4][[2]], sprintf("[%.3f, %.3f]", ends[1], ends[2]))
    f <- sprintf("%.1f", first_stage(x)$regressors$robust_f)
    expect_identical(table[table$term == "First-stage F (robust)", 4], f)
    expect_no_match(table[[4]], "\\d{6}")
  }
})

test_that("modelsummary() takes several regressors and judges", {
  quietly(skip_if_not_installed("modelsummary"))
  two <- iv_report(y ~ w | x + x2 | z1 + z2 + z3, example_data(), cluster = ~firm)
  judges <- quietly(on_sample(iv_report, withr::with_seed(1, judge_sample(250, 8, 5))))
  table <- modelsummary::modelsummary(list(two, judges), "data.frame")
  cells <- function(term) unlist(table[table$term == term, 4:5], use.names = FALSE)
  f <- paste(sprintf("%.1f", two$first_stage$regressors$conditional_f), collapse = " / ")
  expect_identical(cells("Conditional F (Sanderson-Windmeijer)"), c(f, ""))
  expect_identical(cells("Robust test"), c("Average", "Jackknife"))
})

test_that("hypotheses() gives what coef() and vcov() imply, and leaves the options alone", {
  skip_if_not_installed("marginaleffects")
  for (x in both_results()) {
    found <- quietly(marginaleffects::hypotheses(x, "x - w = 0"))
    a <- (names(coef(x)) == "x") - (names(coef(x)) == "w")
    expect_relative(found$estimate, sum(a * coef(x)))
    expect_relative(found$std.error, sqrt(drop(a %*% vcov(x) %*% a)), 1e-5)
    expect_null(getOption("marginaleffects_model_classes"))
  }
})

test_that("pool() gives what it gives for ivreg()'s fits", {
  skip_if_not_installed("mice")
  skip_if_not_installed("AER")
  data <- example_data()[c("y", "x", "w", "z1")]
  data$w[1:60] <- NA
  filled <- mice::complete(mice::mice(data, m = 3, printFlag = FALSE, seed = 1), "all")
  pooled <- function(fit, ...) {
    fits <- lapply(filled, function(d) fit(y ~ x + w | z1 + w, data = d, ...))
    table <- summary(quietly(mice::pool(fits)))
    unlist(table[table$term == "x", c("estimate", "std.error", "df")])
  }
  expect_relative(pooled(iv_model, vcov = "iid"), pooled(AER::ivreg))
  expect_relative(pooled(iv_report, vcov = "iid"), pooled(AER::ivreg))
})

test_that("a level that a package passes is honoured or refused", {
  model <- both_results()[[1]]
  expect_identical(tidy(model, conf_level = 0.9, anything = 1), tidy(model, conf.level = 0.9))
  expect_input_error(tidy(ar_confset(model), conf_level = 0.9), "has level 0.95")
  expect_input_error(tidy(model, vcov = diag(3)), "vcov")
  expect_identical(nobs(model, use.fallback = TRUE), nobs(model))
  expect_identical(glance(model, gof_map = NULL), glance(model))
})
