# 2SLS and its kin, with their Wald table.

# What Rust needs to read a reduced form: the controls that are `named` in a joint hypothesis,
# whether the variance is `restricted` to the null, any `ways` whose covariances it takes, and any
# `df` of an iid covariance that its laws allow for.
problem <- function(model, named = integer(), restricted = FALSE, ways = NULL, df = NULL) {
  list(model = model, named = as.integer(named), restricted = restricted, ways = ways, df = df)
}

# A call into Rust that needs identification.
identified <- function(value, model) {
  core(value, unidentified = function(failure) {
    k <- model$rank[["instruments"]]
    m <- model$layout$endogenous
    reason <- if (k < m) {
      paste0("there are fewer instruments (", k, ") than endogenous regressors (", m, ")")
    } else if (core(rs_ranks(problem(model)))$regressors < m) {
      "the endogenous regressors are collinear"
    } else {
      "the first stage is exactly singular"
    }
    paste0(
      "The model is not identified: ", reason, ". girtest::ar_test() and proj_ci() still work."
    )
  })
}

estimate_covariance <- function(model, with_controls = FALSE) {
  identified(
    rs_estimate_covariance(model, model$covariance$structural_divisor, with_controls),
    model
  )
}

endogenous_estimates <- function(model, estimator = "2SLS") {
  stats::setNames(identified(rs_estimate(model, estimator), model), model$names$endogenous)
}

# Under CR2 a coefficient may have degrees of freedom of its own.
coefficient_df <- function(model, terms) {
  own <- unname(c(numeric(), model$covariance$coefficient_df)[terms])
  replace(own, is.na(own), model$covariance$structural_df %||% Inf)
}

# By default for the endogenous coefficients alone, which is cheap however many controls there are.
wald_table <- function(
  model, level, estimates = endogenous_estimates(model), covariance = estimate_covariance(model)
) {
  check_probability(level, "level")
  df <- coefficient_df(model, names(estimates))
  variance <- unname(diag(covariance))
  error <- sqrt(replace(variance, which(variance < 0), NA))
  estimate <- unname(estimates)
  critical <- p <- rep(NA_real_, length(df))
  for (own in unique(df)) {
    critical[df == own] <- f_critical(level, 1, own)
    tested <- df == own & !is.na(estimate / error)
    p[tested] <- f_tail((estimate / error)[tested]^2, 1, own)
  }
  half <- sqrt(critical) * error
  list2DF(list(
    term = names(estimates),
    estimate = estimate,
    std.error = error,
    statistic = estimate / error,
    p.value = p,
    conf.low = estimate - half,
    conf.high = estimate + half
  ))
}
