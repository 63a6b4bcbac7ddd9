# A frame says which columns and rows a model uses, without copying them.

is_categorical <- function(x) {
  !is.double(x) && is.null(dim(x)) && (is.factor(x) || is.character(x) || is.logical(x))
}

evaluate_in <- function(expr, data, env, label) {
  explain_errors(eval(expr, data, env), "Cannot evaluate ", quote_names(label))
}

# The values of the variables as they were `written`, or of other `expressions` in their place.
evaluate_variables <- function(terms, data, written = all_variables(terms), expressions = written) {
  env <- environment(terms$regressors)
  check_lags(written, data, env)
  own <- vapply(expressions, is.symbol, NA) & names(expressions) %in% names(data)
  values <- expressions
  for (i in seq_along(values)) {
    name <- names(values)[[i]]
    values[i] <- list(
      if (own[[i]]) .subset2(data, name) else evaluate_in(values[[i]], data, env, name)
    )
  }
  values
}

is_given <- function(quosure) {
  !rlang::quo_is_missing(quosure) && !rlang::quo_is_null(quosure)
}

# The value of an argument that takes a bare name, a one-sided formula or a vector.
evaluate_argument <- function(quosure, data, name) {
  if (!is_given(quosure)) {
    return(NULL)
  }
  expr <- rlang::quo_get_expr(quosure)
  env <- rlang::quo_get_env(quosure)
  # Map() passes values, which have no environment to be evaluated in.
  if (identical(env, emptyenv())) expr else evaluate_in(expr, data, env, name)
}

evaluate_column <- function(quosure, data, name) {
  value <- evaluate_argument(quosure, data, name)
  if (is.null(value)) {
    return(NULL)
  } else if (rlang::is_formula(value, lhs = FALSE)) {
    value <- evaluate_in(value[[2L]], data, environment(value), name)
  } else if (rlang::is_string(value) && value %in% names(data)) {
    value <- data[[value]]
  }
  value
}

check_row_values <- function(x, n, name) {
  if (!is.null(x) && (!is.numeric(x) || length(x) != n)) {
    abort("`", name, "` must hold one number for each of the ", count_of(n, "row"), ".")
  }
  if (!is.null(x)) read_variable(x, name)
}

# The row numbers that a `subset` selects, with NA where it is NA.
subset_rows <- function(subset, n, data) {
  if (is.null(subset)) {
    return(NULL)
  }
  if (is.character(subset)) {
    subset <- replace(match(subset, rownames(data)), !subset %in% rownames(data), n + 1L)
  }
  fits <- if (is.logical(subset)) length(subset) %in% c(1L, n) else is.numeric(subset)
  if (!fits || isTRUE(any(subset > n))) {
    abort("`subset` must be a condition on the ", count_of(n, "row"), ", or numbers of them.")
  }
  explain_errors(seq_len(n)[subset], "Cannot use `subset`")
}

outcome_values <- function(x, name) {
  if (is.character(x) || is.factor(x)) {
    abort("The outcome ", quote_names(name), " is text or a factor. Convert it to numbers.")
  } else if (NCOL(x) != 1L) {
    abort(
      "The outcome ", quote_names(name), " has several columns. Fit one outcome at a time, or ",
      "write `iv_table(c(y1, y2) ~ ...)`."
    )
  }
  x
}

