# How a report was called, so that it can stand for its fit when it is given the data again.

# The arguments as they were written, but for the data; NULL if any holds rows itself.
report_origin <- function(x, written, arguments) {
  if (inherits(x, "iv_report")) {
    return(x[["origin"]])
  }
  arguments <- lapply(arguments, rlang::quo_squash)
  is_data <- rlang::names2(arguments) %in% c("", "data")
  origin <- c(x = if (inherits(x, "formula")) bare_call(x) else written, arguments[!is_data])
  if (!inherits(x, c("iv_model", "gmm_model")) && all(vapply(origin, is_typed, NA))) {
    lapply(origin, bare_call)
  }
}

# Without the attributes of any formula in it, which hold an environment.
bare_call <- function(code) {
  if (is.call(code)) as.call(lapply(as.list(unclass(code)), bare_call)) else code
}

# Whether it is code that someone could have typed, and so holds no data.
is_typed <- function(code) {
  if (is.call(code)) {
    all(vapply(as.list(unclass(code)), is_typed, NA))
  } else {
    is.symbol(code) || is.null(code) || (is.atomic(code) && length(code) == 1L)
  }
}

# The value of `f` for the arguments of a report's own call, with the quosure `data`.
call_origin <- function(report, data, f) {
  if (is.null(report[["origin"]])) {
    abort("This report does not know its fit, so it takes no `data`. Pass the fit or the formula.")
  }
  call <- as.call(c(f, report$origin, list(data = rlang::quo_get_expr(data))))
  explain_errors(eval(call, rlang::quo_get_env(data)), "Cannot make the report's model again")
}

# The report's model once more, for another `need`.
rebuilt_model <- function(report, data, need) {
  model <- call_origin(report, data, function(...) model_for(..., .need = need))
  figures <- function(model) {
    c(model$nobs, unlist(attempt(wald_table(model, 0.95))[c("estimate", "std.error")]))
  }
  if (!isTRUE(all.equal(figures(model), figures(upgrade(report)$model), 1e-6))) {
    abort("These are not the report's data: they give another estimate.", kind = "data_changed")
  }
  model
}
