# Draws formulas from the grammar and holds each against AER's fit or fixest's. It counts those that
# are equal, refused and wrong, and lists the last two kinds.
# Usage: Rscript bench/grammar.R FIRST_SEED LAST_SEED

library(girtest)
`%||%` <- rlang::`%||%`
source("tests/testthat/helper-data.R")
source("tests/testthat/helper-grammar.R")
options(girtest.threads = 1)
fixest::setFixest_nthreads(1)

seeds <- do.call(seq, as.list(as.integer(commandArgs(TRUE))))
for (peer in c("aer", "fixest")) {
  found <- unlist(parallel::mclapply(seeds, paste0("draw_against_", peer), mc.cores = 2))
  print(table(found, dnn = peer))
  writeLines(sort(paste(found, seeds, names(found))[found %in% c("refused", "wrong")]))
}
