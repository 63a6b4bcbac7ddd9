# What a journal expects of the table: panels, groups, true cells and its own words.

all_panels <- c("ols", "first_stage", "reduced_form")

cells_of <- function(table, row) unlist(table[row, ], use.names = FALSE)

expect_panel <- function(table, row, estimate, error) {
  found <- table[c(row, paste(row, "standard error")), 1]
  expect_identical(found, sprintf(c("%.7f", "(%.7f)"), c(estimate, error)), label = row)
}

test_that("the panels are lm()'s with sandwich's errors, on the same rows", {
  skip_if_not_installed("sandwich")
  data <- gappy_data()
  table <- iv_table(
    y ~ w | x | z1 + z2, data, weights = wt, cluster = ~firm, panels = all_panels, digits = 7
  )
  used <- stats::na.omit(data)
  expect_row <- function(row, formula, term) {
    fit <- lm(formula, used, weights = wt)
    errors <- sqrt(diag(sandwich::vcovCL(fit, used$firm, "HC1")))
    expect_panel(table, row, coef(fit)[[term]], errors[[term]])
  }
  expect_row("x, OLS", y ~ w + x, "x")
  expect_row("z2, first stage", x ~ w + z1 + z2, "z2")
  expect_row("z1, reduced form", y ~ w + z1 + z2, "z1")
  expect_identical(table["Outcome mean", 1], sprintf("%.7f", weighted.mean(used$y, used$wt)))
})

test_that("the panels are feols()'s under its covariances", {
  skip_if_not_installed("fixest")
  data <- panel_data()
  serial <- evalq(c(DK(2) ~ t, NW(2) ~ id + t), asNamespace("fixest"))
  for (vcov in c(list("iid", "hetero", ~firm, ~ firm + year), serial)) {
    fit <- function(formula) quietly(fixest::feols(formula, data, vcov = vcov))
    table <- quietly(iv_table(fit(y ~ w | f + h | x ~ z1 + z2), panels = all_panels, digits = 7))
    expect_row <- function(row, fit, term) {
      expect_panel(table, row, coef(fit)[[term]], fixest::se(fit)[[term]])
    }
    expect_row("x, OLS", fit(y ~ w + x | f + h), "x")
    expect_row("z1, first stage", fit(x ~ w + z1 + z2 | f + h), "z1")
    expect_row("z2, reduced form", fit(y ~ w + z1 + z2 | f + h), "z2")
  }
})

test_that("an older saved model leaves the cells that it lacks empty, and says why", {
  old <- readRDS(test_path("releases", "1.2.0.rds"))$reports$clustered
  new <- iv_model(one_x, example_data())
  expect_message(table <- iv_table(list(old, new), panels = "ols"), "saved without.*OLS")
  expect_identical(nzchar(cells_of(table, "x, OLS")), c(FALSE, TRUE))
})

test_that("each group is fitted alone, and two have their difference", {
  data <- transform(example_data(800), late = year > 20)
  table <- iv_table(y ~ w | f | x ~ z1, data, cluster = ~firm, by = ~late, digits = 6)
  for (j in 1:2) {
    alone <- iv_table(y ~ w | f | x ~ z1, data[data$late == j - 1, ], cluster = ~firm, digits = 6)
    expect_identical(table[rownames(alone), j], alone[[1]])
  }
  data <- transform(data, late = 1 * late, cell = interaction(f, late))
  pooled <- y ~ w + w:late | cell | x + x:late ~ z1 + z1:late
  gap <- iv_table(iv_contrast(pooled, data, cluster = ~firm, w = c(gap = "x:late")), digits = 6)
  rows <- c("", ", standard error", ", 95% set", ", p-value")
  expect_identical(table[paste0("Difference", rows), 2], gap[paste0("gap", rows), 1])
})

test_that("a group that is weak, missing or of one row spoils no other", {
  data <- transform(example_data(900, strength = 1), g = rep(c("a", "b", "c"), 300))
  data$z1[data$g == "b"] <- data$z3[data$g == "b"]
  data$z1[data$g == "c"] <- 1
  data$g[1:2] <- c(NA, "lone")
  said <- capture_messages(table <- iv_table(y ~ w | x | z1, data, by = ~g))
  for (words in c("`g` is missing in 1 row", "lone.*one row", "c`? has no estimate")) {
    expect_match(said, words, all = FALSE)
  }
  expect_identical(grepl("\u221e", cells_of(table, "x, 95% set")), c(FALSE, TRUE, FALSE))
  expect_identical(nzchar(cells_of(table, "x")), c(TRUE, TRUE, FALSE))
  expect_input_error(iv_table(one_x, data, by = "g"), "one-sided formula")
})

test_that("whatever differs between columns is shown, and dummies count as effects", {
  data <- example_data()
  table <- iv_table(list(
    iv_model(y ~ f | x | z1, data), iv_model(y ~ w | f | x ~ z1 + z2, data, weights = wt)
  ))
  expect_identical(cells_of(table, "f fixed effects"), c("Yes", "Yes"))
  expect_identical(cells_of(table, "controls: w"), c("No", "Yes"))
  expect_identical(cells_of(table, "instruments: z2"), c("No", "Yes"))
  expect_identical(cells_of(table, "Weights"), c("None", "wt"))
  expect_identical(nzchar(cells_of(table, "Overidentification")), c(FALSE, TRUE))
  expect_match(printed(table), "Robust 95% CI.*Observations")
  expect_no_match(printed(table), "Rows|units|`")
})

