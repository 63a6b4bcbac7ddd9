#' How weak are the instruments, and what can still be concluded?
#'
#' A verdict on the instruments, the estimate, and the confidence set to report, chosen for the
#' design. `summary()` adds the other estimates, sets and tests. A report
#' works wherever a model does, and has `coef()`, `vcov()` and `nobs()`.
#'
#' @section Which set is recommended:
#' It is always a robust one, since choosing by a pretest loses coverage. The choice follows from
#' the design and the skewness of the errors, never from the sets. See also [iv_defaults].
#'
#' Let \eqn{h_g} be the leverage of the \eqn{k} instruments, after the controls, in each
#' [unit][iv_bootstrap]: a row, cluster, block of periods or region. A robust covariance is *taken
#' as known* if \eqn{(\sum h_g^2)^2 / \sum h_g^4} is at least 50 and \eqn{30 k^{1.5}}, there are ten
#' units for each control, and it has no lags or distances. That ratio is the number of units if all
#' are alike, and falls fast when a few dominate. Messages give the milder count
#' \eqn{k^2 / \sum h_g^2}, the *effective* units.
#'
#' | Design | One regressor | Several |
#' |---|---|---|
#' | iid errors | CLR; in a small sample, with its small-sample law | the same for subvector CLR |
#' | robust, taken as known | CLR | [LC][lc_confset()] |
#' | robust, otherwise | [bootstrap or calibrated][iv_bootstrap] CLR | the same for LC |
#' | many instruments | [jackknife][jive_confset()] | as above |
#'
#' * With one instrument the bootstrap serves from 10 units on. The calibrated test takes its place
#'   with fewer, or if under 6.5 effective units carry the instrument among 15 or more, or beside a
#'   control for every three units, or if a minority of under 24 effective units is treated alike.
#'   With \eqn{k} instruments the calibrated test serves, but for
#'   \eqn{10k} effective units or more, 50 instruments or more, or one unit that dominates 20 or
#'   more. The ways of multiway clusters are judged apart; if they differ the set is *combined*.
#' * With blocks of periods, an instrument whose first autocorrelation is 0.4 or more takes the
#'   calibrated test. Such an instrument is often a lag, and flips then fail.
#' * A rare or skewed outcome in a small arm often shows a robust variance that is far too small.
#'   Where the statistic's skewness is over 0.3, a value is rejected only if the test with iid
#'   errors rejects it too. That set is also called *combined*.
#' * AR replaces CLR if there is one instrument, if CLR cannot be computed, or, for a covariance
#'   that is taken as known, if it has fewer than 10 degrees of freedom for each instrument. With
#'   several regressors the fallbacks are the subvector AR sets and then the projections. Only
#'   projections hold together; the others hold one at a time.
#' * Instruments are *many* from 50 on, unless the covariance is taken as known, or is iid with over
#'   200 rows for each. The jackknife is also used if their robust covariance is singular. Beyond
#'   200 columns of instruments it is always used with robust errors. The report then holds
#'   nothing that needs their covariance; for that, pass the fit or the formula to [ar_confset()] or
#'   [girtest()].
#' * A report recommends no set that it knows to be too short. So it has none where the model lacks
#'   the scores to draw from. It says when even its own set may not keep its level: with under 5
#'   effective units, or a few dominant ones and very skewed errors.
#'
#' @section The verdict:
#' Two questions are answered apart. The instruments *look strong* if the bias of 2SLS is known to
#' be at most 10%, and the size distortion of a 5% t test at most 5 points. They *may be weak* if
#' either limit could be passed even with the covariance known. The units are *enough* for the usual
#' standard errors if the covariance is taken as known. Where only the want of units leaves the
#' strength in doubt, the report says so, and does not blame the instruments. An unbounded set names
#' whichever is its cause.
#'
#' Bias and size come from the intervals of [girtest()]. With several regressors under a robust
#' covariance the bias comes from Lewis and Mertens's test in [first_stage()]. With one instrument
#' 2SLS has no mean, and its median bias is small whenever its size is. For a GMM model the only
#' evidence is [wright_id()].
#'
#' The instruments *disagree* if no value of the coefficient passes an AR test that keeps its level,
#' or if Sargan's or Hansen's test rejects with strong instruments and enough units. That finding
#' leads the report, since K and CLR assume that they agree. Nothing shows that they are exogenous.
#'
#' If the p-value of zero is within four simulation errors of the level, and `draws` is not given,
#' ten times as many draws are made. If it is still that close, zero is *at the edge* of the set.
#'
#' @section The summary:
#' It adds OLS, LIML and Fuller's estimate; for up to 20 instruments, their coefficients in the
#' first stage and the reduced form, and the estimate from each alone; every set; and a test that
#' the regressors are exogenous. That
#' is Wu and Hausman's F with iid errors. Under other covariances it compares 2SLS with OLS, taking
#' OLS as known, which is close to exact when the partial R2 is small, and else conservative.
#'
#' @section What to cite:
#' | For | Cite |
#' |---|---|
#' | Intervals for bias and size | Ganics, Inoue and Rossi (2021); see [girtest()] |
#' | Effective F, worst-case bias | Montiel Olea and Pflueger (2013); see [first_stage()] |
#' | Conditional F | Sanderson and Windmeijer (2016) |
#' | Bias with several regressors | Lewis and Mertens (2025); see [first_stage()] |
#' | AR set; projections | Anderson and Rubin (1949); Dufour and Taamouti (2007); see [ar_test()] |
#' | K set | Kleibergen (2002); see [k_test()] |
#' | CLR set | Moreira (2003), Kleibergen (2007); see [clr_test()] |
#' | Subvector CLR set | Kleibergen (2021) |
#' | tF interval | Lee, McCrary, Moreira and Porter (2022); see [tf_confset()] |
#' | LC set, distortion cutoff | Andrews (2018); see [lc_confset()] |
#' | Jackknife | The papers in [jive_test()], and this package for the variance |
#' | Bootstrap and calibrated sets; robust bias and size | This package: `citation("girtest")` |
#' | S-set; L1 and L2 | Stock and Wright (2000); Wright (2002); see [wright_id()] |
#'
#' @inheritParams ar_test
#' @param x A fitted model, a formula, an [iv_model()], a [gmm_model()] or another report.
#' @param method The name of a set, in any letter case, to take the place of the recommended one:
#'   `"AR"`, `"K"`, `"CLR"`, `"LC"`; `"Bootstrap"`, `"Calibrated"` or `"Combined"` before any of
#'   those; `"Average"`, `"Small-sample CLR"`, `"tF"`, `"Subvector"`, `"S"` or `"Jackknife"`. The
#'   first four alone are the textbook's sets. The report then says that you chose it, and claims
#'   for it only what the design supports.
#' @param draws,seed For the bootstrap or the calibrated test, if one is used; see [ar_test()].
#' @param object An `iv_report`.
#' @return An `iv_report`: a list of the `model`, the `wald` table, the `liml` estimates, the
#'   `first_stage` statistics, the `strength` from [girtest()], any `distortion` cutoffs, the robust
#'   `sets` by name, the `overidentification` and `wright` tests, the name of the `recommended` set,
#'   and the `conclusion` and `advice` as text. With `method`, `overruled` names the set that it
#'   would have recommended.
#'   Wright's test has no p-value where it would need draws that the report does not make.
#'   A part that does not apply is `NULL`, and its reason is in `reasons`.
#'   `format()` gives the printed lines.
#'
#'   `summary()` gives a list of the `report`, and of data frames of the `estimates`, of the
#'   `instruments`' coefficients and of their `own` estimates, with the `endogeneity` test.
#' @seealso [iv_table()] for several models side by side, [tidy.iv_report()], [plot.iv_report()].
#' @examples
#' report <- iv_report(mpg ~ hp | wt | disp + drat, mtcars)
#' report
#' summary(report)
#' @export
iv_report <- function(x, ..., level = 0.95, method = NULL, draws = NULL, seed = NULL) {
  written <- rlang::enexpr(x)
  arguments <- rlang::enquos(...)
  check_probability(level, "level")
  method <- read_method(method)
  drawing <- read_drawing(draws, seed)
  law <- if (!is.null(method)) known_test(method)$law %||% "known"
  # A set that takes the covariance as known needs the instruments as columns.
  purpose <- if (isTRUE(law %in% c("known", "small-sample", "average"))) "model" else "report"
  need <- new_need(purpose, intersect(law, kept_parts))
  model <- if (is_gmm(x)) as_gmm_model(x, ...) else model_for(x, ..., .need = need)
  report <- new_report(model, level, method, drawing)
  report$origin <- report_origin(x, written, arguments)
  report
}

