test_that("the unions, breakdown values and priors have their reference values", {
  local_textbook()
  card <- reference_csv("data", "card.csv")
  on_card <- function(z, ...) exclusion_confset(card_formula(z), card, ...)
  check <- function(set, ends, breakdown = set$breakdown) {
    expect_relative(c(pieces(set), set$breakdown), c(ends, breakdown), 4e-6) # Six digits.
  }
  two <- "nearc4 + nearc2"
  check(on_card("nearc4", direct = c(0, 0.02)), c(-0.0559078, 0.2848236), 0.00662216)
  hundredth <- function(z) on_card(z, vcov = "HC1", direct = c(-0.01, 0.01))
  check(hundredth("nearc4"), c(-0.00877565, 0.3336732), 0.00771339)
  check(hundredth(two), c(-0.0020406, 0.4264956), 0.00964143)
  check(on_card("nearc2", direct = c(0, 0.005)), c(-Inf, -0.4705865, -0.00929127, Inf), 0.00441011)
  check(on_card("nearc4", vcov = "HC1", prior = list(0.01, 0.005^2)), c(-0.0139555, 0.2374394))
  check(on_card(two, vcov = "HC1", prior = list(0.01, 0.005^2)), c(0.00985186, 0.261005))
  expect_identical(nrow(on_card(two, vcov = "HC1", direct = c(-0.05, 0.05))$intervals), 1L)
  adh <- on_sample(exclusion_confset, reference_study("adh"), direct = c(-0.1, 0.1), dist = "F")
  check(adh, c(-1.0784685, -0.2936844), 0.2957965)
})

test_that("on random designs the union and the breakdown value are the dense oracle's", {
  folder <- Sys.getenv("GIRTEST_REFERENCE")
  skip_if(folder == "", "GIRTEST_REFERENCE is not set")
  oracle <- new.env()
  lapply(file.path(folder, "reference", c("common.R", "exclusion.R")), sys.source, oracle)
  for (seed in 1:80) {
    data <- random_design(seed)
    withr::local_seed(seed)
    data$z <- data$z[, seq_len(min(ncol(data$z), 3)), drop = FALSE]
    k <- ncol(data$z)
    by <- if (seed %% 2 == 0 && max(data$group) > 2 * k) data$group
    model <- quietly(iv_model(y ~ x | z, data, cluster = by, vcov = if (is.null(by)) "HC1"))
    bounds <- t(apply(matrix(rnorm(2 * k, sd = 10^runif(1, -2, 0.5)), k), 1, sort))
    bounds[1, ] <- bounds[1, ] * (seed %% 5 > 0 || k == 1)
    rownames(bounds) <- model$names$instruments
    form <- oracle$reduced_form(data$y, data$x, data$z, cbind(1 + 0 * data$y), "HC1", by)
    set <- exclusion_confset(model, direct = bounds[k:1, , drop = FALSE], dist = "F")
    expected <- oracle$union_set(form, bounds[, 1], bounds[, 2])
    expect_equal(unname(set$intervals), expected, tolerance = 1e-6)
    expect_equal(set$breakdown, oracle$breakdown(form, 0, unname(set$scale)), tolerance = 1e-6)
  }
})

test_that("zero bounds give the plain set, wider ones never shrink it, and units rescale it", {
  local_textbook()
  choices <- list(
    list(), list(vcov = "HC3"), list(cluster = ~firm), list(cluster = ~ firm + year), list(lag = 2),
    list(vcov = conley(80) ~ lat + lon), list(vcov = DK(1) ~ year, weights = ~wt)
  )
  for (i in seq_along(choices)) {
    data <- panel_data(i)
    formula <- list(y ~ w | f | x ~ z1 + z2 + z3, y ~ w | x ~ z1)[[1 + i %% 2]]
    run <- function(f, data, ...) quietly(do.call(f, c(list(formula, data, ...), choices[[i]])))
    set <- function(size, ...) run(exclusion_confset, data, direct = c(-0.5, 1) * size, ...)
    plain <- set(0)
    dist <- plain$reference$dist
    ar <- run(ar_confset, data, dist = dist)$intervals
    expect_equal(set(0, dist = dist)$intervals, ar)
    expect_equal(range(plain$intervals), range(ar, confint(run(iv_report, data))))
    expect_identical(plain$reference$dist, if (i == 1) "F" else "calibrated")
    sets <- lapply(c(0, 1e-4, 0.05, 0.5), function(size) set(size)$intervals)
    expect_true(all(mapply(is_within, sets[-4], sets[-1])))
    data[c("y", "x")] <- list(1e6 * data$y + 1e7, 1e-3 * data$x)
    expect_relative(set(5e4)$intervals, 1e9 * sets[[3]], 1e-6)
    expect_relative(set(0)$breakdown + 1, 1e6 * plain$breakdown + 1, 1e-6)
  }
})

test_that("the breakdown value is where the value enters, and the union holds each shifted set", {
  local_textbook()
  data <- example_data(strength = 1)
  model <- iv_model(one_x, data, vcov = "HC1")
  set <- function(size) exclusion_confset(model, direct = c(-1, 1) * size, beta0 = -1, dist = "F")
  expect_relative(set(set(0)$breakdown)$intervals[[1]], -1)
  shifted <- ar_confset(I(y - 0.1 * z1 + 0.03 * z2) ~ w | x | z1 + z2 + z3, data, vcov = "HC1")
  expect_true(is_within(shifted$intervals, set(0.1)$intervals))
  expect_identical(exclusion_confset(model, beta0 = 0.5, dist = "F")$breakdown, 0)
  one <- exclusion_confset(y ~ w | x | z1, data)
  expect_relative(one$breakdown / one$breakdown_share, coef(lm(y ~ w + z1, data))[["z1"]])
  held <- exclusion_confset(model, direct = rbind(z1 = 0, z2 = 0, z3 = c(-1, 1)), dist = "F")
  expect_identical(held$breakdown, Inf)
  certain <- exclusion_confset(y ~ w | x | z1 + z2, data, prior = list(c(z2 = 0, z1 = 0.1), 0))
  shifted <- clr_confset(I(y - 0.1 * z1) ~ w | x | z1 + z2, data)
  expect_relative(pieces(certain), pieces(shifted), 1e-6)
})

