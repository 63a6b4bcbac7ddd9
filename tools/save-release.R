# Runs the installed release's program in tests/testthat/releases, and saves its results with some
# of its reports. Run it once, at the release's commit; the file never changes afterwards.

library(girtest)
source("tests/testthat/releases/programs.R")
version <- as.character(utils::packageVersion("girtest"))
file <- file.path("tests/testthat/releases", paste0(version, ".rds"))
if (file.exists(file)) {
  stop(file, " exists, and must not change.")
}
reports <- release_reports()
saved <- list(
  results = release_programs[[version]](reports),
  names = lapply(reports, function(report) names(report$sets)),
  reports = reports[names(reports) != "wide"]
)
saveRDS(saved, file, compress = "xz")
