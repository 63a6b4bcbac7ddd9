# Many instruments: simulated judges, Angrist and Krueger's 1,500 instruments, and patent examiners.

data <- dense_problem(1e6, controls = 20, instruments = 1)$data
data$judge <- factor(sample(500, 1e6, TRUE))
data$cluster <- sample(20000, 1e6, TRUE)
leniency <- rnorm(500, sd = 0.1)[data$judge]
data <- transform(data, x = x + leniency, y = y + leniency)
formula <- as.formula(paste("y ~", paste0("w", 1:20, collapse = " + "), "| x | judge"))
model <- function() iv_model(formula, data, cluster = cluster)
times <- seconds(model, function() iv_report(formula, data, cluster = cluster), function() {
  fitted <- model()
  list(ar_test(fitted), ar_confset(fitted))
})
show("500 judges, 20,000 clusters: report", times[[2]], "its `iv_model()`", times[[1]], 3)
columns <- data[c(all.vars(formula), "cluster")]
show_limit("The same: AR test and set", times[[3]], columns, limits, dense = 23)

against_iid <- function(work, formula, data, iid, against, target) {
  times <- seconds(function() iv_report(formula, data, vcov = "HC1"), function() iid(formula, data))
  show(paste0(work, ": robust report"), times[[1]], against, times[[2]], target)
}
judge <- sample(2000, 1e6, TRUE)
data$judge <- judge
data <- transform(data, x = x + rnorm(2000, sd = 0.1)[judge], court = factor(judge %/% 40))
data$judge <- factor(judge)
against_iid("2,000 judges in courts", y ~ court | x | judge, data, iid_report, "the iid report", 3)

data <- reference_data("angrist_krueger_1980.csv.xz")
if (!is.null(data)) {
  data[c("qob", "yob", "sob")] <- lapply(data[c("qob", "yob", "sob")], factor)
  formula <- lwage ~ yob:sob | education | qob:yob:sob
  against_iid("AK1500", formula, data, iid_model, "the iid `iv_model()`", 5)
}

data <- reference_data("patent_examiners.csv.xz")
if (!is.null(data)) {
  data <- with(data, data.frame(
    y = ln_total_patents_appl, x = dallowed, unit = factor(ind_year), examiner = factor(examiner)
  ))
  report <- function() suppressMessages(iv_report(y ~ unit | x | examiner, data, vcov = "HC1"))
  show("Patent examiners: memory", extra_megabytes(report), "the budget", 2000, 1, "MB")
  if (has("ManyIV")) {
    peer <- NULL
    times <- seconds(report, function() {
      peer <<- suppressMessages(ManyIV::ujive(y ~ x + unit | examiner + unit, data))
    })
    # ManyIV drops rows of leverage one from every estimate, and we from the jackknife alone.
    kept <- iv_report(y ~ unit | x | examiner, data[-peer$drop_obs, ], vcov = "HC1")
    agree(kept$wald$estimate, peer$estimate["tsls", "estimate"], 1e-6)
    agree(report()$model$jackknife$nobs, peer$IVData$n)
    show("Patent examiners: robust report", times[[1]], "`ManyIV::ujive()`", times[[2]], 1 / 10)
  }
}
