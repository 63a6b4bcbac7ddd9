test_that("formulas drawn from the grammar give AER's fit, or are refused", {
  skip_if_not_installed("AER")
  found <- unlist(lapply(1:120, draw_against_aer))
  expect_identical(names(found)[found == "wrong"], character())
  expect_gt(mean(found == "equal"), 0.9)
})

test_that("formulas drawn from the grammar give fixest's fit, or are refused", {
  skip_if_not_installed("fixest")
  found <- unlist(lapply(1:120, draw_against_fixest))
  expect_identical(names(found)[found == "wrong"], character())
  expect_gt(mean(found == "equal"), 0.75)
})

test_that("ids are separated or combined, and never computed", {
  data <- transform(example_data(), a = firm %% 12, b = year %% 9)
  effects <- function(ids) iv_model(as.formula(paste("y ~ w |", ids, "| x ~ z1")), data)
  clustered <- function(...) quietly(iv_model(y ~ w | x ~ z1, data, ...))
  for (ids in c("(a + b)", "a + b - 1", "0 + (a) + b", "a + b + a")) {
    by <- as.formula(paste("~", ids))
    expect_same_model(effects(ids), effects("a + b"))
    expect_same_model(clustered(cluster = by), clustered(cluster = data[c("a", "b")]))
    expect_same_model(clustered(vcov = by), clustered(cluster = a + b))
  }
  expect_same_model(effects("(a + b)^f"), effects("a^f + b^f"))
  expect_same_model(clustered(cluster = 100 * a + b), clustered(cluster = a^b))
  expect_same_model(clustered(cluster = ~ I(100 * a + b)), clustered(cluster = ~ a:b))
  for (ids in c("a * b", "a / b", "a - b", "a %in% b", "(a * b) + f", "-(a + b)")) {
    expect_input_error(effects(ids), "cannot be read as ids")
    expect_input_error(clustered(cluster = as.formula(paste("~", ids))), "cannot be read as ids")
  }
})

test_that("powers are squares, and only the controls remove the intercept", {
  data <- example_data()
  model <- function(formula) iv_model(formula, data)
  expect_same_model(model(y ~ (w - z3)^2 | x ~ z1), model(y ~ I((w - z3)^2) | x | z1))
  expect_same_model(model(y ~ w | x ~ 0 + z1 + z2), model(y ~ w | x | z1 + z2))
  expect_same_model(model(y ~ w - 1 | x ~ z1), model(y ~ 0 + w | x | z1))
  twice <- c(y ~ w + x2 | x + x2 ~ z1 + z2, y ~ w:f | x + f:w | z1, y ~ w | x + x2 | x2 + z1)
  for (formula in twice) {
    expect_input_error(model(formula), "listed as endogenous and also as exogenous")
  }
  expect_input_error(model(y ~ sw(w, z3) | x ~ z1), "does not read `sw")
  expect_input_error(model(y ~ i(f, bin = "a") | x ~ z1), "`bin`")
})

test_that("i(), l(), f() and d() need no fixest, and a user's own function keeps its meaning", {
  data <- transform(panel_data(), t = 1990 + 5 * t)[-c(3, 14), ]
  at <- function(v, k) v[match(paste(data$id, data$t - 5 * k), paste(data$id, data$t))]
  data <- transform(data, back = at(z1, 1), ahead = at(z1, -1), before = at(x, 2))
  shuffled <- data[order(data$time), ]
  expect_same_model(
    iv_model(y ~ f(z1) | I(x - l(x, 2)) ~ l(z1, 0:1), shuffled, panel.id = ~ id + t),
    iv_model(y ~ ahead | I(x - before) | z1 + back, data)
  )
  model <- iv_model(y ~ i(h, ref = 2) + i(f, w, keep = "b") | x ~ i(f, z1), data)
  expect_same_model(model, iv_model(y ~ h + I(w * (f == "b")) | x | f:z1, data))
  expect_named(coef(model), c("(Intercept)", "x", paste0("h::", c(1, 3:5)), "f::b:w"))
  expect_input_error(iv_model(y ~ d(w) | x ~ z1, data), "`panel.id = ")
  expect_input_error(iv_model(y ~ d(w) | x ~ z1, data, panel.id = ~ f + t), "two rows at one")
  expect_identical(iv_model(one_x, data, panel.id = ~ id + t), iv_model(one_x, data))
  d <- function(x) x^3
  expect_same_model(iv_model(y ~ d(w) | x ~ z1, data), iv_model(y ~ I(w^3) | x | z1, data))
})

