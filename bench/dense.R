# 1,000,000 rows and 100 dense columns: bound by matrix multiplication.

problem <- dense_problem(1e6, controls = 88, instruments = 10)
ready <- as.matrix(problem$data)
report <- function() iid_report(problem$formula, problem$data)
agree(crossprod(report()$model$factor)[-1, -1], crossprod(ready), 1e-10)
times <- seconds(report, function() crossprod(ready), function() {
  # By default R first scans the matrix for NaN.
  old <- options(matprod = "blas")
  on.exit(options(old))
  crossprod(ready)
})
work <- "1,000,000 rows, 100 columns: report"
show(work, times[[1]], "`crossprod()`", times[[2]], 1.25)
show(work, times[[1]], "`crossprod()` without R's scan for NaN", times[[3]], 1.25)
show_limit(work, times[[1]], problem$data, limits)
