# 254,654 rows and 11 columns: the typical census extract.

data <- reference_data("angrist_evans_1980.csv.xz")
controls <- c("age", "agefstm", "boy1st", "black", "hispanic", "other")
formula <- weeks ~ morekids +
  age +
  agefstm +
  boy1st +
  black +
  hispanic +
  other |
  twoboys + twogirls + age + agefstm + boy1st + black + hispanic + other

if (!is.null(data) && has("AER")) {
  fit <- function() AER::ivreg(formula, data = data)
  report <- function() iid_report(formula, data)
  robust_sets <- function() {
    model <- iv_model(formula, data, vcov = "HC1")
    list(ar = ar_confset(model), k = k_confset(model), clr = clr_confset(model))
  }
  fitted <- fit()
  the_five <- function(x) {
    lapply(c(girtest, ar_confset, kstat_bounds, wright_id, proj_ci), function(f) f(x))
  }
  agree(coef(report()$model), fitted$coefficients)
  times <- seconds(
    fit = fit,
    report = report,
    robust = robust_sets,
    bare = function() girtest(14.6, 4),
    reduce = function() iid_model(formula, data),
    five = function() the_five(fitted),
    from_model = function() the_five(iv_model(fitted))
  )
  against_fit <- function(work, name, target) {
    show(work, times[[name]], "`AER::ivreg()`", times[["fit"]], target)
  }
  against_fit("Angrist-Evans: the five functions, each on the fit", "five", 1 / 5)
  against_fit("The same on one `iv_model()`", "from_model", 1 / 5)
  against_fit("`girtest(14.6, 4)`", "bare", 1 / 100)
  against_fit("Angrist-Evans: report", "report", 1 / 15)
  against_fit("Angrist-Evans, HC1: three sets", "robust", 1 / 5)
  show_limit("Angrist-Evans: `iv_model()`", times[["reduce"]], data[all.vars(formula)], limits)

  if (has("fixest")) {
    feols <- function() {
      fixest::feols(
        weeks ~ age + agefstm + boy1st + black + hispanic + other | morekids ~ twoboys + twogirls,
        data
      )
    }
    agree(
      report()$wald[c("estimate", "std.error")] |> unlist(),
      feols()$coeftable["fit_morekids", 1:2] |> unlist()
    )
    pair <- seconds(report, feols)
    show("Angrist-Evans: report", pair[[1]], "`fixest::feols()`", pair[[2]], 1 / 4)
  }
  if (has("fixest")) {
    spelled <- weeks ~ age + agefstm + boy1st + black + hispanic + other |
      morekids ~ twoboys + twogirls
    robust <- function() iv_report(spelled, data, vcov = "HC1")
    pair <- seconds(robust, function() fixest::feols(spelled, data, vcov = "hetero"))
    show("Angrist-Evans, HC1: report", pair[[1]], "`fixest::feols()`", pair[[2]], 1 / 20)
  }
  if (has("ivmodel")) {
    peer <- NULL
    time <- seconds(function() {
      peer <<- ivmodel::ivmodel(
        data$weeks,
        data$morekids,
        data[c("twoboys", "twogirls")],
        data[controls]
      )
    })
    agree(report()$sets$AR$intervals, peer$AR$ci)
    show("Angrist-Evans: report", times[["report"]], "`ivmodel::ivmodel()`", time)
  }
  if (has("ivDiag")) {
    peer <- NULL
    time <- seconds(function() {
      peer <<- suppressMessages(ivDiag::AR_test(
        data,
        "weeks",
        "morekids",
        c("twoboys", "twogirls"),
        controls,
        parallel = FALSE
      ))
    })
    # Its grid has steps of a fiftieth of a standard error.
    agree(robust_sets()$ar$intervals, peer$ci, 0.01)
    show("Angrist-Evans, HC1: three sets", times[["robust"]], "`ivDiag::AR_test()`", time, 1 / 300)
  }
  peer <- ivmodels("sets", "angrist_evans_1980.csv.xz")
  if (!is.null(peer)) {
    agree(report()$sets$AR$intervals, peer[2:3], 1e-6)
    agree(report()$sets$CLR$intervals, peer[4:5], 1e-3)
    show("Angrist-Evans: report", times[["report"]], "ivmodels' AR and CLR sets", peer[[1]])
  }
}
