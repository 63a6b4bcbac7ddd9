# Designs that are drawn at random from six families. A design keeps its instruments and controls,
# and each of its samples has new errors, which have a correlation of 0.8 and the same spread.

pick <- function(...) list(...)[[sample(...length(), 1)]]

# Ids whose counts are lognormal, and sum to about `n`.
lognormal_ids <- function(n, count, spread) {
  sizes <- exp(spread * qnorm(ppoints(count)))
  rep(seq_len(count), pmax(2, round(n * sizes / sum(sizes))))
}

# Each has mean zero and variance one.
tail_laws <- list(
  normal = function(n) rnorm(n),
  t5 = function(n) rt(n, 5) / sqrt(5 / 3),
  skewed = function(n) (rchisq(n, 3) - 3) / sqrt(6)
)

# An autoregression, or sums over nine overlapping periods.
serial_noise <- function(law, n, rho) {
  if (rho == "overlap") {
    tail(c(stats::filter(law(n + 8), rep(1 / 3, 9), sides = 1)), n)
  } else {
    sqrt(1 - rho^2) * tail(c(stats::filter(law(n + 40), rho, "recursive")), n)
  }
}

# A setting has the `data` and `args` of its covariance, `patches` of rows that may share a scale,
# and `common`, which draws dependent noise from a law, for an error or else for an instrument.
rows_setting <- function() {
  id <- seq_len(pick(50, 100, 200, 400))
  common <- function(law, ...) law(length(id))
  list(data = data.frame(id), args = list(vcov = "HC1"), patches = id, common = common)
}

clusters_setting <- function() {
  spread <- pick(0, 0.5, 1)
  id <- lognormal_ids(400, pick(6, 10, 16, 25, 50), spread)
  common <- function(law, ...) law(max(id))[id]
  list(data = data.frame(id), args = list(cluster = ~id), patches = id, common = common)
}

two_way_setting <- function() {
  spread <- pick(0, 0.5, 1)
  id <- lognormal_ids(500, pick(15, 30, 50), spread)
  spread <- pick(0, 0.5)
  t <- sample(lognormal_ids(2 * length(id), pick(8, 12, 20), spread), length(id))
  t <- as.integer(factor(t))
  first <- pick(0, 0.5, 0.5, 1)
  common <- function(law, ...) sqrt(first) * law(max(id))[id] + sqrt(1 - first) * law(max(t))[t]
  list(data = data.frame(id, t), args = list(cluster = ~ id + t), patches = id, common = common)
}

time_setting <- function(periods, units) {
  t <- rep(seq_len(periods), units)
  of_errors <- pick(0, 0.5, 0.8, if (units == 1) "overlap" else 0.3)
  of_instruments <- pick(0, 0, 0.5, 0.8)
  lag <- max(ceiling(0.65 * sqrt(periods)), if (of_errors == "overlap") 9)
  list(
    data = data.frame(t), patches = ceiling(t / 20), is_series = units == 1,
    args = if (units == 1) list(lag = lag) else list(vcov = eval(bquote(DK(.(lag)) ~ t))),
    common = function(law, instrument = FALSE) {
      serial_noise(law, periods, if (instrument) of_instruments else of_errors)[t]
    }
  )
}

# Places are spread evenly over a square of five degrees, or gather around ten towns.
spatial_setting <- function() {
  n <- pick(200, 400)
  places <- if (pick(TRUE, FALSE)) {
    matrix(runif(2 * n), n)
  } else {
    matrix(runif(20), 10)[sample(10, n, TRUE, rexp(10)), ] + rnorm(2 * n, sd = 0.07)
  }
  km <- 5 * 111.2 * as.matrix(dist(places))
  cutoff <- unname(round(quantile(km[upper.tri(km)], pick(0.02, 0.05, 0.1, 0.15))))
  root <- chol(exp(-km * pick(2, 3, 5) / cutoff) + diag(1e-9, n))
  list(
    data = data.frame(lat = 5 * places[, 1] - 2.5, lon = 5 * places[, 2]),
    args = list(vcov = eval(bquote(conley(.(cutoff)) ~ lat + lon))),
    patches = as.integer(interaction(as.data.frame(floor(4 * places)), drop = TRUE)),
    common = function(law, ...) c(crossprod(root, law(n)))
  )
}

families <- list(
  Rows = rows_setting,
  Clusters = clusters_setting,
  "Two-way clusters" = two_way_setting,
  "Time series" = function() time_setting(pick(100, 200, 400), 1),
  "Driscoll-Kraay panels" = function() time_setting(pick(30, 50, 80), 8),
  Conley = spatial_setting
)

