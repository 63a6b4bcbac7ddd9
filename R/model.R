#' Reduce an instrumental-variables model to what inference needs
#'
#' `iv_model()` is the only step that reads the rows. Every test, set and diagnostic then works on
#' the small object that it returns, at a cost that does not grow with the data. Those functions
#' call `iv_model()` for you; call it yourself to reduce the data once for several of them.
#'
#' The model is \eqn{y = X\beta + W\gamma + u}, with endogenous regressors \eqn{X}, controls
#' \eqn{W} and excluded instruments \eqn{Z}. Columns are coded and named as by [lm()]. Rows with
#' missing values or zero weight are dropped. A column is redundant when less than `1e-7` of its
#' norm is new, as in [lm()], except that the norm is taken about the mean, so that a large offset
#' changes nothing. Degrees of freedom follow from the ranks.
#'
#' @section fixest's spelling:
#' In `y ~ w | firm + year | x ~ z`, any number of factors are absorbed, and singletons are dropped.
#' `a^b` combines two, `firm[t]` adds a slope for each level, and `firm[[t]]` is the slope alone.
#' Clusters are written in the same way. Ids are never added or multiplied: `a * b` is an error, and
#' arithmetic that makes an id belongs in `I()`.
#'
#' As in fixest, `w^2` and `(a - b)^2` are squares, and only the controls can remove the intercept.
#' `i()` takes `var`, `ref`, `keep`, `ref2` and `keep2`. `l()`, `f()` and `d()` find the panel in
#' `panel.id`, a `fixest::panel()` or a `plm::pdata.frame()`, and work in every spelling. None of
#' this needs fixest. `sw()`, `.[]`, `bin` and the like are errors; pass the fit.
#'
#' The estimate is that of `feols()`. So is the standard error, but for three cases. Where effects
#' are redundant, as sectors are beside firms, girtest counts their rank and fixest their levels.
#' `NW ~ t` without a lag chooses it by another rule. And fixest repairs the whole of a covariance
#' that is not positive definite.
#'
#' Effects count towards \eqn{d} as their dummies would, unless they are nested in the clusters. The
#' count is exact for two factors, also if they are not connected. With more it can be too high,
#' which is conservative.
#'
#' @section Columns that are refused:
#' * Text or a factor with a value that is blank or punctuation, or is a word among numbers. That
#'   most likely marks a missing value, and would count as a level, a cluster or a fixed effect.
#' * Text or a factor of many numbers or amounts, which would give a dummy for each.
#' * A control that is built from an endogenous regressor, such as `I(x^2)` or `x:w`. List it as
#'   endogenous, or make it a column if it is meant. A lag is no such term.
#' * An instrument that is the regressor's mean within ten or more groups, with each row's own
#'   value. Give the groups as a factor; see `vignette("judges")`.
#'
#' `factor()` in the formula says that levels are meant. Among several endogenous columns, one that
#' the instruments fit exactly is taken as a control, with a message.
#'
#' @section Covariances:
#' With \eqn{n} rows, \eqn{d} residual degrees of freedom and \eqn{G} clusters:
#'
#' | `vcov` | factor | denominator degrees of freedom |
#' |---|---|---|
#' | `"iid"`, `"HC0"`, `"HC2"`, `"HC3"` | none | \eqn{d} |
#' | `"HC1"`, `"HAC"` | \eqn{n/d} | \eqn{d} |
#' | `"cluster"` | \eqn{G/(G-1) \cdot (n-1)/d} | \eqn{G - 1} |
#' | `"CR2"` | none | Satterthwaite's |
#' | `"CR3"` | none | \eqn{G - 1} |
#' | `NW(4) ~ id + year`, `DK(4) ~ year` | as for clusters, with \eqn{G} periods | \eqn{G - 1} |
#' | `conley(100) ~ lat + lon` | \eqn{n/d} | \eqn{d} |
#'
#' The formulas are fixest's for panel Newey-West, Driscoll-Kraay and Conley's uniform kernel, with
#' a cutoff in km. They are read and not run, so they need no fixest. `"hetero"` is `"HC1"`, and
#' `vcov = ~state` clusters. `lag = "auto"`, and `NW ~ year` for one series, choose the lag by Newey
#' and West's (1994) rule.
#'
#' A time may be numbers or dates, or labels that plainly are: `"10"`, `"2001-03"`, `"2001Q1"`,
#' `"Jan"`, `"15 March 2001"`. Others, such as `"01.2000"`, need a factor whose levels were put in
#' order.
#'
#' Multiway clusters use the smaller \eqn{G} for the whole matrix, as Stata does. If that matrix is
#' not positive definite you get a message. If it fails for some hypothesis, the sets and the K test
#' set its negative eigenvalues to zero, so an AR set may then hold values that [ar_test()], which
#' keeps the matrix wherever it can, rejects. HAC uses
#' Bartlett's kernel on the rows in their order, without prewhitening.
#'
#' @section Fits:
#' Fits by `AER::ivreg()`, `ivreg::ivreg()`, `fixest::feols()`, `estimatr::iv_robust()`,
#' `lfe::felm()` and `plm::plm()` (within, first-difference and pooling) are read with their rows,
#' weights and fixed effects. Unless you state a covariance, the fit's own is used, with the fit's
#' own small-sample factors. But HC1 takes the place of classical errors that the fit's call did not
#' ask for; see [iv_defaults]. A covariance that girtest lacks, such as a survey design's, is an
#' error.
#'
#' The 2SLS estimate, and an inherited standard error, are checked against the fit's, so data that
#' have changed since the fit are an error too. The variances must agree to 0.01%, or 0.1% with
#' several fixed effects. If the fit's repair of its whole matrix explains a difference, or a known
#' fault of its package does, a message gives both.
#'
#' @section Databases:
#' `data` may be a dbplyr table. The database computes the sums, and girtest sends it only queries,
#' so nothing is left behind. Terms may be numbers, text or dates, `factor()` of a column,
#' interactions, and arithmetic, comparisons, `log()`, `exp()`, `sqrt()` and `abs()` of columns.
#' The covariance may be iid, HC0, HC1, or clustered in any number of ways. A well-conditioned model
#' with up to 40 numeric columns takes one to four scans, however many levels its factors have.
#'
#' Fixed effects without slopes are swept out in the database, which takes about ten scans. The
#' largest may have any number of levels, and none of them comes to R. The others together may have
#' 2,000 combinations of levels, and the model 150 columns besides.
#'
#' A table gets its data frame's set. If that needs each unit's scores, they come to R as sums, up
#' to 20 million numbers. Where the units are rows, and for the jackknife, those numbers are the
#' model's columns themselves. So they are for up to 10,000 rows whose clusters cut across the
#' largest fixed effect; with more, sums give the set to about a thousandth of its length. Past the
#' limit a default set stops, and a report recommends none.
#'
#' The SQL is tested on SQLite, PostgreSQL, DuckDB and Spark through their R drivers, and on
#' ZetaSQL, which runs BigQuery's dialect. bigrquery itself is not tested.
#'
#' @section Limits:
#' There is no limit on rows. A design may have 8,000 columns. Under a robust covariance, the
#' controls and instruments times one more than the endogenous regressors may be 8,000, and joint
#' sets can name controls only if there are at most 200. A model serves default sets that
#' name controls if there are at most 40; with more, pass the fit. The [jackknife][jive_test()]
#' takes far more instruments. A table may have 150 numeric columns, and 200,000 combinations of
#' its factors.
#'
#' The time of CR2 and CR3 grows with the cube of the levels of all fixed effects but the largest. A
#' message says so from 1,000 such levels, and they stop at 5,000.
#'
#' @param x A formula, `y ~ x + w | z + w`, `y ~ w | x | z` or `y ~ w | effects | x ~ z`; a fitted
#'   model; an `iv_model`; or an `iv_report`.
#' @param data A data frame, an [iv_moments()] object or a dbplyr table. With a fit, needed only if
#'   its data can no longer be found. With a report, only for a function that needs the rows.
#' @param ... Must be empty.
#' @param weights,cluster,offset A column's bare name, a one-sided formula or a vector.
#'   `cluster = ~ firm + year` clusters two ways. Weights are those of weighted least squares.
#'   With a fit, a `cluster` vector has a value for each row of the data or for each row used. If
#'   the rows were shuffled by `subset` or sorted since, its order is unknown, so name a column.
#' @param subset The rows to use, as in [lm()].
#' @param vcov A name or a formula; see "Covariances". `NULL` means what `cluster` or
#'   `lag` implies, else the fit's own choice, else HC1.
#' @param lag The number of lags for HAC, or `"auto"`.
#' @param keep Any of `"bootstrap"`, `"calibrated"`, `"average"` and `"jackknife"`: keep what those
#'   methods need. Otherwise a model keeps it only if [iv_report()] or a default would use them.
#' @param panel.id The unit and the time for `l()`, `f()` and `d()`, as in `~ firm + year`.
#'
#' @return An `iv_model`: a list without rows or pointers, which [saveRDS()] keeps whole. Read it
#'   with [nobs()], [coef()][coef.iv_model], [vcov()], [confint()], [tidy()] and [glance()].
#' @references Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2011). Robust inference with
#'   multiway clustering. *Journal of Business & Economic Statistics* 29, 238-249.
#' @examples
#' model <- iv_model(mpg ~ hp | wt | disp + drat, mtcars, vcov = "HC1")
#' model
#' ar_confset(model)
#' @export
iv_model <- function(
  x, data, ..., weights, subset, vcov = NULL, cluster = NULL, lag = NULL, offset = NULL,
  keep = NULL, panel.id = NULL # nolint: object_name_linter.
) {
  check_unused(...)
  model_for(
    x, data, weights = {{ weights }}, subset = {{ subset }}, vcov = vcov, cluster = {{ cluster }},
    lag = lag, offset = {{ offset }}, keep = keep, panel.id = panel.id, .need = new_need("model")
  )
}

