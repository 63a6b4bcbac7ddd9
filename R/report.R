#' How weak are the instruments, and what can still be concluded?
#'
#' A verdict on the instruments, the estimate, and the confidence set to report, chosen for the
#' design. `summary()` adds the other estimates, sets and tests. A report
#' works wherever a model does, and has `coef()`, `vcov()` and `nobs()`.
#'
#' @section Which set is recommended:
#' With one instrument it is the AR set. With several it is the [Average set][average_confset()],
#' which is for the average of effects that 2SLS estimates, and CLR's is printed beside it. A choice
#' of iid errors says that there is one effect, and gets CLR. Judges and other many instruments get
#' the [jackknife][jive_confset()]. Up to 40 regressors each get their Average set, or with iid
#' errors subvector CLR; see [iv_contrast()] for their sums and differences. With few or unequal
#' units, each set takes a [bootstrap or calibrated law][iv_bootstrap].
#'
#' A report recommends no set that it knows to be too short, and says when even its own may not keep
#' its level. Beyond 200 columns of instruments a robust report holds the jackknife set alone; for
#' the others, pass the fit or the formula to [ar_confset()] or [girtest()].
#'
#' `vignette("average")` has the thresholds of these rules, and of the verdict's words.
#'
#' Given `data`, a report stands for its fit in functions that need the rows, such as
#' [iv_influence()]. It remembers how it was called, and none of the rows.
#'
#' @section The summary:
#' It adds OLS, LIML and Fuller's estimate; for up to 20 instruments, their coefficients in the
#' first stage and the reduced form, and the estimate from each alone; every set; and a test that
#' the regressors are exogenous. That is Wu and Hausman's F with iid errors. Under other covariances
#' it compares 2SLS with OLS, taking OLS as known, which is close to exact when the partial R2 is
#' small, and else conservative. LIML and Fuller's estimate need more instruments than regressors.
#'
#' @section What to cite:
#' [iv_methods()] writes the paragraph for a report, with its references.
#'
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
#' | Average, bootstrap, calibrated sets; robust bias and size | girtest: `citation("girtest")` |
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
#' @seealso [iv_table()] for a paper's table, [iv_balance()], [tidy.iv_report()],
#'   [plot.iv_report()].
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
  model <- any_model(x, ..., .need = report_need(method))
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
  report$version <- girtest_version()
  new_result(report, "iv_report")
}

computed_report <- function(model, plan, level, method, drawing) {
  plan$cutoffs <- isTRUE(plan$cutoffs) || (!is.null(method) && isTRUE(known_test(method)$cutoffs))
  analysis <- new_analysis(model, drawing, plan)
  names <- rlang::set_names(design_kind(model)$parts %||% names(report_parts()))
  lacking <- why_no_covariance(model, plan) %||% if (isTRUE(model$leniency)) "The F is not valid."
  parts <- lapply(names, function(name) {
    if (name %in% c("strength", "wright", "distortion") && !is.null(lacking)) {
      return(attempt(unsupported(lacking)))
    }
    attempt(report_parts()[[name]](analysis, level))
  })
  sets <- planned_sets(analysis, level, method)
  if (!is.null(method) && failed(sets[[method]])) {
    stop(sets[[method]])
  }
  lapply(c(parts, sets), check_affordable, drawing)
  lost <- vapply(c(parts, sets), failed, NA)
  reasons <- vapply(c(parts, sets)[lost], `[[`, "", "reason")
  if (plan$law == "none" && !plan$wide) {
    reasons[["default"]] <- conditionMessage(attempt(refuse_default(analysis)))
  }
  sets <- sets[!lost[-seq_along(parts)]]
  ranking <- plan$ranking[plan$ranking %in% names(sets)]
  default <- ranking[1L]
  single <- utils::head(ranking[!ranking %in% c("Average", "Jackknife")], 1L)
  report <- c(
    list(model = model, level = level),
    replace(parts, lost[seq_along(parts)], list(NULL)),
    list(sets = sets, reasons = reasons, drawing = drawing, recommended = method %||% default),
    list(overruled = if (!is.null(method)) default, single = single)
  )
  with_verdict(report, analysis, plan)
}

# The plan's sets and the `method`'s, or their errors. Its ranking is followed until a set can be
# had.
planned_sets <- function(analysis, level, method) {
  plan <- analysis$plan
  sets <- lapply(rlang::set_names(unique(c(plan$sets, method))), named_set, analysis, level)
  for (name in plan$ranking) {
    sets[[name]] <- sets[[name]] %||% named_set(name, analysis, level)
    if (!failed(sets[[name]])) break
  }
  sets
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
  sets <- lapply(drawn, named_set, analysis, report$level)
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

# The functions of an analysis and a level that give a report's parts.
report_parts <- function() {
  session$parts <- session$parts %||% list(
    wald = function(analysis, level) design_kind(analysis$model)$wald(analysis$model, level),
    liml = function(analysis, level) endogenous_estimates(analysis$model, "LIML"),
    first_stage = function(analysis, level) report_statistics(analysis),
    strength = function(analysis, level) model_girtest(analysis, level, 0.05),
    distortion = report_distortion,
    overidentification = function(analysis, level) {
      design_kind(analysis$model)$overidentification(analysis)
    },
    agreement = report_agreement,
    wright = function(analysis, level) {
      # A report needs few digits of a robust set's volume, and its `error` says how many it has.
      settings <- list(volume_draws = 2000, spared = spared_wright_law(analysis))
      model_wright(analysis, level, 1 - level, settings)
    }
  )
}

# Why a report leaves out Wright's p-values, if it does: they would cost more than all the rest.
spared_wright_law <- function(analysis) {
  plan <- analysis$plan
  quick <- has_one_regressor(analysis$model) && (isTRUE(plan$trusted) || plan$law == "calibrated")
  if (!quick && is_linear(analysis$model)) "A report does not draw its law here. Call wright_id()."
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
  nobs(object$model)
}

#' @export
df.residual.iv_report <- function(object, ...) {
  df.residual(upgrade(object)$model)
}
