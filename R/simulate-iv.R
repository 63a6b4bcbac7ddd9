#' Size, coverage and power by simulation
#'
#' How often each procedure rejects in a linear IV model with iid normal errors, for a design that
#' you state or one calibrated to a fit. Only sufficient statistics are drawn, so a replication
#' costs the same for any number of rows and instruments.
#'
#' The model is \eqn{y = X\beta + u} and \eqn{X = Z\Pi + z_0 \delta' + V}, where \eqn{z_0} is a
#' standard normal instrument, orthogonal to \eqn{Z}, that the analysis omits. A calibrated design
#' takes the LIML estimate as true, with the errors' covariance that it implies, and the first
#' stage's concentration matrix less its bias.
#'
#' @section Methods:
#' Tests, whose `rate` is that of rejection:
#' * `wald`: 2SLS, with the variance \eqn{u'u/n}, against \eqn{\chi^2_m}.
#' * `ar`, `ar_chisq`, `s`, `k`, `clr`: as [ar_test()] with each `dist`, [s_test()], [k_test()] and
#'   [clr_test()].
#' * `lm`, `lr`: Wang and Zivot's statistics, against their bound \eqn{\chi^2_k}.
#' * `wald_first`, `projection`: whether the Wald interval, or [proj_ci()], for the first
#'   coefficient alone excludes the value.
#' * `pretest_l1`, `pretest_l2`, `pretest_f`, `pretest_stock_yogo`: the `s` test if the matching
#'   event below occurs, and otherwise `wald`.
#'
#' Events of the sample, whose `rate` is their frequency:
#' * `unbounded`, `empty`: the shape of the AR set.
#' * `wright_l1`, `wright_l2`: [wright_id()] rejects with `dist = "chisq"`; these need \eqn{k > m}.
#' * `weak_f`, `weak_stock_yogo`: the Cragg-Donald F is below the \eqn{\chi^2_k/k} critical value,
#'   or below Stock and Yogo's for a size of 25%.
#'
#' @param x A fitted model, a formula or an [iv_model()] to calibrate to. Or leave it out and state
#'   the design. For `plot()`, the result.
#' @param ... Passed to [iv_model()]. For `plot()`, graphical parameters.
#' @param n,k,m The numbers of rows, excluded instruments and endogenous regressors.
#' @param strength The concentration parameter per instrument,
#'   \eqn{\pi'Z'Z\pi / (k \sigma_v^2)}, which is about the first-stage F less 1. One value, or one
#'   for each regressor; their fitted values are orthogonal.
#' @param rho The correlation of the structural error with each first-stage error. All have variance
#'   1, and the first-stage errors are uncorrelated.
#' @param sigma In place of `rho`, the covariance matrix of \eqn{(u, V)}.
#' @param omitted \eqn{\delta}, the regressors' loadings on the omitted instrument.
#' @param controls The number of controls, the constant included.
#' @param instruments `"fixed"` across replications, or `"random"`: normal and drawn anew, in which
#'   case `strength` is a mean.
#' @param distance How far the tested value of the first coefficient lies above its true one. Zero
#'   gives size and coverage, and others give power.
#' @param methods The methods to report; by default all that apply.
#' @param reps The number of replications.
#' @param level The confidence level, which is one less the tests' nominal size.
#' @param seed A seed. Without one, the result follows [set.seed()].
#' @return A data frame with `method`, `distance` (`NA` for an event of the sample), `rate`, its
#'   `mc_error`, and for a test at distance zero its `coverage`. `plot()` draws the power curves, or
#'   the rates if there is only one distance.
#' @references Wang, J. and Zivot, E. (1998). Inference on structural parameters in instrumental
#'   variables regression with weak instruments. *Econometrica* 66, 1389-1404.
#' @examples
#' iv_simulate(n = 100, k = 5, strength = 2, rho = 0.9, reps = 2000, seed = 1)
#' power <- iv_simulate(
#'   n = 100, k = 5, strength = 4, distance = seq(-2, 2, 0.1), reps = 2000, seed = 1
#' )
#' plot(power)
#' @export
iv_simulate <- function(
  x,
  ...,
  n,
  k,
  m = 1,
  strength,
  rho = 0.5,
  sigma = NULL,
  omitted = 0,
  controls = 0,
  instruments = c("fixed", "random"),
  distance = 0,
  methods = NULL,
  reps = 10000,
  level = 0.95,
  seed = NULL
) {
  random <- choose_one(instruments, "instruments", c("fixed", "random")) == "random"
  check_numbers(distance, "distance")
  check_count(reps, "reps", 1, 1e9)
  check_probability(level, "level")
  given <- c(
    n = !missing(n),
    k = !missing(k),
    strength = !missing(strength),
    m = !missing(m),
    rho = !missing(rho),
    sigma = !is.null(sigma),
    controls = !missing(controls)
  )
  if (missing(x)) {
    check_unused(...)
    if (!all(given[1:3])) {
      abort("Give a model as `x`, or state `n`, `k` and `strength`.")
    }
    if (all(given[c("rho", "sigma")])) {
      abort("Give `rho` or `sigma`, not both.")
    }
    design <- stated_design(n, k, m, strength, rho, sigma, controls)
  } else {
    refuse_arguments(given, "with a model, from which the design is taken")
    design <- calibrated_design(model_for(x, ..., .need = new_need("stated")))
  }
  design$omitted <- for_each_regressor(omitted, "omitted", design$m)
  design$random <- random
  methods <- simulated_methods(methods, design, level)
  plan <- list(
    alpha = 1 - level,
    distance = as.double(distance),
    reps = reps,
    seed = choose_seed(seed),
    stock_yogo = any(grepl("stock_yogo", methods, fixed = TRUE))
  )
  simulation_table(core(rs_simulate(design, plan, runtime())), methods, plan)
}

