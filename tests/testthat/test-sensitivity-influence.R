results <- c("estimate", "f", "p.value")

without <- function(influence, unit) {
  unlist(influence$units[influence$units$unit == unit, results])
}

refit <- function(formula, data, args, beta0 = 0) {
  model <- quietly(do.call(iv_model, c(list(formula, data), args)))
  p <- ar_test(model, beta0 = beta0, dist = "F")$p.value
  c(coef(model)[["x"]], glance(model)$statistic.kleibergen.paap, p)
}

test_that("the removals have their reference values", {
  local_textbook()
  adh <- reference_study("adh")
  states <- on_sample(iv_influence, adh)
  expect_relative(states$full[results], c(-0.5963601, 47.6428, 2.26167e-12), 4e-6) # Six digits.
  expect_relative(without(states, 6), c(-0.5275159, 31.92295, 8.69856e-11), 4e-6)
  expect_true(states$survives)
  adh$data$division <- adh$data$statefip
  effects <- on_sample(iv_influence, adh)
  expect_relative(without(effects, 6), c(-0.4908674, 29.41837, 6.06888e-10), 4e-6)
  industries <- on_sample(iv_influence, reference_study("nlsw88"))
  expect_relative(without(industries, 11), c(1.0241186, 9.660056, 0.0150831), 4e-6)
  expect_relative(without(industries, 12), c(0.5883995, 19.11655, 0.0828242), 4e-6)
  expect_false(industries$survives)
})

test_that("influence equals refitting, under every covariance", {
  local_textbook()
  choices <- list(
    list(vcov = "iid"), list(vcov = "HC0"), list(vcov = "HC1"), list(vcov = "HC3"), list(lag = 2),
    list(vcov = conley(60) ~ lat + lon), list(cluster = ~id), list(cluster = ~id, vcov = "CR2"),
    list(cluster = ~ id + t), list(vcov = NW(1) ~ id + t), list(vcov = DK(1) ~ t)
  )
  formulas <- c(y ~ w + h | x ~ z1 + z2, y ~ w | id | x ~ z1, y ~ w | firm + t | x ~ z1)
  for (i in seq_along(choices)) {
    data <- panel_data(i)[1:120, ]
    data$w[[2]] <- NA
    args <- c(choices[[i]], if (i %% 2 == 1) list(weights = ~wt))
    for (formula in formulas[c(1, 2 + i %% 2, if (i == 7) 2)]) {
      found <- quietly(do.call(iv_influence, c(list(formula, data, beta0 = 0.2), args)))
      expect_true(all(found$units$exact))
      for (j in c(1, 5, nrow(found$units))) {
        ids <- data[[found$units[["way"]][j] %||% found$unit_name %||% "none"]] %||% rownames(data)
        expected <- refit(formula, data[ids != found$units$unit[[j]], ], args, 0.2)
        expect_relative(unlist(found$units[j, results]), expected, 1e-7)
      }
    }
  }
})

test_that("a unit may take a control or an instrument with it", {
  local_textbook()
  data <- transform(example_data(), only = z3 * (firm == 7), first = firm == 1)
  for (args in list(list(cluster = ~firm), list(cluster = ~firm, vcov = "CR3"))) {
    influence <- function(formula) quietly(do.call(iv_influence, c(list(formula, data), args)))
    found <- influence(y ~ w + first | x | z1)
    expect_relative(without(found, 1), refit(y ~ w | x | z1, data[data$firm != 1, ], args))
    found <- influence(y ~ w | x | z1 + only)
    expect_relative(without(found, 7), refit(y ~ w | x | z1, data[data$firm != 7, ], args))
    expect_match(printed(found), "Without firm 7, an instrument is lost")
  }
  alone <- quietly(iv_influence(y ~ w | x | I(z1 * (time == 3)), data))
  expect_identical(unname(without(alone, which(data$time == 3))), rep(NA_real_, 3))
  expect_match(printed(alone), "nothing identifies the coefficient")
})

