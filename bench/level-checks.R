# Rates of the checks and of the set for clustered examiners, as rows of Markdown tables.
# Usage: Rscript bench/level-checks.R SAMPLES FIRST_SEED DESIGNS [suite ...]

source("bench/rates.R")
source("bench/designs/random.R")
first_seed <- as.integer(arguments[[2]])
count <- as.integer(arguments[[3]])

# Standard normal, with half of its variance from the design's dependence.
latent <- function(design) {
  (design$common(tail_laws$normal) + rnorm(nrow(design$data))) / sqrt(2)
}

# Fifteen covariates are correlated and have the design's errors. Five are dummies, down to 3%.
covariates <- function(design) {
  shared <- design$sample(0)$y
  dummy <- function(share) {
    x <- latent(design)
    x > quantile(x, 1 - share)
  }
  cbind(
    replicate(15, 0.6 * shared + 0.8 * design$sample(0)$y),
    sapply(c(0.5, 0.3, 0.2, 0.1, 0.03), dummy)
  )
}

# The chance of treatment runs from 0.1 to 0.9, and is linear in the instruments. The treatment's
# effect is one, and the first stage may have a `direct` one.
experiment <- function(design, direct = 0) {
  data <- design$data
  signal <- design$signal
  data$taste <- latent(design)
  data$chance <- 0.1 + 0.8 * (signal - min(signal)) / diff(range(signal))
  data$x <- as.numeric(pnorm(data$taste) < data$chance)
  data$y <- data$x + 0.5 * data$taste + latent(design) + direct * c(scale(signal))
  data
}

is_unmonotone <- function(design, data) {
  on_sample(iv_compliers, with_data(design, data))$monotonicity <= 0.05
}

joint_rates <- function(design) {
  unbalanced <- function(data, v) {
    sample <- with_data(design, cbind(data, v = v))
    on_sample(iv_balance, sample, covariates = paste0("v.", 1:20))$joint <= 0.05
  }
  strengths <- c(sqrt(3 * design$k), 20)
  c(
    rate(samples, function(i) {
      unbalanced(design$sample(strengths[[i %% 2 + 1]]), covariates(design))
    }),
    rate(samples, function(i) is_unmonotone(design, experiment(design))),
    rate(samples / 5, function(i) {
      unbalanced(design$sample(20), cbind(design$sample(6)$x, covariates(design)[, -1]))
    }),
    rate(samples / 5, function(i) is_unmonotone(design, experiment(design, 2)))
  )
}

# Compliers are those whose taste is in the middle, so a mark of that has a mean of one among them.
# If only the others have nine of the outcome's ten values, monotonicity is at the edge of its null.
complier_rates <- function(design) {
  middle <- function(data) abs(pnorm(data$taste) - 0.5) < 0.4
  misses <- function(i, value = 1) {
    data <- experiment(design)
    data$v <- middle(data) + 0.5 * latent(design)
    data$y <- data$x + data$v
    found <- on_sample(iv_compliers, with_data(design, data), covariates = ~v)
    sets <- c(found$sets, found$outcome_sets)
    mean(mapply(function(set, value) misses_zero(set - value), sets, value + c(0, 1, 0)))
  }
  edge <- function(i) {
    data <- experiment(design)
    data$y <- ifelse(middle(data), 0, ceiling(9 * pnorm(latent(design))))
    is_unmonotone(design, data)
  }
  c(rate(samples, misses, TRUE), rate(samples, edge), rate(samples / 5, function(i) misses(i, 0)))
}

by_family <- function(heads, rates) {
  do.call(header, as.list(c("Family", heads)))
  for (family in names(families)) {
    designs_row(family, family_designs(family, first_seed, count), rates)
  }
}

# Cases are assigned one by one. With `varying`, each cluster has its own effect, about zero.
sites_sample <- function(sites, size, strength, varying, schools, beta = 0) {
  id <- rep(seq_len(sites), pmax(8, round(size * exp(0.5 * qnorm(ppoints(sites))))))
  n <- length(id)
  data <- data.frame(id = factor(id), offer = rbinom(n, 1, 0.5), u = rnorm(n))
  lean <- strength * sqrt(sqrt(sites) / n) * rnorm(sites)[id]
  first_stage <- if (schools) 2 * lean * data$offer else lean
  data$x <- first_stage + 0.8 * data$u + 0.6 * rnorm(n)
  data$y <- beta * data$x + varying * rnorm(sites)[id] * first_stage + data$u
  formula <- if (schools) y ~ 1 | id | x ~ offer:id else y ~ 1 | x | id
  list(formula = formula, data = data, args = list(cluster = ~id))
}

# The set holds zero if its test does not reject it.
examiners <- function() {
  header("Clusters", "Irrelevant", "Weak", "Strong", "Strong, effects vary", "Power")
  for (schools in c(FALSE, TRUE)) {
    for (sites in c(15, 30, 60)) {
      misses <- function(...) {
        percent(repeated(samples, function() {
          sample <- sites_sample(sites, 30, ..., schools = schools)
          or_else(on_sample(jive_test, sample)$p.value <= 0.05, TRUE)
        }))
      }
      row(
        paste(sites, if (schools) "schools" else "examiners"), misses(0, 0), misses(2, 0),
        misses(8, 0), misses(8, 1), misses(8, 0, beta = -0.4)
      )
    }
  }
}

run_suites(arguments[-(1:3)], list(
  joint = function() {
    by_family(c("Balance", "Monotonicity", "Worst", "Imbalance", "Direct effect"), joint_rates)
  },
  compliers = function() by_family(c("Means", "Edge", "Worst", "Power"), complier_rates),
  examiners = examiners
))
