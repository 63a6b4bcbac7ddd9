odd_name <- "a_b & <i>50%</i> | $x$ *y* \\ [z]"

example_table <- function(...) {
  data <- example_data()
  data$`x_1 <b>` <- data$x
  models <- list(
    one_x,
    y ~ w | `x_1 <b>` | wt,
    iv_report(two_x, data, cluster = firm),
    I(y + 2 * z3) ~ w | x | z1 + z2 + z3
  )
  plain <- c(1, 2, 4)
  models[plain] <- lapply(models[plain], iv_model, data, vcov = "iid")
  iv_table(stats::setNames(models, c("Base", odd_name, "", "")), ...)
}

test_that("a table holds each report's numbers as text, with even decimals and no NA", {
  local_textbook()
  table <- example_table(digits = 2)
  expect_s3_class(table, "data.frame")
  expect_named(table, c("Base", odd_name, "(3)", "(4)"))
  expect_true(
    all(vapply(table, is.character, NA)) &&
      !anyNA(table) &&
      !any(grepl("NA|NaN|Inf", unlist(table)))
  )
  report <- iv_report(one_x, example_data())
  expect_identical(
    table[c("x", "x, standard error", "x, 95% set", "Method", "Rows", "Clusters"), "Base"],
    c(
      sprintf(c("%.2f", "(%.2f)"), unlist(report$wald[2:3])),
      sprintf("[%.2f, %.2f]", confint(report)[1], confint(report)[2]),
      "CLR",
      "400",
      ""
    )
  )
  expect_identical(table["Clusters", 3], "60")
  expect_match(table[[2]], "\u221e", all = FALSE)
  expect_identical(
    format_set_cell(rbind(c(-Inf, -1e-9), c(2, Inf)), 1),
    "(-\u221e, 0.0] \u222a [2.0, \u221e)"
  )
  expect_identical(
    iv_table(report, level = 0.9),
    iv_table(one_x, data = example_data(), vcov = "iid", level = 0.9)
  )
  expect_input_error(iv_table(list(A = report, B = "fit")), "In column B")
  expect_input_error(iv_table(report, digist = 2), "Unused argument")
})

test_that("names stay text in every format", {
  table <- example_table()
  expect_match(format(table, "html"), "a_b &amp; &lt;i&gt;50%&lt;/i&gt; | $x$", fixed = TRUE)
  expect_match(format(table, "latex"), "a\\_b \\& \\textless{}i\\textgreater{}50\\%", fixed = TRUE)
  expect_match(format(table, "latex"), "$(-\\infty, ", fixed = TRUE)
  escaped <- "\\| \\$x\\$ \\*y\\* \\\\ &#91;z&#93;"
  expect_match(format(table, "markdown"), escaped, fixed = TRUE)
  expect_input_error(format(table, "docx"), "`format` must be one of")
  skip_if_not_installed("knitr")
  expect_match(knitr::knit_print(table), format(table, "markdown"), fixed = TRUE)
  skip_if(Sys.which("pandoc") == "")
  plain <- system2(
    "pandoc",
    c("-f", "markdown+tex_math_single_backslash", "-t", "plain", "--columns", "500"),
    input = format(table, "markdown"),
    stdout = TRUE
  )
  expect_match(plain, odd_name, fixed = TRUE, all = FALSE)
  expect_match(plain, "\\[-?[0-9.]+, ", all = FALSE)
})

test_that("a fixest_multi gives a column for each estimation, and etable() takes the robust set", {
  skip_if_not_installed("fixest")
  data <- example_data()
  fits <- fixest::feols(y ~ w | sw0(f) | x ~ z1 + z2, data, cluster = ~firm)
  table <- iv_table(fits)
  expect_identical(unlist(table["x", ], use.names = FALSE), sprintf("%.3f", coef(fits)$fit_x))
  rows <- table[c("x, 95% set", "Method"), ]
  combined <- fixest::etable(
    fits,
    extralines = list("Robust set" = unlist(rows[1, ]), "Method" = unlist(rows[2, ]))
  )
  expect_identical(
    unlist(combined[combined[[1]] == "Robust set", -1], use.names = FALSE),
    unlist(rows[1, ], use.names = FALSE)
  )
})

