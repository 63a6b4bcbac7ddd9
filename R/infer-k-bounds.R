#' Finite-sample bounds for Kleibergen's K
#'
#' With iid normal errors the law of \eqn{K/m} depends on the instruments' strength, but lies
#' between two bounds that do not. A test that rejects under the upper bound is valid in finite
#' samples.
#'
#' The lower bound, for perfect instruments, is \eqn{F(m, n - k)}. The upper bound, for irrelevant
#' ones, is the law of
#' \deqn{K = (n - k) A \frac{(1 + A)T}{1 + (1 + A)T}, \quad
#'   A = \chi^2_k / \chi^2_{n-k}, \quad T = \chi^2_m / \chi^2_{k-m},}
#' with all four variables independent; its tail is a one-dimensional integral. The paper simulates
#' this bound, and approximates it by the lower one over \eqn{1 - k/n}. The approximation is close
#' but not always conservative. For \eqn{k = m} the bounds coincide.
#'
#' With no covariance chosen, the errors are not known to be iid. The default [k_test()] then stands
#' beside the bounds, and the verdict rejects only if both do.
#'
#' @inheritParams k_test
#' @param x A fitted model, a formula or an [iv_model()], with iid errors or no covariance chosen.
#'   Or leave it out and give `n`, `k` and `m`. For `plot()`, the result.
#' @param ... Passed to [iv_model()]. For `plot()`, graphical parameters.
#' @param n The number of rows, less the rank of any controls.
#' @param k,m The numbers of excluded instruments and of endogenous regressors.
#' @param method `"exact"` integrates. `"simulate"` follows equations 11 and 12 of the paper, at a
#'   cost that does not depend on `n`.
#' @param reps,seed The number of draws to simulate, and their seed. Without a seed they follow
#'   [set.seed()].
#' @return A `kstat_bounds` object with `critical`: the `lower`, `upper` and `approx` critical
#'   values of \eqn{K/m}; and `mc_error`, the Monte Carlo standard error of the upper one. Given
#'   `x`, it also has the `statistic` \eqn{K/m}, the `lower` and `upper` limits of its `p.value`,
#'   their `p_mc_error`, and a `verdict`. With no covariance chosen, `robust` holds the `p.value` of
#'   the robust K test. `plot()` draws the three distribution functions.
#' @inherit k_test references
#' @examples
#' bounds <- kstat_bounds(n = 25, k = 10)
#' bounds
#' plot(bounds)
#' kstat_bounds(mpg ~ hp | wt | disp + drat, mtcars, beta0 = -2.5)
#' @export
kstat_bounds <- function(
  x,
  ...,
  beta0 = 0,
  n,
  k,
  m = 1,
  level = 0.95,
  method = c("exact", "simulate"),
  reps = 100000,
  seed = NULL
) {
  method <- choose_one(method, "method", c("exact", "simulate"))
  check_probability(level, "level")
  if (method == "exact") {
    refuse_arguments(
      c(reps = !missing(reps), seed = !is.null(seed)), "without `method = \"simulate\"`"
    )
  }
  check_count(reps, "reps", 100, 1e8)
  if (method == "simulate" && reps * min(level, 1 - level) < 4.99) {
    abort("`reps` are too few for this `level`. Give more, or use `method = \"exact\"`.")
  }
  if (missing(x) || is.numeric(x)) {
    if (!missing(x) || missing(n) || missing(k)) {
      abort("Give a model as `x`, or name the sizes, as in kstat_bounds(n = 100, k = 10, m = 1).")
    }
    check_unused(...)
    refuse_arguments(c(beta0 = !missing(beta0)), "without a model")
    test <- list(design = stated_k_design(n, k, m))
  } else {
    refuse_arguments(c(n = !missing(n), k = !missing(k), m = !missing(m)), "with a model")
    test <- k_bounds_test(analysis_for(x, ..., .dist = NULL), beta0)
  }
  simulated <- method == "simulate"
  bounds <- k_bounds(
    test$design,
    level,
    test$statistic,
    reps * simulated,
    if (simulated) choose_seed(seed) else 0
  )
  new_kstat_bounds(test, bounds, level, method, if (simulated) reps)
}

stated_k_design <- function(n, k, m) {
  check_count(m, "m")
  check_count(k, "k", m, 1e6)
  check_count(n, "n", k + 1)
  list(k = k, m = m, df = n - k)
}

k_design <- function(model) {
  if (!is_iid(model)) {
    unsupported("The finite-sample bounds need iid errors. Use `vcov = \"iid\"`, or k_test().")
  }
  list(k = model$rank[["instruments"]], m = model$layout$endogenous, df = model$residual_df)
}