# The model for a `.need`, as new_need() describes it.
model_for <- function(x, data, ..., keep = NULL, .need = new_need("default")) {
  check_keep(keep)
  .need$parts <- union(keep, .need$parts)
  request <- new_request(...)
  if (missing(x)) {
    abort("`x` must be a formula, a fitted model or an iv_model.")
  } else if (inherits(x, "iv_report") && !missing(data) && !any(request$given)) {
    return(rebuilt_model(x, rlang::enquo(data), .need))
  } else if (inherits(x, c("iv_report", "iv_model"))) {
    given <- c(data = !missing(data), request$given)
    refuse_arguments(given, "with an iv_model, which has no rows. Pass the formula or the fit")
    return(check_parts(upgrade(if (inherits(x, "iv_report")) x$model else x), .need))
  }
  data <- if (!missing(data)) data
  model <- in_either_scope(x, data, request, function(request) {
    frame <- model_frame(x, data, request)
    build_model(frame, choose_vcov(frame, request), .need)
  })
  for (note in model$covariance$notes) {
    inform(note)
  }
  check_parts(model, .need)
}

# The `model` with its covariance, and the `reduction` and `recipe` that gave it.
reduce_model <- function(frame, vcov, need = new_need("report"), keep_rows = FALSE) {
  if (!is.null(vcov$shares_with)) {
    own <- attempt(suppressMessages(reduce_model(frame, vcov$shares_with, new_need("stated"))))
    if (inherits(own, "girtest_error_data_changed")) stop(own)
  }
  frame <- readied_frame(frame, vcov)
  reduced <- reduce_checked(frame, keep = frame$robust || keep_rows || length(need$parts) > 0L)
  if (!is.null(vcov$replaces)) {
    own <- reduced$model
    own$covariance <- iid_covariance(own, vcov$replaces$convention)
    check_inherited(own, frame$reported, vcov$replaces, NULL)
  }
  reduced <- with_covariance(reduced, vcov, need)
  if (isTRUE(vcov$inherited)) {
    check_inherited(reduced$model, frame$reported, vcov, reduced$recipe$indefinite)
  }
  reduced
}