test_that("with twenty instruments each end is where the least AR meets its critical value", {
  withr::local_seed(1)
  z <- matrix(rnorm(8000), 400)
  x <- drop(z %*% runif(20)) + rnorm(400)
  y <- x + rnorm(400) * (1 + abs(z[, 1]))
  set <- exclusion_confset(y ~ x | z, vcov = "HC1", direct = c(-0.05, 0.1), dist = "F")
  expect_length(set$intervals, 2)
  for (end in set$intervals) {
    fit <- lm(y - end * x ~ z)
    weight <- solve(sandwich::vcovHC(fit, "HC1")[-1, -1])
    wald <- function(gamma) sum((coef(fit)[-1] - gamma) * weight %*% (coef(fit)[-1] - gamma))
    least <- optim(numeric(20), wald, method = "L-BFGS-B", lower = -0.05, upper = 0.1)
    expect_relative(least$value, 20 * qf(0.95, 20, 379), 1e-4)
  }
})

test_that("with the direct effect at the edge of the bounds, the set covers", {
  withr::local_seed(1)
  for (clustered in c(FALSE, TRUE)) {
    missed <- vapply(rep(c(1, 200), 60), function(strength) {
      sample <- leaky_sample(clustered, 2, strength, 0.2)
      misses_zero(on_sample(exclusion_confset, sample, direct = c(0, 0.2), draws = 499)$intervals)
    }, NA)
    expect_lte(mean(missed), 0.05 + 2 * sqrt(0.05 * 0.95 / 120))
  }
})

test_that("bad input names its argument, and a model without the calibration names `keep`", {
  local_textbook()
  data <- example_data()
  bad <- function(pattern, ...) expect_input_error(exclusion_confset(one_x, data, ...), pattern)
  bad("`direct`, a lower bound is above", direct = c(1, 0))
  bad("`direct` must hold finite", direct = c(0, NA))
  bad("`direct` must be", direct = c(z1 = 0, z2 = 1))
  bad("`direct` needs one entry for each.*for `z3`", direct = rbind(z1 = 0:1, z2 = 0:1, z4 = 0:1))
  bad("rows of `direct` must be named", direct = cbind(0, 1:3))
  bad("`prior` must be", prior = list(mean = 0, sd = 1))
  bad("prior.variance.*negative", prior = list(0, -1))
  bad("prior.variance. is not positive semi", prior = list(0, matrix(2, 3, 3) - diag(3)))
  bad("not both", prior = list(0, 1), direct = 0:1)
  bad("`dist`", dist = "bootstrap")
  expect_input_error(exclusion_confset(two_x, data), "one endogenous regressor")
  expect_input_error(exclusion_confset(y ~ x | z1 + I(2 * z1), data), "redundant")
  clustered <- iv_model(y ~ w | x | z1, data, cluster = firm)
  expect_identical(
    pieces(exclusion_confset(clustered)),
    pieces(exclusion_confset(y ~ w | x | z1, data, cluster = firm))
  )
  expect_match(printed(exclusion_confset(clustered, dist = "F")), "too often.*Leave `dist` out")
})

test_that("it prints sentences, tidies, and plots the breakdown", {
  local_textbook()
  data <- example_data(strength = 1)
  set <- exclusion_confset(one_x, data, direct = c(0, 0.05))
  expect_snapshot(set)
  expect_snapshot(exclusion_confset(y ~ w | x | z1, data, cluster = firm, prior = list(0, 0.01)))
  expect_identical(tidy(set)$breakdown, set$breakdown)
  lines <- drawn(plot(set), "abline")
  expect_true(set$breakdown %in% unlist(lapply(lines, `[[`, 4)))
})

test_that("no result depends on the scale of the bounds or of the coefficient", {
  data <- example_data()
  for (vcov in c("iid", "HC1")) {
    ends <- function(bound, shift = 0) {
      formula <- I(y + shift * x) ~ w | x | z1 + z2
      pieces(exclusion_confset(formula, data, vcov = vcov, direct = c(-bound, bound))) - shift
    }
    for (bound in c(1e7, 1e9, 1e12)) {
      expect_relative(ends(bound) / bound, ends(1e5) / 1e5, 0.02)
    }
    expect_identical(ends(1e30), c(-Inf, Inf))
    expect_near(ends(0.1, 1e5), ends(0.1), 1e-6)
  }
})

test_that("a prior's names are followed, on either side of its matrix", {
  data <- example_data()
  ends <- function(...) pieces(exclusion_confset(y ~ x | z1 + z2, data, prior = list(...)))
  expected <- ends(c(0, 0.1), diag(c(1e-4, 0.04)))
  swapped <- cbind(z2 = c(0.04, 0), z1 = c(0, 1e-4))
  for (variance in list(swapped, t(swapped), data.frame(swapped), cbind(c(z2 = 0.04, z1 = 1e-4)))) {
    expect_equal(ends(cbind(c(z2 = 0.1, z1 = 0)), variance), expected)
  }
})