test_that("many units are screened, and the leaders are the true ones and exact", {
  local_textbook()
  data <- example_data(1500)
  data$y[[9]] <- 40
  whole <- iv_influence(one_x, data, vcov = "HC1")$units
  local_binding("most_passes", 0)
  for (vcov in c("HC1", "HC2")) {
    screened <- iv_influence(one_x, data, vcov = vcov)
    expect_lt(sum(screened$units$exact), 25)
    expect_match(printed(screened), "1,500 rows were screened")
    expect_relative(screened$units$estimate, whole$estimate)
    expect_relative(without(screened, 9), refit(one_x, data[-9, ], list(vcov = vcov)))
    leaders <- c(which.max(whole$p.value), which.min(whole$p.value), which.min(whole$f))
    expect_true(all(screened$units$exact[leaders]))
  }
})

test_that("a fit's units keep their names", {
  skip_if_not_installed("AER")
  cars <- iv_influence(AER::ivreg(mpg ~ wt | disp + drat, data = mtcars, subset = cyl > 4))
  expect_identical(cars$units$unit, rownames(mtcars)[mtcars$cyl > 4])
  data <- example_data()
  pairs <- iv_influence(one_x, data, cluster = ~ f^h)
  expect_setequal(pairs$units$unit, paste(data$f, data$h, sep = "_"))
  skip_if_not_installed("fixest")
  data$town <- paste("Town", data$firm)
  fit <- fixest::feols(y ~ w | town | x ~ z1, data, cluster = ~town)
  expected <- refit(y ~ w | town | x ~ z1, data[data$firm != 3, ], list(cluster = ~town))
  expect_relative(without(iv_influence(fit, dist = "F"), "Town 3"), expected)
})

test_that("it says what it needs, and its print and plot name the leaders", {
  local_textbook()
  data <- example_data()
  expect_input_error(iv_influence(iv_model(one_x, data)), "needs the rows")
  expect_input_error(iv_influence(w ~ z1 | z2, iv_moments(data[1:4])), "needs the rows")
  expect_input_error(iv_influence(two_x, data), "one endogenous regressor")
  expect_input_error(iv_influence(one_x, data, beta0 = 1:2), "`beta0`")
  found <- iv_influence(y ~ w | x | z1 + z2, data, cluster = firm)
  expect_snapshot(found)
  expect_identical(tidy(found), found$units)
  labels <- unlist(lapply(drawn(plot(found), "text"), `[[`, 2))
  expect_true(paste("firm", found$units$unit[[which.max(found$units$p.value)]]) %in% labels)
})

test_that("by default each p-value is that of the test that a refit would recommend", {
  data <- example_data()
  found <- iv_influence(one_x, data, cluster = ~h, beta0 = 0.2)
  refitted <- vapply(found$units$unit, function(unit) {
    report <- iv_report(one_x, data[data$h != unit, ], cluster = ~h)
    girtest:::set_p_values(report$sets[[report$recommended]], 0.2)
  }, 0)
  expect_identical(c(found$test, found$reference$dist), c("Average", "calibrated"))
  expect_equal(found$units$p.value, unname(refitted))
})

test_that("the unit that holds one mistyped value equals its refit", {
  for (column in c("w", "z1", "x", "y")) {
    data <- example_data()
    data[17, column] <- 999999
    for (args in list(list(vcov = "iid"), list(vcov = "HC1"), list(cluster = ~firm))) {
      found <- quietly(do.call(iv_influence, c(list(one_x, data, dist = "F"), args)))
      ids <- if (is.null(args$cluster)) seq_len(400) else data$firm
      expect_relative(without(found, ids[[17]]), refit(one_x, data[ids != ids[[17]], ], args))
    }
  }
})

test_that("the rows of a plm fit are named by their unit and time", {
  skip_if_not_installed("plm")
  data <- panel_data()[400:1, ]
  data[data$id == 7 & data$t == 3, c("z1", "y")] <- c(4, 600)
  fit <- plm::plm(y ~ x | z1, data, index = c("id", "t"), model = "pooling")
  units <- iv_influence(fit, dist = "F")$units
  expect_identical(units$unit[[which.max(abs(units$estimate - coef(fit)[["x"]]))]], "7-3")
})
