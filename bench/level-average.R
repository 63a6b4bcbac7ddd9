# Rates of the Average set, as rows of Markdown tables. A sample with no set is a miss.
# Usage: Rscript bench/level-average.R SAMPLES FIRST_SEED DESIGNS [suite ...]

source("bench/rates.R")
for (file in c("random", "contrasts", "applied")) source(paste0("bench/designs/", file, ".R"))
first_seed <- as.integer(arguments[[2]])
count <- as.integer(arguments[[3]])

# Whether the recommended set leaves out a value, for x or else for a combination.
excludes <- function(sample, value = 0, w = NULL) {
  ends <- if (is.null(w)) {
    confint(on_sample(iv_report, sample))
  } else {
    on_sample(iv_contrast, sample, w = w)[c("lower", "upper")]
  }
  !any(ends[, 1] <= value & value <= ends[, 2], na.rm = TRUE)
}

# With one regressor the harder case has effects that vary. With two it has a second that is weak.
average_rates <- function(design, two) {
  k <- design$k
  design$formula <- if (two) y ~ w | x + x2 | z else design$formula
  misses <- function(strength, beta = 0, other = 20, varying = 0, value = 0) {
    data <- design$sample(strength, beta)
    if (two) {
      u <- data$y - beta * data$x
      data$x2 <- other * design$across + 0.8 * u + 0.6 * design$sample(0)$y
      data$x <- data$x + 0.5 * other * design$across
      data$y <- beta * data$x + u
    }
    data$y <- data$y + varying * strength * design$across
    excludes(with_data(design, data), value, if (two) "x")
  }
  in_turn <- function(i, least) c(least, sqrt(3 * k), 20)[[i %% 3 + 1]]
  harder <- function(i) {
    if (two) {
      misses(in_turn(i, 0), other = c(0, 2, 4, 8)[[i %% 4 + 1]])
    } else {
      misses(in_turn(i, sqrt(10 * k)), varying = 0.5)
    }
  }
  c(
    rate(samples, function(i) misses(in_turn(i, 0)), TRUE),
    rate(samples, harder, TRUE),
    rate(samples / 4, function(i) misses(sqrt(30 * k), (-1)^i * 3 / sqrt(30 * k))),
    1 - rate(samples / 10, function(i) misses(20, value = 1e9))
  )
}

by_family <- function(harder, two) {
  header("Family", "Size", harder, "Worst", "Power", "Blind")
  for (family in names(families)) {
    designs_row(family, family_designs(family, first_seed, count, 2), average_rates, two)
  }
}

contrast_rates <- function(design) {
  strong <- rep(20, length(design$w))
  misses <- function(strengths, value = 0) {
    excludes(with_data(design, design$sample(strengths)), value, design$w)
  }
  error <- sd(replicate(200, {
    model <- on_sample(iv_model, with_data(design, design$sample(strong)))
    sum(design$w * coef(model)[names(design$w)])
  }))
  c(
    rate(samples, function(i) misses(design$strengths), TRUE),
    rate(samples / 2, function(i) misses(strong), TRUE),
    rate(samples / 8, function(i) misses(strong, (-1)^i * 3 * error)),
    1 - rate(samples / 40, function(i) misses(strong, 1e9))
  )
}

contrasts <- function() {
  header("Kind", "Size", "Size, all strong", "Worst", "Power", "Blind")
  for (kind in contrast_kinds) {
    designs <- lapply(first_seed + seq_len(count) - 1, contrast_design, kind = kind)
    designs_row(kind, designs, contrast_rates)
  }
}

applied <- function() {
  header("Design", "Size")
  for (name in names(applied_designs)) {
    row(name, percent(repeated(samples, function() {
      sample <- eval(applied_designs[[name]])
      or_else(excludes(sample, sample$target, sample$weights), TRUE)
    })))
  }
}

run_suites(arguments[-(1:3)], list(
  one = function() by_family("Varying", FALSE),
  two = function() by_family("Other weak", TRUE),
  contrasts = contrasts,
  applied = applied
))
