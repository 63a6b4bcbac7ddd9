# stats::lag() moves a series' dates and not its values, so in a formula it does nothing unless the
# column has a method for it, as plm's do.

# The calls within some expressions that go to that function.
base_lags <- function(expressions, env) {
  find <- function(expr) {
    if (!is.call(expr)) {
      return(NULL)
    }
    is_lag <- rlang::is_call(expr, "lag") &&
      identical(tryCatch(lag_function(expr[[1L]], env), error = identity), stats::lag)
    c(if (is_lag) list(expr), base_lags(as.list(expr)[-1L], env))
  }
  unlist(lapply(unname(expressions), find), recursive = FALSE)
}

lag_function <- function(name, env) {
  if (is.symbol(name)) get(as.character(name), env, mode = "function") else eval(name, env)
}

check_lags <- function(expressions, data, env) {
  if (!"lag" %in% all.names(as.expression(expressions))) {
    return(invisible())
  }
  for (expr in base_lags(Filter(is.call, expressions), env)) {
    label <- rlang::as_label(expr)
    matched <- match.call(function(x, k = 1, ...) NULL, expr)
    value <- function(expr) as.vector(unclass(evaluate_in(expr, data, env, label)))
    if (any(value(matched$k %||% 1) != 0) && identical(value(expr), value(matched$x))) {
      unsupported(
        quote_names(label), " does not lag here: it gives the same values. Make the lagged column ",
        "first, or pass the formula with a plm::pdata.frame()."
      )
    }
  }
}

# A pdata.frame's columns with their index, so that lag() and diff() work within each unit.
indexed_columns <- function(data) {
  if (!inherits(data, "pdata.frame")) {
    return(data)
  }
  need_package("plm", "read a pdata.frame")
  as.list(data, keep.attributes = TRUE)
}
