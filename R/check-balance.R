#' Is the instrument as good as random? Balance and placebo outcomes
#'
#' Puts each covariate in the outcome's place. If it was fixed before the instrument was assigned,
#' its coefficient should be zero. That coefficient is on the scale of the bias that the covariate
#' could cause, and it gets the set that [iv_report()] recommends for the design.
#'
#' A factor or text gives a row for each level. A covariate that is among the controls leaves them
#' for its own row, with every control that is made from it. The rows are those of the fit, less any
#' where the covariate is missing. One that is constant, or that the controls or fixed effects
#' absorb, is left out with a message. One that the instruments determine is an error.
#'
#' @section The joint test:
#' Each covariate's statistic is the numerator of the [Average test][average_test()] at zero, over
#' the root of its variance under the null. All get the same 1,999 random signs for each row,
#' cluster, block or region, and an adjusted p-value is how often the largest reaches the
#' covariate's own. It is never less than the plain one. The least of them is the joint test. No
#' covariance is inverted, so it holds with more covariates than clusters.
#'
#' A rare dummy takes the pooled variance where that is greater. With multiway clusters or Conley's
#' covariance, every way and Bonferroni's test must reject. Where the set is the jackknife's, so is
#' the statistic.
#'
#' A test that does not reject shows little, so read the sets. With very few clusters not even the
#' instrument itself would be rejected, and the print says so.
#'
#' @section Shift-share designs:
#' For the places' covariates, pass their fit or formula with `shares`, `shocks` and the other
#' arguments of [shift_share()]. For the shocks' own, pass its model, with `data` that have a row
#' for each shock. Either way the test is at the level of the shocks.
#'
#' @param x A fitted model, or a formula or report with a data frame; or a [shift_share()] model.
#'   For the methods, the result.
#' @param ... Passed to [iv_model()]: `data`, `vcov`, `cluster` and so on. For `format()`, passed to
#'   [format.iv_table()]; for `plot()`, graphical parameters.
#' @param covariates A one-sided formula, or the names of columns.
#' @param level The confidence level.
#' @param xlim,col The range of the axis, and the colour of the sets.
#' @return An `iv_balance`. Its `covariates` is a data frame of each `term` with its `mean`,
#'   `estimate`, the `lower` and `upper` ends of its set, its `p.value` and `p.adjusted`, its `sd`,
#'   `nobs` and `method`, and with several regressors the `regressor`. `sets` has the sets' pieces,
#'   and `joint` the p-value of the joint test. `tidy()` gives the data frame, [iv_table()] or
#'   `format()` a table for a paper, and `plot()` draws the sets in standard deviations.
#' @references Westfall, P. H. and Young, S. S. (1993). *Resampling-Based Multiple Testing*. Wiley.
#' @seealso [iv_compliers()], `vignette("experiment")`
#' @examples
#' iv_balance(mpg ~ wt | disp, mtcars, covariates = ~ qsec + factor(gear))
#' @export
iv_balance <- function(x, ..., covariates, level = 0.95) {
  check_probability(level, "level")
  if (missing(covariates)) {
    abort("Give `covariates` by name, as in `covariates = ~ age + sex`.")
  }
  covariates <- explain_errors(covariates, unread_covariates)
  design <- check_design(x, ..., .what = "iv_balance()", .within = environment())
  columns <- covariate_columns(read_covariates(covariates, design$frame), design$frame)
  if (length(columns) == 0L) {
    abort("No covariate is left to check.")
  }
  plan <- joint_plan(design$whole)
  groups <- list()
  tested <- character()
  together <- function(reduced) {
    reduced <- Filter(Negate(failed), reduced)
    shares_rows <- function(own) identical(own$reduction$memory, reduced[[1L]]$reduction$memory)
    if (!plan$jackknife && !all(vapply(reduced, shares_rows, NA))) {
      lapply(seq_along(reduced), function(j) together(reduced[j]))
    } else if (length(reduced) > 0L) {
      model <- reduced[[1L]]$model
      groups <<- c(groups, list(joint_parts(lapply(reduced, `[[`, "reduction"), model, plan)))
      tested <<- c(tested, outer(names(reduced), model$names$endogenous, paste))
    }
  }
  found <- over_outcomes(
    design, lapply(columns, `[[`, "values"), lapply(columns, `[[`, "inputs"),
    function(reduced) outcome_rows(reduced, design, level), together
  )
  refuse_determined(found)
  rows <- with_facts(gathered_rows(found, "covariate"), columns)
  keys <- paste(rows$term, rows$regressor)
  # The jackknife's own variance allows for the pairs of rows, which its scores do not.
  most <- if (plan$jackknife) -stats::qnorm(rows$p.value[match(tested, keys)] / 2) else Inf
  adjusted <- adjusted_p_values(groups, plan, 0, level, replace(most, is.na(most), 0))
  rows$p.adjusted <- pmax(adjusted$p[match(keys, tested)], rows$p.value, na.rm = TRUE)
  fields <- list(joint = min(rows$p.adjusted), blind = adjusted$blind)
  new_check(rows, c("p.value", "p.adjusted"), design, level, fields, "iv_balance")
}

# To leave such a covariate out would hide the worst imbalance from the joint test.
refuse_determined <- function(found) {
  determined <- vapply(found, inherits, NA, "girtest_error_determined")
  if (any(determined)) {
    abort(
      "The instruments and regressors determine ", quote_names(names(found)[determined]),
      " exactly, so it is not balanced, and has no error to test by. If it is part of the design, ",
      "leave it out of `covariates`."
    )
  }
}

# A result with the `rows` of its covariates, which may have some `tests`.
new_check <- function(rows, tests, design, level, fields, class) {
  model <- design$whole$model
  shown <- c(
    "term", if (!has_one_regressor(model)) "regressor", "mean", "estimate", "lower", "upper", tests,
    "sd", "nobs", "method"
  )
  common <- list(
    covariates = rows[shown], sets = rows$set, level = level, regressor = model$names$endogenous,
    outcome = model$names$outcome, nobs = row_count(design$frame),
    about = check_about(design, c(rows$method, fields$outcomes$method)),
    covariance = model$covariance[c("type", "label", "cluster_names", "clusters")]
  )
  new_result(c(common, fields), c(class, "iv_check"))
}
