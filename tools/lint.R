# Lints the R code, tests and scripts included. Run it through `make lint`.

library(girtest)
folders <- c("R", "tests", "tools", "bench", "vignettes")
files <- setdiff(
  list.files(folders, "[.]R(md)?$", recursive = TRUE, full.names = TRUE),
  "R/extendr-wrappers.R"
)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) {
  print(lint)
}
cat(length(lints), "lints in", length(files), "files\n")
quit(status = length(lints) > 0)
