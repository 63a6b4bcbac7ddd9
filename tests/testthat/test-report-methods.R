test_that("the paragraph states what the report did", {
  data <- example_data()
  report <- iv_report(one_x, data, cluster = ~firm, draws = 2999, seed = 17)
  text <- iv_methods(report)
  f <- sprintf("%.1f", report$first_stage$regressors$robust_f)
  claims <- c(
    "clustered by firm (60 clusters)", "average-effect test", "2,999 draws and seed 17",
    "girtest's own", "not that the effect is the same", paste("F statistic is", f),
    paste("version", utils::packageVersion("girtest"))
  )
  for (claim in claims) {
    expect_match(text, claim, fixed = TRUE)
  }
  expect_no_match(text, "Moreira|Anderson|`|@")
})

test_that("a textbook set is cited, and not called our own", {
  text <- iv_methods(one_x, example_data(), vcov = "iid", level = 0.9, method = "AR")
  expect_match(text, "90% confidence sets.*Anderson and Rubin 1949.*same for everyone")
  expect_no_match(text, "girtest's own|draws|Moreira")
  expect_match(iv_methods(one_x, example_data(), lag = 3), "3 lags \\(Newey and West 1987\\)")
})

test_that("the references are those that the text cites", {
  text <- iv_methods(y ~ w | x | z1, example_data(), lag = 3)
  entries <- grep("^@", toBibtex(text), value = TRUE)
  expect_setequal(sub(".*\\{(.*),", "\\1", entries), attr(text, "keys"))
  expect_true(all(c("anderson1949", "newey1987", "girtest") %in% attr(text, "keys")))
  for (key in attr(text, "keys")) {
    expect_match(text, citation_text(key), fixed = TRUE)
  }
})

test_that("a table's paragraph says which columns differ, and names stay text in LaTeX", {
  data <- example_data()
  data$`a_b & @conley1999` <- data$firm
  models <- list(
    A = iv_model(one_x, data), B = iv_model(one_x, data, cluster = `a_b & @conley1999`)
  )
  text <- iv_methods(iv_table(models))
  expect_match(text, "In column A, standard errors are robust.*In column B, standard errors are cl")
  expect_match(format(text, "latex"), "a\\_b \\& @conley1999", fixed = TRUE)
  expect_false("conley1999" %in% attr(text, "keys"))
})

test_that("the paragraph names the sets of a difference, a contrast and those beside", {
  data <- transform(example_data(), even = firm %% 2)
  text <- iv_methods(iv_table(y ~ w | x | z1, data, vcov = "iid", by = ~even, beside = "tF"))
  expect_match(text, "invert the Anderson-Rubin test")
  expect_match(text, "for \"Difference\" we invert the average-effect test.*girtest's own")
  expect_true("lee2022" %in% attr(text, "keys"))
  formula <- y ~ w | x + x2 | z1 + z2 + z3
  expect_identical(
    iv_methods(iv_table(formula, data, w = "x + x2")), iv_methods(formula, data)
  )
  contrast <- iv_contrast(formula, data, w = "x + x2", draws = 1999, seed = 4)
  expect_match(iv_methods(contrast), "average-effect test.*1,999 draws and seed 4")
  expect_identical(iv_methods(iv_table(contrast)), iv_methods(contrast))
})
