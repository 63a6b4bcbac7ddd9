projection <- function(a, b, c, w = c(1, numeric(length(b) - 1))) {
  projected <- proj_ci(quadric(a, b, c), w = w)
  if (projected$empty[[1]]) numeric() else as.vector(rbind(projected$lower, projected$upper))
}

test_that("every row of Dufour and Taamouti's Table 1 has its shape", {
  expect_equal(projection(1, -1, -2), c(-1, 2))
  expect_equal(projection(1, -2, 1), c(1, 1))
  expect_equal(projection(-1, 1, 2), c(-Inf, -1, 2, Inf))
  expect_equal(projection(0, 2, -4), c(-Inf, 2))
  expect_equal(projection(0, -2, -4), c(-2, Inf))
  expect_equal(projection(-1, 0, -1), c(-Inf, Inf))
  expect_equal(projection(-1, 2, -1), c(-Inf, Inf))
  expect_equal(projection(0, 0, 0), c(-Inf, Inf))
  expect_equal(projection(1, 0, 1), numeric())
  expect_equal(projection(0, 0, 1), numeric())
  expect_equal(projection(0, 2, -4, w = -3), c(-6, Inf))
})

test_that("every case of Theorem 5.1 has its shape", {
  expect_equal(projection(diag(c(1, 0)), c(0, 0), -4), c(-2, 2))
  expect_equal(projection(diag(c(1, 0)), c(0, 1), -4), c(-Inf, Inf))
  expect_equal(projection(diag(c(1, 1, 0)), c(0, 2, 0), -3), c(-2, 2))
  expect_equal(projection(diag(c(0, 1)), c(1, 0), -4), c(-Inf, 4))
  expect_equal(projection(diag(c(1, -1)), c(0, 0), 4), c(-Inf, Inf))
  expect_equal(projection(diag(c(-1, 1)), c(0, 0), 4), c(-Inf, -2, 2, Inf))
  expect_equal(projection(matrix(1, 2, 2), c(0, 0), -4, w = c(1, 1)), c(-2, 2))
  expect_equal(projection(matrix(1, 2, 2), c(0, 0), -4), c(-Inf, Inf))
  # 2 (x - 3) y + 1 <= 0 has a solution unless x = 3: the sets S2 and S1.
  saddle <- rbind(c(0, 1), c(1, 0))
  expect_equal(projection(saddle, c(0, -6), 1), c(-Inf, 3, 3, Inf))
  expect_equal(projection(saddle, c(0, -6), -1), c(-Inf, Inf))
  expect_equal(projection(rbind(cbind(saddle, 0), c(0, 0, 1)), c(0, -6, 0), 1), c(-Inf, 3, 3, Inf))
  expect_output(print(proj_ci(quadric(saddle, c(0, -6), 1))), "(-Inf, 3) U (3, Inf)", fixed = TRUE)
})

test_that("Table 10A's first quadric projects as published", {
  projected <- proj_ci(quadric(rbind(c(1.78, -16.36), c(-16.36, 257.85)), c(-2.23, -34.50), 0.19))
  expect_near(
    c(projected$lower, projected$upper), c(-0.2107003, -0.0090838, 6.1661950, 0.5207452), 5.1e-8
  )
})

test_that("projections agree with a search on random quadrics, singular and indefinite too", {
  withr::local_seed(1)
  shapes <- character()
  for (i in 1:150) {
    p <- sample(2:4, 1)
    rotation <- qr.Q(qr(matrix(rnorm(p^2), p)))
    curvatures <- sample(c(-1, 0, 1, 1, 1, 1), p, TRUE) * runif(p, 0.5, 2)
    a <- rotation %*% (curvatures * t(rotation))
    # Slopes and directions often avoid the null space, or only the whole line would come up.
    draw <- function() drop(rotation %*% (rnorm(p) * (curvatures != 0 | runif(p) < 0.3)))
    b <- draw()
    w <- draw() + rotation[, 1] * all(curvatures == 0)
    constant <- rnorm(1)
    ends <- matrix(projection(a, b, constant, w), 2)
    across <- qr.Q(qr(w), complete = TRUE)[, -1, drop = FALSE]
    least <- function(t) {
      point <- function(free) w * t / sum(w^2) + across %*% free
      value <- function(free) drop(crossprod(point(free), a %*% point(free) + b)) + constant
      slope <- function(free) crossprod(across, 2 * a %*% point(free) + b)
      optim(
        rnorm(p - 1),
        value,
        slope,
        method = "L-BFGS-B",
        lower = -1e6,
        upper = 1e6,
        control = list(factr = 10)
      )$value
    }
    trials <- c(rnorm(3, sd = 4), outer(ends[is.finite(ends)], c(-0.01, 0.01), "+"))
    expect_identical(
      vapply(trials, function(t) any(ends[1, ] <= t & t <= ends[2, ]), NA),
      vapply(trials, least, 0) <= 0
    )
    units <- 10^runif(p, -8, 8)
    expect_equal(
      projection(a * outer(units, units), b * units, constant, w * units),
      as.vector(ends),
      tolerance = 1e-7
    )
    shapes <- union(shapes, proj_ci(quadric(a, b, constant), w = w)$shape)
  }
  expect_true(all(c("interval", "two rays", "whole line", "empty", "ray") %in% shapes))
})