readied_frame <- function(frame, vcov) {
  frame <- if (is.null(vcov$arrange)) frame else vcov$arrange(vcov, frame)
  frame$robust <- !isTRUE(vcov$classical)
  frame
}

with_covariance <- function(reduced, vcov, need) {
  reduction <- reduced$reduction
  model <- reduced$model
  recipe <- shared(reduction, "recipe", vcov$recipe(vcov, reduction, model))
  leniency <- shared(reduction, "leniency", find_leniency(reduction, recipe, model))
  model <- add_covariance(model, reduction, vcov, recipe, plan_meats(need$purpose, need$average))
  model$covariance$notes <- c(model$covariance$notes, leniency)
  model$leniency <- if (!is.null(leniency)) TRUE
  list(reduction = reduction, model = model, recipe = recipe)
}

build_model <- function(frame, vcov, need) {
  frame$compresses <- compression_rule(frame, vcov, need)
  reduced <- reduce_model(frame, vcov, need)
  on.exit(release_effects(reduced$reduction$source))
  model <- add_parts(reduced, need)
  if (must_expand(model, reduced$reduction)) {
    return(build_model(frame, replace(vcov, "compressible", FALSE), need))
  }
  model
}

# For `.what` needs rows in memory: the value of `.read` for their frame and the request.
# A fit's rows are found in its data, and not in its own frame, if they must be `.from_data`.
on_rows <- function(x, data, ..., .what, .read, .from_data = FALSE) {
  if (!missing(x) && inherits(x, "iv_report") && !missing(data)) {
    check_unused(...)
    read <- function(...) on_rows(..., .what = .what, .read = .read, .from_data = .from_data)
    suppressMessages(rebuilt_model(x, rlang::enquo(data), new_need("report")))
    return(call_origin(x, rlang::enquo(data), read))
  }
  data <- if (!missing(data)) data
  reduced <- missing(x) || inherits(x, c("iv_model", "iv_report"))
  if (inherits(data, "tbl_lazy")) {
    unsupported(.what, " needs the rows in memory. Bring the columns into R with collect().")
  } else if (reduced || inherits(data, "iv_moments")) {
    unsupported(
      .what, " needs the rows. Pass the fit as `x`, or a report or formula with a data frame."
    )
  }
  in_either_scope(x, data, c(new_request(...), from_data = .from_data), function(request) {
    .read(model_frame(x, data, request), request)
  })
}

