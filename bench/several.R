# Many regressors, many outcomes and many covariates.

# An event study: 100 clusters of 1,000 rows, with a regressor and an instrument for each period.
events <- function(periods) {
  data <- data.frame(id = rep(1:100, each = 1000), t = factor(rep_len(seq_len(periods), 1e5)))
  data <- transform(data, z = rnorm(1e5), u = rnorm(1e5) + rnorm(100)[id] / 2, w = rnorm(1e5))
  data <- transform(data, x = z / 2 + u / 2 + rnorm(1e5))
  transform(data, y = x * as.integer(t) / periods + w + u)
}
for (periods in if (has("fixest")) c(20, 40)) {
  data <- events(periods)
  formula <- y ~ w | t | i(t, x) ~ i(t, z)
  report <- function() iv_report(formula, data, cluster = ~id)
  feols <- function() fixest::feols(formula, data, cluster = ~id, notes = FALSE)
  agree(report()$wald$estimate, coef(feols())[seq_len(periods)])
  times <- seconds(report, feols)
  work <- paste(periods, "regressors, 100,000 rows, 100 clusters:")
  show(paste(work, "report"), times[[1]], "`fixest::feols()`", times[[2]], c(1, NA)[periods / 20])
  sizes <- vapply(list(report()$model, data), utils::object.size, 0) / 2^20
  show(paste(work, "the model"), sizes[[1]], "the data", sizes[[2]], unit = "MB")
}

data <- dense_problem(1e6, controls = 3, instruments = 1)$data
data <- transform(data, firm = sample(5e4, 1e6, TRUE), year = sample(30, 1e6, TRUE))
outcomes <- paste0("y", 1:10)
data[outcomes] <- replicate(10, data$y + rnorm(1e6), simplify = FALSE)
table <- function(outcomes) {
  formula <- paste0("c(", toString(outcomes), ") ~ w1 + w2 + w3 | firm + year | x ~ z1")
  function() iv_table(stats::as.formula(formula), data, cluster = ~firm)
}
agree(table(outcomes)()[1:3, 10], table("y10")()[1:3, 1])
times <- seconds(table(outcomes), table("y1"))
show("Firms and years: a table of ten outcomes", times[[1]], "one outcome", times[[2]], 4)

data <- reference_data("angrist_evans_1980.csv.xz")
if (!is.null(data)) {
  covariates <- paste0("v", 1:20)
  data[covariates] <- replicate(20, rnorm(nrow(data)), simplify = FALSE)
  formula <- weeks ~ age + agefstm + boy1st + black + hispanic + other |
    morekids | twoboys + twogirls
  balance <- function(data) function() iv_balance(formula, data, covariates = covariates)
  large <- list2DF(lapply(data, rep, 10))
  large[covariates] <- replicate(20, rnorm(nrow(large)), simplify = FALSE)
  times <- seconds(balance(data), function() iv_report(formula, data), balance(large))
  show("Angrist-Evans: balance of 20 covariates", times[[1]], "the report", times[[2]], 5)
  show("The same, with ten times the rows", times[[3]], "254,654 rows", times[[1]], 11)
  memory <- c(extra_megabytes(balance(large)), extra_megabytes(balance(data)))
  show("The same: memory beyond the data", memory[[1]], "254,654 rows", memory[[2]], 11, "MB")
}
