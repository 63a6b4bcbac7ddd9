# Prints each workload's time as a ratio to its peers', as rows of a Markdown table, and checks
# that their results agree. Usage: Rscript bench/run.R [workload ...]
# The published data sets need GIRTEST_REFERENCE; peers that are not installed are skipped.

library(girtest)
source("bench/measure.R")

workloads <- c(
  "studies", "angrist-evans", "card", "bootstrap", "angrist-krueger", "panel", "dense", "judges",
  "several", "sensitivity", "shift-share", "scaling", "simulate", "engines"
)
chosen <- if (length(commandArgs(TRUE)) > 0) {
  match.arg(commandArgs(TRUE), workloads, TRUE)
} else {
  workloads
}

threads <- getOption("girtest.threads", 2)
if (has("fixest")) {
  fixest::setFixest_nthreads(threads)
}
limits <- hardware()
cat(
  R.version.string, "; ", threads, " threads; BLAS ", basename(dirname(sessionInfo()$BLAS)), "\n",
  "Memory: ", signif(limits[["bytes"]] / 1e9, 3), " GB/s; matrix multiply: ",
  signif(limits[["operations"]] / 1e9, 3), " GFlop/s\n\n",
  "| work | girtest | against | theirs | ratio | target |\n|---|---|---|---|---|---|\n",
  sep = ""
)
for (workload in chosen) {
  set.seed(1)
  source(file.path("bench", paste0(workload, ".R")), local = new.env())
}
