skip_if_not_installed("knitr")
skip_if_not_installed("AER")

# Runs a vignette's code, from the sources or the installed package, and returns its variables.
run_vignette <- function(name) {
  files <- file.path(
    c(test_path("..", "..", "vignettes"), system.file("doc", package = "girtest")),
    name
  )
  skip_if_not(any(file.exists(files)), "the vignettes are not at hand")
  file <- normalizePath(files[file.exists(files)][[1]])
  withr::local_dir(withr::local_tempdir())
  withr::local_preserve_seed()
  withr::local_options(knitr.kable.NA = NULL)
  variables <- new.env(parent = globalenv())
  chunk_options <- knitr::opts_chunk$get()
  withr::defer(knitr::opts_chunk$restore(chunk_options))
  knitr::opts_chunk$set(error = FALSE, dev = "pdf")
  knitr::knit(file, envir = variables, quiet = TRUE)
  variables
}

test_that("the introduction shows each shape that it describes", {
  found <- run_vignette("girtest.Rmd")
  shapes <- vapply(
    mget(c("k_set", "rays", "line", "empty"), found), function(set) tidy(set)$shape[[1]], ""
  )
  expect_identical(found$report$recommended, "Average")
  expect_identical(unname(shapes), c("pieces", "two rays", "whole line", "empty"))
  rows <- c("educ", "educ, standard error", "nearc4, first stage", "nearc4, reduced form")
  expect_identical(found$card[rows, 1], c("0.132", "(0.055)", "0.320", "0.042"))
})

test_that("the method's example has an Average set that holds 1, and a CLR set that does not", {
  sets <- run_vignette("average.Rmd")$report$sets
  expect_true(holds(sets$Average$intervals, 1))
  expect_false(holds(sets$CLR$intervals, 1))
})

test_that("the Angrist-Evans vignette reproduces Table II", {
  found <- run_vignette("angrist-evans.Rmd")
  expect_identical(found$table_two$girtest[1:5], found$table_two$Published[1:5])
  expect_near(as.numeric(found$table_two$girtest[[6]]), 19.93, 0.02 * 19.93)
  expect_lt(diff(pieces(found$ar)), diff(c(found$wald)))
  expect_identical(found$bounds$verdict, "rejects under both bounds")
  expect_false(found$identified$clear)
  expect_match(unlist(found$alone["morekidsyes, 95% set", ]), "^\\[-.*, -")
  expect_near(found$tests, c(592.08, 3339.17, 4274.66), 0.0051)
  expect_near(unlist(found$robust$wald[c("estimate", "std.error")]), c(-5.4635, 1.2290), 2e-4)
  figures <- function(report) c(report$first_stage$regressors$robust_f, confint(report))
  expect_near(figures(found$both$Robust), figures(found$both$Classical), 0.6)
  expect_true(found$robust$overidentification[["p.value"]] < 0.05)
  expect_match(unlist(found$main["morekidsyes, 95% set", ]), "^\\[-.*, -")
})

test_that("the experiment's vignette shows what its text says", {
  found <- run_vignette("experiment.Rmd")
  expect_near(nrow(found$children) / sum(!is.na(aer_data("STAR")$stark)), 0.5, 0.02)
  expect_true(all(found$balance$covariates$p.value > 0.05))
  with(found$compliers$covariates, expect_true(all(lower < mean & mean < upper)))
  estimate <- -diff(found$compliers$outcomes$estimate)
  expect_identical(sprintf("%.2f***", estimate), found$table["small", 1])
})

test_that("the Levine-Loayza-Beck vignette has the figures that its text relies on", {
  found <- run_vignette("levine-loayza-beck.Rmd")
  expect_identical(
    found$table_one$girtest[1:4],
    c("[0.03; 0.26]", "[0.05; 0.31]", "[0.03; 0.24]", "[0.05; 0.29]")
  )
  expect_near(found$from_intervals, c(2.20, 0.45), 0.01)
  expect_near(found$side_by_side[["F, here"]], c(4.50, 4.62, 4.36), 0.0051)
  expect_identical(found$estimates[[3]], c("2.03 (0.67), F 4.50", "2.19 (0.66), F 5.75"))
  expect_near(pieces(found$reports$Simple$sets$AR), c(-0.0822033, 6.4708747), 5.1e-8)
  rejects <- function(report) all(wright_id(report, dist = "chisq")$reject)
  expect_true(all(vapply(found$reports, rejects, NA)))
  expect_true(all(found$finite$reject & found$finite$p.value > 0.01))
  expect_near(found$identified$statistic[["L1"]], 2.5, 0.05)
  expect_true(all((found$p_values > 0.05) == (rownames(found$p_values) %in% c("AR", "S"))))
  expect_identical(found$bounds$verdict, "rejects under both bounds")
  expect_setequal(vapply(found$robust, `[[`, "", "recommended"), "Average")
  expect_true(all(vapply(found$robust, function(report) holds(confint(report), 0), NA)))
  expect_false(all(is.finite(confint(found$robust$Full))))
  expect_s3_class(found$fit, "ivreg")
  expect_true(holds(found$ar$intervals, 0) && all(found$identified$reject))
  expect_identical(found$projections$term, c("credit", "income"))
  expect_gt(found$strength$credit$size[["upper"]] + 0.05, 1 / 3)
})