for_each_regressor <- function(x, name, m) {
  check_numbers(x, name)
  if (!length(x) %in% c(1L, m)) {
    abort("`", name, "` must hold one value, or one for each regressor.")
  }
  rep_len(as.double(x), m)
}

stated_design <- function(n, k, m, strength, rho, sigma, controls) {
  check_count(m, "m", 1, 20)
  check_count(k, "k", m, 1e6)
  check_count(controls, "controls", 0)
  check_count(n, "n", k + controls + m + 1, 1e15)
  strength <- for_each_regressor(strength, "strength", m)
  if (any(strength < 0)) {
    abort("`strength` must not be negative.")
  }
  if (is.null(sigma)) {
    rho <- for_each_regressor(rho, "rho", m)
    if (sum(rho^2) >= 1) {
      abort("The squares of `rho` must add up to less than 1. Or give `sigma`.")
    }
    sigma <- rbind(c(1, rho), cbind(rho, diag(m)))
  }
  sigma <- check_covariance_matrix(sigma, "sigma")
  if (nrow(sigma) != m + 1) {
    abort("`sigma` must have a row for the outcome and for each regressor.")
  }
  list(
    n = n,
    k = k,
    m = m,
    controls = controls,
    signal = diag(sqrt(k * strength * diag(sigma)[-1L]), m),
    errors = explain_errors(chol(sigma), "`sigma` must be positive definite")
  )
}

calibrated_design <- function(model) {
  if (!is_iid(model) && is_chosen(model)) {
    inform(
      "The simulation has iid normal errors, not the model's ", model$covariance$type, " ones."
    )
  }
  layout <- model$layout
  k <- model$rank[["instruments"]]
  m <- layout$endogenous
  endogenous <- layout$controls + layout$instruments + seq_len(m)
  last <- ncol(model$factor)
  residual <- model$factor[c(endogenous, last), c(last, endogenous)] / sqrt(model$residual_df)
  residual[, 1L] <- residual %*% c(1, -endogenous_estimates(model, "LIML"))
  noise <- explain_errors(chol(crossprod(residual[, -1L])), "The first-stage errors are collinear")
  fitted <- model$factor[layout$controls + seq_len(layout$instruments), endogenous, drop = FALSE]
  concentration <- eigen(crossprod(fitted %*% backsolve(noise, diag(m))), symmetric = TRUE)
  list(
    n = model$nobs,
    k = k,
    m = m,
    controls = model$nobs - model$residual_df - k,
    signal = sqrt(pmax(concentration$values - k, 0)) * t(concentration$vectors) %*% noise,
    errors = residual
  )
}

simulated_methods <- function(methods, design, level) {
  pretests <- c(if (design$k > design$m) c("l1", "l2"), "f", if (level > 0.75) "stock_yogo")
  events <- ifelse(pretests %in% c("l1", "l2"), "wright_", "weak_")
  available <- c(
    "wald", "wald_first", "ar", "ar_chisq", "s", "k", "clr", "lm", "lr", "projection",
    paste0("pretest_", pretests), "unbounded", "empty", paste0(events, pretests)
  )
  if (!is.null(methods) && (length(methods) == 0L || !all(methods %in% available))) {
    abort("For this design, `methods` must be among ", quote_names(available, 20L), ".")
  }
  unique(as.character(methods %||% available))
}

simulation_table <- function(counts, methods, plan) {
  table <- data.frame(
    method = c(rep(counts$tests, length(plan$distance)), counts$events),
    distance = c(rep(plan$distance, each = length(counts$tests)), NA * counts$event_counts),
    rate = c(counts$rejections, counts$event_counts) / plan$reps
  )
  table <- table[order(match(table$method, methods), na.last = NA), ]
  table$mc_error <- sqrt(table$rate * (1 - table$rate) / plan$reps)
  table$coverage <- ifelse(table$distance %in% 0, 1 - table$rate, NA_real_)
  structure(
    table,
    row.names = seq_len(nrow(table)),
    alpha = plan$alpha,
    reps = plan$reps,
    format_version = format_version,
    class = c("iv_simulation", "data.frame")
  )
}
