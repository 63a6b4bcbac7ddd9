# The papers' designs. The tests check a few cells of each; tools/validate.R runs them all.

# Wright's Tables 1 and 3 to 5.
simulate_wright <- function(n, k, r2, rho, ...) {
  strength <- n * r2 / (1 - r2) / k
  iv_simulate(n = n, k = k, strength = strength, rho = rho, instruments = "random", ...)
}

# The Euler equations for both assets; set A of instruments has all three lags, and B the first.
euler <- function(theta, data) {
  errors <- theta[[1]] * data$returns * data$growth^-theta[[2]] - 1
  cbind(errors[, 1] * data$instruments, errors[, 2] * data$instruments)
}

euler_data <- function(series, lags = 1:3) {
  series <- as.matrix(series[c("cons_growth", "stock_return", "bond_return")])
  list(
    growth = series[-1, 1],
    returns = series[-1, 2:3],
    instruments = cbind(1, series[-nrow(series), lags])
  )
}

simulate_dufour <- function(...) {
  iv_simulate(m = 2, sigma = rbind(c(1, 0.8, 0.8), c(0.8, 1, 0.3), c(0.8, 0.3, 1)), ...)
}

# Dufour and Taamouti's Table 2, with C = 0.
simulate_irrelevant <- function(n, k, ...) {
  simulate_dufour(n = n, k = k, strength = 0, controls = 1, methods = "wald_first", ...)
}

# Their Tables 8 and 9, whose instruments are fixed and random.
simulate_omitted <- function(k, rho, delta, ...) {
  simulate_dufour(n = 100, k = k, strength = 100 * rho^2 / k, omitted = delta, ...)
}

# Our critical value for each of the `cells` of Stock and Yogo's table of bias or size.
stock_yogo_cells <- function(cells, measure) {
  value <- function(k, m, threshold) {
    do.call(stock_yogo, c(list(k, m), stats::setNames(list(threshold), measure)))
  }
  mapply(value, cells$k2, cells$n_endog, cells$threshold)
}
