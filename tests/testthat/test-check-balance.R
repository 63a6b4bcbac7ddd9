balance_data <- function(...) {
  data <- example_data(...)
  n <- nrow(data)
  withr::with_seed(9, transform(data, a = rnorm(n), b = rexp(n), leak = z1 + time / 400))
}

expect_own_set <- function(balance, term, formula, ...) {
  report <- quietly(iv_report(formula, ...))
  row <- match(term, balance$covariates$term)
  expect_equal(balance$sets[[row]], report$sets[[report$recommended]]$intervals, tolerance = 1e-6)
  expect_equal(balance$covariates$nobs[[row]], nobs(report))
}

test_that("each covariate has the set of its own report, on its own rows", {
  data <- balance_data()
  data$b[1:25] <- NA
  choices <- list(
    list(), list(vcov = "iid"), list(cluster = ~firm, weights = ~wt), list(lag = 2),
    list(cluster = ~ firm + year)
  )
  for (args in choices) {
    given <- list(y ~ w | f | x ~ z1 + z2, data, covariates = ~ a + b + w + h)
    found <- quietly(do.call(iv_balance, c(given, args)))
    own <- function(...) do.call(expect_own_set, c(list(found, ..., data), args))
    own("a", a ~ w | f | x ~ z1 + z2)
    own("b", b ~ w | f | x ~ z1 + z2)
    own("w", w ~ 1 | f | x ~ z1 + z2)
    own("h: 3", I(1 * (h == 3)) ~ w | f | x ~ z1 + z2)
    expect_true(all(found$covariates$p.adjusted >= found$covariates$p.value))
    expect_identical(found$joint, min(found$covariates$p.adjusted))
  }
  expect_match(printed(found), " N .* 375 ")
})

test_that("the Fox debate and the patent examiners have their reference values", {
  fox <- reference_csv("data", "fox_debate.csv")
  found <- iv_balance(watchnat ~ watchpro | conditn, fox, covariates = ~readnews)$covariates
  expect_relative(found$estimate, -0.0437005, 1e-5)
  expect_near(found$p.value, 0.9207782, 0.01)
  patents <- cbind(
    reference_csv("data", "patent_examiners.csv.xz"),
    reference_csv("data", "patent_examiners_more.csv.xz")
  )
  formula <- cites ~ 1 | ind_year | dallowed ~ factor(examiner)
  found <- iv_balance(formula, patents, covariates = ~venture_rounds)$covariates
  expect_near(unlist(found[c("estimate", "lower", "upper")]), c(-0.02869, -0.0974, 0.0384), 1e-4)
})

test_that("one covariate's adjusted p-value is that of the dense null-imposed flips", {
  data <- balance_data(strength = 1)
  dense <- dense_scores(data$a, data$z1, cbind(1, data$w), data$firm)
  signs <- withr::with_seed(1, matrix(sample(c(-1, 1), 60 * 20000, TRUE), ncol = 60))
  found <- iv_balance(y ~ w | x | z1, data, cluster = ~firm, covariates = ~a)
  expect_near(found$joint, mean(abs(signs %*% c(dense$scores)) >= abs(c(dense$g))), 0.04)
})

test_that("copies of a covariate cost nothing, and independent ones cost Sidak's factor", {
  data <- withr::with_seed(2, cbind(balance_data(2000), v = matrix(rnorm(2000 * 9), 2000)))
  data <- transform(data, a = a + 0.04 * z1)
  data <- transform(data, twice = 2 * a, thrice = 1 - 3 * a)
  adjusted <- function(covariates) {
    iv_balance(y ~ w | x | z1, data, covariates = covariates)$covariates$p.adjusted[[1]]
  }
  alone <- adjusted("a")
  expect_near(adjusted(c("a", "twice", "thrice")), alone, 0.03)
  expect_near(adjusted(c("a", paste0("v.", 1:9))), 1 - (1 - alone)^10, 0.08)
})

