instruments <- c("z1", "z2", "z3")

test_that("CR2 and its degrees of freedom are estimatr's", {
  local_textbook()
  skip_if_not_installed("estimatr")
  data <- transform(example_data(), big = firm %% 7)
  formula <- y ~ x + w | z1 + z2 + w
  fits <- list(
    estimatr::iv_robust(formula, data, clusters = firm),
    estimatr::iv_robust(formula, data, clusters = big),
    estimatr::iv_robust(formula, data, clusters = firm, weights = wt),
    estimatr::iv_robust(formula, data, clusters = firm, fixed_effects = ~ f + h),
    estimatr::iv_robust(formula, data, clusters = h, fixed_effects = ~ h + f),
    estimatr::iv_robust(formula, data, clusters = h, fixed_effects = ~h)
  )
  for (fit in fits) {
    ours <- confint(quietly(iv_model(fit)), c("x", "w"), method = "Wald")
    expect_relative(ours, confint(fit, c("x", "w")), 1e-7)
  }
})

test_that("the AR test under CR2 and CR3 is clubSandwich's", {
  local_textbook()
  quietly(skip_if_not_installed("clubSandwich"))
  data <- example_data()
  for (weights in list(NULL, data$wt)) {
    fit <- lm(y ~ w + f + h + z1 + z2 + z3, data, weights = weights)
    for (type in c("CR2", "CR3")) {
      covariance <- clubSandwich::vcovCR(fit, data$year, type = type)
      for (formula in list(y ~ w + f + h | x | z1 + z2 + z3, y ~ w | f + h | x ~ z1 + z2 + z3)) {
        test <- ar_test(formula, data, weights = weights, cluster = year, vcov = type)
        expect_relative(test$statistic, sandwich_f(fit, instruments, as.matrix(covariance)))
        if (type == "CR2") {
          theirs <- clubSandwich::Wald_test(
            fit,
            clubSandwich::constrain_zero(instruments),
            covariance
          )
          expect_relative(
            c(test$parameter[["df2"]], test$p.value),
            c(theirs$df_denom, theirs$p_val),
            1e-6
          )
        }
      }
    }
  }
})

test_that("three ways of clustering, panel Newey-West and Driscoll-Kraay are sandwich's", {
  local_textbook()
  skip_if_not_installed("sandwich")
  data <- transform(example_data(20000), id = rep(1:400, each = 50), t = 1:50)
  fit <- lm(y ~ w + z1 + z2 + z3, data)
  shuffled <- data[order(data$time), ]
  check <- function(covariance, groups, ...) {
    factor <- groups / (groups - 1) * (nobs(fit) - 1) / df.residual(fit)
    expect_relative(
      quietly(ar_test(one_x, shuffled, ...))$statistic,
      sandwich_f(fit, instruments, covariance * factor)
    )
  }
  check(
    sandwich::vcovCL(fit, data[c("firm", "year", "id")], type = "HC0", cadjust = FALSE),
    40,
    vcov = ~ firm + year + id
  )
  panel <- function(...) sandwich::vcovPL(fit, data$id, data$t, lag = 3, adjust = FALSE, ...)
  check(panel(), 50, vcov = DK(3) ~ t)
  check(panel(aggregate = FALSE), 50, vcov = NW(3) ~ id + t)
})

test_that("Conley's covariance sums over exactly the pairs within the cutoff", {
  local_textbook()
  withr::local_seed(1)
  data <- example_data()
  fit <- lm(y ~ w + z1 + z2 + z3, data)
  influence <- (model.matrix(fit) * residuals(fit)) %*% summary(fit)$cov.unscaled
  regions <- list(
    c(40, 50, 0, 20, 90),
    c(-5, 5, 170, 190, 90),
    c(84, 90, -180, 180, 60),
    c(-80, 80, -180, 180, 900)
  )
  for (region in regions) {
    data$lat <- round(runif(400, region[1], region[2]), 1)
    data$lon <- (round(runif(400, region[3], region[4]), 1) + 180) %% 360 - 180
    points <- with(
      data[c("lat", "lon")] / 180 * pi,
      cbind(cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat))
    )
    near <- 6376 * acos(pmin(tcrossprod(points), 1)) <= region[5]
    expected <- crossprod(influence, near %*% influence) * 400 / 395
    test <- quietly(ar_test(
      one_x,
      data,
      vcov = conley(region[5], distance = "spherical") ~ lat + lon
    ))
    expect_relative(test$statistic, sandwich_f(fit, instruments, expected))
  }
})

