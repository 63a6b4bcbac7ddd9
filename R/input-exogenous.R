# A control that is built from an endogenous regressor is endogenous too.

lag_functions <- c("l", "f", "lag", "lead", "shift", "L", "flag")

# What an expression is made from. A lag or lead is a thing of its own, and so is a part of a list
# or a matrix.
inputs_of <- function(expr) {
  if (!is.call(expr)) {
    return(all.vars(expr))
  } else if (rlang::is_call(expr, c(lag_functions, "$", "[", "[[", "@"))) {
    return(deparse1(expr))
  }
  inputs <- unique(unlist(lapply(as.list(expr)[-1L], inputs_of)))
  if (rlang::is_call(expr, "i")) sub("^i\\.", "", inputs) else inputs
}

# Each is a list of terms' inputs, named by the terms.
check_exogenous <- function(controls, endogenous) {
  for (name in names(Filter(length, endogenous))) {
    built <- vapply(controls, function(inputs) all(endogenous[[name]] %in% inputs), NA)
    if (any(built)) {
      abort(
        "The control ", quote_names(names(controls)[built]), " is built from the endogenous ",
        quote_names(name), ", so it is not exogenous. List it as endogenous, with instruments of ",
        "its own. If it is meant as a control, make it a column of the data first.",
        kind = "unsupported"
      )
    }
  }
}

check_frame_exogenous <- function(frame) {
  inputs <- function(terms) {
    inputs <- lapply(terms, function(term) unlist(frame$sources[term$variables]))
    stats::setNames(inputs, vapply(terms, written_label, ""))
  }
  check_exogenous(inputs(frame$roles$controls), inputs(frame$roles$endogenous))
}

# For a fit whose own package writes out its columns: the checks that a formula's terms get, from
# the expressions of its `terms` in each role and the `columns` that it was given.
check_written_terms <- function(terms, columns, rows = NULL) {
  named_inputs <- function(x) stats::setNames(lapply(x, inputs_of), vapply(x, deparse1, ""))
  inputs <- lapply(terms, named_inputs)
  check_exogenous(inputs$controls, inputs$endogenous)
  parts <- function(x) {
    joined <- rlang::is_call(x, c("+", "-", "*", ":", "/", "%in%", "("))
    if (joined) unlist(lapply(as.list(x)[-1L], parts)) else label_of(x)
  }
  named <- lapply(terms, function(x) unlist(lapply(x, parts)))
  for (name in intersect(unlist(named), names(columns))) {
    x <- columns[[name]]
    check_labels(x, labels_of(x, rows), name, NROW(rows %||% x), name %in% named$endogenous)
  }
}
