# AK180: 329,509 rows, 180 dummy instruments and 60 dummy controls.

data <- reference_data("angrist_krueger_1980.csv.xz")
if (!is.null(data)) {
  data[c("qob", "yob", "sob")] <- lapply(data[c("qob", "yob", "sob")], factor)
  formula <- lwage ~ yob + sob | education | qob:yob + qob:sob
  report <- function(vcov = "iid") iv_report(formula, data, vcov = vcov)
  gram <- function() {
    crossprod(model.matrix(~ yob + sob + qob:yob + qob:sob + education + lwage, data))
  }
  show("AK180: memory beyond the data", extra_megabytes(report), "the budget", 100, 1, "MB")
  agree(
    crossprod(report()$model$factor)[241:242, 241:242],
    gram()[c("education", "lwage"), c("education", "lwage")]
  )
  times <- seconds(report, gram, function() report(vcov = "HC1"), function() {
    iid_model(formula, data)
  })
  show("AK180: report", times[[1]], "`crossprod(model.matrix())`", times[[2]], 1 / 3)
  show("AK180, HC1: report", times[[3]], "the iid report", times[[1]], 10)
  show_limit("AK180: `iv_model()`", times[[4]], data[all.vars(formula)], limits, dense = 3)

  if (has("fixest")) {
    # Given the interactions as terms, feols() keeps ten redundant ones and takes longer.
    data$instruments <- model.matrix(~ yob + sob + qob:yob + qob:sob, data)[, -(1:60)]
    fit <- NULL
    time <- seconds(function() {
      fit <<- suppressMessages(fixest::feols(
        lwage ~ 1 | yob + sob | education ~ instruments,
        data,
        vcov = "hetero"
      ))
    })
    agree(
      unlist(report(vcov = "HC1")$wald[c("estimate", "std.error")]),
      unlist(fit$coeftable[1, 1:2]),
      1e-5
    )
    show("AK180, HC1: report", times[[3]], "`fixest::feols()`", time, 1 / 5)
  }
}