design_traits <- function(setting) {
  list(
    k = pick(1, 1, 1, 2, 3, 5),
    instruments = pick("normal", "normal", "lognormal", "binary", "sparse"),
    shared = pick(0.3, 0.7, 1),
    controls = pick(1, 3, 8),
    tails = pick("normal", "normal", "t5", "skewed"),
    spread = pick("even", "even", "squared", "rising", "patchy"),
    correlated = pick(0, 0.1, 0.3, 0.6),
    weighted = is.null(setting$is_series) && pick(FALSE, FALSE, FALSE, TRUE)
  )
}

shaped_instrument <- function(x, shape) {
  force(x)
  switch(
    shape,
    normal = x,
    lognormal = exp(x),
    binary = as.numeric(x > quantile(x, runif(1, 0.5, 0.88))),
    sparse = x * (runif(length(x)) < 0.15)
  )
}

error_scales <- function(spread, z, patches) {
  switch(
    spread,
    even = 1,
    squared = sqrt(0.5 + 0.5 * z^2),
    rising = exp(0.4 * pmin(z, 3)),
    patchy = exp(0.4 * rnorm(max(patches)))[patches]
  )
}

# There must be enough groups for the instruments, and none that alone fixes a coefficient.
has_enough_groups <- function(ids, basis, k) {
  most <- tapply(seq_along(ids), ids, function(rows) norm(basis[rows, , drop = FALSE], "2"))
  length(most) >= 2 * k + 2 && max(most) <= 0.995
}

# NULL if the design is degenerate.
candidate_design <- function(setting) {
  data <- setting$data
  noise <- function(share, law = tail_laws$normal, instrument = FALSE) {
    share <- if (isTRUE(setting$is_series)) 1 else share
    sqrt(share) * setting$common(law, instrument) + sqrt(1 - share) * law(nrow(data))
  }
  traits <- design_traits(setting)
  k <- traits$k
  z <- replicate(k, shaped_instrument(noise(traits$shared, instrument = TRUE), traits$instruments))
  w <- replicate(traits$controls, noise(0.5, instrument = TRUE))
  data$weight <- if (traits$weighted) exp(0.8 * noise(0.5)) else 1
  roots <- sqrt(data$weight)
  factored <- qr(roots * cbind(1, w, z))
  basis <- qr.Q(factored)
  groups <- data[intersect(c("id", "t"), names(data))]
  if (factored$rank < ncol(basis) || !all(vapply(groups, has_enough_groups, NA, basis, k))) {
    return(NULL)
  }
  scales <- error_scales(traits$spread, c(scale(z[, 1])), setting$patches)
  error <- function() scales * noise(traits$correlated, tail_laws[[traits$tails]])
  own <- basis[, -seq_len(1 + ncol(w)), drop = FALSE]
  along <- rep_len(c(1, -1, 0.5), k)
  along <- along / sqrt(sum(along^2))
  spread <- sqrt(mean(replicate(500, sum(own %*% along * roots * error()))^2))
  signal <- spread * c(own %*% along) / roots
  across <- rev(seq_len(k))^2 - along * sum(rev(seq_len(k))^2 * along)
  data$z <- z
  data$w <- w
  list(
    k = k, data = data, common = setting$common, formula = y ~ w | x | z, signal = signal,
    across = if (k > 1) spread * c(own %*% across) / sqrt(sum(across^2)) / roots,
    args = c(setting$args, if (traits$weighted) list(weights = ~weight)),
    sample = function(strength, beta = 0) {
      u <- error()
      data$x <- strength * signal + 0.8 * u + 0.6 * error()
      data$y <- beta * data$x + u
      data
    }
  )
}

# A design has `k` instruments, a `formula` and `args`. Its `sample(strength, beta)` gives a data
# frame whose true first-stage t statistic is `strength`. `signal` is the first stage at a strength
# of one, and `across` is as long and at right angles to it, so it leaves 2SLS's estimand alone.
family_design <- function(family, seed) {
  set.seed(1000 * seed + match(family, names(families)))
  repeat {
    design <- candidate_design(families[[family]]())
    if (!is.null(design)) {
      return(design)
    }
  }
}

# The first `count` designs from a seed on that have at least `least` instruments.
family_designs <- function(family, seed, count, least = 1) {
  designs <- list()
  while (length(designs) < count) {
    design <- family_design(family, seed)
    designs <- c(designs, if (design$k >= least) list(design))
    seed <- seed + 1
  }
  designs
}

with_data <- function(design, data) {
  list(formula = design$formula, data = data, args = design$args)
}
