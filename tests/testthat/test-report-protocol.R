# The five functions answer to the same methods.

five <- function(...) {
  lapply(
    c(girtest = girtest, ar = ar_confset, k = kstat_bounds, wright = wright_id, proj = proj_ci),
    function(f) f(...)
  )
}

test_that("tidy() and glance() name the covariance and carry what the print says", {
  data <- transform(example_data(80, strength = 0.05), copy = 2 * w)
  for (result in five(y ~ w + copy | x | z1 + z2, data)) {
    for (table in list(tidy(result), glance(result))) {
      expect_true(all(table$vcov.type %in% c("HC1", "iid")))
      expect_match(table$note, "Redundant controls, dropped: `copy`.")
      expect_match(table$note, "No covariance was chosen")
    }
    expect_identical(nrow(glance(result)), 1L)
    expect_input_error(tidy(result, conf.level = 0.9), "has level 0.95")
  }
  for (f in c(ar_confset, proj_ci)) {
    short <- tidy(f(one_x, data, cluster = ~h, dist = "F"))
    expect_match(short$note, "unbounded.*can reject a true value too often")
    expect_identical(unique(short$vcov.type), "clustered by h (5)")
    expect_identical(tidy(f(one_x, example_data(), vcov = "iid"))$note, NA_character_)
  }
  expect_match(glance(iv_report(one_x, data))$note, "The instruments may be weak")
})

test_that("confint() gives each result's own intervals", {
  found <- five(one_x, example_data())
  expect_equal(confint(found$girtest, "size")[1, ], found$girtest$size)
  expect_identical(rownames(confint(girtest(10, 1)))[[4]], "median_bias")
  expect_equal(confint(found$proj), confint(found$ar))
  expect_equal(confint(found$wright), confint(found$wright$robust))
  expect_input_error(confint(found$proj, level = 0.9), "has level 0.95")
})

test_that("results stack, and two sets never become one", {
  data <- example_data()
  first <- five(one_x, data)
  second <- five(y ~ 1 | x | z1 + z2, data, level = 0.8)
  for (name in names(first)) {
    both <- rbind(first[[name]], second[[name]])
    expect_identical(class(both), "data.frame")
    expect_identical(both, rbind(as.data.frame(first[[name]]), as.data.frame(second[[name]])))
  }
  skip_if_not_installed("dplyr")
  bound <- dplyr::bind_rows(first$proj, second$proj)
  expect_no_match(printed(bound), " U ")
})

test_that("simulated K bounds stay in order", {
  for (seed in 1:10) {
    found <- kstat_bounds(n = 2995, k = 2, method = "simulate", reps = 1000, seed = seed)$critical
    expect_gte(found[["upper"]], found[["lower"]])
  }
})

test_that("several values of one coefficient give a curve of p-values", {
  data <- example_data()
  values <- c(-1, 0.3, 0.5)
  for (f in c(ar_test, k_test, clr_test, jive_test)) {
    curve <- f(one_x, data, beta0 = values)
    each <- lapply(values, function(value) f(one_x, data, beta0 = value))
    expect_identical(curve$beta0, values)
    expect_equal(curve$p.value, vapply(each, `[[`, 0, "p.value"))
    expect_identical(class(tidy(curve)), "data.frame")
  }
  expect_equal(
    clr_test(two_x, data, parm = "x2", beta0 = values)$p.value[[2]],
    clr_test(two_x, data, parm = "x2", beta0 = 0.3)$p.value
  )
  expect_identical(s_test(one_x, data, theta0 = values)$theta0, values)
  expect_s3_class(ar_test(two_x, data, beta0 = 1:2), "htest")
})

test_that("a plot takes one panel and the user's colour", {
  data <- example_data()
  results <- c(five(one_x, data), five(two_x, data, vcov = "iid"))
  for (result in results) {
    withr::local_pdf(NULL)
    graphics::par(mfrow = c(2, 2))
    before <- graphics::par(c("mfrow", "mar", "oma", "mgp"))
    plot(1)
    plot(result)
    expect_identical(graphics::par("mfg"), c(1L, 2L, 2L, 2L))
    expect_identical(graphics::par(names(before)), before)
    marks <- lapply(c("segments", "plotXY", "polygon"), function(routine) {
      drawn(plot(result, col = "purple"), routine)
    })
    expect_true("purple" %in% unlist(marks))
    expect_false("#0072B2" %in% unlist(marks))
  }
})

