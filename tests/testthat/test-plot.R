# The limits of the plotting region, after drawing to no file.
shown_range <- function(x, ...) {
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
      shown_range(report)
    )
  }
  expect_near(
    shown_range(k_confset(one_x, data), xlim = c(0, 1), main = "K", xaxs = "i")[1:2],
    0:1,
    0
  )
})

test_that("a joint region shows its projections, bounded or not", {
  for (type in c("iid", "HC1")) {
    set <- ar_confset(two_x, example_data(), vcov = type)
    limits <- shown_range(set)
    expect_shown(unlist(proj_ci(set)[1, 2:3]), limits[1:2])
    expect_shown(unlist(proj_ci(set)[2, 2:3]), limits[3:4])
  }
  expect_shown(c(-2, 2), shown_range(quadric(diag(c(-1, 1)), c(0, 0), 4)))
  expect_shown(0, shown_range(ar_confset(y ~ w | x + x2 | z1, example_data())))
  expect_input_error(plot(ar_confset(two_x, example_data(), parm = "w")), "two coefficients only")
})

test_that("strength, bounds, simulations and searched sets plot", {
  for (result in list(
    girtest(5.85, 3),
    girtest(10, 1),
    girtest(one_x, example_data(), vcov = "HC1")
  )) {
    expect_shown(result$concentration, shown_range(result))
  }
  bounds <- kstat_bounds(n = 10, k = 5)
  expect_shown(bounds$critical, shown_range(bounds))
  expect_shown(
    c(-1, 1),
    shown_range(iv_simulate(n = 50, k = 3, strength = 5, distance = -1:1, reps = 100, seed = 1))
  )
  expect_shown(0:1, shown_range(iv_simulate(n = 50, k = 3, strength = 5, reps = 100, seed = 1)))
  expect_shown(
    c(-2.7, 2.7),
    shown_range(model_with_objective(function(theta) c(theta, 0), 3, c(1, 1), -9, 9))
  )
  expect_shown(
    c(-2.4, 2.4),
    shown_range(wright_id(model_with_objective(function(theta) c(theta, 0), 2, 1, -9, 9)))
  )
})

test_that("a report's plot draws each set's pieces, and curves that cross the level there", {
  local_textbook()
  report <- iv_report(mroz_hours, mroz())
  bars <- drawn_bars(plot(report, xlim = c(-2000, 5000)))
  expected <- rbind(
    unlist(report$wald[c("conf.low", "conf.high")]),
    do.call(rbind, lapply(report$sets, `[[`, "intervals"))
  )
  expect_near(bars[, c(1, 3)], expected + rep(c(-14, 14), each = 5), 1e-8)
  curves <- Filter(function(call) identical(call[[2]], "l"), drawn(plot(report), "plotXY"))
  expect_length(curves, 4)
  for (i in 1:3) {
    curve <- curves[[i + 1]][[1]]
    expect_near(curve$y[match(max(report$sets[[i]]$intervals), curve$x)], 0.05, 1e-7)
  }
})

test_that("a table's plot draws each column's estimate and sets, with arrows for unbounded ends", {
  data <- example_data()
  reports <- list("0" = iv_report(one_x, data), "4" = iv_report(y ~ w | x | wt, data))
  table <- iv_table(reports)
  bars <- drawn_bars(plot(table, ylim = c(-5, 5)))
  expect_near(bars[1, c(2, 4)], confint(reports[[1]]) + c(-0.02, 0.02), 1e-8)
  expect_near(bars[, 1], rep(c(0, 4), c(1, nrow(confint(reports[[2]])))), 0.2)
  expect_length(drawn(plot(table), "arrows"), 2)
  points <- Filter(function(call) identical(call[[2]], "p"), drawn(plot(table), "plotXY"))[[1]][[1]]
  expect_identical(
    points$y,
    vapply(reports, function(report) report$wald$estimate, 0, USE.NAMES = FALSE)
  )
})

test_that("projections, joint sets and strength are drawn where they are", {
  local_textbook()
  model <- iv_model(two_x, example_data())
  projection <- proj_ci(model)
  bars <- drawn_bars(plot(projection, xlim = c(-2, 3)))
  expect_near(bars[, c(1, 3)], c(projection$lower - 0.01, projection$upper + 0.01), 1e-8)
  outline <- drawn(plot(ar_confset(model)), "polygon")[[1]]
  expect_near(vapply(outline[1:2], range, numeric(2)), t(projection[c("lower", "upper")]), 1e-4)
  expect_identical(nrow(drawn_bars(plot(iv_report(model)))), 4L)
  three <- iv_report(y ~ 1 | x + x2 + w | z1 + z2 + z3 + h, example_data())
  expect_gte(nrow(drawn_bars(plot(three))), 12)
  strength <- girtest(5.85, 3)
  expect_equal(
    unlist(drawn(plot(strength), "rect")[[1]][c(1, 3)]),
    strength$concentration,
    ignore_attr = TRUE
  )
})

# The text and the filled paths of a plot, from R's display list.
drawn <- function(x, ...) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  plot(x, ...)
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  list(
    text = unlist(lapply(calls, Filter, f = is.character)),
    paths = Filter(function(call) identical(call[[1]]$name, "C_path"), calls)
  )
}

test_that("a report's plot names the set that it stands on", {
  local_textbook()
  report <- iv_report(one_x, example_data())
  expect_true("CLR (recommended)" %in% drawn(report)$text)
  expect_true("AR (chosen)" %in% drawn(iv_report(report, method = "AR"))$text)
  expect_true("CLR (recommended)" %in% drawn(iv_report(two_x, example_data()))$text)
})

test_that("a searched set is a region, whose outline is where S is at its critical value", {
  data <- example_data(200)
  moments <- function(theta, data) {
    cbind(1, data$z1, data$z2) * (data$y + data$w - theta[["a"]] - theta[["b"]] * data$x)
  }
  model <- gmm_model(moments, data, c(a = 0, b = 0), lower = c(-9, -9), upper = c(9, 9))
  set <- s_confset(model)
  path <- drawn(set, parm = c("b", "a"))$paths[[1]]
  at <- round(seq(1, length(path[[2]]), length.out = 12))
  p <- mapply(function(a, b) s_test(model, theta0 = c(a, b))$p.value, path[[3]][at], path[[2]][at])
  expect_near(p, rep(0.05, 12), 0.002)
})
