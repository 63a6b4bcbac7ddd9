# Examiners and sites that are also the clusters, and leniency measures that were made by hand.

examiner_data <- function(examiners = 60, spread = 0.5, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(examiner = gl(examiners, 30), u = rnorm(30 * examiners))
  data$court <- factor(as.integer(data$examiner) %% 5)
  data$x <- rnorm(examiners, sd = spread)[data$examiner] + data$u + rnorm(nrow(data))
  transform(data, y = 0.5 * x + u)
}

test_that("clustered by examiner, the set holds the rows' own and says what it assumes", {
  data <- examiner_data()
  report <- iv_report(y ~ court | x | examiner, data, cluster = ~examiner)
  expect_identical(report$recommended, "Jackknife")
  expect_true(holds(confint(report), 0.5) && !holds(confint(report), 1))
  expect_true(is_within(jive_confset(y ~ court | x | examiner, data)$intervals, confint(report)))
  expect_match(printed(report), "one by one")
})

test_that("nothing is reported from the instruments' covariance, which is singular there", {
  report <- iv_report(y ~ x | examiner, examiner_data(), cluster = ~examiner)
  expect_identical(report$overidentification[["p.value"]], NA_real_)
  expect_null(report$wright)
  expect_false("Overidentification" %in% rownames(iv_table(report)))
})

test_that("where effects vary by examiner, the standard error is the clusters' own", {
  data <- examiner_data(spread = 2)
  data$y <- data$y + sin(as.integer(data$examiner)) * data$x
  set <- jive_confset(y ~ x | examiner, data, cluster = ~examiner)
  usual <- iv_report(y ~ x | examiner, data, cluster = ~examiner)$wald$std.error
  expect_relative(set$std.error, usual, 0.1)
  expect_gt(set$std.error, 2 * jive_confset(y ~ x | examiner, data)$std.error)
})

test_that("it keeps its level with 15 examiners", {
  missed <- vapply(1:100, function(seed) {
    data <- examiner_data(15, c(0, 0.2, 1)[[seed %% 3 + 1]], seed)
    quietly(jive_test(y ~ x | examiner, data, cluster = ~examiner, beta0 = 0.5))$p.value <= 0.05
  }, NA)
  expect_lte(mean(missed), 0.05 + 3 * sqrt(0.05 * 0.95 / 100))
})

test_that("a school experiment gets a set, and hears nothing of judges", {
  report <- study_report("star_school")
  expect_true(all(is.finite(confint(report))))
  expect_no_match(printed(summary(report)), "judge|examiner", ignore.case = TRUE)
})

test_that("a mean that includes the own case stops, at any scale and origin, with a working call", {
  data <- examiner_data(spread = 0)
  for (scale in list(c(0, 1), c(7, -0.01))) {
    data$leniency <- scale[[1]] + scale[[2]] * ave(data$x, data$examiner)
    error <- expect_error(
      iv_report(y ~ 1 | court | x ~ leniency, data, cluster = ~examiner),
      "`leniency`", class = "girtest_error_leniency"
    )
  }
  call <- sub(".*`(iv_report.*)`.*", "\\1", conditionMessage(error))
  expect_identical(eval(str2lang(call))$recommended, "Jackknife")
})

test_that("a leave-out mean gets no verdict from its F", {
  data <- examiner_data()
  data$leniency <- (30 * ave(data$x, data$examiner) - data$x) / 29
  text <- printed(quietly(iv_report(y ~ x | leniency, data, cluster = ~examiner)))
  expect_match(text, "F is not valid.*factor\\(examiner\\)")
  expect_no_match(text, "look strong|looks strong")
})

test_that("a group's own instrument, or a mean within few groups, is no leniency", {
  data <- transform(examiner_data(), rule = sin(as.integer(examiner)), few = ave(x, court))
  for (formula in c(y ~ x | rule, y ~ x | few)) {
    expect_no_match(printed(iv_report(formula, data, cluster = ~examiner)), "in disguise")
  }
})
