# Eighteen fixed designs, in which the errors' spread rises with the first instrument.

fixed_design <- function(
  n, k = 1, clusters = 0, unequal = FALSE, instruments = "normal", controls = 1, effects = 0,
  serial = 0, overlap = 0, strength = 5
) {
  as.list(environment())
}

fixed_designs <- list(
  "50 equal clusters" = fixed_design(1000, clusters = 50),
  "50 unequal clusters" = fixed_design(1500, 1, 50, TRUE),
  "50 unequal clusters, k = 3" = fixed_design(1500, 3, 50, TRUE),
  "50 equal clusters, k = 10" = fixed_design(1000, 10, 50),
  "12 unequal clusters" = fixed_design(600, 1, 12, TRUE),
  "20 equal clusters, k = 5" = fixed_design(400, 5, 20),
  "6 treated clusters of 40" = fixed_design(800, 1, 40, instruments = "treated"),
  "40 clusters, 15 controls, k = 2" = fixed_design(400, 2, 40, controls = 15),
  "50 unequal clusters, fixed effects, k = 2" = fixed_design(1000, 2, 50, TRUE, effects = 10),
  "70 rows, k = 3" = fixed_design(70, 3, controls = 4),
  "200 rows, skewed instrument" = fixed_design(200, instruments = "lognormal"),
  "200 rows, skewed instruments, k = 4" = fixed_design(200, 4, instruments = "lognormal"),
  "200 rows, 60 controls, k = 2" = fixed_design(200, 2, controls = 60),
  "500 rows, k = 30" = fixed_design(500, 30),
  "100 judges in 25 courts" = {
    fixed_design(2000, 100, instruments = "judges", effects = 25, strength = 2)
  },
  "200 periods, serial correlation" = fixed_design(200, serial = 0.7),
  "The same, k = 4" = fixed_design(200, 4, serial = 0.7),
  "Local projection at horizon 12" = {
    fixed_design(250, instruments = "shocks", overlap = 12, controls = 6)
  }
)

# The clusters' `id`, `noise` of unit variance, the `args` of the covariance, and about how much
# the dependence inflates a variance.
fixed_dependence <- function(design) {
  n <- design$n
  count <- design$clusters
  if (count > 0) {
    sizes <- if (design$unequal) exp(qnorm(ppoints(count))) else rep(1, count)
    id <- rep(seq_len(count), diff(c(0, round(n * cumsum(sizes) / sum(sizes)))))
    noise <- function(common = 0.3, ...) {
      sqrt(common) * rnorm(count)[id] + sqrt(1 - common) * rnorm(n)
    }
    inflation <- 1 + 0.2 * sum(tabulate(id)^2) / n
    return(list(id = id, noise = noise, args = list(cluster = ~id), inflation = inflation))
  }
  noise <- function(common, overlap = 0) {
    if (overlap > 0) {
      sums <- stats::filter(rnorm(n + overlap), rep(1, overlap + 1), sides = 1)
      tail(c(sums), n) / sqrt(overlap + 1)
    } else {
      sqrt(1 - design$serial^2) * tail(c(stats::filter(rnorm(n + 50), design$serial, "r")), n)
    }
  }
  serial <- design$serial + design$overlap > 0
  args <- if (serial) list(lag = max(4, design$overlap + 1)) else list(vcov = "HC1")
  list(noise = noise, args = args, inflation = 1 + 4 * design$serial^2)
}

fixed_sample <- function(design, beta = 0) {
  n <- design$n
  k <- design$k
  dependence <- fixed_dependence(design)
  noise <- dependence$noise
  judges <- design$instruments == "judges"
  judge <- rep_len(seq_len(k), n)
  z <- switch(
    design$instruments,
    judges = 1 * outer(judge, seq_len(k), "=="),
    treated = cbind(1 * (dependence$id <= 6)),
    normal = replicate(k, noise(0.7)),
    lognormal = exp(replicate(k, noise())),
    shocks = replicate(k, rbinom(n, 1, 0.15) * rnorm(n))
  )
  spread <- sqrt(0.5 + 0.5 * c(scale(if (judges) judge else z[, 1]))^2)
  u <- noise(overlap = design$overlap)
  x <- spread * (0.7 * u + sqrt(0.51) * noise()) +
    sqrt(design$strength * k * dependence$inflation / n) * c(scale(z %*% rep_len(c(1, -1, 0.5), k)))
  data <- data.frame(x, y = beta * x + spread * u)
  data$z <- if (judges) factor(judge) else z
  data$w <- replicate(design$controls, noise(0.7))
  data$id <- dependence$id
  effects <- design$effects
  if (effects > 0) {
    data$group <- factor(if (judges) (judge - 1) %% effects else sample(effects, n, TRUE))
  }
  formula <- if (effects > 0) y ~ w + group | x | z else y ~ w | x | z
  list(formula = formula, data = data, args = dependence$args)
}