new_request <- function(
  ..., weights, subset, vcov = NULL, cluster = NULL, lag = NULL, offset = NULL,
  panel.id = NULL # nolint: object_name_linter.
) {
  check_unused(...)
  request <- list(
    weights = rlang::enquo(weights),
    subset = rlang::enquo(subset),
    cluster = rlang::enquo(cluster),
    offset = rlang::enquo(offset)
  )
  values <- list(vcov = vcov, lag = lag, panel.id = panel.id)
  given <- c(vapply(request, is_given, NA), !vapply(values, is.null, NA))
  c(request, values, list(given = given))
}

model_frame <- function(x, data, request) {
  frame <- if (!inherits(x, "formula")) {
    factor_text(fit_frame(x, data, request))
  } else if (inherits(data, "iv_moments")) {
    moments_frame(x, upgrade(data), request)
  } else if (inherits(data, "tbl_lazy")) {
    table_frame(x, data, request)
  } else {
    factor_text(formula_frame(x, data, request))
  }
  frame$weighting <- weights_label(x, request)
  frame
}

weights_label <- function(x, request) {
  if (!inherits(x, "formula")) {
    column_label(x[["call"]]$weights)
  } else if (request$given[["weights"]]) {
    column_label(rlang::quo_get_expr(request$weights))
  }
}

# What an argument that names a column calls it, if it is short enough to be a name.
column_label <- function(code) {
  code <- if (rlang::is_call(code, c("~", "$"))) code[[length(code)]] else code
  label <- if (is.language(code) || rlang::is_string(code)) gsub("\"", "", rlang::as_label(code))
  if (isTRUE(nchar(label) <= 30L) && !startsWith(label, "..")) label
}

# The model of a method that covers one endogenous regressor only.
one_regressor <- function(model, what, instead) {
  if (model$layout$endogenous > 1L) {
    unsupported(what, " needs one endogenous regressor. With several, use ", instead, ".")
  }
  model
}
