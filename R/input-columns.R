# Columns that are not in the formula, such as clusters, times and places, and the one place where
# their values are matched with the rows in use.
#
# A column's `order` says which rows it follows: the "data", if it is made from their columns; the
# "frame", if the fit kept it; or "unknown", for a vector from elsewhere.

new_column <- function(values, name, order) {
  list(values = values, name = name, order = order)
}

# Columns that a fit holds for the frame's rows, from a named list.
kept_columns <- function(columns) {
  unname(Map(new_column, columns, names(columns), "frame"))
}

column_names <- function(columns) {
  vapply(columns, `[[`, "", "name")
}

named_column <- function(name, data) {
  id_columns(as.name(name), data)[[1L]]
}

is_from <- function(expr, data) {
  indexes <- any(c("$", "[[", "[") %in% all.names(expr))
  !indexes && any(all.vars(expr) %in% names(data))
}

formula_columns <- function(formula, data) {
  id_columns(formula[[length(formula)]], data, environment(formula))
}

are_column_names <- function(x) {
  is.character(x) && length(x) <= max_ways && !anyDuplicated(x)
}

# The `cluster` argument as a column for each way of clustering.
cluster_columns <- function(quosure, data) {
  expr <- rlang::quo_get_expr(quosure)
  # With a constant, as in `100 * state + county`, it is R code that makes one id.
  if (rlang::is_call(expr, c(id_operators, "(")) && !has_constant(expr)) {
    return(id_columns(expr, data, rlang::quo_get_env(quosure)))
  }
  value <- evaluate_argument(quosure, data, "cluster")
  if (is.null(value)) {
    return(NULL)
  } else if (rlang::is_formula(value, lhs = FALSE)) {
    return(formula_columns(value, data))
  } else if (are_column_names(value) && !is_from(expr, data)) {
    return(lapply(value, named_column, data))
  } else if (is.matrix(value)) {
    value <- as.data.frame(value)
  }
  names <- if (is.list(value)) names(value) %||% paste("way", seq_along(value))
  order <- if (is_from(expr, data)) "data" else "unknown"
  values <- if (is.list(value)) unname(as.list(value)) else list(value)
  columns <- Map(new_column, values, names %||% rlang::as_label(quosure), order)
  home <- if (rlang::is_call(expr, c("$", "[[", "["))) {
    evaluate_in(expr[[2L]], data, rlang::quo_get_env(quosure), "cluster")
  }
  lapply(columns, c, list(home = if (is.data.frame(home)) home))
}

has_constant <- function(expr) {
  if (!rlang::is_call(expr, c(id_operators, "("))) {
    return(is.numeric(expr) && !identical(expr, 1) || rlang::is_call(expr, "~"))
  }
  (rlang::is_call(expr, ":") && is.numeric(expr[[2L]])) || any(vapply(expr[-1L], has_constant, NA))
}

# The names that a request's `cluster` and `vcov` may want from the data.
requested_names <- function(request) {
  expr <- rlang::quo_get_expr(request$cluster)
  value <- attempt(evaluate_argument(request$cluster, NULL, "cluster"))
  clusters <- if (rlang::is_formula(value)) {
    all.vars(value)
  } else if (are_column_names(value)) {
    value
  } else if (!rlang::is_call(expr, c("$", "[[", "["))) {
    all.vars(expr)
  }
  c(clusters, if (rlang::is_formula(request$vcov)) all.vars(rlang::f_rhs(request$vcov)))
}

# A column's values for the rows in use, as its role's reader gives them.
used_values <- function(column, frame, what, read = function(x, name) read_id(x, name, what)) {
  x <- plain_values(column$values)
  if (!is.atomic(x) || !is.null(dim(x))) {
    abort("The ", what, " ", quote_names(column$name), " must be a vector.")
  }
  in_data <- take_rows(frame$origin$rows, frame$rows) %||% frame$rows
  sizes <- c(data = frame$origin$n %||% frame$n, frame = frame$n, used = row_count(frame))
  fitting <- names(sizes)[sizes == length(x)]
  if (length(fitting) == 0L) {
    abort(
      "The ", what, " ", quote_names(column$name), " has ", count_of(length(x), "value"),
      ", but the model uses ", count_of(row_count(frame), "row"), ". Name a column of the data ",
      "instead."
    )
  }
  order <- intersect(column$order, fitting)
  if (length(order) == 0L) {
    order <- guess_order(column, frame, fitting, in_data)
  }
  x <- take_rows(x, switch(order, data = in_data, frame = frame$rows))
  if (anyNA(x)) {
    abort(
      "The ", what, " ", quote_names(column$name), " is missing in ",
      count_of(sum(is.na(x)), "row"), ". Fill it in, or drop those rows before fitting."
    )
  }
  read(x, column$name)
}

# A vector's length usually tells which rows it follows. With a fit it does not if the rows now
# stand in another order than the fit had them in, unless the vector is a column of the data.
guess_order <- function(column, frame, fitting, in_data) {
  if (is.null(frame$reported)) {
    return(fitting[[1L]])
  }
  is_column <- function(data) any(vapply(data, identical, NA, column$values))
  if ("data" %in% fitting && is_column(as.list(frame$data))) {
    return("data")
  }
  shuffled <- length(in_data) == length(column$values) && "data" %in% fitting &&
    is.unsorted(in_data, strictly = TRUE)
  problem <- if (shuffled) {
    "The fit reorders the rows of its data"
  } else if (!frame$reported$in_order(frame)) {
    "The data have been sorted since the fit"
  } else if (is_reordered_copy(column$home, frame$data)) {
    paste(quote_names(column$name), "comes from a copy of the data in another order")
  }
  if (!is.null(problem)) {
    abort(
      problem, ", so ", quote_names(column$name), " could be in either order. Name a column of ",
      "the fit's data, as in `cluster = ~firm`."
    )
  }
  fitting[[1L]]
}

# Whether two vectors hold the same numbers in different orders.
is_permuted <- function(a, b) {
  plain <- function(x) is.numeric(x) && is.null(dim(x))
  if (!plain(a) || !plain(b) || length(a) != length(b)) {
    return(FALSE)
  }
  a <- as.double(unclass(a))
  b <- as.double(unclass(b))
  !identical(a, b) && identical(sort(a), sort(b))
}

is_reordered_copy <- function(copy, data) {
  shared <- intersect(names(copy), names(data))
  any(vapply(shared, function(name) is_permuted(copy[[name]], data[[name]]), NA))
}

# Codes from 1 for the groups of a column, in the rows in use.
used_groups <- function(column, frame, what = "cluster id") {
  group_codes(used_values(column, frame, what))
}

# Each further way doubles the passes over the rows.
max_ways <- 6L
