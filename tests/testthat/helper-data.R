# Published data and tables are found through GIRTEST_REFERENCE; tests that need them skip without.
reference_csv <- function(...) {
  folder <- Sys.getenv("GIRTEST_REFERENCE")
  testthat::skip_if(folder == "", "GIRTEST_REFERENCE is not set")
  utils::read.csv(file.path(folder, ...))
}

reference_cache <- new.env()

# One of the published specifications, as a sample with a `formula`, `data` and `args`.
reference_study <- function(name) {
  folder <- Sys.getenv("GIRTEST_REFERENCE")
  testthat::skip_if(folder == "", "GIRTEST_REFERENCE is not set")
  if (is.null(reference_cache$all)) {
    for (file in c("studies.R", "experiments.R")) {
      sys.source(file.path(folder, "studies", file), reference_cache)
    }
    reference_cache$all <- c(reference_cache$studies(folder), reference_cache$experiments(folder))
  }
  reference_cache$all[[name]]
}

study_report <- function(name, ...) on_sample(iv_report, reference_study(name), ...)

aer_data <- function(name) {
  testthat::skip_if_not_installed("AER")
  get(utils::data(list = name, package = "AER", envir = environment()))
}

mroz <- function() {
  data <- aer_data("PSID1976")
  data <- data[data$participation == "yes", ]
  data$nwifeinc <- (data$fincome - data$hours * data$wage) / 1000
  data
}

mroz_hours <- hours ~ nwifeinc +
  education +
  age +
  youngkids +
  oldkids |
  log(wage) |
  experience + I(experience^2) + feducation + meducation

angrist_evans <- weeks ~ age +
  agefstm +
  boy1st +
  black +
  hispanic +
  other |
  morekids |
  twoboys + twogirls

# Heteroskedastic data with two endogenous regressors, factors, clusters and weights.
example_data <- function(n = 400, strength = 0.4, seed = 1) {
  withr::local_seed(seed)
  draw <- function() stats::rnorm(n)
  data <- data.frame(
    z1 = draw(),
    z2 = draw(),
    z3 = draw(),
    w = draw(),
    wt = stats::runif(n, 0.2, 3),
    f = factor(sample(letters[1:6], n, TRUE)),
    h = factor(sample(5, n, TRUE)),
    firm = sample(60, n, TRUE),
    year = sample(40, n, TRUE),
    time = sample(n)
  )
  u <- draw() * (0.5 + abs(data$z1)) + 0.5 * stats::rnorm(60)[data$firm]
  data$x <- strength * (data$z1 + data$z2 + as.integer(data$h) / 3) + data$w + 0.6 * u + draw()
  data$x2 <- strength * (data$z3 - data$z2) + 0.3 * u + draw()
  data$y <- 1 + 0.5 * data$x - data$w + as.integer(data$f) / 4 + u
  data
}

one_x <- y ~ w | x | z1 + z2 + z3
two_x <- y ~ w | x + x2 | z1 + z2 + z3

# A random design with one regressor, from irrelevant to very strong instruments.
random_design <- function(seed) {
  withr::local_seed(seed)
  n <- sample(c(40, 120, 400), 1)
  k <- sample(6, 1)
  z <- matrix(stats::rnorm(n * k), n)
  scale <- exp(z %*% stats::rnorm(k, sd = stats::runif(1, 0, 0.7)))
  u <- stats::rnorm(n) * drop(scale)
  v <- stats::runif(1, -2, 2) * u + stats::rnorm(n) * exp(stats::runif(1, -1, 1) * z[, k])
  x <- drop(z %*% stats::rnorm(k)) * 10^stats::runif(1, -2, 2) + v
  y <- stats::rnorm(1) * x + u + z[, 1] * sample(c(0, 0, 0.5), 1)
  list(y = y, x = x, z = z, group = sample(rep_len(seq_len(sample((k + 1):30, 1)), n)))
}

# A model whose S statistic is exactly the squared norm of `residuals(theta)`, which has `k`
# elements.
model_with_objective <- function(residuals, k, start, lower, upper) {
  noise <- sqrt(50) * stats::poly(seq_len(50), k)
  g <- function(theta, data) data + rep(residuals(theta) / sqrt(50), each = 50)
  suppressMessages(gmm_model(g, unclass(noise), start, lower = lower, upper = upper, centre = TRUE))
}

quietly <- function(code) suppressWarnings(suppressMessages(code))

gappy_data <- function() {
  data <- example_data(600)
  data$w[c(3, 50)] <- NA
  data$z1[8] <- NA
  data
}

# 40 units over 10 periods, at places within a few hundred kilometres of each other.
panel_data <- function(seed = 1) {
  data <- example_data(seed = seed)
  withr::local_seed(seed)
  transform(
    data,
    id = rep(1:40, each = 10),
    t = 1:10,
    lat = stats::runif(400, 40, 46),
    lon = stats::runif(400, -3, 5)
  )
}

mroz_two <- hours ~ nwifeinc + age + youngkids + oldkids | log(wage) + education |
  experience + I(experience^2) + feducation + meducation

stata_two <- y ~ x1 + x2 | endo1 + endo2 | z1 + z2 + z3 + z4

adh_formula <- d_sh_empl_mfg ~ t2 +
  l_shind_manuf_cbp +
  l_sh_popedu_c +
  l_sh_popfborn +
  l_sh_empl_f +
  l_sh_routine33 +
  l_task_outsource +
  factor(division) |
  shock |
  IV

# Ramey and Zubairy's cumulative multiplier at a horizon, with four lags as the matrix `lags`.
multiplier_data <- function(horizon) {
  data <- reference_csv("data", "ramey_zubairy.csv")
  shifted <- function(x, by) x[replace(seq_along(x) + by, seq_along(x) + by < 1, NA)]
  summed <- function(x) rowSums(vapply(0:horizon, shifted, x, x = x))
  data$lags <- do.call(
    cbind,
    lapply(data[c("y", "g", "newsy")], function(x) vapply(-(1:4), shifted, x, x = x))
  )
  data$output <- summed(data$y)
  data$spending <- summed(data$g)
  data
}

card_formula <- function(instruments) {
  controls <- c("exper", "expersq", "black", "south", "smsa", "smsa66", paste0("reg66", 1:8))
  stats::as.formula(paste("lwage ~", paste(controls, collapse = " + "), "| educ |", instruments))
}

is_within <- function(inner, outer) {
  slack <- 1e-9 * (1 + abs(replace(inner, is.infinite(inner), 0)))
  inside <- outer(inner[, 1] + slack[, 1], outer[, 1], ">=") &
    outer(inner[, 2] - slack[, 2], outer[, 2], "<=")
  all(rowSums(inside) > 0)
}
