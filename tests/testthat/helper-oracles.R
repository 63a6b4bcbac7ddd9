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
    unlist(ar_test(model, beta0 = 0.3, dist = "F")[c("statistic", "parameter")]),
    k_test(model, dist = "chisq")$statistic,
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
  wald <- tidy(set$model, method = "Wald")
  wald <- wald[wald$term == set$term, ]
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

hat_matrix <- function(columns) {
  decomposed <- qr(columns)
  tcrossprod(qr.Q(decomposed)[, seq_len(decomposed$rank), drop = FALSE])
}

# A power of a symmetric matrix, with zero for its null directions.
matrix_power <- function(a, power) {
  parts <- eigen(a, symmetric = TRUE)
  parts$vectors %*% (ifelse(parts$values > 1e-9, abs(parts$values)^power, 0) * t(parts$vectors))
}

# The bootstrap's moments `g` and its `scores` for the error `e`, by dense algebra.
dense_scores <- function(e, z, w, groups = seq_along(e)) {
  residual <- diag(length(e)) - hat_matrix(w)
  q <- qr.Q(qr(residual %*% z))
  e <- drop(residual %*% e)
  score <- function(rows) {
    crossprod(
      q[rows, , drop = FALSE],
      matrix_power(residual[rows, rows, drop = FALSE], -0.5) %*% e[rows]
    )
  }
  list(g = crossprod(q, e), scores = do.call(cbind, lapply(split(seq_along(e), groups), score)))
}

dense_bootstrap_ar <- function(...) {
  found <- dense_scores(...)
  drop(crossprod(found$g, solve(tcrossprod(found$scores), found$g)))
}

# The jackknife's squared score over its variance, and its estimate, from n-by-n matrices.
dense_jackknife <- function(y, x, z, w, beta, variant = "FEJIV", groups = seq_along(y)) {
  controls <- diag(length(y)) - hat_matrix(w)
  m <- diag(length(y)) - hat_matrix(cbind(w, z))
  p <- controls - m
  y <- drop(controls %*% y)
  x <- drop(controls %*% x)
  e <- y - beta * x
  if (variant == "FEJIV") {
    g <- p - m %*% (solve(m^2 + 1e-13 * diag(length(y)), diag(p)) * m)
    pairs <- function(a, b) sum(outer(a, b) * g^2)
    null <- cbind(e, x) / sqrt(diag(controls))
    free <- m %*% cbind(e, x) / sqrt(diag(m))
    variance <- max(
      sum((g %*% x * null[, 1])^2) + pairs(null[, 1] * null[, 2], null[, 1] * null[, 2]),
      sum((g %*% x * free[, 1] + g %*% e * free[, 2])^2) - pairs(free[, 1]^2, free[, 2]^2) -
        pairs(free[, 1] * free[, 2], free[, 1] * free[, 2])
    )
  } else {
    own <- outer(groups, groups, "==")
    g <- p - (p * own) %*% matrix_power(m * own, -1) %*% m
    variance <- sum(rowsum(g %*% x * e + crossprod(g, e) * m %*% x, groups)^2)
  }
  c(drop(e %*% g %*% x)^2 / variance, drop(y %*% g %*% x) / drop(x %*% g %*% x))
}

# The calls that a plot made to one of R's drawing routines, each as a list of its arguments.
drawn <- function(code, routine) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  is_routine <- function(call) {
    is.list(call[[1]]) && identical(call[[1]]$name, paste0("C_", routine))
  }
  lapply(Filter(is_routine, calls), `[`, -1)
}

# The thick bars that stand for sets, as rows of x0, y0, x1 and y1.
drawn_bars <- function(code) {
  bars <- Filter(
    function(call) identical(call$lwd, 4) && identical(call$lend, 1L),
    drawn(code, "segments")
  )
  unname(t(vapply(bars, function(call) unlist(call[1:4]), numeric(4))))
}

printed <- function(x) {
  gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))
}
