for (file in list.files(test_path("saved"), full.names = TRUE)) {
  test_that(paste("objects in", basename(file), "open whole"), {
    saved <- readRDS(file)
    withr::local_pdf(NULL)
    for (object in saved) {
      expect_output(print(object))
    }
    for (name in setdiff(names(saved), c("moments", "simulation", "table", "summary"))) {
      expect_s3_class(quietly(tidy(saved[[name]])), "data.frame")
    }
    for (name in c("girtest", "set", "joint", "bounds", "searched", "report", "simulation")) {
      expect_silent(plot(saved[[name]]))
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
