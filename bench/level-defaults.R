# Size and power of the defaults that are not a report's one set, as rows of a Markdown table.
# Usage: Rscript bench/level-defaults.R SAMPLES [pattern of designs' names]
# Size is over irrelevant, weak and strong instruments in turn. Power uses a third of the samples.

source("bench/rates.R")

iid_sample <- function(n, k, strength, beta, second = NULL) {
  z <- matrix(stats::rnorm(n * k), n)
  u <- stats::rnorm(n)
  data <- data.frame(w = stats::rnorm(n))
  data$z <- z
  data$x <- sqrt(strength / n) * rowSums(z) + 0.7 * (u + stats::rnorm(n))
  data$x2 <- sqrt(c(second, 0)[[1]] * k / n) * (z[, 1] - z[, 2]) + 0.7 * (stats::rnorm(n) - u)
  data$y <- beta * data$x + u
  formula <- if (is.null(second)) y ~ w | x | z else y ~ w | x + x2 | z
  list(formula = formula, data = data, args = list(vcov = "iid"))
}

# Judges whose cases share the shocks of their day and of their place.
two_way_judges <- function(strength, beta) {
  sample <- judge_sample(210, 10, 7, strength = strength / 5, beta = beta)
  ids <- list(day = sample(60, 2100, TRUE), place = sample(40, 2100, TRUE))
  shock <- 0.5 * (stats::rnorm(60)[ids$day] + stats::rnorm(40)[ids$place])
  sample$data <- transform(cbind(sample$data, ids), x = x + shock, y = y + (1 + beta) * shock)
  replace(sample, "args", list(list(cluster = ~ day + place)))
}

on <- function(layout, args, ...) {
  layout <- substitute(layout)
  fixed <- list(...)
  function(strength, beta) {
    do.call(awkward_sample, c(list(eval(layout), args, strength = strength, beta = beta), fixed))
  }
}
small <- function(...) function(strength, beta) iid_sample(60, 20, strength / 10, beta, ...)
treated <- function(count) on(cluster_layout(800, 40), list(cluster = ~id), instruments = count)

rejects <- function(f, ...) function(sample) on_sample(f, sample, ...)$p.value < 0.05
excludes <- function(f, ...) {
  function(sample) {
    found <- tidy(on_sample(f, sample, ...))
    misses_zero(as.matrix(found[found$term == "x", c("conf.low", "conf.high")]))
  }
}
with_control <- rejects(ar_test, beta0 = c(x = 0, w = 0))
unchosen_two <- on(rows_layout(200), list(), k = 4, instruments = "skewed", second = 10)

cases <- list(
  "iid, 60 rows, k = 20: K" = list(small(), rejects(k_test)),
  "The same: CLR" = list(small(), rejects(clr_test)),
  "The same, two regressors: subvector CLR" = list(small(3), rejects(clr_test, parm = "x")),
  "The same: LC" = list(small(3), excludes(lc_confset, parm = "x")),
  "200 skewed rows, two regressors: subvector CLR" = list(
    unchosen_two, rejects(clr_test, parm = "x")
  ),
  "The same: subvector AR" = list(unchosen_two, excludes(proj_ci, method = "subvector")),
  "With a control, 100 rows, k = 3: AR" = list(on(rows_layout(100), list(), k = 3), with_control),
  "With a control, 20 unequal clusters: AR" = list(
    on(cluster_layout(600, 20, 30), list(cluster = ~id)), with_control
  ),
  "With a control, 200 periods: AR" = list(
    on(panel_layout(1, 200, 0.7), list(lag = 4)), with_control
  ),
  "2 treated clusters of 40: tF" = list(treated(2), excludes(tf_confset)),
  "The same: exclusion" = list(treated(2), excludes(exclusion_confset)),
  "1 treated cluster of 40: tF" = list(treated(1), excludes(tf_confset)),
  "The same one: exclusion" = list(treated(1), excludes(exclusion_confset)),
  "210 judges, two-way clusters: jackknife" = list(two_way_judges, rejects(jive_test))
)

header("Design and test", "Size", "Refused", "Power")
for (name in grep(c(arguments[-1], ".")[[1]], names(cases), value = TRUE)) {
  rates <- function(count, strengths, beta) {
    found <- repeated(count, function() {
      sample <- cases[[name]][[1]](strengths[[sample(length(strengths), 1)]], beta)
      tryCatch(cases[[name]][[2]](sample), girtest_error = function(error) NA)
    })
    percent(cbind(found %in% TRUE, is.na(found)))
  }
  row(name, rates(samples, c(0, 3, 50), 0), rates(samples / 3, 20, -0.6)[[1]])
}
