# Each case is a call that fails, the words of its remedy, and the call that follows them.
expect_remedies <- function(...) {
  for (case in rlang::enquos(...)) {
    parts <- lapply(as.list(rlang::quo_get_expr(case))[-1], rlang::as_quosure, rlang::get_env(case))
    run <- function(i) quietly(rlang::eval_tidy(parts[[i]]))
    label <- rlang::as_label(parts[[1]])
    expect_error(run(1), run(2), fixed = TRUE, class = "girtest_error", label = label)
    expect_error(run(3), NA, label = label)
  }
}

test_that("the methods that an error names cover the case", {
  d <- example_data()
  hc <- iv_model(two_x, d, vcov = "HC1")
  one <- iv_model(one_x, d, cluster = firm)
  short <- iv_model(y ~ w | x + x2 | z1, d)
  z <- withr::with_seed(1, matrix(rnorm(2400), 400))
  five <- iv_model(y ~ 1 | I(z[, -1] + sin(time * col(z)[, -1])) | z, d, keep = "bootstrap")
  first <- five$names$endogenous[[1]]
  expect_remedies(
    c(clr_test(hc), "ar_test() or k_test()", list(ar_test(hc), k_test(hc))),
    c(clr_confset(hc, parm = "x"), "average_confset()", average_confset(hc, parm = "x")),
    c(
      clr_confset(five, parm = first, dist = "bootstrap"), "average_confset()",
      average_confset(five, parm = first)
    ),
    c(ar_confset(five, dist = "bootstrap"), "the usual law", ar_confset(five)),
    c(clr_confset(hc), "iv_report()", iv_report(hc)),
    c(clr_confset(one, parm = "w"), "proj_ci()", proj_ci(one, parm = "w")),
    c(k_confset(five), "average_confset() or k_test()", average_confset(five, parm = first)),
    c(k_test(short), "ar_test() and proj_ci()", list(ar_test(short), proj_ci(short))),
    c(ar_test(hc, beta0 = c(x = 0)), "average_test()", average_test(hc, parm = "x")),
    c(k_test(one, beta0 = c(x = 0, w = 0)), "ar_test()", ar_test(one, beta0 = c(x = 0, w = 0))),
    c(proj_ci(hc, method = "subvector"), "projection", proj_ci(hc, method = "projection")),
    c(proj_ci(short, method = "subvector"), "projection", proj_ci(short, method = "projection")),
    c(tf_confset(one), "clr_confset()", clr_confset(one)),
    c(girtest(hc), "first_stage()", first_stage(hc)),
    c(kstat_bounds(one), "k_test()", list(k_test(one), kstat_bounds(one_x, d, vcov = "iid"))),
    c(jive_confset(two_x, d), "average_confset()", average_confset(two_x, d, parm = "x")),
    c(jive_test(one_x, d, lag = 2), "HC1", jive_test(one_x, d, vcov = "HC1")),
    c(
      jive_test(one_x, d, cluster = firm, method = "mikusheva-sun"), "default method",
      jive_test(one_x, d, cluster = firm)
    ),
    c(jive_test(one), "keep = ", jive_test(iv_model(one_x, d, cluster = firm, keep = "jackknife"))),
    c(wright_id(y ~ x | z1, d), "s_confset()", s_confset(y ~ x | z1, d)),
    c(vcov(one, "LIML"), "clr_confset()", clr_confset(one)),
    c(het_test(one), "formula with a data frame", het_test(one_x, d)),
    c(iv_report(y ~ x | z1, d, method = "tF", level = 0.9), "AR set", ar_confset(y ~ x | z1, d)),
    c(
      ar_test(y ~ w | x | I(firm == 7), d, cluster = firm, dist = "calibrated"), "bootstrap",
      ar_test(y ~ w | x | I(firm == 7), d, cluster = firm, dist = "bootstrap")
    )
  )
})

