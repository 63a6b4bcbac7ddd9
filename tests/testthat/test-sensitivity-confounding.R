test_that("the robustness values, benchmarks and sets have their reference values", {
  model <- iv_model(card_formula("nearc4"), reference_csv("data", "card.csv"))
  black <- confounding_confset(model, benchmark = "black")
  expect_relative(
    c(black$rv, black$xrv, black$r2, black$intervals),
    c(0.00666641, 0.000523244, 0.00221471, 0.0749993, -0.0212156, 0.401912), 4e-6 # Six digits.
  )
  smsa <- confounding_confset(model, benchmark = "smsa", times = 2:3)
  expect_relative(c(smsa$r2, smsa$intervals), c(0.0127881, 0.0604095, -0.1421664, 1.3749899), 4e-6)
  both <- confounding_confset(model, benchmark = c("smsa", "black"))
  expect_identical(both[c("r2", "intervals")], black[c("r2", "intervals")])
  expect_identical(tidy(both)$benchmark, c("smsa", "black"))
})

test_that("the set holds that of a regression with the omitted variable, and is tight", {
  local_textbook()
  for (seed in 1:10) {
    data <- transform(example_data(strength = 1.5, seed = seed), u = z3 + 0.1 * z1 + 0.2 * x)
    left <- function(formula) deviance(lm(formula, data, weights = wt))
    share <- function(short, long) 1 - left(long) / left(short)
    r2 <- c(share(z1 ~ w + f, z1 ~ w + f + u), share(u ~ w + f + z1, u ~ w + f + z1 + x + y))
    model <- iv_model(y ~ w | f | x ~ z1, data, weights = wt)
    ours <- confounding_confset(model, r2 = r2)$intervals
    long <- ar_confset(y ~ w + u | f | x ~ z1, data, weights = wt)$intervals
    expect_true(ours[[1]] <= long[[1]] && long[[2]] <= ours[[2]])
    plain <- confounding_confset(model)
    expect_equal(plain$intervals, ar_confset(model)$intervals)
    expect_near(confounding_confset(model, r2 = plain$rv)$intervals[[1]], 0, 1e-9)
    expect_near(confounding_confset(model, r2 = c(plain$xrv, 1))$intervals[[1]], 0, 1e-9)
  }
})

test_that("it does not depend on units, and says what it cannot do", {
  local_textbook()
  data <- example_data(strength = 1)
  set <- function(data, ...) confounding_confset(y ~ w + z2 | x | z1, data, ...)
  scaled <- transform(data, y = 1e8 * y, w = 1e-6 * w + 5, z1 = z1 / 1e4)
  ends <- function(data) pieces(set(data, benchmark = "w"))
  expect_relative(ends(scaled), 1e8 * ends(data), 1e-6)
  expect_input_error(set(data, benchmark = "z1"), "`benchmark` names `z1`")
  expect_input_error(set(data, benchmark = "w", times = 1e9), "`times` must be under")
  expect_input_error(set(data, benchmark = "w", times = -1), "`times`")
  expect_input_error(ends(transform(data, z2 = 2 * w)), "`benchmark` `w` adds nothing")
  expect_input_error(set(data, times = 2), "without `benchmark`")
  expect_input_error(set(data, r2 = c(1, 0.5)), "`r2`")
  expect_input_error(set(data, vcov = "HC1"), "iid errors. Use exclusion_confset")
  expect_input_error(confounding_confset(one_x, data), "one instrument.*exclusion_confset")
  expect_snapshot(set(data, benchmark = "w", times = 2))
  expect_length(drawn(plot(set(data, benchmark = "w")), "contour"), 2)
})

test_that("a factor is one benchmark, whatever its baseline and whoever wrote out its dummies", {
  data <- transform(example_data(), z1 = z1 + as.integer(f) / 9, foo = z3)
  strength <- function(x, ...) confounding_confset(x, ..., vcov = "iid", benchmark = "f")$r2
  found <- strength(y ~ w + foo + f | x | z1, data)
  partial <- 1 - deviance(lm(z1 ~ w + foo + f, data)) / deviance(lm(z1 ~ w + foo, data))
  expect_equal(found[["instrument"]], partial / (1 - partial))
  expect_equal(strength(y ~ w + foo + f | x | z1, transform(data, f = relevel(f, "d"))), found)
  expect_equal(strength(y ~ w + foo + factor(f) | x | z1, data), found)
  skip_if_not_installed("fixest")
  for (formula in c(y ~ w + foo + f | x ~ z1, y ~ w + foo + i(f) | x ~ z1)) {
    expect_equal(strength(fixest::feols(formula, data)), found)
  }
})
