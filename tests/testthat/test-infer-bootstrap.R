bootstrap <- function(f, ...) quietly(f(..., dist = "bootstrap"))

test_that("the null-imposed statistics and sets have their reference values", {
  check <- function(model, statistics, ends, tolerance) {
    found <- vapply(c(ar_test, k_test, clr_test), function(f) bootstrap(f, model)$statistic, 0)
    expect_relative(found, rep_len(statistics, 3), 1e-7)
    set <- clr_confset(model)
    expect_identical(set$reference$dist, "bootstrap")
    expect_relative(confint(set), ends, tolerance)
  }
  check(
    iv_model(mroz_hours, mroz(), vcov = "HC1"),
    c(26.563292, 17.039444, 22.562925),
    c(690, 6800),
    0.07
  )
  adh <- iv_model(
    adh_formula,
    reference_csv("data", "adh.csv"),
    weights = weights,
    cluster = statefip
  )
  check(adh, 11.329689, c(-0.83, -0.39), 0.02)
  nlsw <- reference_csv("data", "nlsw88.csv")
  check(
    quietly(iv_model(wage ~ ttl_exp + collgrad | tenure | union, nlsw, cluster = industry)),
    3.3261412,
    c(-0.07, 1.9),
    0.07
  )
  albouy <- iv_model(
    loggdp ~ 1 | risk | logmort0,
    reference_csv("data", "ajr_albouy.csv"),
    cluster = logmort0
  )
  check(albouy, 11.872587, c(0.64, 2.08), 0.03)
})

test_that("the statistic is that of dense algebra, with weights, effects and many units", {
  for (n in c(300, 1300)) {
    data <- transform(example_data(n), pair = (time + 1) %/% 2 + (time > 400) * time)
    root <- sqrt(data$wt)
    dense <- function(controls, groups) {
      with(
        data,
        dense_bootstrap_ar(
          root * (y - 0.3 * x),
          root * cbind(z1, z2),
          root * model.matrix(controls, data),
          groups
        )
      )
    }
    ours <- function(formula, ...) {
      bootstrap(ar_test, formula, data, weights = wt, beta0 = 0.3, ...)$statistic
    }
    expect_relative(ours(y ~ w | f + h | x ~ z1 + z2, vcov = "HC1"), dense(~ w + f + h, seq_len(n)))
    expect_relative(
      ours(y ~ w | f + h | x ~ z1 + z2, cluster = pair),
      dense(~ w + f + h, data$pair)
    )
    expect_relative(ours(y ~ w + f | x | z1 + z2, cluster = h), dense(~ w + f, data$h))
    expect_relative(
      ours(y ~ w | h + f[z3] | x ~ z1 + z2, cluster = h),
      dense(~ w + h + f * z3, data$h)
    )
  }
})

test_that("a joint hypothesis may hold several regressors, and name controls", {
  data <- example_data()
  test <- function(...) bootstrap(ar_test, ..., data = data, cluster = firm)$statistic
  with(data, {
    expect_relative(
      test(two_x, beta0 = c(0.4, 0.1)),
      dense_bootstrap_ar(y - 0.4 * x - 0.1 * x2, cbind(z1, z2, z3), cbind(1, w), firm)
    )
    expect_relative(
      test(one_x, beta0 = c(w = -1, x = 0.4)),
      dense_bootstrap_ar(y - 0.4 * x + w, cbind(w, z1, z2, z3), 1 + 0 * w, firm)
    )
    expect_relative(
      test(one_x, beta0 = c(w = -1, "(Intercept)" = 2, x = 0.4)),
      dense_bootstrap_ar(y - 0.4 * x + w - 2, cbind(1, w, z1, z2, z3), 0 * w, firm)
    )
  })
  expect_input_error(
    bootstrap(proj_ci, iv_model(one_x, data, cluster = firm), parm = "w"),
    "Pass the fit"
  )
})

