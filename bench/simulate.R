# Wright's design with T = 1000 and k = 30. The R loop computes two tests; the engine, all of them.

n <- 1000
k <- 30
strength <- 4
loop_reps <- 500
rejections <- NULL
plain_loop <- function() {
  rejections <<- replicate(loop_reps, {
    z <- matrix(rnorm(n * k), n)
    u <- rnorm(n)
    x <- rowSums(z) * sqrt(strength / n) + 0.5 * u + sqrt(0.75) * rnorm(n)
    fit <- backsolve(chol(crossprod(z)), crossprod(z, cbind(u, x)), transpose = TRUE)
    beta <- sum(fit[, 1] * fit[, 2]) / sum(fit[, 2]^2)
    c(
      beta^2 * sum(fit[, 2]^2) / mean((u - beta * x)^2) > qchisq(0.95, 1),
      sum(fit[, 1]^2) / mean(u^2) > qchisq(0.95, k)
    )
  })
}
engine <- function() {
  iv_simulate(n = n, k = k, strength = strength, instruments = "random", reps = 1e5)
}
times <- seconds(engine, plain_loop)
rates <- with(engine(), rate[match(c("wald", "s"), method)])
stopifnot(abs(rowMeans(rejections) - rates) < 4 * sqrt(rates * (1 - rates) / loop_reps))
show(
  "`iv_simulate()`: one replication",
  1e6 * times[[1]] / 1e5,
  "a plain R loop",
  1e6 * times[[2]] / loop_reps,
  1 / 100,
  "µs"
)
