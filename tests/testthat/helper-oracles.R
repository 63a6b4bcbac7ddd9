# Every element within an absolute tolerance, as for figures published to a number of digits.
expect_near <- function(actual, expected, tolerance) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lte(max(abs(as.vector(actual) - as.vector(expected))), tolerance)
}

# Every element within a relative tolerance; expect_equal() would average over them.
expect_relative <- function(actual, expected, tolerance = 1e-8) {
  same <- as.vector(actual) == as.vector(expected)
  expect_near(
    ifelse(same, 1, as.vector(actual) / as.vector(expected)), rep(1, length(expected)), tolerance
  )
}

expect_input_error <- function(code, pattern, class = "girtest_error") {
  testthat::expect_error(code, pattern, class = class)
}

pieces <- function(set) {
  as.vector(t(set$intervals))
}

# What two models must share if they are the same model.
fingerprint <- function(model) {
  endogenous <- model$names$endogenous
  unname(c(
    coef(model)[endogenous], diag(vcov(model))[endogenous], nobs(model),
    unlist(ar_test(model, beta0 = 0.3)[c("statistic", "parameter")]), k_test(model)$statistic,
    unlist(glance(model)[c("statistic.kleibergen.paap", "statistic.cragg.donald")])
  ))
}

expect_same_model <- function(actual, expected, tolerance = 1e-8) {
  expect_relative(fingerprint(actual), fingerprint(expected), tolerance)
}

# The Wald F of some coefficients of an lm() fit, under a given covariance.
sandwich_f <- function(fit, terms, covariance) {
  estimates <- coef(fit)[terms]
  drop(estimates %*% solve(covariance[terms, terms], estimates)) / length(terms)
}

# AR, K, r and CLR for one regressor by dense algebra, with HC0 errors, after the controls `w`.
dense_statistics <- function(y, x, z, w, beta) {
  q <- qr.Q(qr(qr.resid(qr(w), z)))
  residuals <- qr.resid(qr(cbind(w, z)), cbind(y - beta * x, x))
  scores <- lapply(1:2, function(j) q * residuals[, j])
  g <- crossprod(q, y - beta * x)
  s <- crossprod(scores[[1]])
  cross <- crossprod(scores[[2]], scores[[1]])
  d <- crossprod(q, x) - cross %*% solve(s, g)
  ar <- drop(crossprod(g, solve(s, g)))
  k <- drop(crossprod(g, solve(s, d))^2 / crossprod(d, solve(s, d)))
  r <- drop(crossprod(d, solve(crossprod(scores[[2]]) - cross %*% solve(s, t(cross)), d)))
  c(ar = ar, k = k, r = r, clr = (ar - r + sqrt((ar + r)^2 - 4 * (ar - k) * r)) / 2)
}

# Values all round the circle, closest together near the estimate and on both sides of each end.
scan_values <- function(set, size) {
  wald <- tidy(set$model)[2, ]
  angles <- tan(seq(-pi / 2, pi / 2, length.out = size + 2)[1 + seq_len(size)])
  ends <- set$intervals[is.finite(set$intervals)]
  near <- outer(ends, c(-1e-3, -1e-6, 1e-6, 1e-3), function(end, by) {
    end + by * abs(end - wald$estimate)
  })
  c(wald$estimate + outer(angles, c(3 * wald$std.error, 1 + abs(wald$estimate))), near)
}

# The largest gap between the level and a p-value at which set and test disagree.
disagreement_with_test <- function(set, size) {
  values <- scan_values(set, size)
  p <- girtest:::set_p_values(set, values)
  inside <- rowSums(
    outer(values, set$intervals[, 1], ">=") & outer(values, set$intervals[, 2], "<=")
  ) >
    0
  max(0, abs(p - (1 - set$level))[inside != (p >= 1 - set$level)])
}

# An iid model with its covariance written out, so that it takes the path for any covariance.
as_general <- function(model) {
  series <- model$layout$endogenous + 1
  last <- ncol(model$factor) - series + seq_len(series)
  omega <- crossprod(model$factor[last, last[c(series, seq_len(series - 1))]]) / model$residual_df
  sigma <- kronecker(omega, diag(model$rank[["instruments"]]))
  model$covariance$type <- "HC1"
  model$covariance$meats <- list(shear = numeric(series - 1), reduced = sigma, restricted = sigma)
  model
}

# Replaces one of the package's functions until the calling test ends.
local_binding <- function(name, value, env = parent.frame()) {
  original <- utils::getFromNamespace(name, "girtest")
  utils::assignInNamespace(name, value, "girtest")
  withr::defer(utils::assignInNamespace(name, original, "girtest"), env)
}