test_that("with few clusters every pattern of signs is used", {
  data <- transform(example_data(), group = firm %% 9)
  found <- with(data, dense_scores(y - 0.2 * x, cbind(z1, z2), cbind(1, w), group))
  ar <- function(g) colSums(g * solve(tcrossprod(found$scores), g))
  signs <- t(as.matrix(expand.grid(rep(list(c(-1, 1)), 9))))
  test <- bootstrap(ar_test, y ~ w | x | z1 + z2, data, cluster = group, beta0 = 0.2)
  expect_equal(test$p.value, mean(ar(found$scores %*% signs) >= ar(found$g)))
  expect_match(test$method, "all 256 sign patterns")
  expect_identical(pieces(bootstrap(ar_confset, y ~ w | x | z1, data, cluster = h)), c(-Inf, Inf))
  expect_identical(bootstrap(proj_ci, two_x, data, cluster = h)$upper, c(Inf, Inf))
})

test_that("on random designs each set is what its test accepts, but for simulation noise", {
  for (seed in 1:60) {
    data <- random_design(seed)
    args <- list(list(vcov = "HC1"), list(cluster = data$group), list(lag = 2))[[1 + seed %% 3]]
    model <- quietly(do.call(iv_model, c(list(y ~ x | z, data, keep = "bootstrap"), args)))
    for (invert in c(ar_confset, k_confset, clr_confset)) {
      set <- bootstrap(invert, model, draws = 1999)
      expect_lte(disagreement_with_test(set, 60), 0.0125)
      expect_lte(nrow(set$intervals), 5)
    }
  }
})

test_that("a joint set holds what the joint test accepts, and little more", {
  model <- iv_model(two_x, example_data(strength = 0.6), cluster = firm)
  set <- bootstrap(ar_confset, model)
  ends <- bootstrap(proj_ci, model)
  expect_equal(as.data.frame(proj_ci(set)), as.data.frame(ends))
  grid <- t(expand.grid(lapply(1:2, function(j) {
    seq(ends$lower[j] - 0.05, ends$upper[j] + 0.05, length.out = 40)
  })))
  tests <- drawn_results(new_analysis(model), "bootstrap", "AR", rbind(1, -grid))
  expect_lte(max(tests$statistic[tests$p_value >= 0.05]), set$critical)
  expect_gt(min(tests$p_value[tests$statistic <= set$critical]), 0.035)
})

test_that("the draws depend on the seed alone, and leave R's stream as it is", {
  withr::local_seed(1)
  data <- example_data()
  before <- .Random.seed
  set <- function(data, ...) pieces(bootstrap(clr_confset, one_x, data, cluster = firm, ...))
  expect_identical(set(data), withr::with_options(list(girtest.threads = 1), set(data)))
  expect_relative(set(data[order(data$time), ]), set(data), 1e-7)
  expect_false(identical(set(data, seed = 2), set(data)))
  expect_identical(
    set(data, seed = 2),
    pieces(bootstrap(clr_confset, iv_model(one_x, data, cluster = firm), seed = 2))
  )
  expect_identical(.Random.seed, before)
  expect_input_error(ar_test(one_x, data, dist = "F", draws = 99), "without `dist = \"bootstrap\"`")
})

test_that("a model keeps scores of a bounded size, when the report needs them or is asked to", {
  size <- function(n) {
    object.size(iv_model(one_x, example_data(n), vcov = "HC1", keep = "bootstrap"))
  }
  expect_identical(size(20000), size(2000))
  large <- example_data(5000)
  expect_named(iv_report(one_x, large, vcov = "HC1")$sets, c("Average", "AR", "K", "CLR"))
  expect_input_error(
    bootstrap(ar_test, iv_model(one_x, large, vcov = "HC1")),
    "keep = \"bootstrap\""
  )
  expect_near(
    bootstrap(ar_test, one_x, large, vcov = "HC1", beta0 = 0.45)$p.value,
    ar_test(one_x, large, vcov = "HC1", beta0 = 0.45)$p.value,
    0.015
  )
  data <- example_data()
  expect_identical(
    printed(summary(iv_report(iv_model(one_x, data, cluster = firm)))),
    printed(summary(iv_report(one_x, data, cluster = firm)))
  )
  expect_input_error(
    bootstrap(ar_test, one_x, iv_moments(data[c("y", "x", "w", "z1", "z2", "z3")])),
    "moments"
  )
  expect_input_error(iv_model(one_x, data, keep = "scores"), "`keep` may name")
})

