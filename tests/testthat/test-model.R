# The same model by QR on model.matrix(): coefficients, covariance, and the AR test of zero.
expect_as_lm <- function(regressors, instruments, data, ...) {
  formula <- as.formula(paste("y ~", regressors, "|", instruments))
  model <- iv_model(formula, data, ..., vcov = "iid")
  x <- model.matrix(as.formula(paste("~", regressors)), data)
  z <- qr(model.matrix(as.formula(paste("~", instruments)), data))
  second <- lm.fit(qr.fitted(z, x), data$y)
  expect_equal(coef(model), second$coefficients, tolerance = 1e-8)
  kept <- !is.na(second$coefficients)
  variance <- sum((data$y - x[, kept, drop = FALSE] %*% second$coefficients[kept])^2) /
    second$df.residual
  expected <- variance * solve(crossprod(qr.fitted(z, x)[, kept]))
  expect_equal(vcov(model)[kept, kept], drop(expected), tolerance = 1e-7)
  expect_equal(ar_test(model)$parameter[["df2"]], nrow(data) - z$rank)
}

test_that("columns are coded and named as by lm()", {
  local_textbook()
  data <- example_data()
  data <- within(data, {
    flag <- w > 0
    count <- as.integer(round(3 * z3))
    rank <- ordered(h)
    text <- as.character(f)
    both <- cbind(a = z1, b = z2)
    summed <- C(f, contr.sum)
    based <- C(f, contr.treatment, base = 3)
    day <- as.Date("2020-01-01") + time
  })
  data[["größe in m"]] <- data$wt
  cases <- list(
    c("x + flag + count", "z1 + flag + count"),
    c("x + rank", "both + rank"),
    c("x + text * w", "z1 + text * w"),
    c("x + poly(w, 2):f", "z1 + poly(w, 2):f"),
    c("x + f + f:h", "z1 + f + f:h"),
    c("0 + x + f", "0 + f + z1"),
    c("x - 1", "z1 + z2 - 1"),
    c("x + summed * flag", "z1 + summed * flag"),
    c("x + based", "h:z1 + based"),
    c("x * flag", "z1 * flag"),
    c("x + `größe in m` + day", "z1 + `größe in m` + day"),
    c("x + w - 1", "z1 + w"),
    c("x + w", "z1 + z2 + w - 1"),
    c("x + f:both:rank", "z3 + rank:both:f"),
    c("x + f", "f:h"),
    c("x + w + I(2 * w)", "z1 + w + I(2 * w)")
  )
  for (case in cases) {
    expect_as_lm(case[[1]], case[[2]], data)
  }
  withr::local_options(contrasts = c("contr.helmert", "contr.poly"))
  expect_as_lm("x + f + flag", "h + f + flag", data)
})

test_that("the formula's forms agree", {
  data <- example_data()[c("y", "x", "w", "z1", "z2", "z3")]
  model <- iv_model(one_x, data)
  expect_same_model(iv_model(y ~ x + w | z1 + z2 + z3 + w, data), model)
  expect_same_model(iv_model(y ~ x + w | . - x + z1 + z2 + z3, data), model)
  expect_same_model(iv_model(y ~ . - z1 - z2 - z3 | . - x, data), model)
  expect_same_model(with(data, iv_model(y ~ w | x | z1 + z2 + z3)), model)
  expect_same_model(iv_model(one_x, as.matrix(data)), model)
})

test_that("tibbles, data.tables and labelled columns are data frames like any other", {
  for (package in c("tibble", "data.table", "haven")) {
    skip_if_not_installed(package)
  }
  data <- example_data()
  model <- iv_model(y ~ w + year | x | z1 + z2, data)
  expect_same_model(iv_model(y ~ w + year | x | z1 + z2, data.table::as.data.table(data)), model)
  data$year <- haven::labelled(data$year, c(first = 1L))
  data$y <- haven::labelled(data$y, c(none = 0))
  expect_same_model(iv_model(y ~ w + year | x | z1 + z2, tibble::as_tibble(data)), model)
  data$w <- haven::labelled_spss(replace(data$w, 1:3, -99), na_values = -99)
  expect_equal(nobs(iv_model(one_x, data)), 397)
})