test_that("modelsummary takes the robust set", {
  skip_if_not_installed("fixest")
  quietly(skip_if_not_installed("modelsummary"))
  fits <- fixest::feols(y ~ w | sw0(f) | x ~ z1 + z2, example_data(), cluster = ~firm)
  sets <- unlist(iv_table(fits)["x, 95% set", ], use.names = FALSE)
  added <- data.frame("Robust set", t(sets))
  combined <- modelsummary::modelsummary(as.list(fits), "tinytable", add_rows = added)@data
  expect_identical(unlist(combined[combined[[1]] == "Robust set", -1], use.names = FALSE), sets)
})

test_that("tidy() honours the level and the digits that it is given", {
  model <- iv_model(one_x, example_data(), cluster = firm)
  expect_identical(
    tidy(iv_report(model, seed = 4), conf.level = 0.9),
    tidy(iv_report(model, level = 0.9, seed = 4))
  )
  expect_identical(
    tidy(iv_report(model), digits = 2)$conf.set[[2]],
    format_intervals(confint(iv_report(model)), 2)
  )
  for (result in list(ar_confset(model), proj_ci(model), girtest(model))) {
    expect_input_error(tidy(result, conf.level = 0.9), "has level 0.95")
    expect_identical(tidy(result, conf.level = 0.95), tidy(result))
  }
})

test_that("a report works wherever a model does", {
  model <- iv_model(one_x, example_data())
  report <- iv_report(model)
  verbs <- c(
    coef,
    vcov,
    nobs,
    iv_model,
    iv_report,
    girtest,
    first_stage,
    ar_test,
    clr_confset,
    proj_ci,
    kstat_bounds,
    wright_id,
    s_confset,
    lc_confset
  )
  for (verb in verbs) {
    expect_identical(verb(report), verb(model))
  }
  expect_identical(
    iv_simulate(report, reps = 50, seed = 1),
    iv_simulate(model, reps = 50, seed = 1)
  )
  nonlinear <- gmm_model(
    function(theta, x) cbind(x - theta, (x - theta)^2 - theta),
    as.vector(discoveries),
    3,
    lower = 0,
    upper = 9
  )
  expect_identical(s_test(iv_report(nonlinear), theta0 = 3), s_test(nonlinear, theta0 = 3))
  expect_output(print(summary(iv_report(nonlinear))), "CUE")
})

test_that("the summary's other regressions are those of lm(), sandwich and AER", {
  local_textbook()
  skip_if_not_installed("AER")
  data <- example_data()
  fit <- AER::ivreg(y ~ x + x2 + w | z1 + z2 + z3 + w, data = data)
  found <- summary(iv_report(fit))
  expect_relative(found$estimates$OLS, coef(lm(y ~ x + x2 + w, data))[2:3])
  diagnostics <- AER:::summary.ivreg(fit, diagnostics = TRUE)$diagnostics
  expect_relative(
    unlist(found$endogeneity[c("statistic", "p.value")]),
    diagnostics["Wu-Hausman", 3:4],
    1e-7
  )
  table <- summary(iv_report(fit, vcov = "HC1"))$instruments
  for (equation in c("y", "x2")) {
    stage <- lm(reformulate(c("z1", "z2", "z3", "w"), equation), data)
    expected <- cbind(coef(stage), sqrt(diag(sandwich::vcovHC(stage, "HC1"))))[2:4, ]
    expect_relative(unlist(table[table$equation == equation, 3:4]), expected)
  }
})

