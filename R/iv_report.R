#' How weak are the instruments, and what can still be concluded?
#'
#' One screen with the conventional estimates, the strength of the instruments, the confidence sets
#' that are robust to weak instruments, the overidentification and identification tests, and advice
#' on what to report. The rows are read once. A part that does not apply gives its reason.
#'
#' @section The advice:
#' It follows these rules, and nothing in it shows that instruments are exogenous.
#'
#' 1. The instruments *may be weak* if the interval of [girtest()] allows a relative bias or a size
#'    distortion above 10%. If there is no such interval, they may be weak if Wright's test rejects,
#'    and otherwise their strength is not known.
#' 2. The set to report is always a robust one, since choosing by a pretest loses coverage. With
#'    one regressor it is the CLR set. It is the AR set instead if there is one instrument, if CLR
#'    cannot be computed, or if the covariance has fewer than 10 degrees of freedom for each
#'    instrument, where CLR can reject too often. With several regressors it is the projections of
#'    the AR set. The advice says whether the set is unbounded, and for one regressor whether it
#'    holds zero.
#' 3. The overidentifying restrictions are *rejected* if the AR set is empty, or if Sargan's or
#'    Hansen's test rejects at `1 - level` and the instruments are not weak. If they may be weak,
#'    that test is unreliable and its rejection is only noted.
#'
#' @inheritParams ar_test
#' @param x A fitted model, a formula, an [iv_model()] or a [gmm_model()].
#' @return An `iv_report`: a list of the `model`, the `wald` table, the `liml` estimates, the
#'   `first_stage` statistics, the `strength` from [girtest()], the robust `sets` by name, the
#'   `overidentification` and `wright` tests, the name of the `recommended` set, and the `advice`.
#'   A part that does not apply is `NULL`, and its reason is in `reasons`. `format()` gives the
#'   printed lines.
#' @seealso [tidy.iv_report()] for a table, [plot.iv_report()] for the p-value curves.
#' @examples
#' report <- iv_report(mpg ~ hp | wt | disp + drat, mtcars, vcov = "HC1")
#' report
#' tidy(report, pieces = FALSE)
#' @export
iv_report <- function(x, ..., level = 0.95) {
  check_probability(level, "level")
  model <- linear_or_gmm_model(x, ...)
  parts <- if (is_gmm(model)) gmm_parts(model, level) else linear_parts(model, level)
  reason <- function(part) sub("[.:] .*", ".", conditionMessage(part))
  reasons <- vapply(Filter(failed, c(parts, parts$sets)), reason, "")
  parts$sets <- Filter(Negate(failed), parts$sets)
  parts <- lapply(parts, function(part) if (!failed(part)) part)
  report <- c(list(model = model, level = level), parts, list(reasons = reasons))
  report$recommended <- recommended_set(report)
  report$advice <- report_advice(report)
  new_result(report, "iv_report")
}

linear_parts <- function(model, level) {
  k <- model$rank[["instruments"]]
  sets <- if (model$layout$endogenous > 1L) {
    list(
      AR = attempt(proj_ci(model, level = level)),
      Subvector = attempt(proj_ci(model, level = level, method = "subvector"))
    )
  } else if (k == 1L) {
    c(
      list(AR = attempt(ar_confset(model, level = level))),
      if (level == 0.95) list(tF = attempt(tf_confset(model)))
    )
  } else {
    lapply(list(AR = ar_confset, K = k_confset, CLR = clr_confset), function(f) {
      attempt(f(model, level = level))
    })
  }
  statistics <- first_stage_statistics(model)
  list(
    wald = attempt(wald_table(model, level)),
    liml = attempt(endogenous_estimates(model, liml = TRUE)),
    first_stage = statistics,
    strength = attempt(model_girtest(model, level, 0.05)),
    sets = sets,
    overidentification = statistics$overidentification,
    wright = attempt(wright_id(model, level = level, alpha = 1 - level))
  )
}

gmm_parts <- function(model, level) {
  wright <- attempt(wright_id(model, level = level, alpha = 1 - level))
  set <- if (failed(wright)) attempt(s_confset(model, level = level)) else wright$robust
  list(
    wald = attempt(wald_table(model, level, coef(model), vcov(model))),
    sets = list(S = set),
    overidentification = gmm_j(model),
    wright = wright
  )
}

report_estimates <- function(x) {
  if (is.null(x$wald)) {
    return(c("Estimates", wrap(x$reasons[["wald"]], 2L)))
  } else if (!is_gmm(x$model)) {
    return(estimate_lines(x$model, x$level, x$wald, x$liml))
  }
  c(
    paste0("Estimates (standard error), with the ", format_level(x$level), " normal interval"),
    labelled(
      x$wald$term,
      estimate_texts(x$wald, "two-step", "CUE", coef(x$model, estimator = "CUE"))
    )
  )
}

