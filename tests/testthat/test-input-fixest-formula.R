test_that("absorbed effects give what their dummies do", {
  data <- gappy_data()
  pairs <- list(
    c(y ~ w | x ~ z1 + z2, y ~ w | x | z1 + z2),
    c(y ~ 1 | f | x ~ z1 + h, y ~ f | x | z1 + h),
    c(
      y ~ w^2 | f^h + year | x + x2 ~ z1 + z2 + z3,
      y ~ I(w^2) + f:h + factor(year) | x + x2 | z1 + z2 + z3
    ),
    c(
      y ~ w | firm + year + f + h | x ~ z1 + z2,
      y ~ w + factor(firm) + factor(year) + f + h | x | z1 + z2
    ),
    c(y ~ w | f[z3, time] + h[[z3]] | x ~ z1 + z2, y ~ w + f * (z3 + time) + h:z3 | x | z1 + z2),
    c(y ~ w | h[[z3]] | x ~ z1 + z2, y ~ w + h:z3 | x | z1 + z2)
  )
  for (pair in pairs) {
    for (vcov in c("iid", "HC1", "HC3")) {
      models <- lapply(pair, iv_model, data, weights = ~wt, vcov = vcov)
      expect_same_model(models[[1]], models[[2]])
    }
  }
})

test_that("two factors with many levels and few links are swept, and counted, exactly", {
  skip_if_not_installed("Matrix")
  withr::local_seed(1)
  data <- transform(example_data(24000), worker = rep(1:8000, each = 3))
  data$firm <- replace(
    sample(2500, 8000, TRUE)[data$worker],
    sample(24000, 1500),
    sample(2500, 1500, TRUE)
  )
  data <- transform(data, y = y + firm / 100, by_both = sin(firm) + cos(worker))
  model <- iv_model(
    y ~ 1 | worker + firm | x ~ z1 + by_both,
    data[ave(data$y, data$firm, FUN = length) > 1, ]
  )
  expect_identical(model$dropped$instruments, "by_both")
  data <- data[ave(data$y, data$firm, FUN = length) > 1, ]
  dummies <- Matrix::sparse.model.matrix(~ factor(worker) + factor(firm), data)
  solver <- Matrix::Cholesky(Matrix::crossprod(dummies), Imult = 1e-7)
  sweep <- function(x) {
    x - as.vector(dummies %*% Matrix::solve(solver, Matrix::crossprod(dummies, x)))
  }
  z <- sweep(sweep(sweep(data$z1)))
  expect_relative(coef(model)[["x"]], sum(z * data$y) / sum(z * data$x))
})

test_that("singletons are dropped in turn, and counted", {
  data <- transform(
    example_data(),
    firm = replace(firm, 1:3, c(101, 102, 102)),
    year = replace(year, 3, 101)
  )
  model <- iv_model(y ~ w | firm + year | x ~ z1, data)
  expect_same_model(model, iv_model(y ~ w | firm + year | x ~ z1, data[-(1:3), ]))
  expect_output(print(model), "as singletons")
  expect_input_error(iv_model(y ~ w | time | x ~ z1, data), "each is alone")
})

test_that("effects that are nested in the stated clusters cost no degrees of freedom", {
  data <- transform(example_data(), id = rep(1:200, each = 2))
  differences <- as.data.frame(lapply(data[c("y", "x", "z1")], function(x) {
    x[c(FALSE, TRUE)] - x[c(TRUE, FALSE)]
  }))
  expected <- first_stage(y ~ 0 | x | z1, differences, vcov = "HC0")$regressors$robust_f
  ours <- first_stage(y ~ 1 | id | x ~ z1, data, cluster = id)$regressors$robust_f
  expect_relative(ours, expected * 199 / 200 * 398 / 399)
})

test_that("fixest's spellings give feols()'s estimate and interval, stated or inherited", {
  skip_if_not_installed("fixest")
  withr::local_package("fixest")
  data <- panel_data()
  data$w[c(3, 50, 51)] <- NA
  data$firm[1:2] <- 101:102
  formulas <- list(
    y ~ w | x ~ z1 + z2,
    y ~ w^2 | id + t | x ~ z1 + z2,
    y ~ 1 | firm + f^h | x ~ z1,
    y ~ w | id[z3] + f | x ~ z1 + z2
  )
  spellings <- list(
    "iid",
    "hetero",
    ~id,
    ~ firm + year,
    ~ id + firm + year,
    ~ id^h,
    NW(2) ~ id + t,
    NW ~ id + t,
    DK(2) ~ t,
    DK ~ t,
    NW(3) ~ time,
    conley(20) ~ lat + lon,
    conley("15mi", distance = "spherical") ~ lat + lon
  )
  for (formula in formulas) {
    for (vcov in spellings) {
      fit <- quietly(fixest::feols(formula, data, weights = ~wt, vcov = vcov))
      # fixest's repair of an indefinite matrix is not ours.
      expected <- unlist(quietly(confint(fit, "fit_x", vcov = vcov, vcov_fix = FALSE)))
      wald <- function(...) confint(quietly(iv_model(...)), "x", method = "Wald")
      expect_relative(wald(formula, data, weights = wt, vcov = vcov), expected, 1e-6)
      expect_relative(wald(fit), expected, 1e-6)
    }
  }
})

test_that("a fixest fit's panel and places are found where it found them", {
  skip_if_not_installed("fixest")
  data <- transform(panel_data(), only = 1)
  check <- function(stated, ...) {
    fit <- quietly(fixest::feols(y ~ w | x ~ z1, data, ...))
    expect_same_model(
      quietly(iv_model(fit)),
      quietly(iv_model(y ~ w | x ~ z1, data, vcov = stated))
    )
  }
  check(NW(1) ~ id + t, vcov = "NW", panel.id = ~ id + t)
  check(DK(2) ~ t, vcov = fixest::DK(2), panel.id = c("id", "t"))
  check(NW(3) ~ time, vcov = fixest::NW(3), panel.id = ~ only + time)
  check(conley(30) ~ lat + lon, vcov = fixest::conley(30))
  check(
    conley(30, distance = "spherical") ~ lat + lon,
    vcov = fixest::vcov_conley(lat = "lat", lon = "lon", cutoff = 30, distance = "spherical")
  )
})

test_that("a fit whose sweep of poorly linked effects stopped early is still read", {
  skip_if_not_installed("fixest")
  withr::local_seed(1)
  data <- transform(example_data(20000), worker = rep(1:2000, each = 10))
  moved <- (runif(2000) < 0.1)[data$worker] & rep(1:10, 2000) > 5
  data$firm <- sample(200, 4000, TRUE)[data$worker + 2000 * moved]
  formula <- y ~ w | worker + firm | x ~ z1
  fit <- fixest::feols(formula, data, cluster = ~worker, fixef.tol = 1e-3)
  expect_relative(coef(iv_model(fit)), coef(iv_model(formula, data)))
})