test_that("an empty set has no stars, a subvector set has them, and others stand beside", {
  data <- transform(example_data(strength = 1), torn = y + 2 * z3)
  stars <- function(...) iv_table(..., data = data, vcov = "iid", stars = TRUE)["x", 1]
  expect_no_match(stars(torn ~ w | x | z1 + z2 + z3, method = "AR"), "*", fixed = TRUE)
  expect_match(stars(two_x, method = "Subvector"), "***", fixed = TRUE)
  table <- iv_table(y ~ w | x | z1, data, beside = c("ar", "tF"))
  textbook <- ar_confset(y ~ w | x | z1, data, dist = "F")$intervals
  expect_identical(table["x, AR set", 1], sprintf("[%.3f, %.3f]", textbook[1], textbook[2]))
})

test_that("small effects keep two digits, and a decimal comma is obeyed", {
  data <- transform(example_data(), x = 1e5 * x)
  expect_match(iv_table(one_x, data)[1:3, 1], "0\\.0000+[1-9][0-9]")
  expect_identical(iv_table(one_x, data, digits = 2)["x", 1], "0.00")
  withr::local_options(OutDec = ",")
  table <- iv_table(one_x, example_data(), level = 0.975)
  expect_match(table["x, 97.5% set", 1], "^\\[-?0,\\d+; 0,\\d+\\]$")
  expect_no_match(printed(table), "\\d\\.\\d")
})

test_that("labels serve a factor's levels, keep LaTeX in I(), and say if they match nothing", {
  data <- transform(example_data(), took = factor(x > 0, labels = c("no", "yes")))
  expect_match(printed(iv_table(y ~ took | z1, data, labels = c(took = "Insured"))), "Insured")
  expect_message(iv_table(one_x, data, labels = c(xx = "X")), "xx")
  latex <- function(label) format(iv_table(one_x, data, labels = label), "latex")
  expect_match(latex(I(c(x = "$\\Delta p$"))), "$\\Delta p$", fixed = TRUE)
  expect_no_match(latex(c(x = "$\\Delta p$")), "$\\Delta p$", fixed = TRUE)
})

test_that("bound tables keep their labels and notes", {
  data <- example_data()
  table <- function(formula) iv_table(formula, data, labels = c(x = "Schooling"), stars = TRUE)
  first <- table(y ~ w | x | z1)
  second <- table(x2 ~ w | x | time)
  stacked <- rbind(Wages = first, Hours = second)
  expect_match(printed(stacked), "Panel A: Wages.*Schooling.*Panel B: Hours.*Schooling")
  expect_true(all(first[1:3, 1] %in% stacked[[1]]) && all(second[1:3, 1] %in% stacked[[1]]))
  beside <- cbind(first, second)
  expect_identical(cells_of(beside, "x"), c(first["x", 1], second["x", 1]))
  expect_match(printed(beside), "Schooling.*Stars.*may be weak")
})

test_that("shocks are counted as shocks", {
  sample <- withr::with_seed(1, shift_share_sample(200, 40))
  expect_match(printed(iv_table(on_sample(shift_share, sample))), "Observations +200 +Shocks +40")
})

test_that("fixest's dictionary gives labels, and a fixest_multi has heads for a paper", {
  skip_if_not_installed("fixest")
  withr::local_options(fixest_dict = c(x = "Schooling", y = "Earnings"))
  data <- transform(example_data(), g = c("north", "south"))
  text <- printed(iv_table(fixest::feols(y ~ csw(w, z3) | x ~ z1, data, split = ~g)))
  expect_match(text, "Earnings.*north.*south.*Schooling")
  expect_no_match(text, "sample.var|rhs")
})

test_that("tinytable takes the table, and writes Typst", {
  skip_if_not_installed("tinytable")
  table <- iv_table(one_x, example_data(), labels = c(x = "Years #1"))
  expect_s4_class(format(table, "tinytable"), "tinytable")
  expect_match(format(table, "typst"), table["x", 1], fixed = TRUE)
  expect_match(format(table, "typst"), "Years \\#1", fixed = TRUE)
})

test_that("a table knits to Word as a table", {
  skip_on_cran()
  skip_if_not_installed("rmarkdown")
  skip_if(Sys.which("pandoc") == "")
  source <- withr::local_tempfile(fileext = ".Rmd")
  writeLines(c("---", "title: a", "---", "```{r, echo = FALSE}", "table", "```"), source)
  table <- iv_table(one_x, example_data(), panels = "ols")
  file <- withr::local_file(rmarkdown::render(source, "word_document", quiet = TRUE))[[1]]
  html <- paste(system2("pandoc", c(shQuote(file), "-t", "html"), stdout = TRUE), collapse = " ")
  expect_match(html, paste0("<table.*<td[^>]*>", table["x, OLS", 1], "</td>"))
})