test_that("the joint test holds with more covariates than clusters, and finds a leak", {
  joint <- function(seed, leak) {
    sample <- withr::with_seed(seed, {
      layout <- cluster_layout(240, 24)
      sample <- awkward_sample(layout, list(cluster = ~id), strength = 50)
      sample$data <- cbind(sample$data, v = replicate(30, layout$noise(0.3)))
      sample
    })
    sample$data$v.1 <- sample$data$v.1 + leak * sample$data$z[, 1]
    on_sample(iv_balance, sample, covariates = paste0("v.", 1:30))$joint
  }
  expect_lte(sum(vapply(1:30, joint, 0, leak = 0) <= 0.05), 5)
  expect_gte(sum(vapply(1:5, joint, 0, leak = 3) <= 0.05), 4)
})

test_that("a covariate that is constant or absorbed is named and left out", {
  data <- transform(balance_data(), one = 1, sector = as.integer(f)^2)
  said <- capture_messages(
    found <- iv_balance(y ~ w | f | x ~ z1, data, covariates = c("one", "sector", "a"))
  )
  expect_identical(found$covariates$term, "a")
  expect_match(toString(said), "`one`: constant.*`sector`")
})

test_that("the print says what the sets allow, and never that the instrument is valid", {
  data <- balance_data(strength = 1)
  quiet <- printed(iv_balance(y ~ w | x | z1, data, covariates = ~ a + b))
  expect_match(quiet, "shows little.*allow an imbalance of up to")
  expect_no_match(quiet, "valid|balanced|random")
  expect_match(printed(iv_balance(y ~ x | z1, data, covariates = ~ a + leak)), "rejected.*`leak`")
  few <- quietly(iv_balance(y ~ w | x | z1, data, cluster = ~h, covariates = ~leak))
  expect_match(printed(few), "can detect nothing")
})

test_that("a fit gives its formula's result, with a table, a data frame and a plot", {
  skip_if_not_installed("AER")
  data <- balance_data()
  found <- iv_balance(AER::ivreg(y ~ x + w | z1 + w, data = data), covariates = ~ a + b)
  expect_equal(found$covariates, iv_balance(y ~ w | x | z1, data, covariates = ~ a + b)$covariates)
  expect_identical(tidy(found)$conf.high, found$covariates$upper)
  expect_identical(iv_table(found, digits = 4)["b", "Mean"], sprintf("%.4f", mean(data$b)))
  expect_match(format(found, "latex"), "begin\\{tabular\\}.*Joint test")
  withr::local_pdf(NULL)
  expect_true(all(c("a", "b") %in% unlist(drawn(plot(found), "axis"))))
})

test_that("shocks are balanced at their own level, from places or from their own columns", {
  sample <- withr::with_seed(1, shift_share_sample(300, 60))
  sample$data$v <- withr::with_seed(2, rnorm(300))
  places <- on_sample(iv_balance, sample, covariates = ~v)
  own <- on_sample(shift_share, replace(sample, "formula", list(v ~ w | x | z)))
  expect_equal(c(places$sets[[1]]), c(t(confint(iv_report(own)))), tolerance = 1e-6)
  shocks <- data.frame(same = sample$args$shocks + sin(1:60) / 2, other = cos(1:60))
  found <- iv_balance(on_sample(shift_share, sample), data = shocks, covariates = ~ same + other)
  expect_identical(found$covariates$p.adjusted <= 0.05, c(TRUE, FALSE))
})

test_that("examiners' covariates get the jackknife's set", {
  sample <- withr::with_seed(1, judge_sample(100, 20, 25, strength = 10))
  found <- on_sample(iv_balance, sample, covariates = ~w)
  own <- on_sample(jive_confset, replace(sample, "formula", list(w ~ court | x | judge)))
  expect_equal(found$sets[[1]], own$intervals)
})

test_that("bad covariates and a database table are refused with the cause", {
  data <- transform(balance_data(), wild = replace(a, 3, Inf), text = replace(a, 3, "."))
  refuses <- function(covariates, words) {
    expect_input_error(iv_balance(one_x, data, covariates = covariates), words)
  }
  refuses("absent", "`absent`")
  refuses(~ a * b, "I\\(\\)")
  refuses(~ a + I(z1 - z2), "determine `I\\(z1 - z2\\)` exactly")
  refuses(~wild, "`wild`.*infinite")
  refuses(~text, "`text`")
  expect_input_error(iv_balance(one_x, local_table("SQLite", data), covariates = ~a), "collect")
})
