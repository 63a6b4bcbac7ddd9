#' What if an omitted variable moves both the instrument and the outcome?
#'
#' How strong an omitted variable would have to be to overturn the conclusion, and the
#' Anderson-Rubin set that allows for one of a given strength (Cinelli and Hazlett 2025). It needs
#' one instrument and iid errors; [exclusion_confset()] needs neither. With no covariance chosen it
#' takes a [multiple of the classical one][iv_defaults].
#'
#' Strength is a pair of partial R2: with the instrument, and with the outcome less any multiple of
#' the regressor. The *robustness value* is the least strength, the same for both, at which the set
#' admits `beta0` or becomes unbounded. The *extreme robustness value* is the least strength with
#' the instrument, whatever that with the outcome.
#'
#' @inheritParams exclusion_confset
#' @param benchmark Names of controls. The omitted variable is `times` as strong as each in turn.
#'   The name of a factor stands for its dummies together.
#' @param times One multiple, or one for the instrument and one for the outcome.
#' @param r2 In place of `benchmark`, the two partial R2: `c(instrument, outcome)`.
#' @return An [iv_confset] with the robustness values `rv` and `xrv`, and the `r2` that its
#'   `intervals` allow for. With several benchmarks those are the widest set's, and `tidy()` gives
#'   each. With none it is the AR set. `plot()` draws the contours of the set's end.
#' @references Cinelli, C. and Hazlett, C. (2025). An omitted variable bias framework for
#'   sensitivity analysis of instrumental variables. *Biometrika* 112.
#' @examples
#' set <- confounding_confset(mpg ~ hp + qsec | wt | drat, mtcars, benchmark = "qsec")
#' set
#' plot(set)
#' @export
confounding_confset <- function(
  x, ..., benchmark = NULL, times = 1, r2 = NULL, beta0 = 0, level = 0.95
) {
  check_probability(level, "level")
  check_number(beta0, "beta0")
  refuse_arguments(c(times = !missing(times) && is.null(benchmark)), "without `benchmark`")
  refuse_arguments(c(r2 = !is.null(r2) && !is.null(benchmark)), "with `benchmark`")
  model <- confounding_model(model_for(x, ..., .need = new_need("classical")))
  strengths <- if (!is.null(benchmark)) {
    times <- read_pair(times, "times", Inf)
    benchmark_strengths(model, benchmark, times)
  } else if (!is.null(r2)) {
    cbind(Stated = read_pair(r2, "r2", 1))
  }
  plain <- ar_set(new_analysis(model), level)
  found <- if (!is.null(strengths)) adjusted_sets(model, level, strengths)
  widest <- which.max(found$critical)
  values <- core(rs_robustness_values(model, model$covariance$df, 1 - level, beta0))
  fields <- list(
    r2 = if (is.null(found)) c(instrument = 0, outcome = 0) else strengths[, widest],
    rv = values[[1L]], xrv = values[[2L]], beta0 = as.double(beta0), plain = plain$intervals,
    strengths = strengths, times = if (!is.null(benchmark)) times,
    adjusted = stats::setNames(lapply(found$sets, as_intervals), colnames(strengths))
  )
  pieces <- if (is.null(found)) plain$intervals else found$sets[[widest]]
  set <- new_confset(pieces, model, "AR", level, plain$reference, fields)
  class(set) <- c("iv_confounding", class(set))
  set
}

confounding_model <- function(model) {
  one_regressor(model, "confounding_confset()", "a model `x` for each")
  robust <- !is_iid(model) && is_chosen(model)
  if (model$rank[["instruments"]] > 1L || robust || is_compressed(model)) {
    unsupported(
      "confounding_confset() needs a model `x` with one instrument and iid errors. Use ",
      "exclusion_confset(), which takes any."
    )
  } else if (model$covariance$df < 2) {
    abort("The model `x` has no degree of freedom left for an omitted variable.")
  }
  classical_model(model)
}

# A number for the instrument, which is below `limit`, and one for the outcome.
read_pair <- function(x, argument, limit) {
  check_numbers(x, argument)
  parts <- c("instrument", "outcome")
  x <- if (length(x) == 1L && is.null(names(x))) c(x, x) else x
  pair <- stats::setNames(as.double(if (is.null(names(x))) x[1:2] else x[parts]), parts)
  if (length(x) != 2L || !isTRUE(all(pair >= 0 & pair <= limit) && pair[[1L]] < limit)) {
    range <- if (is.finite(limit)) "from 0 to under 1" else "that are not negative"
    abort("`", argument, "` must be `c(instrument, outcome)`, two numbers ", range, ".")
  }
  pair
}

# A column for each benchmark.
benchmark_strengths <- function(model, benchmark, times) {
  controls <- model$names$controls
  usable <- if (model$layout$intercept) controls[-1L] else controls
  if (length(usable) == 0L) {
    abort("`benchmark` must name a control, and this model has none. Give `r2` instead.")
  }
  variables <- model[["control_variables"]] %||% character(length(controls))
  groups <- c(
    stats::setNames(as.list(match(usable, controls)), usable),
    split(seq_along(controls), variables)[setdiff(variables, c("", controls))]
  )
  strength <- function(name) {
    found <- core(
      rs_benchmark(model, groups[[name]], times[[1L]], times[[2L]]),
      unidentified = function(failure) {
        paste0("The `benchmark` ", quote_names(name), " adds nothing to the other controls.")
      }
    )
    if (!isTRUE(found[[1L]] < 1)) {
      abort(
        "No variable can be ", format_number(times[[1L]]), " times as strong as the `benchmark` ",
        quote_names(name), ": it would explain more than all of the instrument. `times` must be ",
        "under ", format_number(times[[1L]] / found[[1L]], 3L), "."
      )
    }
    found
  }
  named <- names(groups)[match_names(benchmark, names(groups), "benchmark")]
  vapply(named, strength, c(instrument = 0, outcome = 0))
}

adjusted_sets <- function(model, level, strengths) {
  core(rs_adjusted_sets(model, model$covariance$df, 1 - level, strengths))
}
