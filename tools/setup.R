# Installs the R packages that a task needs and that are missing, and says which.
# Usage: Rscript tools/setup.R demo|test|engines|check|site

imports <- c("generics", "rlang")
for_demo <- c(imports, "AER")
for_tests <- c(
  for_demo, "bit64", "car", "clubSandwich", "data.table", "DBI", "dbplyr", "dplyr", "estimatr",
  "gmm", "haven", "knitr", "lmtest", "Matrix", "plm", "RSQLite", "sandwich", "survey", "testthat",
  "tibble", "withr"
)
for_engines <- c(for_tests, "reticulate", "RPostgreSQL")
for_checks <- c(for_engines, "jsonlite", "lintr", "remotes", "rmarkdown", "roxygen2")
wanted <- list(
  demo = for_demo, test = for_tests, engines = for_engines, check = for_checks,
  site = c(for_checks, "pkgdown")
)[[commandArgs(TRUE)[[1]]]]

missing <- wanted[!nzchar(vapply(wanted, function(name) system.file(package = name), ""))]
if (length(missing) == 0) {
  quit()
}

from_debian <- nzchar(Sys.which("apt-get")) && R.home() == "/usr/lib/R"
if (from_debian) {
  status <- system2("sh", c("tools/apt-install.sh", paste0("r-cran-", tolower(missing))))
  if (status == 0) quit()
}
message("Installing from CRAN into ", .libPaths()[[1]], ": ", toString(missing))
repos <- getOption("repos")
install.packages(missing, repos = if ("@CRAN@" %in% repos) "https://cloud.r-project.org" else repos)
quit(status = !all(missing %in% rownames(installed.packages())))
