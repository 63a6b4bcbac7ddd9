# The Average set of a combination of several coefficients.

groups_data <- function(groups, size, strengths = 1, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(g = gl(groups, size), id = seq_len(size), z = rnorm(groups * size))
  u <- rnorm(nrow(data))
  data$x <- rep_len(strengths, groups)[data$g] * data$z + 0.7 * u + 0.7 * rnorm(nrow(data))
  transform(data, y = as.integer(g) * x / groups + u)
}

# With as many instruments as regressors the statistic is Stock and Wright's. Gives its least, on a
# fine grid of the second coefficient, where the first is `value`.
gridded_statistic <- function(data, value) {
  q <- qr.Q(qr(resid(lm(cbind(z1, z3) ~ w, data))))
  series <- as.matrix(data[c("y", "x", "x2")])
  left <- resid(lm(series ~ data$w + q))
  at <- function(angle) {
    theta <- c(cos(angle) * c(1, -value), sin(angle))
    mahalanobis(drop(crossprod(q, series %*% theta)), FALSE, crossprod(q * drop(left %*% theta)))
  }
  angles <- seq(0, pi, length.out = 400)
  best <- angles[[which.min(vapply(angles, at, 0))]]
  optimize(at, best + c(-0.01, 0.01), tol = 1e-10)$objective
}

test_that("the search reaches the least that a grid finds, at any strength", {
  for (seed in 1:8) {
    data <- example_data(150, strength = c(0, 0.05, 0.2, 1)[[seed %% 4 + 1]], seed = seed)
    values <- c(-3, 0, 0.5, 2)
    ours <- average_test(
      y ~ w | x + x2 | z1 + z3, data, vcov = "HC0", parm = "x", beta0 = values, dist = "chisq"
    )
    expect_near(ours$statistic, vapply(values, gridded_statistic, 0, data = data), 1e-5)
  }
})

test_that("Card's and Mroz's data have their reference sets", {
  expect_set <- function(set, ends) expect_near(c(set$intervals), ends, 1e-4 * diff(ends))
  hours <- hours ~ age + youngkids + nwifeinc | log(wage) + education |
    meducation + feducation + heducation + experience + I(experience^2)
  model <- iv_model(hours, mroz(), vcov = "HC1")
  expect_set(average_confset(model, parm = "log(wage)", dist = "chisq"), c(694.690, 6433.20))
  expect_set(average_confset(model, w = "education", dist = "chisq"), c(-412.445, -22.4976))
  model <- iv_model(
    lwage ~ south + exper + expersq + black + smsa | educ + educ:south | nearc4 + nearc4:south,
    reference_csv("data", "card.csv"), vcov = "HC1"
  )
  set <- function(w) average_confset(model, w = w, dist = "chisq")
  expect_set(set("educ"), c(-0.023199, 0.231398))
  expect_set(set("educ + educ:south"), c(0.082090, 0.381106))
  expect_set(set("south:educ"), c(-0.018220, 0.232893))
  expect_relative(iv_contrast(model, w = "educ + educ:south")$estimate, 0.1835735, 1e-6)
})

test_that("under every covariance a set inverts its test, however the model is written", {
  choices <- list(
    list(), list(vcov = "iid"), list(vcov = "HC3"), list(cluster = ~firm), list(lag = 2),
    list(cluster = ~ firm + year), list(vcov = conley(80) ~ lat + lon),
    list(vcov = DK(1) ~ time, weights = ~wt)
  )
  for (i in seq_along(choices)) {
    data <- transform(panel_data(i), x = x + z1, x2 = x2 + z3)
    run <- function(f, data, ...) quietly(do.call(f, c(list(two_x, data, ...), choices[[i]])))
    ends <- c(run(average_confset, data, w = "x - 2 * x2")$intervals)
    p <- run(average_test, data, w = c(x = 1, x2 = -2), beta0 = ends)$p.value
    expect_near(p, c(0.05, 0.05), 0.002)
    moved <- transform(data, y = 1e6 * y, x = 1e-3 * x, x2 = x2 + 2 * x)
    expect_relative(c(run(average_confset, moved, parm = "x")$intervals), 1e9 * ends, 1e-5)
  }
})

test_that("a report recommends it for each coefficient, and computes LC only by name", {
  model <- iv_model(two_x, example_data(), cluster = ~firm)
  report <- iv_report(model)
  expect_identical(report$recommended, "Average")
  expect_false(any(endsWith(names(report$sets), "LC")))
  expect_equal(confint(report, "x2"), confint(average_confset(model, parm = "x2")))
  alone <- lc_confset(model, parm = "x", dist = "chisq")
  expect_equal(confint(report, method = "LC")["x", ], c(alone$intervals), ignore_attr = TRUE)
  expect_match(printed(report), "one at a time")
})

