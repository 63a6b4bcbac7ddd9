# Awkward designs, in which the true coefficient of x is zero. bench/level.R runs them at length.
# A sample has its `formula`, its `data` and the `args` that state its covariance.

# A layout gives the `data` that say how rows depend on each other, a function that draws `noise` of
# unit variance with a `common` part, and about how many independent rows the sample is `worth`.
rows_layout <- function(n) {
  list(data = data.frame(row = seq_len(n)), noise = function(common) stats::rnorm(n), worth = n)
}

# Sizes rise smoothly, and the largest is `ratio` times the smallest.
group_ids <- function(n, groups, ratio = 1) {
  shares <- ratio^seq(0, 1, length.out = groups)
  rep(seq_len(groups), pmax(1, round(n * shares / sum(shares))))
}

grouped_layout <- function(ids) {
  n <- length(ids[[1]])
  noise <- function(common) {
    shared <- Reduce(`+`, lapply(ids, function(id) stats::rnorm(max(id))[id]))
    sqrt(common / length(ids)) * shared + sqrt(1 - common) * stats::rnorm(n)
  }
  crowding <- sum(vapply(ids, function(id) sum(tabulate(id)^2), 0)) / n / length(ids)^2
  list(data = as.data.frame(ids), noise = noise, worth = n / (1 + 0.2 * crowding))
}

cluster_layout <- function(n, clusters, ratio = 1) {
  grouped_layout(list(id = group_ids(n, clusters, ratio)))
}

crossed_layout <- function(n, counts) {
  ids <- lapply(counts, function(count) sample(rep_len(seq_len(count), n)))
  grouped_layout(stats::setNames(ids, c("id", "t", "third")[seq_along(counts)]))
}

# Each unit's series is autoregressive. With `factor`, all units also share such a series.
panel_layout <- function(units, periods, persistence, factor = FALSE) {
  series <- function(count) {
    shocks <- matrix(stats::rnorm(count * periods), periods)
    shocks[-1, ] <- shocks[-1, ] * sqrt(1 - persistence^2)
    c(stats::filter(shocks, persistence, "recursive"))
  }
  noise <- function(common) {
    if (factor) sqrt(common) * series(1) + sqrt(1 - common) * series(units) else series(units)
  }
  list(
    data = data.frame(id = rep(seq_len(units), each = periods), t = seq_len(periods)),
    noise = noise,
    worth = units * periods / (1 + 3 * persistence^2) / if (factor) 1 + 0.2 * units else 1
  )
}

# Places in a square of 10 degrees, which share the shocks of overlapping cells about 50 km wide.
spatial_layout <- function(n) {
  data <- data.frame(lat = stats::runif(n, -5, 5), lon = stats::runif(n, -5, 5))
  cell <- function(shift) {
    as.integer(interaction(floor(2 * data$lat + shift), floor(2 * data$lon + shift)))
  }
  layout <- grouped_layout(list(a = cell(0), b = cell(0.5)))
  layout$data <- data
  layout
}

# `instruments` may be "normal", "skewed", "binary" for each row, or a number of treated clusters.
# `second` is the strength of a second regressor, if there is one.
awkward_sample <- function(
  layout,
  args,
  k = 1,
  instruments = "normal",
  skewed = FALSE,
  binary = FALSE,
  effects = NULL,
  second = NULL,
  strength = 5,
  beta = 0
) {
  data <- layout$data
  n <- nrow(data)
  z <- replicate(k, switch(
    as.character(instruments),
    normal = layout$noise(0.7),
    skewed = exp(layout$noise(0.7)),
    binary = as.numeric(layout$noise(0.7) > 1.5),
    as.numeric(data$id <= instruments)
  ))
  standard <- scale(z)
  error <- function() if (skewed) (exp(layout$noise(0.3)) - exp(0.5)) / 2.16 else layout$noise(0.3)
  spread <- sqrt(0.5 + 0.5 * standard[, 1]^2)
  u <- error()
  regressor <- function(strength, loadings) {
    signal <- standard %*% rep_len(loadings, k) / sqrt(sum(rep_len(loadings, k)^2))
    drop(sqrt(strength * k / layout$worth) * signal + spread * (0.7 * u + 0.7 * error()))
  }
  data$z <- z
  data$w <- layout$noise(0.7)
  data$x <- regressor(strength, c(1, 0.5))
  if (binary) {
    # The threshold is on an index of equal spread, so that strength 0 means no first stage.
    data$x <- 3 * (data$x / spread > 0.8)
  }
  data$x2 <- if (!is.null(second)) regressor(second, c(-0.5, 1))
  data$y <- beta * data$x + spread * u
  regressors <- if (is.null(second)) "x" else "x + x2"
  formula <- paste("y ~ w |", if (!is.null(effects)) paste(effects, "|"), regressors, "~ z")
  list(formula = stats::as.formula(formula), data = data, args = args)
}

