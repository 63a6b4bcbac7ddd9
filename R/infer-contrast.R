#' Sums, differences and other combinations of endogenous coefficients
#'
#' Is the effect larger in one group? What is it where a dummy is one? For each linear combination:
#' the 2SLS estimate, its standard error, and a set and p-value that allow for weak instruments.
#' The sets hold one at a time.
#'
#' The method is the one that [iv_report()] recommends for a single coefficient. Under a robust
#' covariance that is the [Average set][average_confset()], for up to 40 regressors.
#'
#' Text may use `+`, `-`, brackets, and `*` or `/` by numbers. It is parsed and never run. Put
#' back-quotes around a name that R could not read, as in `` "`year::1:x` - `year::0:x`" ``.
#'
#' @inheritParams ar_test
#' @param x A fitted model, a formula, an [iv_model()] or a report. For the methods, an
#'   `iv_contrast`.
#' @param w The combinations: text such as `"educ + educ:south"`, a named vector of weights, or a
#'   matrix with column names and a row for each. The names of the text or the rows are the labels.
#' @param beta0 The value that each p-value tests: one, or one for each combination.
#' @param method The name of another set, as in [iv_report()]: with several regressors `"Average"`,
#'   `"AR"` or a drawn form of it, or with iid errors `"CLR"` or `"Subvector"`.
#' @return A data frame with a row for each piece of each set: `term`, `estimate`, `std.error`,
#'   `lower`, `upper` and `p.value`, with `shape` and `empty` as in [proj_ci()]. A robust projection
#'   has no p-value. It has `tidy()`, `confint()` and `plot()`, and [iv_table()] takes it.
#' @examples
#' iv_contrast(mpg ~ am | wt + wt:am | disp + disp:am, mtcars, w = c(manual = "wt + wt:am"))
#' @export
iv_contrast <- function(
  x, ..., w, beta0 = 0, level = 0.95, method = NULL, draws = NULL, seed = NULL
) {
  check_probability(level, "level")
  check_numbers(beta0, "beta0")
  if (missing(w)) {
    abort("Give the combinations by name, as in `w = \"a - b\"`.")
  }
  w <- explain_errors(w, unread_weights)
  method <- read_method(method)
  model <- model_for(x, ..., .need = report_need(method))
  new_contrast(model, read_combinations(w, model), beta0, level, method, read_drawing(draws, seed))
}

unread_weights <- "`w` must be text in quotes, or weights"

# What a report's model must hold, for any `method`. A set that takes the covariance as known needs
# the instruments as columns.
report_need <- function(method) {
  law <- if (!is.null(method)) known_test(method)$law %||% "known"
  whole <- isTRUE(law %in% c("known", "small-sample", "average"))
  new_need(if (whole) "model" else "report", intersect(law, kept_parts))
}

# A matrix with a row for each endogenous regressor, and a named column for each combination.
read_combinations <- function(w, model) {
  terms <- model$names$endogenous
  w <- if (is.character(w)) text_combinations(w, terms) else w
  if (length(named_controls(model, weight_names(w), "w")) > 0L) {
    unsupported("`w` must name endogenous coefficients. For a control's, use proj_ci().")
  }
  weights <- read_directions(terms, NULL, w)
  rownames(weights) <- terms
  weights
}

new_contrast <- function(model, weights, beta0, level, method, drawing) {
  if (!length(beta0) %in% c(1L, ncol(weights))) {
    abort("`beta0` must hold one value, or one for each of the ", ncol(weights), " combinations.")
  }
  at <- rep_len(as.double(beta0), ncol(weights))
  estimates <- colSums(weights * endogenous_estimates(model))
  wald <- wald_table(
    model, level, estimates, crossprod(weights, estimate_covariance(model) %*% weights)
  )
  found <- combination_sets(model, weights, at, level, method, drawing)
  table <- found$table
  own <- match(table$term, unique(table$term))
  p <- attr(table, "p_values") %||% rep(list(NA_real_), ncol(weights))
  columns <- c(
    table["term"], wald[own, c("estimate", "std.error")], table[c("lower", "upper")],
    list(p.value = unlist(p)[own]), table[c("shape", "empty")]
  )
  kept <- attributes(table)[c("title", "level", "about", "footer", "rows", "format_version")]
  rlang::inject(structure(
    list2DF(columns), !!!kept, method = found$name, p_values = p, beta0 = at, wald = wald,
    law = table_reference(table), version = girtest_version(), model = model,
    class = c("iv_contrast", class(table))
  ))
}

# The `table` of the first method that can give it, and that method's `name`.
combination_sets <- function(model, weights, at, level, method, drawing) {
  plan <- model_plan(model, level)
  analysis <- new_analysis(model, drawing, plan)
  failure <- NULL
  for (name in method %||% plan$ranking) {
    table <- attempt(combination_table(name, analysis, level, weights, at))
    if (!failed(table)) {
      edge <- is.null(drawing$draws) && any(at_edge(attr(table, "p_values"), name, level, analysis))
      again <- if (edge) {
        combination_sets(model, weights, at, level, name, more_draws(model, drawing))
      }
      return(again %||% list(table = table, name = name))
    }
    failure <- failure %||% table
  }
  if (is.null(failure)) analysis$average
  if (is.null(failure)) refuse_default(analysis) else stop(failure)
}

combination_table <- function(name, analysis, level, weights, at) {
  test <- known_test(name)
  if (nrow(weights) > 1L) {
    if (is.null(test$combinations)) {
      unsupported("The ", name, " set has no form for combinations. Leave `method` out.")
    }
    return(test$combinations(analysis, level, weights, at))
  }
  set <- test$set(analysis, level)
  title <- paste(known_test(set$test)$title, "sets")
  table <- new_projection(
    scaled_sets(set, weights), colnames(weights), title, level, about_set(set$model, set$reference)
  )
  p_values <- unlist(lapply(at / c(weights), p_values_at, set = set, analysis), FALSE)
  structure(table, p_values = p_values, law = set$reference)
}

#' @export
print.iv_contrast <- function(x, digits = 4L, ...) {
  if (!has_own_rows(x) || ncol(x) != 8L) {
    return(print(as.data.frame(x), digits = digits, ...))
  }
  local_digits(digits, ...)
  wald <- attr(x, "wald")
  columns <- list(
    "2SLS" = format_number(wald$estimate), SE = format_number(wald$std.error),
    Set = vapply(projection_sets(x), format_intervals, ""),
    Tested = if (any(attr(x, "beta0") != 0)) format_number(attr(x, "beta0")),
    p = vapply(attr(x, "p_values"), p_cell, "")
  )
  lines <- grid_lines(unique(x$term), Filter(function(cells) any(nzchar(cells)), columns))
  print_lines(x, c(wrap(attr(x, "title")), "", lines, "", attr(x, "footer")))
}