test_that("with strong first stages a set is nearly as short as Wald's", {
  found <- iv_contrast(y ~ g | x:g | z:g, groups_data(3, 300), w = c("x:g3 - x:g1", "x:g2"))
  expect_true(all((found$upper - found$lower) / (2 * qnorm(0.975) * found$std.error) < 1.15))
  expect_true(all(found$lower < found$estimate & found$estimate < found$upper))
})

test_that("a difference keeps its level where one group is unidentified and of another scale", {
  missed <- vapply(1:150, function(seed) {
    data <- groups_data(2, 100, c(0, 0.6), seed)
    data[data$g == 1, c("x", "y")] <- 10 * data[data$g == 1, c("x", "y")]
    average_test(y ~ g | x:g | z:g, data, w = "x:g2 - x:g1", beta0 = 0.5)$p.value <= 0.05
  }, NA)
  expect_lte(mean(missed), 0.05 + 3 * sqrt(0.05 * 0.95 / 150))
})

test_that("a contrast has the estimate and error of coef() and vcov(), and its methods", {
  model <- iv_model(two_x, example_data())
  w <- rbind(mean = c(x = 0.5, x2 = 0.5), gap = c(1, -1))
  found <- iv_contrast(model, w = c(mean = "(x + x2) / 2", gap = "x - `x2`"), beta0 = c(0, 0.5))
  expect_equal(as.data.frame(found), as.data.frame(iv_contrast(model, w = w, beta0 = c(0, 0.5))))
  own <- colnames(w)
  expect_relative(found$estimate, drop(w %*% coef(model)[own]))
  expect_relative(found$std.error, sqrt(diag(w %*% vcov(model)[own, own] %*% t(w))))
  expect_equal(found$p.value[[2]], average_test(model, w = w[2, ], beta0 = 0.5)$p.value)
  expect_identical(tidy(found)$conf.low, found$lower)
  expect_identical(iv_table(found)["gap", 1], sprintf("%.3f", found$estimate[[2]]))
  expect_identical(iv_table(model, w = w)["gap, 95% set", 1], iv_table(found)["gap, 95% set", 1])
  withr::local_pdf(NULL)
  expect_true(all(c("mean", "gap") %in% unlist(drawn(plot(found), "axis"))))
  single <- iv_contrast(one_x, example_data(), w = "-2 * x")
  expect_equal(c(single$upper, single$lower), -2 * c(confint(iv_report(one_x, example_data()))))
})

test_that("text is never run, and what is not linear is refused", {
  model <- iv_model(two_x, example_data())
  marker <- withr::local_tempfile()
  refusals <- c(
    "x * x2" = "not linear", "1 / x" = "not linear", "exp(x)" = "not a linear",
    "x + 1" = "constant", "x / 0" = "divides by zero", "x +" = "cannot be read",
    "x - v" = "`v` is no endogenous"
  )
  for (text in names(refusals)) {
    expect_input_error(iv_contrast(model, w = text), refusals[[text]])
  }
  expect_input_error(iv_contrast(model, w = sprintf("x + file.create('%s')", marker)), "linear")
  expect_false(file.exists(marker))
  expect_input_error(iv_contrast(model), "`w = ")
  expect_input_error(iv_contrast(model, w = c(w = 1)), "proj_ci")
  expect_input_error(average_confset(model), "Name one in `parm` or `w`")
})

test_that("an event study prints one table, and is drawn in the order of time", {
  data <- transform(groups_data(6, 80), t = as.integer(g) - 3)
  report <- iv_report(y ~ 1 | t | i(t, x) ~ i(t, z), data, cluster = ~id)
  expect_identical(nrow(confint(report)), 6L)
  expect_lte(length(format(report)), 30)
  expect_length(grep("2SLS.*Average", format(report)), 1)
  withr::local_pdf(NULL)
  expect_match(toString(unlist(drawn(plot(report), "axis"))), "-2, -1, 0, 1, 2, 3")
})

test_that("too many regressors, or too few units for them, are refused at once", {
  formula <- y ~ 1 | g | x:g ~ z:g
  expect_input_error(average_confset(formula, groups_data(41, 30), parm = "x:g1"), "40 regressors")
  few <- transform(groups_data(6, 80), id = id %% 6)
  expect_input_error(
    quietly(average_confset(formula, few, cluster = ~id, parm = "x:g1")), "clusters"
  )
})

test_that("a weak interaction that makes every set unbounded is named, with `by`", {
  expect_match(printed(study_report("thornton")), "got:hiv.*by = ")
})