test_that("the artificial countries give the real ones' iid results", {
  found <- run_vignette("levine-loayza-beck.Rmd")
  real <- iv_model(
    growth ~ log(rgdp60) + log(school60) | log(privo) | english + french + german,
    reference_csv("data", "llb_cross_section_approx.csv"),
    vcov = "iid"
  )
  expect_relative(found$ar$intervals, ar_confset(real)$intervals)
})

test_that("the vignettes on sensitivity and shift-share designs show what their text says", {
  found <- run_vignette("sensitivity.Rmd")
  expect_true(holds(confint(found$report), 1) && !holds(found$leaky$intervals, 0))
  expect_gt(found$leaky$breakdown, 0.1)
  found <- run_vignette("shift-share.Rmd")
  expect_relative(coef(found$by_shock)[["x"]], coef(found$by_state)[["x"]])
  expect_lt(diff(c(confint(found$by_state))), diff(c(confint(found$by_shock))) / 2)
})

test_that("in the judges' vignette 2SLS misses the truth and the jackknife does not", {
  found <- run_vignette("judges.Rmd")
  expect_gt(min(found$balance$joint, found$compliers$monotonicity), 0.05)
  for (report in list(found$report, found$by_shift, found$by_judge)) {
    expect_identical(report$recommended, "Jackknife")
    expect_true(holds(confint(report), 0.2) && report$wald$conf.low > 0.2)
  }
})

test_that("the vignette on several regressors shows what its text says", {
  found <- run_vignette("several-and-nonlinear.Rmd")
  expect_true(found$effects$upper[[1]] < 0 && all(found$effects$upper[2:3] > 10))
  expect_lt(found$effects$lower[[3]], -10)
  expect_identical(found$groups["Difference", 2], sprintf("%.3f", found$effects$estimate[[3]]))
  expect_identical(unique(which(is.infinite(confint(found$study)), TRUE)[, 1] > 7), TRUE)
  expect_true(min(found$statistics$regressors$f) > 200 && found$statistics$cragg_donald < 2)
  expect_identical(found$weak_sets$shape, rep("whole line", 3))
  expect_near(
    c(found$strong_sets$conf.low, found$strong_sets$conf.high), c(0.6583, 0.7325, 1.304, 1.276),
    5.1e-4
  )
  expect_near(c(t(confint(found$trade))), c(-0.21, 6.18, -0.01, 0.52), 0.05)
  expect_true(all(found$test$reject, found$test$lower_bound, found$truth$p.value > 0.05))
  expect_near(found$test$statistic[["L1"]], 11.8, 4 * found$test$error[["L1"]])
})

test_that("the moments that the vignettes carry are those of the full data", {
  carried <- readRDS(system.file("extdata", "angrist-evans.rds", package = "girtest"))
  expect_equal(
    carried[1:3],
    iv_moments(reference_csv("data", "angrist_evans_1980.csv.xz"))[1:3],
    tolerance = 1e-12
  )
})

test_that("the README's code runs, and prints what the README shows", {
  readme <- test_path("..", "..", "README.md")
  skip_if_not(file.exists(readme), "the README is not at hand")
  lines <- readLines(readme, encoding = "UTF-8")
  fences <- matrix(grep("^```", lines), 2)
  blocks <- apply(fences[, lines[fences[1, ]] == "```r"], 2, function(ends) {
    lines[(ends[[1]] + 1):(ends[[2]] - 1)]
  })
  withr::local_pdf(NULL)
  variables <- new.env()
  for (code in Filter(function(block) !any(grepl("install_", block)), blocks)) {
    printed <- capture.output(invisible(
      source(exprs = parse(text = code), local = variables, print.eval = TRUE)
    ))
    printed <- Filter(nzchar, trimws(printed, "right"))
    shown <- Filter(nzchar, sub("^#> ?", "", grep("^#>", code, value = TRUE)))
    if (length(shown) > 0) expect_identical(printed, shown) else expect_gt(length(printed), 0)
  }
})
