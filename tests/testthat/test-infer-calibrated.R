calibrated <- function(f, ...) quietly(f(..., dist = "calibrated"))

# AR with each unit left out of its own fit, by dense algebra.
dense_calibrated_ar <- function(e, z, w, groups = seq_along(e)) {
  q <- qr.Q(qr(qr.resid(qr(w), z)))
  residual <- diag(length(e)) - hat_matrix(cbind(w, z))
  left <- drop(residual %*% e)
  scores <- sapply(split(seq_along(e), groups), function(rows) {
    own <- matrix_power(residual[rows, rows, drop = FALSE], -1) %*% left[rows]
    crossprod(q[rows, , drop = FALSE], own)
  })
  drop(crossprod(e, q) %*% solve(tcrossprod(rbind(scores)), crossprod(q, e)))
}

test_that("the statistics, critical values and sets have their reference values", {
  check <- function(model, statistics, critical = NULL, ends = NULL, tolerance = NULL) {
    found <- vapply(c(ar_test, k_test, clr_test), function(f) calibrated(f, model)$statistic, 0)
    expect_relative(found, rep_len(statistics, 3), 1e-6)
    if (!is.null(critical)) {
      law <- new_law(model, "calibrated", list(draws = 99999))
      expect_relative(core(rs_ways_critical(law$handle, 0.05, runtime())), critical, 0.06)
    }
    if (!is.null(ends)) expect_near(pieces(calibrated(clr_confset, model)), ends, tolerance)
  }
  build <- function(...) quietly(iv_model(..., keep = "calibrated"))
  hours <- build(mroz_hours, mroz(), vcov = "HC1")
  check(hours, c(30.71185, 19.8991, 25.63668), NULL, c(770, 5900), 400)
  quarters <- reference_csv("data", "yogo_usa_quarterly.csv")
  yogo <- build(dc ~ rrf | z1 + z2 + z3 + z4, quarters, lag = 6)
  check(yogo, c(10.02389, 1.43552, 1.621659), 23.4, c(-0.42, 0.55), 0.07)
  adh <- build(adh_formula, reference_csv("data", "adh.csv"), weights = weights, cluster = statefip)
  check(adh, 66.20237, 4.75)
  expect_near(confint(study_report("jorda_taylor_dk")), c(-2.4, -0.44), 0.07)
})

test_that("the statistic is that of dense algebra, with weights, effects and many units", {
  data <- example_data(300)
  root <- sqrt(data$wt)
  dense <- function(controls, ...) {
    others <- root * model.matrix(controls, data)
    with(data, dense_calibrated_ar(root * (y - 0.3 * x), root * cbind(z1, z2), others, ...))
  }
  ours <- function(formula, ...) {
    calibrated(ar_test, formula, data, weights = wt, beta0 = 0.3, ...)$statistic
  }
  expect_relative(ours(y ~ w | f + h | x ~ z1 + z2, vcov = "HC1"), dense(~ w + f + h))
  expect_relative(ours(y ~ w | f + h | x ~ z1 + z2, cluster = firm), dense(~ w + f + h, data$firm))
  expect_relative(ours(y ~ w | f | x ~ z1 + z2, cluster = f), dense(~ w + f, data$f))
  expect_relative(ours(y ~ w | x | z1 + z2, lag = 29), dense(~w, ceiling(1:300 / 30)))
})

test_that("with equal clusters and an instrument within them, the law is Student's", {
  withr::local_seed(1)
  data <- data.frame(id = rep(1:8, each = 10), z = c(-1, 1), x = rnorm(80), y = rnorm(80))
  test <- calibrated(ar_test, y ~ 0 | x | z, data, cluster = id, draws = 2e5)
  expect_near(test$p.value, t.test(rowsum(data$z * data$y, data$id))$p.value, 0.004)
})

test_that("each set is what its test accepts, but for simulation noise", {
  for (seed in 1:18) {
    data <- random_design(seed)
    args <- list(list(vcov = "HC1"), list(cluster = data$group), list(lag = 2))[[1 + seed %% 3]]
    model <- quietly(do.call(iv_model, c(list(y ~ x | z, data, keep = "calibrated"), args)))
    for (invert in c(ar_confset, k_confset, clr_confset)) {
      expect_lte(disagreement_with_test(calibrated(invert, model, draws = 1999), 40), 0.0125)
    }
  }
})