test_that("a plot names its marks, and shows a statistic that is far out", {
  texts <- function(x) toString(unlist(c(drawn(plot(x), "mtext"), drawn(plot(x), "text"))))
  expect_match(texts(girtest(5, 3)), "Grey band: 95% interval for the concentration")
  expect_match(texts(proj_ci(y ~ w | x | time, example_data())), "Arrow: the set may go on")
  far <- kstat_bounds(one_x, example_data(strength = 3), beta0 = 9)
  expect_match(texts(far), paste0("K/m = ", format(far$statistic, digits = 3), ", off the scale"))
})

test_that("sandwich's functions are refused with our spelling of them", {
  skip_if_not_installed("sandwich")
  data <- example_data()
  expect_input_error(ar_confset(one_x, data, vcov = sandwich::vcovHC), "use `vcov = \"HC3\"`")
  expect_input_error(girtest(one_x, data, vcov = sandwich::vcovCL), "too. For sandwich::vcovCL")
  expect_input_error(proj_ci(one_x, data, vcov = diag(3)), "NeweyWest\\(\\), use `lag = ")
})

test_that("each control may have a joint set of its own", {
  data <- example_data(strength = 0.3)
  formula <- y ~ w + f + x2 | x | z1
  terms <- c("x", "w", paste0("f", letters[2:6]), "x2")
  for (vcov in list("iid", NULL)) {
    apart <- proj_ci(formula, data, vcov = vcov, parm = terms, together = FALSE)
    each <- lapply(terms, function(term) proj_ci(formula, data, vcov = vcov, parm = term))
    expect_equal(as.data.frame(apart), do.call(rbind, each))
    expect_match(printed(apart), "which hold one at a time")
  }
  w <- rbind(sum = c(x = 1, w = 1, x2 = 0), other = c(0, 0, 2))
  apart <- proj_ci(formula, data, w = w, together = FALSE)
  expect_equal(apart$lower[apart$term == "sum"], proj_ci(formula, data, w = c(x = 1, w = 1))$lower)
  expect_identical(unique(apart$term), c("sum", "other"))

  joint <- proj_ci(formula, data, vcov = "iid", parm = terms)
  expect_match(printed(joint), "unbounded only because 7 controls joined the joint set")
  expect_no_match(printed(proj_ci(y ~ w + x2 | x | time, data, parm = c("w", "x2"))), "because")
})

test_that("a table's diagnostics are the functions' own figures, or blank with one note", {
  data <- example_data()
  models <- list(
    iid = iv_model(one_x, data, vcov = "iid"), robust = iv_model(one_x, data, cluster = ~firm),
    exact = iv_model(y ~ w | x | z1, data, vcov = "iid")
  )
  all <- c("girtest", "stock_yogo", "kstat_bounds", "wright_id")
  table <- iv_table(models, diagnostics = all)
  pair <- function(x) sprintf("[%.3f, %.3f]", x[[1]], x[[2]])
  expect_identical(table["95% CI for bias", "robust"], pair(girtest(models$robust)$bias))
  expect_identical(table["95% CI for median bias", 3], pair(girtest(models$exact)$median_bias))
  expect_identical(table["Bounds on its p-value", 1], pair(kstat_bounds(models$iid)$p.value))
  expect_identical(table["Wright's L1", 2], sprintf("%.3f", wright_id(models$robust)$statistic[1]))
  expect_identical(c(table["K/m at zero", "robust"], table["Wright's L2", "exact"]), c("", ""))
  notes <- grep("No K bounds|No Wright test", table_notes(table), value = TRUE)
  expect_identical(sub(":.*", "", notes), c("robust", "exact"))
  from_formula <- iv_table(list(robust = one_x), data, cluster = ~firm, diagnostics = all)
  shared <- rownames(from_formula)
  expect_identical(from_formula[shared, 1], table[shared, "robust"])
  expect_input_error(iv_table(models, diagnostics = "wright"), "`diagnostics` may name")
})

test_that("Table II of Gonzalez et al. is one call", {
  moments <- readRDS(system.file("extdata", "angrist-evans.rds", package = "girtest"))
  table <- iv_table(angrist_evans, moments, digits = 2, diagnostics = c("girtest", "stock_yogo"))
  rows <- c(
    "morekids", "morekids, standard error", "95% CI for bias", "95% CI for size distortion",
    "Cragg-Donald F", "Stock-Yogo critical value, 5% bias"
  )
  published <- c("-5.16", "(1.20)", "[0.00, 0.00]", "[0.00, 0.00]", "715.13", "9.02")
  expect_identical(table[rows, 1], published)
})
