source(test_path("releases", "programs.R"), local = TRUE)
reports <- release_reports()

# The elements of `saved`, at any depth, that `found` has too.
alike <- function(saved, found) {
  if (is.list(found)) Map(alike, saved[names(found)], found) else saved
}

for (version in names(release_programs)) {
  saved <- readRDS(test_path("releases", paste0(version, ".rds")))

  test_that(paste("a program for", version, "gives what it gave"), {
    found <- release_programs[[version]](reports)
    for (name in names(found)) {
      tolerance <- if (name %in% c("drawn", "recommended")) 0.02 else 1e-6
      expected <- alike(saved$results[[name]], found[[name]])
      expect_equal(found[[name]], expected, tolerance = tolerance, label = name)
    }
    for (design in setdiff(names(saved$names), "wide")) {
      promised <- intersect(saved$names[[design]], c("AR", "K", "CLR", "tF", "Subvector"))
      expect_true(all(promised %in% names(reports[[design]]$sets)))
    }
  })

  test_that(paste("reports saved by", version, "open whole, and their models give sets"), {
    withr::local_pdf(NULL)
    for (report in saved$reports) {
      expect_match(printed(summary(report)), "robust sets")
      expect_setequal(tidy(report)$method, c("2SLS", names(report$sets)))
      expect_silent(plot(report))
      expect_s3_class(iv_table(report), "iv_table")
      again <- iv_report(report)
      expect_equal(again$sets$AR$intervals, report$sets$AR$intervals)
      expect_true(holds(quietly(confint(again, "x")), report$wald$estimate[[1]]))
    }
  })
}

test_that("wide reports that deferred their sets open whole", {
  saved <- readRDS(test_path("releases", "1.2.0-wide.rds"))
  for (name in names(saved$reports)) {
    report <- saved$reports[[name]]
    was <- saved$results[[name]]
    expect_identical(format(report), was$printed)
    expect_equal(lapply(report$sets, `[[`, "intervals"), was$sets, tolerance = 1e-6)
    expect_equal(report$first_stage$regressors$robust_f, was$robust_f)
    expect_equal(report$overidentification, was$overidentification)
    expect_equal(report$wright$statistic, was$wright)
    expect_equal(report$strength$concentration, was$strength, tolerance = 1e-6)
    expect_equal(coef(report$model), was$coefficients)
    expect_equal(ar_confset(report, dist = "F")$intervals, was$sets$AR, tolerance = 1e-6)
  }
})

test_that("a wide report says how to get the sets that it does not hold", {
  expect_named(reports$wide$sets, "Jackknife")
  expect_input_error(ar_confset(reports$wide), "Pass the fit or the formula")
  expect_input_error(girtest(reports$wide), "Pass the fit or the formula")
})