test_that("it serves joint sets, projections and the linear combination test", {
  local_textbook()
  data <- transform(example_data(strength = 1), group = firm %% 15)
  model <- quietly(iv_model(two_x, data, cluster = group))
  ends <- calibrated(proj_ci, model)
  expect_equal(as.data.frame(proj_ci(calibrated(ar_confset, model))), as.data.frame(ends))
  expect_true(all(ends$lower < proj_ci(model)$lower & ends$upper > proj_ci(model)$upper))
  own <- calibrated(lc_confset, model, parm = "x")$intervals
  expect_true(own[[1]] > ends$lower[[1]] && own[[2]] < ends$upper[[1]] && holds(own, 0.5))
  expect_gt(calibrated(ar_test, model, beta0 = c(0.5, 0))$p.value, 0.05)
})

test_that("a further way of clustering never shortens a set", {
  for (seed in 1:6) {
    data <- transform(example_data(seed = seed), a = firm %% 15, b = year %% 9)
    for (dist in c("bootstrap", "calibrated")) {
      set <- function(by) quietly(ar_confset(y ~ w | x | z1, data, cluster = by, dist = dist))
      both <- set(~ a + b)$intervals
      for (alone in lapply(c(~a, ~b), function(by) set(by)$intervals)) {
        within <- outer(alone[, 1], both[, 1], ">=") & outer(alone[, 2], both[, 2], "<=")
        expect_true(all(rowSums(within) > 0))
      }
    }
  }
})

test_that("blocks follow the lag, and regions do not depend on where the globe is cut", {
  blocks <- function(...) max(core(rs_time_blocks(...)))
  expect_identical(c(blocks(206, 6, 4), blocks(493, 28, 1), blocks(40, 19, 3)), c(15L, 17L, 8L))
  data <- panel_data()
  set <- function(data) {
    covariance <- conley(80, distance = "spherical") ~ lat + lon
    quietly(ar_confset(y ~ w | x | z1, data, vcov = covariance, dist = "calibrated"))$intervals
  }
  expect_relative(set(transform(data, lon = (lon + 359) %% 360 - 180)), set(data), 1e-6)
  # The same places, turned about the axis through longitude 90 until they surround the pole.
  turned <- within(data, {
    across <- cospi(lat / 180) * sinpi(lon / 180)
    plane <- complex(real = cospi(lat / 180) * cospi(lon / 180), imaginary = sinpi(lat / 180))
    plane <- plane * exp(47i * pi / 180)
    lat <- asin(Im(plane)) * 180 / pi
    lon <- atan2(across, Re(plane)) * 180 / pi
  })
  expect_gt(diff(range(turned$lon)), 340)
  expect_relative(set(turned), set(data), 1e-6)
})

test_that("in each family the recommended set keeps its level, and is bounded when strong", {
  withr::local_seed(1)
  families <- list(
    list(rows_layout(60), list(vcov = "HC1"), k = 3),
    list(cluster_layout(300, 10, 10), list(cluster = ~id), k = 3),
    list(crossed_layout(300, c(15, 8)), list(cluster = ~ id + t), k = 2),
    list(panel_layout(1, 150, 0.7), list(lag = 8), k = 3),
    list(panel_layout(6, 40, 0.5, TRUE), list(vcov = DK(4) ~ t), k = 2),
    list(spatial_layout(200), list(vcov = conley(200) ~ lat + lon))
  )
  for (family in families) {
    found <- function(strength) {
      recommended_pieces(do.call(awkward_sample, c(family, strength = strength)), 199)$pieces
    }
    missed <- vapply(rep(c(0, 5, 400), 40), function(x) misses_zero(found(x)), NA)
    expect_lte(mean(missed), 0.05 + 3 * sqrt(0.05 * 0.95 / 120))
    expect_true(all(is.finite(unlist(lapply(rep(4000, 8), found)))))
  }
})