# Every frame starts here, with:
#   variables, n         the columns, by name, and their common length
#   outcome, response    the outcome's name, and its values less any offset
#   roles                the terms that are controls, instruments and endogenous
#   sources              for each variable, the data's columns that it is made from
#   selected, rows       the rows asked for, and those in use; NULL for all
#   weights              those of all n rows
#   data                 where to look for clusters
# Its reader may add:
#   outcomes             with several, the values of all by name; the first is the `response`
#   effects              the fixed effects to absorb
#   without_singletons   whether rows that are alone in a level of those are dropped
#   origin, row_labels   which of the data's rows the frame's are, and a function that names them
#   row_noun             what a row is called, if not that
#   weighting, control_terms  the weights and the controls, as the user wrote them
#   lagged               whether it has lags, leads or differences
#   derived, whole       whether it is a variant of another frame; and that one's rows
#   vcov                 a covariance that the source settles
#   contrasts, covariance, reported  a fit's own, and the results to check against
#   table, moments       the source, if the rows only stand in for it
#   nobs, weighted       then, its own count of rows, and whether they have weights
# The reduction adds:
#   scanned              whether the incomplete rows have been looked for
#   dropped_rows, singletons, zero_weights  counts of the rows that are left out
#   codes, effect_names  the effects' levels in the rows in use; their names once they are dummies
#   robust, compresses   whether the covariance is; and the rule that leaves instruments as factors
#   ranks_as_lm          whether columns are redundant by lm()'s rule, as a fit's were
new_frame <- function(
  terms, variables, data = NULL, weights = NULL, subset = NULL, offset = NULL,
  written = all_variables(terms)
) {
  variables <- Map(read_variable, variables, names(variables))
  lengths <- vapply(variables, NROW, 0L)
  n <- lengths[[1L]]
  if (any(lengths != n)) {
    abort(quote_names(names(variables)[lengths != n]), " and the outcome differ in length.")
  }
  outcome <- names(variables)[[1L]]
  response <- outcome_values(variables[[1L]], outcome)
  for (name in offset_names(terms)) {
    response <- unclass(response) - unclass(check_row_values(variables[[name]], n, name))
  }
  if (!is.null(offset)) {
    response <- unclass(response) - unclass(check_row_values(offset, n, "offset"))
  }
  selected <- subset_rows(subset, n, data)
  contrasted <- vapply(variables, function(x) is_categorical(x) && !is_cells(x), NA)
  spread_cells(list(
    variables = variables,
    n = n,
    outcome = outcome,
    response = response,
    roles = assign_roles(terms, contrasted),
    sources = lapply(written, inputs_of),
    selected = selected,
    rows = if (anyNA(selected)) selected[!is.na(selected)] else selected,
    weights = check_row_values(weights, n, "weights"),
    data = data
  ))
}

check_data <- function(data) {
  if (is.matrix(data)) {
    return(as.data.frame(data))
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort(
      "`data`, the second argument, must be a data frame, an iv_moments() object or a dbplyr ",
      "table.",
      if (is.numeric(data)) " Give a value to test or a level by name, as in `beta0 = 0.1`."
    )
  }
  data
}

formula_frame <- function(formula, data, request) {
  data <- check_data(data)
  if (length(formula_outcomes(formula)) > 1L) {
    abort("The formula has several outcomes. Fit one at a time, or pass it to iv_table().")
  }
  parts <- read_formula(formula, names(data))
  terms <- parts$terms
  constant <- attr(terms$regressors, "intercept") == 1L || length(parts$effects) > 0L
  operators <- any(c("i", lag_operators) %in% all.names(formula))
  bound <- if (operators) bind_operators(terms, data, request$panel.id, constant)
  written <- all_variables(terms)
  frame <- new_frame(
    terms,
    evaluate_variables(terms, indexed_columns(data), written, bound %||% written),
    data,
    weights = evaluate_column(request$weights, data, "weights"),
    subset = evaluate_column(request$subset, data, "subset"),
    offset = evaluate_column(request$offset, data, "offset"),
    written = written
  )
  frame$lagged <- any(lag_operators %in% setdiff(all.names(formula), all.vars(formula)))
  add_formula_effects(frame, parts$effects, environment(terms$regressors))
}

# The terms of every role, in the order of the design's columns.
frame_terms <- function(frame) {
  unlist(frame$roles, recursive = FALSE, use.names = FALSE)
}

take_rows <- function(x, rows) {
  if (is.null(rows) || is.null(x)) {
    x
  } else if (is.matrix(x)) {
    x[rows, , drop = FALSE]
  } else {
    x[rows]
  }
}

# A frame whose terms are single `columns`, given for each role. A fit's matrices may not show
# whether there is a `constant`.
columns_frame <- function(response, outcome, columns, constant) {
  variables <- list()
  roles <- list(controls = list(), instruments = list(), endogenous = list())
  if (constant) {
    roles$controls <- list(c(new_term(character()), place = 0L))
  }
  for (role in c("endogenous", "controls", "instruments")) {
    for (name in names(columns[[role]])) {
      variables[[name]] <- columns[[role]][[name]]
      roles[[role]] <- c(roles[[role]], list(c(new_term(name), place = length(variables))))
    }
  }
  n <- length(response)
  list(variables = variables, n = n, outcome = outcome, response = response, roles = roles)
}
