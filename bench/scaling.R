# 10 columns, from 2,000,000 to 20,000,000 rows: bound by memory.

large <- dense_problem(2e7, controls = 5, instruments = 3)
small <- list2DF(lapply(large$data, utils::head, 2e6))
report <- function(data) iid_report(large$formula, data)
first_stage <- lm.fit(cbind(1, as.matrix(small[1:8])), small$x)$fitted.values
agree(
  report(small)$wald$estimate,
  lm.fit(cbind(first_stage, 1, as.matrix(small[1:5])), small$y)$coefficients[[1]]
)

work <- "20,000,000 rows, 10 columns"
times <- seconds(function() report(large$data), function() report(small))
show(paste0(work, ": report"), times[[1]], "2,000,000 rows", times[[2]], 11)
show_limit(paste0(work, ": report"), times[[1]], large$data, limits)
size <- 2e7 * 10 * 8 / 2^20
memory <- function() extra_megabytes(function() report(large$data))
show(paste0(work, ": memory beyond the data"), memory(), "the data", size, 0.1, "MB")
large$data$w1[[5]] <- NA
show(paste0(work, ": the same with a missing value"), memory(), "the data", size, 0.1, "MB")
