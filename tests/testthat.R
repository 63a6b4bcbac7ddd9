library(testthat)
library(girtest)

test_check("girtest")
