# The covariates of a check.

unread_covariates <- "`covariates` must be a formula, as in `~ age + sex`"

most_covariate_levels <- 100L

# Their expressions by name, from a one-sided formula or the names of columns.
covariate_expressions <- function(covariates, data) {
  if (is.character(covariates) && length(covariates) > 0L && !anyNA(covariates)) {
    lacking <- setdiff(covariates, names(data))
    if (length(lacking) > 0L) {
      abort("`covariates` names ", quote_names(lacking), ", which the data do not have.")
    }
    return(lapply(rlang::set_names(unique(covariates)), as.name))
  } else if (!rlang::is_formula(covariates, lhs = FALSE)) {
    abort("`covariates` must be a one-sided formula, as in `~ age + sex`, or names of columns.")
  }
  terms <- explain_errors(stats::terms(covariates), "Cannot read `covariates`")
  if (length(attr(terms, "order")) == 0L || any(attr(terms, "order") > 1L)) {
    abort("`covariates` must list variables with `+`. Put a product in `I()`.")
  }
  term_variables(terms)[rowSums(attr(terms, "factors")) > 0L]
}

# Each covariate's `values` for the rows of the frame, and the `inputs` that it is made from.
read_covariates <- function(covariates, frame) {
  env <- if (is.language(covariates)) environment(covariates) else emptyenv()
  expressions <- covariate_expressions(covariates, frame$data)
  read <- function(code, name) {
    x <- read_variable(evaluate_in(code, frame$data, env, name), name)
    if (NCOL(x) != 1L) {
      abort("The covariate ", quote_names(name), " has several columns. List each.")
    }
    x <- in_frame_order(if (is.matrix(x)) x[, 1L] else x, name, frame)
    check_labels(x, labels_of(x, frame$rows), name, frame$n)
    list(values = x, inputs = inputs_of(code))
  }
  stats::setNames(Map(read, expressions, names(expressions)), valid_text(names(expressions)))
}

# The same as numbers, with a dummy for each level of a factor or of text.
covariate_columns <- function(covariates, frame) {
  spread <- function(covariate, name) {
    x <- covariate$values
    if (!is.character(x) && !is.factor(x)) {
      return(stats::setNames(list(covariate), name))
    }
    levels <- labels_of(x, frame$rows)
    if (length(levels) > most_covariate_levels) {
      abort(
        "The covariate ", quote_names(name), " has ", count_of(length(levels), "level"),
        ". Pool them."
      )
    }
    levels <- if (is.factor(x)) levels else sort(levels)
    dummies <- lapply(levels, function(level) replace(covariate, "values", list(x == level)))
    stats::setNames(dummies, sprintf("%s: %s", unwrapped(name), valid_text(levels)))
  }
  columns <- unlist(unname(Map(spread, covariates, names(covariates))), recursive = FALSE)
  facts <- lapply(columns, function(column) column_facts(column$values, frame))
  infinite <- vapply(facts, function(own) own[["nobs"]] > 0 && !is.finite(own[["mean"]]), NA)
  if (any(infinite)) {
    abort(
      quote_names(names(columns)[infinite]), " holds an infinite value. Set it to NA.",
      kind = "non_finite"
    )
  }
  steady <- !vapply(facts, function(own) isTRUE(own[["sd"]] > 0), NA)
  unknown <- function(covariate) anyNA(covariate$values) && all(is.na(covariate$values))
  lost <- c(names(columns)[steady], names(Filter(unknown, covariates)))
  if (length(lost) > 0L) {
    inform("Left out ", quote_names(unique(lost)), ": constant or missing in the rows used.")
  }
  Map(c, columns[!steady], lapply(facts[!steady], as.list))
}

# The count, the weighted mean and the standard deviation of the values that are known.
column_facts <- function(x, frame) {
  stats::setNames(core(rs_column_facts(x, frame$weights, frame$rows)), c("nobs", "mean", "sd"))
}

# The rows of a check with those facts of their covariates.
with_facts <- function(rows, columns) {
  for (name in c("mean", "sd", "nobs")) {
    rows[[name]] <- vapply(columns[rows$term], `[[`, 0, name, USE.NAMES = FALSE)
  }
  rows
}
