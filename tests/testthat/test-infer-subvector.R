test_that("the subvector CLR test and sets are those of Python's ivmodels", {
  local_textbook()
  test <- clr_test(mroz_two, mroz(), parm = "log(wage)", beta0 = 600)
  expect_relative(c(test$statistic, test$p.value), c(9.006559, 0.00325871), 2e-6)
  set <- clr_confset(mroz_two, mroz(), parm = "log(wage)")
  expect_relative(pieces(set), c(843.08519, 3230.02550), 1e-6)
  expect_lt(disagreement_with_test(set, 100), 1e-7)
  two <- reference_csv("data", "stata_two_regressors.csv")
  expect_near(pieces(clr_confset(stata_two, two, parm = "endo1")), c(0.991531, 1.234556), 1e-6)
})

test_that("parm is checked, and changes nothing if it names every regressor", {
  data <- example_data()
  expect_equal(
    clr_test(two_x, data, parm = c("x2", "x"), beta0 = 1:2),
    clr_test(two_x, data, beta0 = 2:1)
  )
  expect_identical(clr_confset(one_x, data, parm = "x"), clr_confset(one_x, data))
  expect_input_error(clr_confset(two_x, data), "named in `parm`")
  expect_input_error(clr_confset(two_x, data, parm = "w"), "proj_ci")
  expect_input_error(clr_confset(two_x, data, parm = "x", vcov = "HC1"), "average_confset")
})

test_that("the linear combination set has its reference values", {
  local_textbook()
  set <- lc_confset(mroz_hours, mroz(), vcov = "HC0")
  expect_relative(
    c(set$weight, set$critical, pieces(set)),
    c(0.1860238, 5.1795247, 742.1686, 4097.5543),
    1e-6
  )
  expect_near(set$distortion, 0.3317, 5e-5)
  two <- lc_confset(
    stata_two,
    reference_csv("data", "stata_two_regressors.csv"),
    vcov = "HC0",
    parm = "endo1"
  )
  expect_near(c(pieces(two), two$distortion), c(0.990873, 1.234514, 0.05), 1e-6)
})

# Regressors from irrelevant to strong, with heteroskedastic errors.
several_design <- function(seed, m, strength = 1) {
  withr::local_seed(seed)
  k <- m + sample(0:3, 1)
  z <- matrix(rnorm(200 * k), 200)
  u <- rnorm(200) * exp(0.4 * z[, 1])
  x <- replicate(
    m,
    drop(z %*% rnorm(k)) *
      strength *
      10^runif(1, -1.5, 0) +
      runif(1, -1, 1) * u +
      rnorm(200) * exp(0.4 * z[, k])
  )
  list(y = drop(x %*% rnorm(m)) + u, x = x, z = z)
}

# K plus `weight` times AR for the first coefficient, by dense algebra with HC0 errors.
dense_combination <- function(data, weight) {
  q <- qr.Q(qr(scale(data$z, scale = FALSE)))
  columns <- cbind(data$y, data$x)
  mean <- crossprod(q, columns)
  residuals <- qr.resid(qr(cbind(1, q)), columns)
  sigma <- crossprod(do.call(cbind, lapply(seq_len(ncol(columns)), function(j) q * residuals[, j])))
  function(theta) {
    spread <- kronecker(c(1, -theta), diag(ncol(q)))
    g <- mean %*% c(1, -theta)
    s <- crossprod(spread, sigma %*% spread)
    d <- (mean - matrix(sigma %*% spread %*% solve(s, g), ncol(q)))[, -1]
    h <- qr.resid(qr(d[, -1], tol = 1e-14), d[, 1])
    sum(h * g)^2 / sum(h * s %*% h) + weight * sum(g * solve(s, g))
  }
}

test_that("on random designs the set is what a dense scan accepts, unbounded ones included", {
  local_textbook()
  shapes <- character()
  for (seed in 1:14) {
    m <- 2 + (seed > 11)
    data <- several_design(seed, m, if (seed %% 3 == 1) 1 else 8)
    set <- lc_confset(y ~ x | z, data, vcov = "HC0", parm = "x1")
    statistic <- dense_combination(data, set$weight)
    estimate <- tidy(set$model, method = "Wald")[-1, ]
    line <- function(j, size) {
      estimate$estimate[j] + 2 * estimate$std.error[j] * tan(pi * (ppoints(size) - 0.5))
    }
    others <- as.matrix(expand.grid(lapply(2:m, line, if (m == 2) 150 else 25)))
    least <- function(beta) {
      values <- apply(others, 1, function(gamma) statistic(c(beta, gamma)))
      descend <- function(i) {
        nlminb(others[i, ], function(gamma) statistic(c(beta, gamma)))$objective
      }
      min(values, vapply(order(values)[seq_len(if (m == 2) 3 else 12)], descend, 0))
    }
    ends <- set$intervals[is.finite(set$intervals)]
    for (beta in c(line(1, 7), outer(ends, c(-1, 1) * 1e-3 * estimate$std.error[1], "+"))) {
      expect_identical(least(beta) <= set$critical, holds(set$intervals, beta))
    }
    shapes <- c(shapes, set_shape(set$intervals))
  }
  expect_true(all(c("interval", "whole line", "two rays") %in% shapes))
})

