untidy <- c("moments", "simulation", "table", "summary", "panels", "methods")

# For each saved object that is not drawn: the figures that it holds, and the same made afresh.
saved_figures <- function(saved) {
  one <- iv_model(mpg ~ hp | wt | disp + drat, mtcars, vcov = "iid")
  two <- iv_model(mpg ~ 1 | wt + hp | disp + carb + cyl, mtcars, vcov = "HC1")
  pair <- function(name, fresh, figures) {
    if (!is.null(saved[[name]])) list(unlist(figures(saved[[name]])), unlist(figures(fresh)))
  }
  fields <- function(...) function(x) unclass(x)[c(...)]
  Filter(length, list(
    robust = pair("robust", two, function(x) c(coef(x), vcov(x))),
    girtest = pair("girtest", girtest(one), fields("concentration", "bias", "size")),
    first_stage = pair("first_stage", first_stage(one), function(x) x$regressors$f),
    test = pair("test", clr_test(one), fields("statistic")),
    quadric = pair("quadric", quadric(diag(2), c(1, 0), -1), function(x) proj_ci(x)$upper),
    bounds = pair("bounds", kstat_bounds(one), fields("critical", "statistic", "p.value")),
    wright = pair("wright", wright_id(one), fields("statistic")),
    report = pair("report", iv_report(one), function(x) c(x$wald[-1], x$sets$AR["intervals"])),
    table = pair("table", iv_table(list(one, two)), function(x) x[1:2, ]),
    exclusion = pair(
      "exclusion", exclusion_confset(one, direct = c(-0.01, 0.01)), fields("intervals", "breakdown")
    ),
    influence = pair(
      "influence", iv_influence(mpg ~ hp | wt | disp + drat, mtcars), function(x) x$units$estimate
    ),
    contrast = pair("contrast", iv_contrast(two, w = "wt - hp"), fields("estimate", "std.error")),
    balance = pair(
      "balance", iv_balance(mpg ~ wt | disp, mtcars, covariates = ~ qsec + factor(gear)),
      function(x) x$covariates[c("mean", "estimate")]
    )
  ))
}

for (file in list.files(test_path("saved"), full.names = TRUE)) {
  test_that(paste("objects in", basename(file), "open whole"), {
    saved <- readRDS(file)
    withr::local_pdf(NULL)
    for (object in saved) {
      expect_output(print(object))
    }
    for (name in setdiff(names(saved), untidy)) {
      expect_s3_class(quietly(tidy(saved[[name]])), "data.frame")
    }
    for (name in c("girtest", "set", "joint", "bounds", "searched", "report", "simulation")) {
      expect_silent(plot(saved[[name]]))
    }

    figures <- saved_figures(saved)
    for (name in names(figures)) {
      expect_equal(figures[[name]][[1]], figures[[name]][[2]], tolerance = 1e-6, label = name)
    }
    expect_output(print(summary(saved$report)), "robust sets")
    expect_equal(confint(saved$report, method = "AR"), confint(ar_confset(saved$iid)))
    expect_equal(iv_table(saved$report)[1:2, 1], iv_table(saved$iid)[1:2, 1])

    formula <- mpg ~ hp | wt | disp + drat
    expect_same_model(saved$iid, iv_model(formula, mtcars, vcov = "iid"))
    expect_same_model(iv_model(formula, saved$moments), saved$iid)
    expect_same_model(
      saved$clustered,
      suppressMessages(iv_model(formula, mtcars, cluster = rep(1:16, 2)))
    )
    expect_relative(pieces(k_confset(saved$iid, dist = "chisq")), pieces(saved$set))
    expect_equal(
      as.data.frame(proj_ci(saved$joint)),
      as.data.frame(saved$projection),
      tolerance = 1e-7
    )
    expect_relative(
      s_test(saved$gmm, theta0 = coef(saved$gmm, estimator = "CUE"))$statistic,
      saved$gmm$estimates$CUE$objective
    )
  })
}

test_that("the current format has a saved file, and a newer one is refused", {
  model <- iv_model(one_x, example_data())
  expect_true(file.exists(test_path("saved", paste0("format-", model$format_version, ".rds"))))
  model$format_version <- model$format_version + 1L
  expect_input_error(ar_test(model), "newer girtest")
})

test_that("a model of version 1 says what it lacks, and promises no more than it has", {
  model <- readRDS(test_path("saved", "format-1.rds"))$clustered
  expect_input_error(ar_test(model, dist = "bootstrap"), "keep = \"bootstrap\"")
  expect_input_error(jive_test(model), "keep = \"jackknife\"")
  expect_input_error(ar_confset(model), "keep = \"bootstrap\".*dist = \"F\"")
  report <- iv_report(model)
  expect_identical(report$recommended, NA_character_)
  expect_identical(pieces(report$sets$AR), pieces(ar_confset(model, dist = "F")))
  expect_match(printed(report), "keep = \"bootstrap\"")
  expect_message(hull <- confint(model, "wt"), "whole line")
  expect_identical(c(hull), c(-Inf, Inf))
})