# The largest p-value among hypotheses whose first coefficient is `value`, by a scan and a polish.
profile_p <- function(model, value) {
  p <- function(angle) {
    vapply(angle, function(a) ar_test(model, beta0 = c(value, tan(a)), dist = "F")$p.value, 0)
  }
  angles <- seq(-pi / 2, pi / 2, length.out = 61)
  best <- angles[[which.max(p(angles))]]
  optimize(p, best + c(-1, 1) * pi / 60, maximum = TRUE, tol = 1e-9)$objective
}

test_that("at each end of a projection the best p-value is the level", {
  local_textbook()
  for (type in c("iid", "HC1")) {
    for (strength in c(0.5, 0.2)) {
      model <- iv_model(two_x, example_data(strength = strength, seed = 4), vcov = type)
      projected <- proj_ci(model, parm = "x")
      ends <- Filter(is.finite, c(projected$lower, projected$upper))
      expect_gt(length(ends), 0)
      expect_near(vapply(ends, profile_p, 0, model = model), rep(0.05, length(ends)), 1e-8)
    }
  }
})

test_that("given an iid covariance, the numerical projection is the closed form", {
  shapes <- character()
  for (seed in 1:40) {
    data <- example_data(120, strength = c(0.1, 0.25, 0.4, 2)[[1 + seed %% 4]], seed = seed)
    data$x3 <- data$x2 * data$z1 + data$wt
    data$y <- data$y + (seed %% 5 == 0) * 3 * data$time / 120
    formula <- if (seed %% 3 == 0) {
      y ~ w | x + x2 + x3 | z1 + z2 + z3 + wt + time
    } else {
      y ~ w | x + x2 | z1 + z2 + z3 + time
    }
    model <- iv_model(formula, data)
    general <- as_general(model)
    exact <- as.data.frame(proj_ci(model, parm = c("x", "x2"), w = c(x = 1, x2 = -2)))
    expect_equal(
      as.data.frame(proj_ci(general, parm = c("x", "x2"), w = c(x = 1, x2 = -2))),
      exact,
      tolerance = 1e-7
    )
    expect_identical(
      ar_confset(general)[c("bounded", "empty")],
      ar_confset(model)[c("bounded", "empty")]
    )
    shapes <- union(shapes, exact$shape)
  }
  expect_setequal(shapes, c("interval", "two rays", "whole line", "empty"))
})

test_that("a robust joint set can hold a control", {
  local_textbook()
  model <- iv_model(one_x, example_data(), cluster = firm)
  projected <- proj_ci(model, parm = "w")
  best <- function(value) {
    p <- function(beta) ar_test(model, beta0 = c(x = beta, w = value))$p.value
    optimize(p, c(-0.3, 1.2), maximum = TRUE, tol = 1e-9)$objective
  }
  expect_near(c(best(projected$lower), best(projected$upper)), c(0.05, 0.05), 1e-8)
})

test_that("collinear regressors leave only their estimable combinations bounded", {
  data <- transform(example_data(), x3 = 1e4 * (x + x2))
  for (type in c("iid", "HC1")) {
    model <- iv_model(y ~ w | x + x2 + x3 | z1 + z2 + z3, data, vcov = type)
    expect_identical(proj_ci(model)$shape, rep("whole line", 3))
    expect_false(ar_confset(model)$bounded)
    expected <- proj_ci(two_x, data, vcov = type, parm = "x")
    expect_relative(
      unlist(proj_ci(model, w = c(x = 1, x3 = 1e4))[2:3]), unlist(expected[2:3]), 1e-7
    )
  }
})

test_that("the subvector set has k - m + 1 degrees of freedom", {
  local_textbook()
  model <- iv_model(two_x, example_data())
  level <- pf(2 * qf(0.95, 2, 395) / 3, 3, 395)
  expect_equal(
    as.data.frame(proj_ci(model, method = "subvector")),
    as.data.frame(proj_ci(model, level = level))
  )
  expect_input_error(proj_ci(two_x, example_data(), vcov = "HC1", method = "subvector"), "iid")
})

test_that("combinations are read and labelled", {
  model <- iv_model(two_x, example_data())
  combinations <- rbind(total = c(x = 1, x2 = 1), c(-1, 2.5))
  expect_identical(proj_ci(model, w = combinations)$term, c("total", "-x + 2.5*x2"))
  expect_equal(proj_ci(model, w = c(x2 = -2))$lower, -2 * proj_ci(model, parm = "x2")$upper)
  expect_input_error(proj_ci(model, w = c(0, 0)), "all zero")
  expect_input_error(proj_ci(ar_confset(model), level = 0.9), "already computed")
  expect_input_error(quadric(diag(2), 1:3, 0), "square matrix")
})