new_report <- function(model, level, method, drawing) {
  plan <- model_plan(model, level)
  report <- computed_report(model, plan, level, method, drawing)
  if (any(report$verdict$edge) && is.null(drawing$draws)) {
    report <- redrawn_report(report, plan, more_draws(model, drawing))
  }
  report$conclusion <- report_conclusion(report)
  report$advice <- report_advice(report, plan)
  new_result(report, "iv_report")
}

computed_report <- function(model, plan, level, method, drawing) {
  analysis <- new_analysis(model, drawing, plan)
  names <- rlang::set_names(if (is_gmm(model)) gmm_parts else names(report_parts()))
  if (plan$wide) {
    analysis$statistics <- report_statistics(new_analysis(without_meats(analysis$model)))
  }
  parts <- lapply(names, function(name) {
    if (plan$wide && name %in% c("strength", "wright", "distortion")) {
      return(attempt(unsupported(compressed_reason(model))))
    }
    report_part(name, analysis, level)
  })
  now <- rlang::set_names(unique(c(plan$sets, method)))
  sets <- lapply(now, report_part, analysis, level)
  if (!is.null(method) && failed(sets[[method]])) {
    stop(sets[[method]])
  }
  lapply(c(parts, sets), check_affordable, drawing)
  lost <- vapply(c(parts, sets), failed, NA)
  reasons <- short_reason(vapply(c(parts, sets)[lost], conditionMessage, ""))
  if (plan$law == "none" && !plan$wide) {
    reasons[["default"]] <- conditionMessage(attempt(refuse_default(analysis)))
  }
  sets <- sets[!lost[-seq_along(parts)]]
  default <- plan$ranking[plan$ranking %in% names(sets)][1L]
  report <- c(
    list(model = model, level = level),
    replace(parts, lost[seq_along(parts)], list(NULL)),
    list(sets = sets, reasons = reasons, drawing = drawing, recommended = method %||% default),
    list(overruled = if (!is.null(method)) default)
  )
  with_verdict(report, analysis, plan)
}