test_that("the automatic lag is Newey and West's for the scores of 2SLS, in any units", {
  skip_if_not_installed("sandwich")
  withr::local_seed(2)
  data <- awkward_sample(panel_layout(1, 500, 0.8), NULL, strength = 100)$data
  fitted <- residuals(lm(fitted(lm(x ~ w + z, data)) ~ w, data))
  model <- iv_model(y ~ w | x | z, data, lag = "auto")
  scores <- fitted * drop(data$y - cbind(1, data$x, data$w) %*% coef(model))
  lag <- floor(sandwich::bwNeweyWest(cbind(scores), prewhite = 0))
  expect_same_model(model, iv_model(y ~ w | x | z, data, lag = lag))
  expect_identical(iv_model(I(1e8 * y) ~ w | x | z, data, lag = "auto")$covariance$lag, lag)
})

test_that("every covariance works with every set", {
  data <- panel_data()
  choices <- list(
    list(vcov = "CR2", cluster = ~firm),
    list(vcov = "CR3", cluster = ~firm),
    list(vcov = ~ id + firm + year),
    list(vcov = NW(2) ~ id + t),
    list(vcov = DK(1) ~ year),
    list(vcov = conley(30) ~ lat + lon)
  )
  for (choice in choices) {
    model <- quietly(do.call(iv_model, c(list(y ~ w | f | x ~ z1 + z2, data), choice)))
    for (invert in c(ar_confset, k_confset, clr_confset, s_confset, lc_confset)) {
      expect_lt(disagreement_with_test(invert(model), 30), 1e-6)
    }
    expect_true(is_drawn(recommended_set(iv_report(model))$reference$dist))
  }
})

test_that("bad times, places and spellings get a clear error", {
  data <- panel_data()
  refused <- function(vcov, pattern, rows = data) {
    expect_input_error(iv_model(one_x, rows, vcov = vcov), pattern)
  }
  refused(NW(2) ~ t, "`t` repeats. Name each row's unit")
  refused(NW(2) ~ h + t, "repeats within a level of `h`")
  refused(DK(10) ~ t, "less than the number of periods")
  refused(DK(2) ~ t, "do not show their order", transform(data, t = state.name[t]))
  refused(
    conley(50) ~ lat + lon,
    "latitude `lat` must be in degrees",
    transform(data, lat = lat + 60)
  )
  refused(
    conley(50) ~ lat + lon,
    "`lon` is missing in 1 row",
    transform(data, lon = replace(lon, 3, NA))
  )
  refused(conley ~ lat + lon, "positive cutoff")
  refused(conley(50, pixel = 2) ~ lat + lon, "pixels")
  refused(NW(lags = 2) ~ time, "Cannot read `vcov`")
  refused(HC9 ~ t, "must be empty, `NW")
  refused("CR2", "needs `cluster =`")
  refused("DK", "DK\\(4\\) ~ time")
  expect_input_error(iv_model(one_x, data, vcov = "CR2", cluster = ~ id + t), "one way")
})

test_that("Conley's errors on the homicide data are fixest's", {
  data <- reference_csv("data", "homicide_south_1990.csv")
  estimate <- function(vcov) {
    model <- quietly(iv_model(
      hrate ~ ln_population + age | ln_income ~ unemployment,
      data,
      vcov = vcov
    ))
    unlist(tidy(model)[2, c("estimate", "std.error")])
  }
  expect_near(estimate(conley(100) ~ lat + lon), c(-8.822082, 2.075644), 1e-6)
  expect_near(
    estimate(conley(100, distance = "spherical") ~ lat + lon),
    c(-8.822082, 2.06697),
    1e-5
  )
})

test_that("thousands of small clusters give sandwich's covariance", {
  skip_if_not_installed("sandwich")
  data <- transform(example_data(40000), id = time %% 1200)
  fit <- lm(y ~ w + z1, data, weights = wt)
  expect_relative(
    ar_test(y ~ w | x | z1, data, weights = wt, cluster = id)$statistic,
    sandwich_f(fit, "z1", sandwich::vcovCL(fit, data$id, type = "HC1"))
  )
})
