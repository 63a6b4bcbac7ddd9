# Panels of 1,000,000 rows, from a formula to the full report, and from a fit that exists already.

panel <- function(n) {
  data <- dense_problem(n, controls = 3, instruments = 1)$data
  transform(data, firm = sample(n / 20, n, TRUE), year = sample(30, n, TRUE))
}
against_feols <- function(work, formula, data, cluster, target) {
  feols <- function() fixest::feols(formula, data, cluster = cluster, notes = FALSE)
  report <- function() suppressMessages(iv_report(formula, data, cluster = cluster))
  fit <- feols()
  agree(unlist(report()$wald[c("estimate", "std.error")]), unlist(fit$coeftable[1, 1:2]), 1e-4)
  times <- seconds(report, feols, function() iv_report(fit))
  show(paste0(work, ": report"), times[[1]], "`fixest::feols()`", times[[2]], target)
  show(paste0(work, ": report on the fit"), times[[3]], "`fixest::feols()`", times[[2]], 1)
}

data <- panel(1e6)
formula <- y ~ w1 + w2 + w3 | firm + year | x ~ z1
report <- function(data) suppressMessages(iv_report(formula, data, cluster = firm))
columns <- as.numeric(utils::object.size(data)) / 2^20
memory <- extra_megabytes(function() report(data))
show("Firms and years: memory beyond the data", memory, "the columns", columns, 2, "MB")
large <- panel(1e7)
times <- seconds(function() report(large), function() report(data))
show("Firms and years, 10,000,000 rows", times[[1]], "1,000,000 rows", times[[2]], 12)
rm(large)

lagging <- function(units) {
  data <- dense_problem(1000 * units, controls = 1, instruments = 1)$data
  data <- transform(data, id = rep(seq_len(units), each = 1000), t = 1:1000)
  function(f = iv_report) f(y ~ l(w1) | x ~ z1, data, vcov = "iid", panel.id = ~ id + t)
}
long <- lagging(1000)
times <- seconds(long, lagging(100))
show("`l()` on 1,000 units by 1,000 periods", times[[1]], "100 units", times[[2]], 14)
if (has("fixest")) {
  times <- seconds(long, function() suppressMessages(long(fixest::feols)))
  show("The same", times[[1]], "`fixest::feols()`", times[[2]], 1 / 2)
}

crossed <- function(n) {
  data <- dense_problem(n, controls = 1, instruments = 1)$data
  data <- transform(data, a = sample(n / 10, n, TRUE), b = sample(n / 20, n, TRUE), g = 1:50)
  function() suppressMessages(iv_model(y ~ w1 | a + b | x ~ z1, data, cluster = g, vcov = "CR2"))
}
times <- seconds(crossed(20000), crossed(5000))
show("CR2, two growing effects, 20,000 rows", times[[1]], "5,000 rows", times[[2]])

data$state <- sample(50, 1e6, TRUE)
clustered <- function(vcov) iv_report(y ~ w1 + w2 + w3 | x | z1, data, cluster = state, vcov = vcov)
times <- seconds(function() clustered("CR2"), function() clustered(NULL))
show("CR2, 50 clusters: report", times[[1]], "the plain clustered report", times[[2]], 3)

if (has("fixest")) {
  against_feols("Firms and years", formula, data, ~firm, 1 / 5)
  against_feols("Firms and years, two ways", formula, data, ~ firm + year, 1 / 3)

  # Ten years of 100,000 workers in 10,000 firms. One in twenty moves once.
  data$worker <- rep(1:1e5, each = 10)
  moved <- (runif(1e5) < 0.05)[data$worker] & rep(1:10, 1e5) > 5
  data$firm <- sample(1e4, 2e5, TRUE)[data$worker + 1e5 * moved]
  against_feols("Few movers", y ~ w1 + w2 + w3 | worker + firm | x ~ z1, data, ~worker, 1)

  points <- transform(data[1:1e5, ], lat = runif(1e5, 25, 49), lon = runif(1e5, -125, -67))
  formula <- y ~ w1 + w2 + w3 | x ~ z1
  fit <- fixest::feols(formula, points)
  theirs <- function() fixest::se(fit, vcov = fixest::conley(100))
  ours <- function() iv_report(formula, points, vcov = conley(100) ~ lat + lon)
  agree(ours()$wald$std.error, theirs()[["fit_x"]], 1e-3)
  times <- seconds(ours, theirs)
  show("Conley, 100,000 points: report", times[[1]], "fixest's standard errors", times[[2]], 1)
}