# Judges within courts, whose errors have a correlation of 0.9 and a scale for each judge. Effects
# may vary with a judge's leniency, about a weighted mean of zero. Cases may come in `shifts` that
# share a judge and a shock, or on `days` that cross the judges.
judge_sample <- function(
  judges,
  cases,
  courts,
  strength = 2,
  varying = FALSE,
  shifts = NULL,
  days = NULL,
  covariates = FALSE,
  beta = 0
) {
  judge <- rep(seq_len(judges), rep_len(cases, judges))
  n <- length(judge)
  data <- data.frame(
    judge = factor(judge),
    court = factor((judge - 1) %% courts),
    w = stats::rnorm(n)
  )
  data$id <- if (!is.null(shifts)) {
    (seq_len(n) - 1) %/% shifts + 1
  } else if (!is.null(days)) {
    sample(group_ids(2 * n, days, 20), n)
  }
  noise <- function() {
    if (is.null(data$id)) {
      stats::rnorm(n)
    } else {
      (stats::rnorm(max(data$id))[data$id] + stats::rnorm(n)) / sqrt(2)
    }
  }
  leniency <- stats::rnorm(judges)[judge]
  leniency <- leniency - stats::ave(leniency, data$court)
  first_stage <- leniency *
    sqrt(strength * sqrt(judges - courts) * 3 * (shifts %||% 1) / sum(leniency^2))
  spread <- exp(stats::runif(judges, -0.5, 0.5))[judge]
  u <- noise()
  data$x <- first_stage + spread * (0.9 * u + sqrt(0.19) * noise())
  # A judge's own effect on the outcome, which is orthogonal to the first stage.
  own <- if (varying) {
    stats::residuals(stats::lm(stats::rnorm(judges)[judge] ~ leniency + data$court))
  } else {
    0
  }
  data$y <- beta * data$x + spread * u + 0.3 * own
  list(
    formula = if (covariates) y ~ court + w | x | judge else y ~ court | x | judge,
    data = data,
    args = if (is.null(data$id)) list(vcov = "HC1") else list(cluster = ~id)
  )
}

on_sample <- function(f, sample, ...) {
  suppressMessages(do.call(f, c(list(sample$formula, sample$data), sample$args, list(...))))
}

# The name of the set that a report would recommend, and its pieces for x, without the other sets.
recommended_pieces <- function(sample, draws = NULL, without = NULL) {
  own <- asNamespace("girtest")
  model <- on_sample(own$model_for, sample, .need = own$new_need("report"))
  analysis <- own$new_analysis(model, list(draws = draws))
  for (name in setdiff(analysis$plan$ranking, without)) {
    law <- own$known_test(name)$law
    set <- if (endsWith(name, "LC")) {
      own$attempt(own$lc_set(analysis, 1L, 0.95, law %||% "chisq"))
    } else {
      own$named_set(name, analysis, 0.95)
    }
    if (!own$failed(set)) {
      return(list(
        name = name, pieces = own$sets_by_term(set)[[1]], model = model, analysis = analysis,
        warned = !own$set_claim(name, analysis$plan) %in% c("units", "level", "many")
      ))
    }
  }
}

misses_zero <- function(pieces) {
  !any(pieces[, 1] <= 0 & pieces[, 2] >= 0)
}

# Places whose errors, like the instrument, are their shares times something that each sector has.
# The true coefficient is zero.
shift_share_sample <- function(places, sectors, strength = 1, draw = stats::rnorm, density = 0.3) {
  sizes <- exp(stats::rnorm(sectors, sd = 0.7))
  shares <- stats::rexp(places * sectors) * (stats::runif(places * sectors) < density)
  shares <- matrix(shares * rep(sizes, each = places), places)
  shares <- shares / pmax(rowSums(shares), 1e-9) * stats::runif(places, 0.3, 1)
  exposed <- function(x) drop(shares %*% x)
  shocks <- draw(sectors)
  noise <- function() c(scale(exposed(stats::rnorm(sectors)))) + stats::rnorm(places)
  data <- data.frame(z = exposed(shocks), w = stats::rnorm(places), y = noise())
  data$x <- strength * data$z / stats::sd(data$z) + 0.7 * data$y + 0.7 * noise()
  data$size <- stats::runif(places, 0.5, 2)
  list(formula = y ~ w | x | z, data = data, args = list(shares = shares, shocks = shocks))
}

# The instruments' direct effects are all `direct`, and the true coefficient is zero.
leaky_sample <- function(clustered, k, strength, direct) {
  layout <- if (clustered) cluster_layout(600, 30, 30) else rows_layout(200)
  args <- if (clustered) list(cluster = ~id) else list(vcov = "iid")
  sample <- awkward_sample(layout, args, k, strength = strength)
  if (!clustered) {
    sample$data$y <- stats::rnorm(200)
    signal <- sqrt(strength / 200) * rowSums(sample$data$z)
    sample$data$x <- signal + 0.7 * (sample$data$y + stats::rnorm(200))
  }
  sample$data$y <- sample$data$y + direct * rowSums(sample$data$z)
  sample
}
