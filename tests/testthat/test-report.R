test_that("reports fit an 80-column screen and never call instruments valid", {
  data <- example_data()
  models <- list(
    iv_model(one_x, data),
    iv_model(one_x, data, cluster = firm),
    iv_model(two_x, data),
    iv_model(two_x, data, vcov = "HC1"),
    iv_model(y ~ w | x | z1, data, lag = 2),
    iv_model(y ~ w | x + x2 | z1, data),
    iv_model(y ~ w | x + I(2 * x) | z1 + z2 + z3, data),
    iv_model(y ~ w | x | wt + time, data),
    iv_model(I(y + 2 * z3) ~ w | x | z1 + z2 + z3, data),
    suppressMessages(iv_model(one_x, data, cluster = f)),
    iv_model(y ~ 0 | x | z1 + z2, data[1:3, ]),
    gmm_model(euler, euler_data(ccapm_simulate(300, seed = 1), 1), c(delta = 1, gamma = 1))
  )
  for (model in models) {
    report <- iv_report(model)
    lines <- capture.output(print(report))
    expect_lte(max(nchar(lines)), 80)
    expect_lte(length(lines), 30)
    lines <- c(lines, capture.output(print(summary(report))))
    expect_lte(max(nchar(lines)), 80)
    expect_false(any(grepl("\\bvalid|NaN|\\bNA\\b", lines)))
    expect_true(length(report$advice) %in% 2:3 && all(nzchar(report$advice)))
    expect_s3_class(tidy(report), "data.frame")
    expect_equal(nrow(glance(report)), 1)
  }
})

test_that("the advice follows its documented rules", {
  local_textbook()
  data <- example_data()
  advice <- function(formula, data, ...) printed(iv_report(formula, data, ...))
  expect_match(
    advice(one_x, example_data(strength = 2)),
    "Zero is ruled out.*look strong.*Report the CLR set"
  )
  expect_no_match(advice(one_x, data), "exogenous")
  expect_match(printed(summary(iv_report(one_x, data))), "assumes exogenous")
  expect_match(advice(y ~ w | x | wt + time, data), "because the instruments are too weak")
  expect_match(advice(y ~ w | x | z1, data), "Report the AR set")
  expect_match(advice(one_x, data[1:30, ]), "Report the AR set")
  expect_match(advice(I(y + 2 * z3) ~ w | x | z1 + z2 + z3, data), "restrictions are rejected")
  expect_match(advice(y ~ w | x + x2 | z1 + z3, data, vcov = "HC1"), "may be weak.*at a time")
  few <- suppressMessages(iv_report(one_x, data, cluster = h))
  expect_identical(names(few$sets)[1:2], c("Average", "Calibrated AR"))
  expect_match(few$reasons[["CLR"]], "not positive definite")
})

test_that("a report reads the rows once, and holds what the functions give", {
  local_textbook()
  data <- example_data()
  reads <- 0
  counted <- function(x) {
    reads <<- reads + 1
    x
  }
  report <- iv_report(y ~ w | x | counted(z1) + z2, data, vcov = "HC1", level = 0.9)
  expect_equal(reads, 1)
  expect_identical(report$sets$K, k_confset(report$model, level = 0.9))
  expect_identical(report$strength, girtest(report$model, level = 0.9))
  expect_equal(
    confint(report),
    average_confset(report$model, level = 0.9, dist = "bootstrap")$intervals,
    ignore_attr = TRUE
  )
})

test_that("a set in pieces is never shown as one interval", {
  local_textbook()
  report <- iv_report(mroz_hours, mroz())
  long <- tidy(report)
  expect_identical(long$method, c("2SLS", "AR", "K", "K", "CLR"))
  expect_equal(
    cbind(long$conf.low, long$conf.high)[3:4, ],
    report$sets$K$intervals,
    ignore_attr = TRUE
  )
  expect_equal(long$p.value[[5]], clr_test(report$model)$p.value)
  wide <- tidy(report, pieces = FALSE)
  expect_identical(is.na(wide$conf.low), wide$method == "K")
  expect_identical(wide$conf.set[[3]], "[-933.9, -712] U [828, 3270]")
  expect_identical(nrow(confint(report$sets$K)), 2L)
  expect_identical(as.data.frame(report), long)
  expect_input_error(confint(report, level = 0.9), "level 0.95")
  empty <- tidy(ar_confset(I(y + 2 * z3) ~ w | x | z1 + z2 + z3, example_data()))
  expect_identical(list(empty$conf.low, empty$pieces, empty$shape), list(NA_real_, 0L, "empty"))
  expect_identical(format_intervals(cbind(1000.00001, 1000.00002)), "[1000.00001, 1000.00002]")
})

test_that("every result becomes a plain data frame in broom's names", {
  model <- iv_model(one_x, example_data())
  expect_named(
    tidy(model),
    c("term", "estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high")
  )
  results <- list(
    model,
    girtest(model),
    first_stage(model),
    ar_test(model),
    kstat_bounds(model),
    wright_id(model),
    ar_confset(model, parm = "w"),
    proj_ci(model),
    quadric(diag(2), c(0, 0), -1),
    tf_confset(y ~ x | z1, example_data())
  )
  for (result in results) {
    expect_identical(class(tidy(result)), "data.frame")
    expect_identical(class(as.data.frame(result)), "data.frame")
    expect_identical(nrow(tidy(result)), nrow(as.data.frame(result)))
  }
})

test_that("Wright's test raises no false alarm in the report, and recommends no set of its own", {
  local_textbook()
  data <- subset(aer_data("CigarettesSW"), year == "1995")
  report <- iv_report(
    log(packs) ~ log(income / population / cpi) |
      log(price / cpi) |
      I((taxs - tax) / cpi) + I(tax / cpi),
    data
  )
  expect_gt(min(report$wright$p.value), 0.5)
  expect_false(report$wright$clear)
  expect_match(report$advice[[1]], "look strong")
  expect_no_match(printed(report), "Wright")
  limit <- wright_id(report$model)
  expect_true(all(limit$reject))
  expect_match(printed(limit), "rejects too often in finite samples")
})