test_that("the input that an error asks for is read", {
  d <- transform(panel_data(), text = format(w), big = replace(w, 1, Inf), gap = replace(id, 1, NA))
  model <- function(...) iv_model(one_x, d, ...)
  lagged <- function(...) iv_model(y ~ l(w) | x ~ z1, d, ...)
  moments <- iv_moments(d[1:4])
  expect_remedies(
    c(model(vcov = "NW", lag = 2), "\"HAC\"", model(vcov = "HAC", lag = 2)),
    c(model(vcov = "HC1", cluster = id), "\"cluster\"", model(vcov = "cluster", cluster = id)),
    c(model(vcov = "NW"), "NW(4) ~ unit + time", model(vcov = NW(4) ~ id + t)),
    c(model(vcov = "DK"), "DK(4) ~ time", model(vcov = DK(4) ~ t)),
    c(model(vcov = "Conley"), "conley(100)", model(vcov = conley(100) ~ lat + lon)),
    c(model(vcov = NW(2) ~ t), "DK(4) ~ time", model(vcov = DK(4) ~ t)),
    c(model(vcov = "CR2", cluster = ~ id + t), "leave `vcov` out", model(cluster = ~ id + t)),
    c(model(cluster = ~ h * f), "`a^b`", list(model(cluster = ~ h^f), model(cluster = ~ h + f))),
    c(model(cluster = gap), "drop those rows", model(cluster = gap, subset = !is.na(gap))),
    c(model(cluster = t %% 3), "finer clusters", model(cluster = t)),
    c(model(vcov = DK(2) ~ paste(f)), "ordered()", model(vcov = DK(2) ~ ordered(f))),
    c(iv_model(y ~ text | x | z1, d), "as.numeric(", iv_model(y ~ as.numeric(text) | x | z1, d)),
    c(iv_model(y ~ big | x | z1, d), "`subset`", iv_model(y ~ big | x | z1, d, subset = -1)),
    c(lagged(), "panel.id", lagged(panel.id = ~ id + t)),
    c(iv_model(w ~ z2 | z1, moments, lag = 1), "iid", iv_model(w ~ z2 | z1, moments)),
    c(iv_table(model(), model()), "one list", iv_table(list(model(), model())))
  )
})

test_that("a fit that is refused can be read as its error says", {
  skip_if_not_installed("AER")
  d <- example_data()
  lost <- (function(own) AER::ivreg(y ~ x | z1, data = own, model = FALSE))(d)
  environment(lost$terms$regressors) <- baseenv()
  expect_remedies(c(iv_model(lost), "`data =`", iv_model(lost, data = d)))
  skip_if_not_installed("fixest")
  feols <- function(formula = y ~ w | x ~ z1, ...) fixest::feols(formula, d, ...)
  several <- feols(c(y, x2) ~ w | x ~ z1)
  pixels <- feols(vcov = fixest::vcov_conley(lat = "z2", lon = "z3", cutoff = 50, pixel = 9))
  expect_remedies(
    c(iv_model(feols(lean = TRUE)), "lean = FALSE", iv_model(feols(lean = FALSE))),
    c(iv_model(several), "fit[[1]]", iv_model(several[[1]])),
    c(iv_model(y ~ sw(w, z3) | x ~ z1, d), "iv_table()", iv_table(feols(y ~ sw(w, z3) | x ~ z1))),
    c(iv_model(feols(offset = ~z3)), "subtracted", iv_model(feols(I(y - z3) ~ w | x ~ z1))),
    c(iv_model(pixels), "conley(cutoff)", iv_model(pixels, vcov = conley(50) ~ z2 + z3))
  )
})

test_that("a bare name where a formula or text is wanted gets the spelling", {
  data <- transform(example_data(), took = x > 0)
  two <- y ~ w | x + x2 | z1 + z2 + z3
  expect_input_error(iv_table(one_x, data, by = took), "`by` must be a formula")
  expect_input_error(iv_balance(one_x, data, covariates = took), "must be a formula")
  expect_input_error(iv_compliers(y ~ took | z1, data, covariates = z2), "must be a formula")
  for (f in c(iv_contrast, iv_table, average_confset)) {
    expect_input_error(f(two, data, w = x2 - took), "text in quotes")
  }
})