report_strength <- function(x) {
  statistics <- x$first_stage
  regressors <- statistics$regressors
  iid <- is_iid(x$model)
  several <- nrow(regressors) > 1L
  named <- function(name, values) paste(name, format_number(values))
  texts <- paste0(
    if (iid) named("F", regressors$f) else named("robust F", regressors$robust_f),
    if (several && !is.null(x$wald)) named(", conditional F", regressors$conditional_f),
    if (!several && !iid && regressors$df1 > 1L) named(", effective F", regressors$effective_f),
    named(", partial R2", signif(regressors$partial_r2, 2L))
  )
  rows <- stats::setNames(texts, regressors$term)
  if (several && !is.null(x$wald)) {
    rows <- c(
      rows,
      Jointly = named(
        if (iid) "Cragg-Donald F" else "Kleibergen-Paap F",
        statistics$kleibergen_paap
      )
    )
  }
  share <- function(ends, otherwise) {
    if (anyNA(ends)) otherwise else paste(sprintf("%.1f%%", 100 * ends), collapse = " to ")
  }
  rows <- c(
    rows,
    if (is.null(x$strength)) {
      c("Bias, size" = x$reasons[["strength"]])
    } else {
      c(
        "Bias vs OLS" = share(x$strength$bias, "none defined: a just-identified 2SLS has no mean"),
        "Size distortion" = share(
          x$strength$size,
          "not known for robust errors and several instruments"
        )
      )
    }
  )
  if (!is.null(x$strength$bias_bound)) {
    names(rows)[names(rows) == "Bias vs OLS"] <- "Nagar bias"
  }
  c(paste0("Strength, with ", format_level(x$level), " intervals"), labelled(names(rows), rows))
}

report_sets <- function(x) {
  describe <- function(set) {
    sets <- sets_by_term(set)
    texts <- vapply(sets, format_intervals, "")
    if (length(sets) > 1L) {
      label <- attr(set, "reference") %||% set$reference$label
      return(paste(c(paste(names(sets), texts), label), collapse = "; "))
    }
    label <- switch(
      set$test,
      CLR = "conditional",
      tF = paste("c =", format_number(set$critical)),
      set$reference$label
    )
    paste0(texts, "; ", label)
  }
  rows <- c(
    vapply(x$sets, describe, ""),
    x$reasons[names(x$reasons) %in% c("AR", "K", "CLR", "tF", "Subvector", "S")]
  )
  model <- x$model
  if (!is_gmm(model) && model$layout$endogenous > 1L) {
    names(rows)[names(rows) == "AR"] <- "AR projection"
    rows[["K, CLR"]] <- "Their sets need one regressor; k_test() tests all together."
  } else if (!is_gmm(model) && model$rank[["instruments"]] == 1L) {
    rows[["K, CLR"]] <- "With one instrument they are the AR test."
  }
  searched <- x$sets[["S"]]
  c(
    paste(format_level(x$level), "sets that are robust to weak identification"),
    labelled(names(rows), rows), if (!is.null(searched)) wrap(search_advice(searched), 2L)
  )
}

report_tests <- function(x) {
  overidentification <- x$overidentification
  wright <- x$wright
  spare <- overidentification[["df"]] > 0
  texts <- c(
    if (!spare) {
      "needs more instruments than regressors"
    } else if (anyNA(overidentification)) {
      "cannot be computed for this model"
    } else {
      format_chisq_result(overidentification)
    },
    if (!is.null(wright)) {
      paste0(
        names(wright$statistic), " ", format_number(wright$statistic, 3L), ", ",
        format_p(wright$p.value),
        collapse = "; "
      )
    } else if (spare) {
      x$reasons[["wright"]]
    } else {
      "needs more moments than parameters"
    }
  )
  labels <- c(if (is_iid(x$model)) "Sargan" else "Hansen J", "Wright")
  c("Tests of the overidentifying restrictions, and of identification", labelled(labels, texts))
}

#' @export
format.iv_report <- function(x, ...) {
  model <- upgrade(x)$model
  header <- if (is_gmm(model)) {
    c(gmm_title(model), about_lines(about(model)))
  } else {
    model_lines(model)
  }
  c(
    header, report_estimates(x), if (!is_gmm(model)) report_strength(x), report_sets(x),
    report_tests(x), "", wrap(paste(x$advice, collapse = " "))
  )
}

#' @export
print.iv_report <- function(x, ...) {
  print_lines(x, format(x))
}
