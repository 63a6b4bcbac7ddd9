# Memory, draws and levels at their limits.

test_that("a call's draws are let go when it ends", {
  handles <- list()
  new_law <- girtest:::new_law
  local_binding("new_law", function(...) {
    law <- new_law(...)
    handles <<- c(handles, law$handle)
    law
  })
  model <- iv_model(one_x, example_data(), cluster = ~firm)
  withr::local_pdf(NULL)
  calls <- c(
    ar_test, clr_confset, girtest, wright_id, iv_report, confint, first_stage, exclusion_confset,
    function(x) plot(ar_confset(x)), function(x) proj_ci(ar_confset(x, parm = "w")),
    function(x) proj_ci(x, parm = "w")
  )
  for (f in calls) {
    handles <- list()
    f(model)
    expect_gt(length(handles), 0)
    for (handle in handles) {
      expect_input_error(core(rs_ways_critical(handle, 0.05, runtime())), "damaged")
    }
  }
})

test_that("a want of memory is an error, and R goes on", {
  skip_on_cran()
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  script <- withr::local_tempfile(lines = c(
    "library(girtest); set.seed(1); n <- 2e4",
    "d <- data.frame(z = rnorm(n), x = rnorm(n), y = rnorm(n), f = gl(7000, 1, n), g = 1:20)",
    "d$many <- matrix(rnorm(n * 10), n)",
    "fails <- function(x) cat(class(tryCatch(x, error = identity))[[1]], '')",
    "fails(iv_model(y ~ f | x | z, d, vcov = 'iid'))",
    "fails(iv_report(y ~ 1 | x | many, d, cluster = g, draws = 1.9e6))",
    "fails(kstat_bounds(n = 99, k = 3, method = 'simulate', reps = 1e8))",
    "fails(ccapm_simulate(1e8))"
  ))
  rscript <- shQuote(file.path(R.home("bin"), "Rscript"))
  command <- paste("ulimit -v 1200000; OPENBLAS_NUM_THREADS=1", rscript, script)
  expect_identical(system(command, intern = TRUE), strrep("girtest_error_memory ", 4))
})

test_that("draws or a level that cannot be served are an error, and change no method", {
  data <- example_data()
  data$z <- withr::with_seed(2, matrix(rnorm(8000), 400))
  expect_input_error(iv_report(y ~ 1 | x | z, data, cluster = ~firm, draws = 1e7), "`draws`")
  expect_input_error(
    kstat_bounds(n = 99, k = 5, level = 1 - 1e-9, method = "simulate"), "`reps` are too few"
  )
  expect_input_error(lc_confset(two_x, data, parm = "x", level = 1 - 1e-12), "to 1 - 1e-9")
  expect_identical(format_level(1 - c(1e-12, 0.05, 0.9999)), c("99.9999999999%", "95%", "0.01%"))
})

test_that("work that will be slow says so first", {
  said <- function(code) tryCatch(code, girtest_message = conditionMessage)
  data <- transform(example_data(9000), a = 1:1500, b = time %% 1200)
  expect_match(said(iv_model(y ~ 1 | a + b | x ~ z1, data, cluster = firm, vcov = "CR2")), "slow")
  data <- transform(data, a = 1:90, b = rep(1:100, each = 90))
  table <- local_table("SQLite", data)
  expect_match(said(iv_model(y ~ 1 | a + b | x ~ z1, table)), "so collect\\(\\) it first")
})

test_that("a DuckDB ENUM keeps the order of its levels", {
  data <- transform(example_data(), dose = factor(x > 0.5, c(FALSE, TRUE), c("low", "high")))
  data$f <- factor(data$f, letters[7:1])
  expect_as_in_memory(local_table("duckdb", data), data, y ~ f | dose | z1 + z2)
})
