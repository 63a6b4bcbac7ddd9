outcomes_data <- function() {
  data <- transform(example_data(), y2 = y^2, y3 = as.numeric(y > 1), y4 = z1 - y)
  data$y3[1:30] <- NA
  data$y4[c(1:30, 200)] <- NA
  data
}

expect_own_columns <- function(data, right, ...) {
  formula <- function(left) stats::as.formula(paste(left, "~", right))
  table <- function(left) {
    quietly(iv_table(formula(left), data, ..., digits = 6, panels = c("ols", "reduced_form")))
  }
  together <- table("c(y, y2, y3, y4)")
  outcomes <- c("y", "y2", "y3", "y4")
  for (j in seq_along(outcomes)) {
    alone <- table(outcomes[[j]])
    expect_identical(together[rownames(alone), j], alone[[1]], label = outcomes[[j]])
  }
}

test_that("each column is its outcome's own report, also where rows are missing", {
  data <- outcomes_data()
  expect_own_columns(data, "w | x ~ z1 + z2")
  expect_own_columns(data, "w | x ~ z1", vcov = "iid")
  expect_own_columns(data, "w | f + h | x ~ z1 + z2", cluster = ~ firm + year, weights = ~wt)
  expect_own_columns(data, "w | f | x + x2 ~ z1 + z2 + z3", cluster = ~firm)
  expect_own_columns(data, "w | x ~ z1 + z2", lag = "auto")
})

test_that("outcomes with the same rows share one reduction", {
  reductions <- 0
  reduce <- reduce_frame
  local_binding("reduce_frame", function(...) {
    reductions <<- reductions + 1
    reduce(...)
  })
  iv_table(c(y, y2, log(y2), y3) ~ w | f | x ~ z1, outcomes_data())
  expect_identical(reductions, 2)
})

test_that("outcomes of very different scales lose no digits to each other", {
  data <- transform(outcomes_data(), y2 = 1e9 * y2 + 1e11, y3 = 1e-9 * y3, y4 = x + 1e-5 * y)
  table <- iv_table(c(y, y2, y3, y4) ~ w | x ~ z1 + z2, data)
  for (j in 2:4) {
    alone <- iv_table(stats::reformulate("w | x | z1 + z2", paste0("y", j)), data)
    expect_identical(table[rownames(alone), j], alone[[1]])
  }
})

for (engine in names(engines)) {
  test_that(paste("a table in", engine, "gives the data frame's columns"), {
    data <- outcomes_data()[c("y", "y2", "y3", "w", "x", "z1", "z2", "f", "firm", "wt")]
    data$f <- as.character(data$f)
    table <- local_table(engine, data)
    for (args in list(list(vcov = "iid"), list(weights = ~wt), list(cluster = ~firm))) {
      run <- function(data) {
        given <- list(c(y, y2, y3) ~ w | f | x ~ z1 + z2, data, panels = c("ols", "first_stage"))
        as.data.frame(quietly(do.call(iv_table, c(given, args))))
      }
      expect_identical(run(table), run(data))
    }
  })
}

test_that("an outcome that cannot be read is named", {
  data <- transform(outcomes_data(), bad = replace(y, 5, Inf))
  expect_input_error(iv_table(c(y, bad) ~ w | x ~ z1, data), "bad")
  expect_input_error(iv_table(c(y, absent) ~ w | x ~ z1, data), "absent")
  expect_input_error(iv_report(c(y, y2) ~ w | x ~ z1, data), "iv_table")
})

test_that("a name among the outcomes labels its column, unless `labels` does", {
  formula <- c(Positive = y > 0, Level = y, x2) ~ w | x ~ z1
  table <- iv_table(formula, example_data(), labels = c(y = "Given"))
  expect_identical(unlist(table["Outcome", ], use.names = FALSE), c("Positive", "Given", "x2"))
})
