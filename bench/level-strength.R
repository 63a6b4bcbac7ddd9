# How often girtest()'s upper ends cover, and how often wright_id() rejects, as Markdown tables.
# Usage: Rscript bench/level-strength.R SAMPLES [bounds] [wright] [nonlinear]

source("bench/rates.R")
source("tests/testthat/helper-papers.R")

# Fixed instruments whose errors' scale and correlation change with them, in rows or clusters.
distorted_design <- function(seed, clustered) {
  set.seed(seed)
  k <- sample(2:10, 1)
  layout <- if (clustered) {
    cluster_layout(1500, sample(40:150, 1), sample(c(1, 10), 1))
  } else {
    rows_layout(sample(c(400, 1000, 3000), 1))
  }
  data <- layout$data
  data$z <- replicate(k, layout$noise(stats::runif(1, 0, 0.8)))
  basis <- qr.Q(qr(cbind(1, data$z)))[, -1]
  scales <- exp(data$z %*% matrix(stats::rnorm(2 * k, sd = stats::runif(1, 0, 0.5) / sqrt(k)), k))
  rho <- stats::runif(1, 0.5, 0.99)
  errors <- function() {
    v <- layout$noise(0.4)
    scales * cbind(rho * v + sqrt(1 - rho^2) * layout$noise(0.4), v)
  }
  noise <- replicate(20000, crossprod(basis, errors()))
  first <- stats::rnorm(k)
  first <- first * sqrt(exp(stats::runif(1, -1, 3)) * mean(noise[, 2, ]^2) * k / sum(first^2))
  args <- if (clustered) list(cluster = ~id) else list()
  sample <- function() {
    drawn <- errors()
    data <- transform(data, y = drawn[, 1], x = drop(basis %*% first) + drawn[, 2])
    list(formula = y ~ 1 | x | z, data = data, args = args)
  }
  list(sample = sample, truth = true_distortions(first, noise))
}

# 2SLS's bias over the benchmark, and its Wald test's size distortion, with the covariance known.
true_distortions <- function(first, noise) {
  sigma <- stats::cov(t(matrix(noise, 2 * length(first))))
  noise <- crossprod(chol(sigma), matrix(stats::rnorm(nrow(sigma) * 4e5), nrow(sigma)))
  own <- length(first) + seq_along(first)
  p <- first + noise[own, ]
  error <- colSums(p * noise[-own, ]) / colSums(p^2)
  along <- function(rows, columns) colSums(p * (sigma[rows, columns] %*% p))
  variance <- along(-own, -own) - 2 * error * along(-own, own) + error^2 * along(own, own)
  rejects <- (error * colSums(p^2))^2 > stats::qchisq(0.95, 1) * variance
  benchmark <- sqrt(sum(diag(sigma)[-own]) / sum(diag(sigma)[own]))
  c(min(1, abs(mean(error)) / benchmark), mean(rejects) - 0.05)
}

bounds <- function() {
  header("Designs", "Bias", "Worst", "Size distortion", "Worst")
  for (clustered in c(FALSE, TRUE)) {
    each <- do.call(rbind, lapply(1:20, function(seed) {
      design <- distorted_design(seed, clustered)
      colMeans(repeated(samples, function() {
        found <- on_sample(girtest, design$sample())
        c(found$bias[[2]], found$size[[2]]) >= design$truth
      }))
    }))
    rates <- rbind(percent(each), percent(t(apply(each, 2, min))))
    row(if (clustered) "Clusters" else "Heteroskedastic rows", rates)
  }
}

# The share of samples in which either test rejects, and that in which there is no p-value.
rejections <- function(count, test) {
  found <- repeated(count, function() any(test()$reject))
  paste0(percent(found %in% TRUE), if (anyNA(found)) paste0(" (", percent(is.na(found)), ")"))
}

iid_errors <- function(n, k, strength) {
  data <- data.frame(y = stats::rnorm(n))
  data$z <- matrix(stats::rnorm(n * k), n)
  data$x <- sqrt(strength / n) * rowSums(data$z) + 0.9 * data$y + sqrt(0.19) * stats::rnorm(n)
  list(formula = y ~ 1 | x | z, data = data, args = list(vcov = "iid"))
}

wright <- function() {
  on <- function(layout, args, k, several = FALSE) {
    layout <- substitute(layout)
    function(strength) {
      awkward_sample(eval(layout), args, k, strength = strength, second = if (several) 1000)
    }
  }
  by_id <- list(cluster = ~id)
  designs <- list(
    "100 iid rows, k = 4" = function(strength) iid_errors(100, 4, strength),
    "1,000 iid rows, k = 10" = function(strength) iid_errors(1000, 10, strength),
    "100 rows, k = 2" = on(rows_layout(100), list(), 2),
    "3,000 rows, k = 4" = on(rows_layout(3000), list(), 4),
    "50 equal clusters, k = 2" = on(cluster_layout(1000, 50), by_id, 2),
    "50 unequal clusters, k = 3" = on(cluster_layout(1000, 50, 30), by_id, 3),
    "20 equal clusters, k = 2" = on(cluster_layout(600, 20), by_id, 2),
    "200 periods, k = 3" = on(panel_layout(1, 200, 0.7), list(lag = 4), 3),
    "400 rows, two regressors, k = 4" = on(rows_layout(400), list(), 4, TRUE)
  )
  header("Design", "Irrelevant", "Concentration 3", "50", "1,000", "1,000, the limit law")
  for (name in names(designs)) {
    count <- if (grepl("two", name)) samples / 5 else samples
    rate <- function(strength, ...) {
      rejections(count, function() on_sample(wright_id, designs[[name]](strength), ...))
    }
    row(name, vapply(c(0, 3, 50, 1000), rate, ""), rate(1000, dist = "chisq"))
  }
}

# Wright's consumption CAPM. Its instruments are strong in a long sample. With the stock alone and
# instruments that are noise, one moment is left for two parameters.
nonlinear <- function() {
  test <- function(n, irrelevant, ...) {
    data <- euler_data(ccapm_simulate(n + 1), lags = 1:3)
    g <- euler
    if (irrelevant) {
      data$instruments[, -1] <- stats::rnorm(3 * n)
      g <- function(theta, data) euler(theta, data)[, 1:4]
    }
    model <- gmm_model(g, data, c(0.97, 1.3), lower = c(-0.5, -20), upper = c(2.5, 50))
    wright_id(model, draws = 400, ...)
  }
  header("Periods", "Irrelevant", "The paper's instruments", "The same, the limit law")
  for (n in c(100, 1000, 10000)) {
    rate <- function(...) {
      settings <- list(n, ...)
      rejections(samples / 5, function() suppressMessages(do.call(test, settings)))
    }
    row(n, rate(TRUE), rate(FALSE), rate(FALSE, dist = "chisq"))
  }
}

run_suites(arguments[-1], list(bounds = bounds, wright = wright, nonlinear = nonlinear))