test_that("a time of any type takes its real order, or is refused", {
  data <- transform(example_data(360), t = 1:12)
  right <- iv_model(one_x, data, vcov = DK(2) ~ t)
  days <- as.Date("2000-10-25") + 20 * (1:12)
  months <- as.integer(format(days, "%m"))
  labels <- list(
    as.character(1:12), month.abb, toupper(month.name), paste0("wave ", 1:12), format(days),
    paste0("2001-", 1:12), paste0("2001m", 1:12), paste0(1999 + 0:11 %/% 4, "Q", 1:4),
    paste0("Q", 1:4, " ", 1999 + 0:11 %/% 4),
    paste(month.name[c(7:12, 1:6)], rep(2000:2001, each = 6)),
    paste0(format(days, "%d"), tolower(month.abb[months]), format(days, "%Y")),
    paste0(month.abb[months], format(days, " %d, %Y")), paste0("2001.", 1:12)
  )
  fiscal <- month.abb[c(7:12, 1:6)]
  columns <- c(
    labels, lapply(labels, factor), list(days, as.POSIXct(days), factor(fiscal, fiscal)),
    list(ordered(letters[1:12]), factor(letters[12:1], letters[12:1]), haven::labelled(1:12))
  )
  for (column in columns) {
    data$period <- column[data$t]
    expect_same_model(iv_model(one_x, data[order(data$time), ], vcov = DK(2) ~ period), right)
  }
  seasons <- paste0(c("spring", "summer", "fall"), rep(c(" i", " ii", " iii", " iv"), each = 3))
  for (column in list(seasons, factor(seasons), format(days, "%d/%m/%Y"))) {
    data$period <- column[data$t]
    expect_input_error(iv_model(one_x, data, vcov = DK(2) ~ period), "do not show their order")
  }
})

test_that("a column of any type means the same in each role", {
  skip_if_not_installed("haven")
  skip_if_not_installed("bit64")
  data <- example_data()
  codes <- replace(data$firm %% 15 + 1, 1:20, NA)
  columns <- list(
    as.integer(codes), as.character(codes), factor(codes), as.Date("2020-01-01") + codes,
    bit64::as.integer64("9007199254740992") + codes, haven::labelled(codes, c(First = 1)),
    haven::labelled_spss(replace(codes, 1:20, 99), na_values = 99),
    haven::labelled_spss(replace(codes, 1:20, -9:-8), na_range = c(-9, -1)),
    haven::labelled_spss(replace(letters[codes], 1:20, "?"), na_values = "?")
  )
  models <- function(column) {
    data$id <- column
    quietly(list(
      iv_model(y ~ w | id | x ~ z1, data), iv_model(y ~ w | id^h | x ~ z1, data),
      iv_model(one_x, data, cluster = id, subset = 21:400), iv_model(y ~ i(id) | x ~ z1, data)
    ))
  }
  right <- models(codes)
  for (column in columns) {
    Map(expect_same_model, models(column), right)
    data$id <- column
    expect_input_error(iv_model(one_x, data, cluster = id), "missing in 20 rows")
  }
})

test_that("a fit's standard error is checked even if its matrix was repaired", {
  skip_if_not_installed("fixest")
  data <- transform(panel_data(), LAT = rev(lat), LON = rev(lon), month = month.abb[t])
  fit <- quietly(fixest::feols(y ~ f + h | x ~ z1, data, vcov = fixest::conley(300)))
  stated <- quietly(iv_model(y ~ f + h | x ~ z1, data, vcov = conley(300) ~ lat + lon))
  expect_same_model(quietly(iv_model(fit)), stated)
  expect_input_error(quietly(iv_model(fit, transform(data, lat = LAT))), "where the fit has")
  by_month <- fixest::feols(y ~ w | x ~ z1, data, vcov = fixest::vcov_DK(time = ~month, lag = 2))
  expect_input_error(iv_model(by_month), "alphabetically")
})
