library(testthat)
library(girtest)

# CRAN allows two threads and a few minutes. `make test` runs every file.
quick <- "^(base-saved|gmm|infer-(ar|k-clr|projection)|input-(errors|fits)|plan.*|strength.*|vcov)$"
test_check("girtest", filter = if (!identical(Sys.getenv("NOT_CRAN"), "true")) quick)
