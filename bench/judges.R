# 1,000,000 cases, 500 judges as one factor, 20 controls, and 20,000 clusters.

data <- dense_problem(1e6, controls = 20, instruments = 1)$data
data$judge <- factor(sample(500, 1e6, TRUE))
data$cluster <- sample(20000, 1e6, TRUE)
leniency <- rnorm(500, sd = 0.1)[data$judge]
data <- transform(data, x = x + leniency, y = y + leniency)
controls <- paste0("w", 1:20, collapse = " + ")
formula <- as.formula(paste("y ~", controls, "| x | judge"))

inference <- function() {
  model <- iv_model(formula, data, cluster = cluster)
  list(model = model, test = ar_test(model), set = ar_confset(model))
}
work <- "500 judges, clustered: AR test and set"
times <- seconds(inference, function() iv_report(formula, data, cluster = cluster))
show_limit(work, times[[1]], data[c(all.vars(formula), "cluster")], limits, dense = 23)
if (has("fixest")) {
  fit <- NULL
  time <- seconds(function() {
    fit <<- fixest::feols(
      as.formula(paste("y ~", controls, "| x ~ judge")),
      data,
      cluster = ~cluster
    )
  })
  agree(unlist(tidy(inference()$model)[2, 2:3]), unlist(fit$coeftable["fit_x", 1:2]))
  show(work, times[[1]], "`fixest::feols()`", time, 1)
  show("500 judges, clustered: report", times[[2]], "`fixest::feols()`", time)
}