test_that("a textbook law that is unreliable says so once, and the default does not", {
  data <- example_data()
  for (case in list(c(ar_test, "F"), c(k_confset, "chisq"), c(clr_confset, "conditional"))) {
    text <- function(...) printed(expect_silent(case[[1]](one_x, ...)))
    named <- text(data, cluster = firm %% 12, dist = case[[2]])
    expect_length(gregexpr("too often", named)[[1]], 1)
    expect_match(named, "12 clusters.*Leave `dist` out")
    expect_no_match(text(data, cluster = firm %% 12), "too often")
    expect_no_match(text(example_data(5000), vcov = "HC1", dist = case[[2]]), "too often")
  }
})

test_that("the default test keeps its level where the textbook one does not", {
  withr::local_seed(1)
  designs <- list(
    function(...) awkward_sample(cluster_layout(400, 25, 40), list(cluster = ~id), k = 3, ...),
    function(...) awkward_sample(rows_layout(150), list(vcov = "HC1"), instruments = "skewed", ...),
    function(...) awkward_sample(panel_layout(1, 150, 0.7), list(lag = 3), k = 2, ...)
  )
  for (draw in designs) {
    rates <- rowMeans(replicate(200, {
      model <- on_sample(iv_model, draw(strength = 0))
      c(
        clr_test(model, draws = 199)$p.value < 0.05,
        girtest(model)$concentration[[1]] > 0,
        clr_test(model, dist = "conditional")$p.value < 0.05
      )
    }))
    expect_lte(max(rates[1:2]), 0.05 + 3 * sqrt(0.05 * 0.95 / 200))
    expect_gt(rates[[3]], 0.1)
  }
})

test_that("girtest() reaches zero exactly when the calibrated p-value finds no first stage", {
  for (seed in 1:25) {
    model <- iv_model(one_x, example_data(strength = 0.15, seed = seed), cluster = firm)
    stage <- first_stage(model)$regressors
    expect_identical(
      girtest(model)$concentration[[1]] == 0,
      stage$p.calibrated >= 0.05 || stage$robust_f * 3 < qchisq(0.95, 3)
    )
  }
})

test_that("a covariance that is zero but for rounding is singular", {
  withr::local_seed(3)
  data <- data.frame(judge = gl(40, 50), x = rnorm(2000), y = rnorm(2000))
  report <- quietly(iv_report(y ~ 1 | x | judge, data, cluster = ~judge))
  expect_identical(report$first_stage$regressors$robust_f, NA_real_)
  expect_identical(c(confint(report)), c(-Inf, Inf))
  expect_match(printed(report), "Each instrument lies within one cluster")
  expect_input_error(ar_test(report, dist = "F"), "singular")
  expect_match(printed(first_stage(report)), "first stage is singular")
})

test_that("an instrument that marks one row or one cluster is named", {
  data <- transform(example_data(), one = 1 * (firm == 7), row = 1 * (time == 3))
  expect_message(iv_model(y ~ w | x | one, data, cluster = firm), "`one` marks one cluster")
  expect_message(iv_model(y ~ w | x | z1 + row, data, vcov = "HC1"), "`row` marks one row")
  data$judge <- factor(replace(as.character(data$f), 1, "Alone"))
  expect_message(iv_model(y ~ w | x | judge, data, vcov = "HC1"), "`judgeAlone` marks one row")
  expect_true(holds(confint(quietly(iv_report(y ~ w | x | one, data, cluster = firm))), 0.5))
})

test_that("where no test keeps the level, each result says so", {
  withr::local_seed(1)
  few <- awkward_sample(cluster_layout(800, 40), list(cluster = ~id), instruments = 3)
  for (result in list(
    on_sample(iv_report, few), on_sample(girtest, few),
    on_sample(ar_confset, few, dist = "bootstrap")
  )) {
    expect_match(printed(result), "even this method can miss the true value too often")
  }
  skewed <- awkward_sample(rows_layout(1000), list(vcov = "HC1"), instruments = "skewed")
  expect_match(printed(on_sample(iv_report, skewed)), "too often")
})
