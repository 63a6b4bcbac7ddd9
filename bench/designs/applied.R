# Designs of applied papers, which break what the random ones share: each sample draws everything
# again, its instruments too. A sample has its `target`, and with several regressors its weights.

mixed <- function(u, rho, other = rnorm(length(u))) rho * u + sqrt(1 - rho^2) * other

applied_sample <- function(y, x, z, target, w = NULL, args = list(), id = NULL, weights = NULL) {
  data <- data.frame(y, x = x)
  regressors <- names(data)[-1]
  data$z <- z
  data$w <- w
  data$id <- id
  formula <- paste("y ~", if (is.null(w)) 1 else "w", "|", paste(regressors, collapse = "+"), "| z")
  list(
    formula = as.formula(formula), data = data, target = target,
    args = if (is.null(id)) args else list(cluster = ~id),
    weights = if (!is.null(weights)) setNames(weights, regressors)
  )
}

# As in an Euler equation, the instruments are lags of a persistent regressor and of the outcome.
lags_sample <- function(lags, persistence, of_outcome = TRUE) {
  u <- rnorm(260)
  x <- c(stats::filter(mixed(u, 0.9), persistence, "recursive"))
  y <- x / 2 + u
  t <- 101:260
  past <- function(series) outer(t, seq_len(lags), function(t, lag) series[t - lag])
  applied_sample(y[t], x[t], cbind(past(x), if (of_outcome) past(y)), 0.5, args = list(lag = 4))
}

# Each instrument moves one margin of the regressor, and the margins' effects differ.
margins_sample <- function(n, noise, size = 1) {
  id <- rep(seq_len(n / size), each = size)
  z <- matrix(rnorm(2 * n / size), ncol = 2)[id, ]
  margins <- z + noise * rnorm(2 * n)
  y <- c(margins %*% c(1.5, 0.5)) + noise * rnorm(n)
  applied_sample(y, rowSums(margins), z, 1, id = if (size > 1) id)
}

villages_sample <- function() {
  id <- rep(1:200, each = 40)
  region <- rbinom(200, 1, 0.5)[id]
  offer <- rbinom(200, 1, 0.5)[id]
  x <- offer * rbinom(8000, 1, 0.7)
  y <- (0.1 + 0.8 * region) * x + mixed(rnorm(200)[id], 0.14)
  applied_sample(y, x, offer * cbind(region, 1 - region), 0.5, w = region, id = id)
}

# One school in four is treated at each of 15 sites.
schools_sample <- function() {
  id <- rep(1:60, each = 8)
  sites <- 1 * outer((id + 3) %/% 4, 1:15, "==")
  offer <- id %% 4 == 0
  noise <- function() mixed(rnorm(60)[id], 0.55)
  u <- noise()
  x <- 0.7 * offer + mixed(u, 0.8, noise())
  applied_sample(x + u, x, sites * offer, 1, w = sites[, -1], id = id)
}

discord_sample <- function() {
  z <- qr.Q(qr(cbind(1, matrix(rnorm(600), 300))))[, -1]
  u <- rnorm(300)
  applied_sample(6 * z[, 2] + u, z[, 1] + mixed(u, 0.5), z, 0)
}

small_arm_sample <- function(y, offered) {
  z <- as.numeric(seq_along(y) <= offered)
  applied_sample(y, z * rbinom(length(y), 1, 0.8), z, 0)
}

rare_events <- function(n, rate) {
  as.numeric(seq_len(n) %in% sample(n, max(1, rbinom(1, n, rate))))
}

# The target is the last group's coefficient less the first's. Horizons share their clusters.
groups_sample <- function(strengths, scales, size, horizons = FALSE) {
  m <- length(strengths)
  group <- rep(seq_len(m), each = size)
  id <- if (horizons) rep(seq_len(size), m) else seq_along(group)
  dummies <- 1 * outer(group, seq_len(m), "==")
  noise <- function() mixed(rnorm(max(id))[id], 0.55)
  z <- rnorm(max(id))[id]
  u <- noise()
  x <- scales[group] * (strengths[group] * z / sqrt(size) + mixed(u, 0.9, noise()))
  applied_sample(
    scales[group] * u, x * dummies, z * dummies, 0, w = dummies[, -1], id = if (horizons) id,
    weights = c(-1, numeric(m - 2), 1)
  )
}

# The second regressor is barely identified, and partly follows the first.
spare_sample <- function() {
  z <- matrix(rnorm(8000), 400)
  u <- rnorm(400)
  first <- z[, 1] + rnorm(400)
  second <- z[, 2] / 10 + mixed(u, 0.99) + 0.3 * first
  applied_sample(u, cbind(first, second), z, 0, weights = c(1, 0))
}

applied_designs <- alist(
  "One lag as the instrument" = lags_sample(1, 0.95, FALSE),
  "Four lags" = lags_sample(2, 0.95),
  "Sixteen lags" = lags_sample(8, 0.9),
  "Two margins with different effects" = margins_sample(400, 0.5),
  "The same with 9 clusters" = margins_sample(450, 1, 50),
  "A village trial in two regions whose effects differ" = villages_sample(),
  "One treated school a site, where the set assumes a single effect" = schools_sample(),
  "Weak instruments that disagree" = discord_sample(),
  "A rare outcome in a small arm" = small_arm_sample(rare_events(400, 0.02), 80),
  "A skewed outcome in a small arm" = small_arm_sample(rlnorm(1000, 0, 2), 100),
  "The difference of two unequal groups, one unidentified" = groups_sample(c(0, 6), c(1, 0.1), 150),
  "The last of five fading horizons less the first" = {
    groups_sample(c(6, 4, 3, 2, 0.5), 1:5, 100, TRUE)
  },
  "One of two regressors, with 20 instruments" = spare_sample()
)
