# The limits of the plotting region, after drawing to no file.
drawn <- function(x, ...) {
  withr::local_pdf(NULL)
  expect_silent(plot(x, ...))
  graphics::par("usr")
}

expect_shown <- function(values, range) {
  expect_true(all(values > range[[1]] & values < range[[2]]))
}

test_that("curves show the ends that matter, for every shape of set", {
  data <- example_data()
  for (formula in list(
    one_x,
    y ~ w | x | z1,
    y ~ w | x | wt + time,
    I(y + z3) ~ w | x | z3,
    I(y + 2 * z3) ~ w | x | z1 + z2 + z3
  )) {
    report <- iv_report(formula, data)
    expect_shown(
      c(report$wald$conf.low, report$wald$conf.high, Filter(is.finite, pieces(report$sets$AR))),
      drawn(report)
    )
  }
  expect_near(drawn(k_confset(one_x, data), xlim = c(0, 1), main = "K", xaxs = "i")[1:2], 0:1, 0)
})

test_that("a joint region shows its projections, bounded or not", {
  for (type in c("iid", "HC1")) {
    set <- ar_confset(two_x, example_data(), vcov = type)
    limits <- drawn(set)
    expect_shown(unlist(proj_ci(set)[1, 2:3]), limits[1:2])
    expect_shown(unlist(proj_ci(set)[2, 2:3]), limits[3:4])
  }
  expect_shown(c(-2, 2), drawn(quadric(diag(c(-1, 1)), c(0, 0), 4)))
  expect_shown(0, drawn(ar_confset(y ~ w | x + x2 | z1, example_data())))
  expect_input_error(plot(ar_confset(two_x, example_data(), parm = "w")), "two coefficients only")
})

test_that("strength, bounds, simulations and searched sets plot", {
  for (result in list(
    girtest(5.85, 3),
    girtest(10, 1),
    girtest(one_x, example_data(), vcov = "HC1")
  )) {
    expect_shown(result$concentration, drawn(result))
  }
  bounds <- kstat_bounds(n = 10, k = 5)
  expect_shown(bounds$critical, drawn(bounds))
  expect_shown(
    c(-1, 1),
    drawn(iv_simulate(n = 50, k = 3, strength = 5, distance = -1:1, reps = 100, seed = 1))
  )
  expect_shown(0:1, drawn(iv_simulate(n = 50, k = 3, strength = 5, reps = 100, seed = 1)))
  expect_shown(
    c(-2.7, 2.7),
    drawn(model_with_objective(function(theta) c(theta, 0), 3, c(1, 1), -9, 9))
  )
  expect_shown(
    c(-2.4, 2.4),
    drawn(wright_id(model_with_objective(function(theta) c(theta, 0), 2, 1, -9, 9)))
  )
})
