# What the runners of size and power share. Their first argument is the number of samples.

library(girtest)
`%||%` <- rlang::`%||%`
source("tests/testthat/helper-data.R")
source("tests/testthat/helper-designs.R")
options(girtest.threads = 1)

arguments <- commandArgs(TRUE)
samples <- as.integer(arguments[[1]])

repeated <- function(count, f) {
  do.call(rbind, parallel::mclapply(seq_len(count), function(i) {
    set.seed(i)
    f()
  }, mc.cores = 2))
}
percent <- function(x) sprintf("%.1f", 100 * colMeans(cbind(x), na.rm = TRUE))
row <- function(...) cat("|", paste(c(...), collapse = " | "), "|\n")
header <- function(...) {
  cat("\n")
  row(...)
  row(rep("---", ...length()))
}
commonest <- function(names) names(which.max(table(names)))
or_else <- function(code, failed) tryCatch(code, girtest_error = function(error) failed)

# The mean of `f` over the samples 1, 2 and so on. One that is refused counts as `failed`.
rate <- function(count, f, failed = FALSE) {
  mean(vapply(seq_len(ceiling(count)), function(i) {
    set.seed(i)
    as.numeric(or_else(f(i), failed))
  }, 0))
}

# The means of the designs' `rates`. The first two are sizes, and the worst of those follows them.
designs_row <- function(name, designs, rates, ...) {
  each <- parallel::mclapply(designs, rates, ..., mc.cores = 2, mc.preschedule = FALSE)
  each <- t(vapply(each, identity, each[[1]]))
  row(name, append(percent(each), percent(max(each[, 1:2])), 2))
}

run_suites <- function(chosen, suites) {
  for (suite in if (length(chosen) > 0) chosen else names(suites)) {
    suites[[match.arg(suite, names(suites))]]()
  }
}
