public_functions <- function() {
  own <- asNamespace("girtest")
  names <- union(getNamespaceExports(own), getNamespaceInfo(own, "S3methods")[, 3])
  names <- names[!grepl("^(\\[|\\$|c\\.|migrate|described|[rc]bind|tidy$|glance$)", names)]
  # These follow other packages' protocols, and take whatever those pass.
  theirs <- "^(coef|vcov|nobs|df.residual|get_parameters|sanitize_model_specific|toBibtex)\\."
  names <- names[!grepl(theirs, names) & !grepl("^(knit_print|glance_custom)", names)]
  functions <- mget(names, own, inherits = TRUE)
  Filter(is.function, functions)
}

test_that("every public function reads each of its arguments", {
  for (name in names(public_functions())) {
    f <- public_functions()[[name]]
    used <- c(all.names(body(f)), unlist(lapply(formals(f), all.names)))
    expect_identical(setdiff(names(formals(f)), used), character(), label = name)
  }
})

test_that("every public function refuses an argument that it does not know", {
  withr::local_pdf(NULL)
  saved <- readRDS(test_path("saved", paste0("format-", format_version, ".rds")))
  lazy <- readRDS(test_path("releases", "1.2.0-wide.rds"))$reports$unread$sets
  examples <- c(saved, list(lazy, format(saved$table, "html"), ar_test(saved$iid, beta0 = 1:2)))
  needed <- list(
    s_test = list(saved$iid, theta0 = 0),
    het_test = list(mpg ~ wt | hp, mtcars),
    iv_influence = list(mpg ~ wt | hp, mtcars),
    iv_balance = list(mpg ~ wt | hp, mtcars, covariates = ~qsec),
    iv_compliers = list(mpg ~ am | hp, mtcars),
    iv_contrast = list(saved$robust, w = "wt"),
    shift_share = list(mpg ~ wt | hp, mtcars, shares = 1, shocks = 1),
    akm_confset = list(mpg ~ wt | hp, mtcars, shares = 1)
  )
  names <- names(public_functions())
  for (name in names[!grepl("^(tidy|glance|confint)\\.", names)]) {
    f <- public_functions()[[name]]
    classes <- getNamespaceInfo("girtest", "S3methods")
    class <- classes[classes[, 3] == name, 2]
    first <- if (length(class) > 0) Find(function(x) inherits(x, class), examples) else saved$iid
    expect_false(is.null(first), label = paste("no example for", name))
    args <- c(needed[[name]] %||% list(first), mispelt = 1)
    expect_error(do.call(f, args), "mispelt", label = name)
  }
})

test_that("what other packages pass to every method takes effect, or is refused", {
  report <- iv_report(one_x, example_data())
  expect_identical(data.frame(report), tidy(report))
  expect_identical(tidy(report, conf.int = TRUE, exponentiate = FALSE), tidy(report))
  expect_false("conf.low" %in% names(tidy(report, conf.int = FALSE)))
  expect_input_error(tidy(report, exponentiate = TRUE), "`exponentiate`")
  expect_identical(tidy(report, effects = "fixed", parametric = TRUE), tidy(report$model))
  expect_output(print(report, digits = 7), format(coef(report)[["x"]], digits = 7), fixed = TRUE)
  expect_identical(format(report), format(report, digits = 4))
})