# The paper's test. If no covariance was chosen, the `robust` K test stands beside it.
k_bounds_test <- function(analysis, beta0) {
  chosen <- is_chosen(analysis$model)
  model <- if (chosen) analysis$model else assuming_iid(analysis$model)
  values <- read_hypothesis(model, beta0)$values
  list(
    design = k_design(model),
    null.value = values,
    about = about(model),
    statistic = k_statistics(model, as.matrix(values)) / length(values),
    robust = if (!chosen) robust_k(analysis, values)
  )
}

robust_k <- function(analysis, values) {
  test <- attempt(k_result(analysis, NULL, values))
  if (failed(test)) {
    return(list(p.value = NA_real_, reason = paste("there is none.", conditionMessage(test))))
  }
  test[c("p.value", "reference")]
}

k_bounds <- function(design, level, points = NULL, reps = 0, seed = 0) {
  core(rs_k_bounds(design, 1 - level, as.double(points), reps, seed, runtime()))
}

new_kstat_bounds <- function(test, bounds, level, method, reps) {
  design <- test$design
  fields <- list(
    critical = stats::setNames(bounds$critical$value, c("lower", "upper", "approx")),
    mc_error = bounds$critical$error[[2L]],
    n = design$df + design$k,
    k = design$k,
    m = design$m,
    level = level,
    method = method,
    reps = reps
  )
  if (!is.null(test$statistic)) {
    lower <- f_tail(test$statistic, design$m, design$df)
    p <- c(lower = lower, upper = max(lower, bounds$tail$value))
    confirmed <- is.null(test$robust) || isTRUE(test$robust$p.value < 1 - level)
    verdicts <- c("rejects under neither bound", "undecided", "rejects under both bounds")
    fields <- c(
      fields, test[c("statistic", "null.value", "about", "robust")],
      list(
        p.value = p,
        p_mc_error = bounds$tail$error,
        verdict = verdicts[[1L + min(sum(p < 1 - level), 1L + confirmed)]]
      )
    )
  }
  new_result(fields, "kstat_bounds")
}

robust_k_sentence <- function(robust) {
  if (!is.null(robust)) {
    paste0(
      "No covariance was chosen, so the K test with HC1 must reject too: ",
      if (is.na(robust$p.value)) robust$reason else paste0(format_p(robust$p.value), " ("),
      if (!is.na(robust$p.value)) paste0(robust$reference, ")."),
      " `vcov = \"iid\"` gives the bounds' verdict alone."
    )
  }
}

verdict_reason <- function(x) {
  if (x$verdict != "undecided") {
    NULL
  } else if (x$p.value[["upper"]] < 1 - x$level) {
    "; it rejects only if the errors are iid"
  } else {
    "; it rejects only if the instruments are strong enough"
  }
}

k_bounds_findings <- function(x) {
  c(
    robust_k_sentence(x[["robust"]]),
    paste0("Verdict at ", format_level(1 - x$level), ": ", x$verdict, verdict_reason(x), ".")
  )
}

#' @export
print.kstat_bounds <- function(x, digits = 5L, ...) {
  check_unused(...)
  how <- if (x$method == "exact") {
    "exact"
  } else {
    paste0(format_count(x$reps), " draws, Monte Carlo error ", format_number(x$mc_error, 2L))
  }
  critical <- labelled(
    c("Lower bound", "Upper bound", "Approximation"),
    paste0(
      format(x$critical, digits = digits), " (",
      c(
        paste("perfect instruments:", reference("F", x$m, x$n - x$k)$label),
        paste("irrelevant instruments:", how), "lower bound over 1 - k/n"
      ),
      ")"
    )
  )
  test <- if (!is.null(x$statistic)) {
    c(
      "",
      wrap(c(
        paste0(
          "Test of ", paste(names(x$null.value), "=", format_number(x$null.value), collapse = ", "),
          ": K/m = ", format_number(x$statistic, digits), ", p-value between ",
          paste(format_number(x$p.value, 3L), collapse = " and "), "."
        ),
        k_bounds_findings(x)
      )),
      about_lines(x$about)
    )
  }
  print_lines(
    x,
    c(
      "Bekker-Kleibergen bounds for K/m, with iid normal errors",
      paste0(
        "n = ", format_count(x$n), ", k = ", x$k, ", m = ", x$m, "; ", format_level(x$level),
        " critical values"
      ),
      "", critical, test
    )
  )
}
