# One snapshot for each kind of verdict, to be read side by side.

expect_kind <- function(report, ...) {
  expect_identical(report$verdict[...names()], list(...))
  expect_lte(length(format(report)), 30)
  expect_snapshot_output(print(report))
}
report <- function(...) quietly(iv_report(...))
one_z <- y ~ w | x | z1
two_z <- y ~ w | x | z1 + z2

test_that("strong, with enough units", {
  expect_kind(report(one_z, example_data(5000), vcov = "HC1"), strength = "strong", units = TRUE)
})

test_that("strong, with few units", {
  found <- report(two_z, example_data(strength = 3), cluster = firm %% 9)
  expect_kind(found, strength = "strong", units = FALSE)
})

test_that("a first stage beyond doubt, with too few units to call it strong", {
  found <- report(one_z, example_data(strength = 1), cluster = firm %% 7)
  expect_kind(found, strength = "unconfirmed")
})

test_that("a large F that the units barely support", {
  found <- report(one_z, example_data(strength = 1), cluster = firm %% 4)
  expect_kind(found, strength = "doubtful")
})

test_that("a large F that the units cannot support", {
  found <- report(one_z, example_data(strength = 1), cluster = firm %% 2)
  expect_kind(found, strength = "untestable", unbounded = "units")
})

test_that("weak", {
  found <- report(one_x, example_data(strength = 0.25))
  expect_kind(found, strength = "weak", unbounded = NULL)
})

test_that("too weak to bound the coefficient", {
  expect_kind(report(y ~ w | x | wt, example_data()), strength = "weak", unbounded = "strength")
})

test_that("instruments that disagree", {
  found <- report(I(y + 2 * z3) ~ w | x | z1 + z2 + z3, example_data(strength = 1))
  expect_kind(found, disagree = TRUE)
})

test_that("zero at the edge", {
  edge <- ar_confset(one_z, example_data(), cluster = firm, dist = "bootstrap", draws = 1e5)
  data <- transform(example_data(), y = y - edge$intervals[[2]] * x)
  expect_kind(report(one_z, data, cluster = firm), edge = TRUE)
})

test_that("many instruments", {
  data <- transform(example_data(1320), judge = gl(220, 6))
  data$x <- data$x + 2 * sin(as.integer(data$judge))
  expect_kind(report(y ~ w | x | judge, data, vcov = "HC1"), strength = "many")
})

test_that("strength that cannot be measured", {
  data <- transform(example_data(), x = x + 20 * (time == 1))
  found <- report(y ~ 0 | x | I(1 * (time == 1)), data, vcov = "HC1")
  expect_kind(found, strength = "unknown")
})

test_that("a model that is not identified", {
  expect_kind(report(y ~ w | x + x2 | z1, example_data()), strength = "unidentified")
})

test_that("a set that the user chose", {
  expect_kind(report(two_z, example_data(), cluster = firm, method = "AR"), units = FALSE)
})
