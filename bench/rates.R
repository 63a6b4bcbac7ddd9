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