test_that("rows are those that lm() uses, and the count dropped is printed", {
  data <- example_data()
  data$w[3] <- NA
  data$z1[5] <- NaN
  data$f[7] <- NA
  data$year[9] <- NA
  data$wt[c(11, 12)] <- c(0, NA)
  data$z2[data$f %in% "a"] <- NA
  formula <- y ~ w + f + year | x | z1 + z2
  used <- droplevels(subset(na.omit(data), wt > 0 & h != "2"))
  model <- iv_model(formula, data, weights = wt, subset = h != "2")
  expect_same_model(model, iv_model(formula, used, weights = wt))
  expect_named(coef(model), names(coef(lm(y ~ x + w + f + year, used))))
  expect_output(
    print(ar_confset(model)),
    paste0("(", sum(data$h != "2") - nrow(used), " dropped)"),
    fixed = TRUE
  )
  for (column in c("w", "f", "year", "y")) {
    one <- example_data()
    one[400, column] <- NA
    expect_same_model(iv_model(formula, one), iv_model(formula, one[-400, ]))
  }
  expect_same_model(
    iv_model(one_x, used, subset = c(1:90, 1:5)),
    iv_model(one_x, used[c(1:90, 1:5), ])
  )
})

test_that("weights take a name, a formula or a vector, also through other functions", {
  local_textbook()
  data <- example_data()
  expected <- anova(lm(y ~ w, data, weights = wt), lm(y ~ w + z1 + z2 + z3, data, weights = wt))$F[[
    2
  ]]
  wrapper <- function(mine) ar_test(one_x, data, weights = mine)
  tests <- list(
    ar_test(one_x, data, weights = wt),
    ar_test(one_x, data, weights = ~wt),
    ar_test(one_x, data, weights = data$wt),
    ar_test(one_x, data, weights = "wt"),
    wrapper(data$wt)
  )
  for (test in tests) {
    expect_relative(test$statistic, expected)
  }
})

test_that("offsets are subtracted from the outcome", {
  data <- example_data()
  expected <- iv_model(I(y - x2) ~ w | x | z1 + z2, data)
  expect_same_model(iv_model(y ~ w + offset(x2) | x | z1 + z2, data), expected)
  expect_same_model(iv_model(y ~ w | x | z1 + z2, data, offset = x2), expected)
})

test_that("redundant columns are dropped and named", {
  data <- transform(example_data(), shifted = z1 + 5, constant = 3, twice = 2 * w)
  model <- iv_model(y ~ w + twice + constant | x | z1 + shifted + z2 + z3, data, vcov = "HC1")
  expect_same_model(model, iv_model(one_x, data, vcov = "HC1"))
  expect_output(
    print(model),
    "controls, dropped: `twice`, `constant`.*instruments, dropped: `shifted`"
  )
})

test_that("LIML solves its eigenvalue problem", {
  data <- example_data()
  both <- cbind(data$y, data$x, data$x2)
  restricted <- crossprod(resid(lm(both ~ w, data)))
  vector <- eigen(solve(crossprod(resid(lm(both ~ w + z1 + z2 + z3, data))), restricted))$vectors[,
    3
  ]
  liml <- coef(iv_model(two_x, data), estimator = "LIML")
  expect_relative(liml[c("x", "x2")], -vector[-1] / vector[[1]])
  expect_relative(liml[c(1, 4)], coef(lm(drop(both %*% vector / vector[[1]]) ~ w, data)))
})

test_that("a model has no rows, and results do not depend on threads or forking", {
  small <- iv_model(one_x, example_data(), cluster = firm)
  data <- example_data(60000)
  model <- iv_model(one_x, data, cluster = firm)
  expect_lt(length(serialize(model, NULL)), 1.1 * length(serialize(small, NULL)))
  for (threads in c(1, if (identical(Sys.getenv("NOT_CRAN"), "true")) 5)) {
    withr::local_options(girtest.threads = threads)
    expect_identical(iv_model(one_x, data, cluster = firm), model)
  }
  skip_on_os("windows")
  forked <- parallel::mclapply(1:2, function(i) iv_model(one_x, data, cluster = firm), mc.cores = 2)
  expect_identical(forked, list(model, model))
})
