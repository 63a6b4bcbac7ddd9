source(test_path("releases", "programs.R"), local = TRUE)
reports <- release_reports()

for (version in names(release_programs)) {
  saved <- readRDS(test_path("releases", paste0(version, ".rds")))

  test_that(paste("a program for", version, "gives what it gave, and finds every set"), {
    expect_equal(release_programs[[version]](reports), saved$results, tolerance = 1e-6)
    for (design in names(saved$names)) {
      for (name in saved$names[[design]]) {
        expect_s3_class(tidy(reports[[design]]$sets[[name]]), "data.frame")
      }
    }
  })

  test_that(paste("reports saved by", version, "open whole, and their models give sets"), {
    withr::local_pdf(NULL)
    for (report in saved$reports) {
      expect_match(printed(summary(report)), "robust sets")
      expect_setequal(tidy(report)$method, c("2SLS", names(report$sets)))
      expect_silent(plot(report))
      expect_s3_class(iv_table(report), "iv_table")
      expect_true(holds(confint(iv_report(report), "x"), report$wald$estimate[[1]]))
    }
    expect_length(gregexpr("few clusters", printed(saved$reports$clustered$model))[[1]], 1)
  })
}

test_that("deferred parts survive saving before they are read, however they are taken", {
  file <- withr::local_tempfile()
  data <- release_data()
  saveRDS(iv_report(y ~ w | x | judge, data, vcov = "HC1"), file)
  right <- ar_confset(y ~ w | x | judge, data, vcov = "HC1")
  report <- readRDS(file)
  expect_equal(report[[c("sets", "AR")]]$intervals, right$intervals)
  expect_equal(lapply(report$sets, format)$AR, format(right))
  expect_equal(unclass(report$sets)$AR$intervals, right$intervals)
  expect_equal(confint(report, method = "AR"), confint(right))
  expect_equal(confint(iv_report(report, method = "AR")), confint(right))
  expect_s3_class(report["strength"]$strength, "girtest")
})
