# A fixest fit that exists already: 1,000,000 rows, 50,000 units and 20 periods absorbed, clustered.

if (has("fixest")) {
  data <- dense_problem(1e6, controls = 3, instruments = 1)$data
  data$unit <- sample(50000, 1e6, TRUE)
  data$period <- sample(20, 1e6, TRUE)
  feols <- function() {
    fixest::feols(y ~ w1 + w2 + w3 | unit + period | x ~ z1, data, cluster = ~unit, notes = FALSE)
  }
  fit <- feols()
  wald <- iv_report(fit)$wald
  agree(unlist(wald[c("estimate", "std.error")]), unlist(fit$coeftable[1, 1:2]), 1e-6)
  times <- seconds(function() iv_report(fit), feols, budget = 10)
  show("Panel: report on a fixest fit", times[[1]], "`fixest::feols()`", times[[2]], 1)
}