# Neither the user's `draws` nor the memory at hand may decide the method.
check_affordable <- function(result, drawing) {
  fatal <- c("girtest_error_memory", if (!is.null(drawing$draws)) "girtest_error_draws")
  if (inherits(result, fatal)) stop(result)
}

# The report with more draws for its sets, if they fit.
redrawn_report <- function(report, plan, drawing) {
  analysis <- new_analysis(report$model, drawing, plan)
  drawn <- Filter(function(name) is_drawn(set_law(name, plan)), names(report$sets))
  sets <- lapply(drawn, report_part, analysis, report$level)
  if (any(vapply(sets, failed, NA))) {
    return(report)
  }
  report$sets[drawn] <- sets
  with_verdict(report, analysis, plan)
}

with_verdict <- function(report, analysis, plan) {
  set <- recommended_set(report)
  report$at_zero <- if (!is.null(set)) p_values_at(set, 0, analysis)
  single <- report$sets[single_effect_name(report)]
  report$single_at_zero <- if (length(single) > 0L) p_values_at(single[[1L]], 0, analysis)
  report$verdict <- report_verdict(report, analysis, plan)
  report
}

short_reason <- function(text) {
  sub("(?s)[.:] .*", ".", text, perl = TRUE)
}

# The functions of an analysis and a level that give a report's parts.
report_parts <- function() {
  session$parts <- session$parts %||% list(
    wald = function(analysis, level) {
      model <- analysis$model
      if (!is_gmm(model)) {
        return(wald_table(model, level))
      }
      wald_table(model, level, coef(model), vcov(model))
    },
    liml = function(analysis, level) endogenous_estimates(analysis$model, "LIML"),
    first_stage = function(analysis, level) analysis$statistics,
    strength = function(analysis, level) model_girtest(analysis, level, 0.05),
    distortion = report_distortion,
    overidentification = function(analysis, level) {
      if (is_gmm(analysis$model)) gmm_j(analysis$model) else analysis$statistics$overidentification
    },
    agreement = report_agreement,
    wright = function(analysis, level) {
      # A report needs few digits of a robust set's volume, and its `error` says how many it has.
      settings <- list(volume_draws = 2000, spared = spared_wright_law(analysis))
      wright <- model_wright(analysis, level, 1 - level, settings)
      analysis$s_set <- if (wright$robust$test == "S") wright$robust
      wright
    }
  )
}

# Why a report leaves out Wright's p-values, if it does: they would cost more than all the rest.
spared_wright_law <- function(analysis) {
  plan <- analysis$plan
  quick <- has_one_regressor(analysis$model) && (isTRUE(plan$trusted) || plan$law == "calibrated")
  if (!quick && !is_gmm(analysis$model)) "A report does not draw its law here. Call wright_id()."
}

gmm_parts <- c("wald", "overidentification", "wright")

# A part or a set by its name, or the error that says why there is none.
report_part <- function(name, analysis, level) {
  test <- known_test(name)
  attempt({
    if (is_gmm(analysis$model) && !is.null(test) && !isTRUE(test$gmm)) {
      unsupported("The ", name, " set needs a linear model. A GMM model has the S set.")
    }
    (test$set %||% report_parts()[[name]])(analysis, level)
  })
}

# Andrews's distortion cutoffs.
report_distortion <- function(analysis, level) {
  terms <- analysis$model$names$endogenous
  if (analysis$plan$cutoffs) {
    robust_first_stage(analysis)
    stats::setNames(vapply(seq_along(terms), lc_distortion, 0, analysis = analysis, level), terms)
  }
}

# The same report at another level, or with another set in place of the recommended one.
revise_report <- function(report, level = NULL, method = NULL) {
  own <- if (!is.null(upgrade(report)[["overruled"]])) report$recommended
  level <- level %||% report$level
  method <- read_method(method) %||% own
  if (identical(level, report$level) && identical(method, own)) {
    return(report)
  }
  asked <- report$drawing
  iv_report(report, level = level, method = method, draws = asked$draws, seed = asked$seed)
}

recommended_set <- function(report) {
  if (!is.na(report$recommended)) report$sets[[report$recommended]]
}

#' @export
coef.iv_report <- function(object, ...) {
  coef(upgrade(object)$model, ...)
}

#' @export
vcov.iv_report <- function(object, ...) {
  vcov(upgrade(object)$model, ...)
}

#' @export
nobs.iv_report <- function(object, ...) {
  check_unused(..., .passed = "use.fallback")
  nobs(object$model)
}
