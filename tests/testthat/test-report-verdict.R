verdict <- function(...) quietly(iv_report(...))$verdict

test_that("strength and the number of units are judged apart", {
  strong <- example_data(5000, strength = 2)
  for (formula in c(one_x, y ~ w | x | z1)) {
    found <- verdict(formula, strong, vcov = "HC1")
    expect_identical(found[c("strength", "units")], list(strength = "strong", units = TRUE))
  }
  few <- quietly(iv_report(one_x, example_data(strength = 20), cluster = firm %% 12))
  expect_identical(few$verdict[c("strength", "units")], list(strength = "strong", units = FALSE))
  expect_match(few$advice[[1]], "look strong.*longer than the Wald interval")
  chosen <- iv_report(few, method = "AR")
  expect_match(chosen$advice[[1]], "look strong.*But with 12 clusters")
  expect_identical(verdict(y ~ w | x | wt + time, strong, cluster = firm)$strength, "weak")
})

test_that("irrelevant instruments are not certified, however few the units", {
  withr::local_seed(1)
  layouts <- list(cluster_layout(300, 6, 10), cluster_layout(300, 12, 30), cluster_layout(400, 40))
  for (layout in layouts) {
    found <- replicate(25, {
      sample <- awkward_sample(layout, list(cluster = ~id), k = 2, strength = 0)
      on_sample(iv_report, sample, draws = 199)$verdict$strength
    })
    expect_false(any(found %in% c("strong", "unconfirmed")))
  }
})

test_that("published studies get the verdicts that their designs support", {
  card <- reference_csv("data", "card.csv")
  formula <- lwage ~ exper + expersq + black + south + smsa | educ | nearc2 + nearc4
  expect_identical(verdict(formula, card)$strength, "weak")
  expect_identical(verdict(formula, card, vcov = "HC1")$strength, "weak")
  albouy <- reference_csv("data", "ajr_albouy.csv")
  settlers <- verdict(loggdp ~ 1 | risk | logmort0, albouy, cluster = logmort0)
  expect_identical(settlers$strength, "weak")

  news <- study_report("ramey_zubairy")
  expect_identical(news$verdict$unbounded, "units")
  expect_match(printed(news), "too few independent units.*about 3 effective blocks")
  expect_no_match(printed(news), "may be weak|too weak")
  expect_match(printed(study_report("buser")), "looks strong.*about 9 effective clusters")
})

test_that("the verdict has no cliff where the covariance comes to be taken as known", {
  said <- vapply(c(45, 55), function(count) {
    data <- transform(example_data(110 * count, strength = 2), g = rep(seq_len(count), 110))
    iv_report(y ~ w | x | z1, data, cluster = g)$advice[[1]]
  }, "")
  expect_match(said, "looks strong[^.]*\\. The robust set is")
  nevo <- study_report("nevo_cereal")
  expect_match(nevo$advice[[1]], "look strong[^.]*\\. The robust set.*: the two")
})

test_that("a report still warns of weakness where Lewis and Mertens's test cannot be had", {
  data <- transform(example_data(2000, strength = 0.05), rest = z3 - x)
  report <- iv_report(y ~ w | x + rest | z1 + z3, data, vcov = "HC1")
  expect_true(anyNA(report$first_stage$lewis_mertens))
  expect_match(report$advice[[1]], "may be weak: the .* F is only")
  expect_match(printed(iv_table(report)), "may be weak")
})

test_that("a report says when instruments disagree, and the summary gives each one's estimate", {
  data <- example_data(strength = 1)
  for (args in list(list(), list(vcov = "HC1"), list(cluster = ~firm), list(lag = 2))) {
    report <- do.call(iv_report, c(list(I(y + 2 * z3) ~ w | x | z1 + z2 + z3, data), args))
    expect_match(report$conclusion, "^With 95% confidence.*The instruments disagree")
  }
  alone <- iv_model(y ~ w | x | z2, data, vcov = "HC0")
  own <- summary(iv_report(one_x, data, vcov = "HC0"))$own
  expect_relative(own$estimate[[2]], coef(alone)[["x"]])
  expect_match(study_report("blp_cars")$conclusion, "The instruments disagree")
  empty <- iv_report(I(y + 2 * z3) ~ w | x | z1 + z2 + z3, data[1:30, ], vcov = "iid")
  expect_match(printed(empty), "^The instruments disagree.*the set is empty.*average_confset")
})

test_that("a conclusion does not hang on the seed", {
  for (name in c("buser_short", "acconcia")) {
    study <- reference_study(name)
    model <- on_sample(iv_model, study)
    said <- vapply(1:8, function(seed) iv_report(model, seed = seed)$conclusion, "")
    expect_length(unique(grepl("Zero is ruled out", said)), 1)
  }
  model <- iv_model(y ~ w | x | z1, example_data(), cluster = firm)
  edge <- ar_confset(model, dist = "bootstrap", draws = 1e5)$intervals[[2]]
  shifted <- transform(example_data(), y = y - edge * x)
  report <- iv_report(y ~ w | x | z1, shifted, cluster = firm, seed = 1)
  expect_match(report$conclusion, "Zero is at the edge")
  expect_identical(recommended_set(report)$reference$draws, 99999)
})

test_that("a set that leaves out zero but holds both signs says so", {
  rays <- rbind(c(-Inf, -1), c(2, Inf))
  expect_match(term_conclusion("x", rays, FALSE, 0.95), "do not bound.*sign is not known")
})