test_that("the set covers four regressors, and falls back on projection beyond", {
  data <- several_design(3, 4)
  expect_lt(disagreement_with_test(lc_confset(y ~ x | z, data, vcov = "HC1", parm = "x2"), 4), 1e-5)
  data <- several_design(3, 5)
  expect_message(set <- lc_confset(y ~ x | z, data, parm = "x2"), "projection")
  expect_equal(
    pieces(set),
    unlist(t(proj_ci(y ~ x | z, data, parm = "x2", dist = "chisq")[2:3])),
    ignore_attr = TRUE
  )
  expect_output(print(set), "projected")
})

test_that("the report recommends the sharpest set, and says how its sets hold", {
  data <- example_data(3000)
  length_of <- function(set) sum(set$upper - set$lower)
  for (case in list(
    list("CLR", vcov = "iid"),
    list("Average", vcov = "HC1"),
    list("Average", cluster = ~firm)
  )) {
    report <- do.call(iv_report, c(list(two_x, data), case[-1]))
    expect_identical(report$recommended, case[[1]])
    expect_lt(length_of(report$sets[[case[[1]]]]), length_of(report$sets$AR))
    expect_match(report$advice[[2]], "one at a time")
    table <- tidy(report)
    expect_lt(table$p.value[table$method == case[[1]] & table$term == "x"], 1e-3)
  }
  expect_match(iv_report(y ~ w | x + x2 | z1, data)$advice[[2]], "projections.*hold together")
})

test_that("the LC set keeps its level however the other coefficient is identified", {
  withr::local_seed(1)
  for (second in c(0, 500)) {
    misses <- replicate(100, {
      sample <- awkward_sample(
        cluster_layout(400, 40, 20),
        list(cluster = ~id),
        k = 3,
        second = second
      )
      misses_zero(
        on_sample(lc_confset, sample, parm = "x", dist = "bootstrap", draws = 199)$intervals
      )
    })
    expect_lte(mean(misses), 0.05 + 3 * sqrt(0.05 * 0.95 / 100))
  }
})

test_that("Lewis and Mertens's values are hetiv's, and the closed form is the general one", {
  local_textbook()
  both <- function(model) core(rs_lewis_mertens(model, 0.1, 0.05, runtime()))
  expect_relative(
    both(iv_model(mroz_two, mroz(), vcov = "HC1")),
    c(4.273729, 10.963189, 12.063451),
    1e-6
  )
  for (formula in list(two_x, one_x, y ~ w | x | z1, y ~ w | x + x2 | z1 + z2 + z3 + h)) {
    model <- iv_model(formula, example_data())
    expect_relative(both(model), both(as_general(model)), 1e-7)
    expect_relative(
      first_stage(model)$lewis_mertens[["statistic"]],
      first_stage(model)$cragg_donald
    )
  }
  two <- first_stage(stata_two, reference_csv("data", "stata_two_regressors.csv"), vcov = "HC1")
  expect_relative(two$lewis_mertens, c(94.468600, 8.546961), 1e-6)
})

test_that("a regressor that is split by group has the F of its own group", {
  local_textbook()
  data <- transform(example_data(), a = 1 * (time <= 150), b = 1 * (time > 150))
  split <- first_stage(
    y ~ a + a:w + b:w | a:x + b:x | a:(z1 + z2) + b:(z1 + z2),
    data,
    vcov = "HC0"
  )$regressors
  own <- function(rows) {
    first_stage(y ~ w | x | z1 + z2, data[rows == 1, ], vcov = "HC0")$regressors$robust_f
  }
  expect_relative(c(split$robust_f, split$conditional_f), rep(c(own(data$a), own(data$b)), 2))
  expect_identical(split$df1, c(2L, 2L))
  data <- transform(multiplier_data(7), on = slack_lag, off = 1 - slack_lag)
  stage <- first_stage(
    output ~ on + on:lags + off:lags | on:spending + off:spending | on:newsy + off:newsy,
    data,
    lag = 28
  )
  expect_false(anyNA(stage$regressors[c("robust_f", "conditional_f")]))
})
