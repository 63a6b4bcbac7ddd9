# Numbers and marks of missing values that were read as text or as a factor.

# The call that an error's message gives for converting a column.
remedy <- function(code) {
  text <- conditionMessage(tryCatch(code, girtest_error = identity))
  str2lang(sub(".*(as\\.numeric\\(.*\\))\\. If its values.*", "\\1", text))
}

routes <- list(
  formula = function(data) y ~ x + v | z1 + v,
  AER = function(data) AER::ivreg(y ~ x + v | z1 + v, data = data),
  ivreg = function(data) ivreg::ivreg(y ~ x + v | z1 + v, data = data),
  estimatr = function(data) estimatr::iv_robust(y ~ x + v | z1 + v, data, se_type = "HC1"),
  fixest = function(data) fixest::feols(y ~ v | x ~ z1, data, notes = FALSE),
  lfe = function(data) lfe::felm(y ~ v | 0 | (x ~ z1), data),
  plm = function(data) plm::plm(y ~ x + v | z1 + v, data, index = c("id", "t"), model = "pooling")
)

for (route in names(routes)) {
  test_that(paste("through", route, "numbers as labels stop, and the remedy keeps the rows"), {
    skip_if(route != "formula" && !requireNamespace(route, quietly = TRUE), route)
    data <- panel_data()
    amounts <- round(1500 + 700 * sign(data$w) + 10 * round(3 * data$z3), 0) + 0.5
    typed <- list(
      replace(as.character(amounts), 1:4, "."), replace(format(amounts), 1:4, "n/a"),
      paste0("\u20ac", format(amounts, big.mark = ",")), format(amounts, big.mark = "\u00a0"),
      format(amounts, big.mark = ".", decimal.mark = ","), paste0("\xa3", amounts)
    )
    # lfe itself stops at a level that is not UTF-8.
    for (i in seq_len(length(typed) - (route == "lfe"))) {
      data$v <- if (i %% 2 == 0) factor(typed[[i]], unique(typed[[i]])) else typed[[i]]
      x <- quietly(routes[[route]](data))
      call <- remedy(iv_model(x, data))
      expect_equal(quietly(eval(call, data)), replace(amounts, if (i <= 2) 1:4, NA))
    }
    for (mark in c("", ".", " ", "-", "NULL")) {
      data$v <- replace(as.character(data$h == 1), 1:30, mark)
      data$v <- if (mark == "NULL") chartr("TF", "10", sub("RUE|ALSE", "", data$v)) else data$v
      expect_input_error(iv_model(quietly(routes[[route]](data)), data), "`v` is .*factor\\(v\\)")
    }
  })
}

test_that("factor() says that levels are meant, and ordinary labels pass in silence", {
  data <- transform(example_data(), v = c("1", "2", ".")[time %% 3 + 1], code = paste0(firm, ".5"))
  expect_equal(iv_model(y ~ factor(v) | x | z1, data)$rank[["controls"]], 3)
  expect_equal(iv_model(y ~ factor(code) | x | z1, data)$rank[["controls"]], 60)
  expect_equal(iv_model(y ~ v | x | z1, data, subset = v != ".")$rank[["controls"]], 2)
  bands <- c("18-24", "25-64", "65+")
  for (v in list(bands[data$time %% 3 + 1], factor(data$firm), paste0("s", data$firm))) {
    expect_silent(iv_model(y ~ v | x | z1, replace(data, "v", list(v))))
  }
})

test_that("a blank id is refused as a cluster and as a fixed effect, also in a table", {
  data <- transform(example_data(), school = replace(paste0("s", firm), 1:30, ""))
  for (source in list(data, local_table("SQLite", data))) {
    expect_input_error(iv_model(one_x, source, cluster = ~school), "`school` is (\"\"|blank)")
    expect_input_error(iv_model(y ~ w | school | x ~ z1, source), "`school` is (\"\"|blank)")
    meant <- iv_model(y ~ w | factor(school) | x ~ z1, source, cluster = ~ factor(school))
    expect_equal(meant$covariance$clusters, 61)
    expect_equal(nobs(iv_model(one_x, source, cluster = ~school, subset = school != "")), 370)
  }
  skip_if_not_installed("fixest")
  expect_input_error(iv_model(fixest::feols(y ~ w | school | x ~ z1, data)), "`school` is")
})

test_that("levels that are not UTF-8 print", {
  data <- transform(example_data(), city = c("Bonn", "K\xf6ln", "M\xfcnchen")[time %% 3 + 1])
  report <- iv_report(y ~ w | x | z1 + city, data, cluster = ~firm)
  expect_match(printed(summary(report)), "cityK<f6>ln", fixed = TRUE)
  expect_match(printed(quietly(iv_influence(y ~ w | x | z1, data, cluster = ~city))), "city")
})

test_that("times that put the month or day first are never read as numbers", {
  for (form in c("%m.%Y", "%d%m%Y", "%m%Y", "%d%m%y")) {
    labels <- format(seq(as.Date("2000-01-15"), by = "month", length.out = 30), form)
    expect_input_error(read_time(labels, "when"), "do not show their order")
  }
  for (form in c("%Y%m", "%Y%m%d", "%Y.%m")) {
    labels <- format(seq(as.Date("2018-01-01"), by = "month", length.out = 30), form)
    expect_identical(order(read_time(rev(labels), "when")), 30:1)
  }
})

test_that("years as labels keep their gaps in a lag, in either spelling of the formula", {
  data <- transform(panel_data(), year = c(2000:2004, 2006:2010)[t])
  model <- function(formula, data) iv_model(formula, data, panel.id = ~ id + year)
  numbers <- model(y ~ l(w, 1:2) | x ~ z1, data)
  expect_equal(nobs(numbers), 40 * 6)
  for (as in c(as.character, factor)) {
    expect_same_model(model(y ~ l(w, 1:2) | x ~ z1, transform(data, year = as(year))), numbers)
  }
  expect_same_model(model(y ~ l(w, 1:2) | x | z1, data), numbers)
  expect_same_model(model(y ~ x + l(w, 1:2) | z1 + l(w, 1:2), data), numbers)
  sparse <- transform(data, year = replace(year, 1, -1e6))
  expect_same_model(model(y ~ f(w) | x ~ z1, sparse), model(y ~ f(w) | x ~ z1, data[-1, ]))
  expect_input_error(model(y ~ l(w, 11) | x ~ z1, data), "A lag or lead of 11 periods")
  expect_input_error(model(y ~ l(w, 6) + f(w, 6) | x ~ z1, data), "the lags and leads")
  for (formula in c(y ~ l(w, 1:1e6) | x ~ z1, y ~ l(w, 1:99) * l(z2, 1:99) | x | z1)) {
    expect_input_error(model(formula, data), "limit is 8,000", "girtest_error_too_large")
  }
})