test_that("a report's warnings are notes on its column, in every format", {
  local_textbook()
  data <- example_data(strength = 1)
  few <- awkward_sample(cluster_layout(800, 40), list(cluster = ~id), instruments = 3)
  table <- iv_table(list(
    Fine = iv_report(one_x, example_data(5000, strength = 2), vcov = "HC1"),
    Torn = iv_report(I(y + 2 * z3) ~ w | x | z1 + z2 + z3, data),
    Few = withr::with_seed(1, on_sample(iv_report, few))
  ))
  notes <- table_notes(table)
  expect_match(notes, "^Torn: The overidentifying restrictions are rejected", all = FALSE)
  expect_match(notes, "^Torn: The overid[^.]*\\. The CI holds in large samples only", all = FALSE)
  warned <- paste(
    "Few: The instruments may be weak, so the standard error can mislead. With about 4 effective",
    "clusters (of 40), the standard error can be too small. The independent clusters are so few"
  )
  expect_match(notes, warned, all = FALSE, fixed = TRUE)
  expect_identical(
    grep("Fine", notes, value = TRUE), "Fine: The overidentification test is Hansen's J."
  )
  for (text in c(printed(table), lapply(c("latex", "markdown", "html"), format, x = table))) {
    expect_match(text, "Torn: The overidentifying")
  }
  expect_no_match(table_notes(table[, "Fine", drop = FALSE]), "rejected|too short|mislead")
  expect_match(printed(table[1:3, 2:3]), warned, fixed = TRUE)
})

test_that("labels, stars, effects and the user's rows are shown, and stay text", {
  data <- example_data()
  table <- iv_table(
    list(y ~ w | x ~ z1 + z2, I(y - 0.5 * x) ~ w | f + h | x ~ z1 + z2),
    data = data, cluster = firm, stars = TRUE,
    labels = c(x = odd_name, firm = "Firm", f = "Sector"),
    rows = list("R&D" = c("50%", NA), Mean = c(0.25, 2), Towns = 12345)
  )
  expect_identical(
    table[c("Covariance", "f fixed effects", "R&D", "Mean", "Towns"), 1],
    c("Clustered by Firm", "No", "50%", "0.250", "12,345")
  )
  p <- average_test(y ~ w | x ~ z1 + z2, data, cluster = firm)$p.value
  stars <- nchar(gsub("[^*]", "", unlist(table["x", ])))
  expect_identical(unname(stars), c(sum(p < c(0.1, 0.05, 0.01)), 0L))
  expect_snapshot(table)
  expect_snapshot(format(table, "latex", caption = odd_name, label = "tab:a", booktabs = TRUE))
  expect_snapshot(format(table, "markdown", caption = odd_name))
  expect_match(format(table, "html", caption = "<b>", label = "t1"), "id=\"t1\".*&lt;b&gt;")
  expect_match(format(table[1:3, ], "latex"), "^.begin.tabular.*textless")
  expect_input_error(format(table, "html", booktabs = TRUE), "but in LaTeX")
  expect_input_error(format(table, "latex", label = "a}b"), "`label`")
  expect_input_error(iv_table(one_x, data, rows = list(A = 1:2)), "`rows`")
  expect_input_error(iv_table(one_x, data, labels = "X"), "`labels`")
  expect_input_error(iv_table(one_x, data, stars = 5), "`stars`")
})

test_that("an argument reaches every column or is refused", {
  data <- example_data()
  plain <- iv_report(one_x, data)
  expect_input_error(iv_table(list(plain, one_x), data, cluster = firm), "`cluster`.*column .1.")
  expect_input_error(iv_table(list(plain, one_x), data, weights = wt), "`weights`")
  clustered <- iv_report(one_x, data, cluster = firm)
  table <- iv_table(list(clustered, one_x), data, cluster = firm)
  expect_identical(table[[1]], table[[2]])
  expect_input_error(iv_table(plain, clustered), "one list")
})

test_that("a classical F is called so once: in its label, or else in its cell", {
  judges <- withr::with_seed(1, judge_sample(250, 8, 5))
  many <- quietly(iv_report(judges$formula, judges$data))
  expect_match(printed(iv_table(many)), "First-stage F \\(classical\\) [0-9.]+ Outcome mean")
  mixed <- iv_table(list(many, iv_report(one_x, example_data())))
  expect_identical(endsWith(unlist(mixed["First-stage F", ], use.names = FALSE), "(iid)"), 1:2 == 1)
})

test_that("the names of i() are shown as levels, and a call with :: as it is", {
  shown <- show_names(c("t::-3:x", "stats::poly(x, 2)1"), new_style())
  expect_identical(shown, c("t: -3 \u00d7 x", "stats::poly(x, 2)1"))
})
