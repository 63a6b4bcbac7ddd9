# The grammar of ids, for fixed effects, clusters, times and places. `+` separates them, and `^`
# combines them, as `:` does for clusters. In an effect, `a[t]` adds slopes to the intercepts and
# `a[[t]]` has slopes alone. Anything else that joins two columns is refused, never computed.

# A list of ids, each with the expressions of its `factors` and any `slopes`.
read_ids <- function(expr, slopes = FALSE) {
  operator <- if (is.call(expr) && is.symbol(expr[[1L]])) as.character(expr[[1L]]) else ""
  part <- function(i) read_ids(expr[[i + 1L]], slopes)
  if (is.numeric(expr) || identical(expr, quote(-1))) {
    list()
  } else if (operator == "+" && length(expr) == 3L) {
    unique(c(part(1L), part(2L)))
  } else if (operator == "(" || (operator == "-" && identical(expr[-2L], quote(-1)))) {
    part(1L)
  } else if (operator %in% c("[", "[[")[slopes]) {
    lapply(part(1L), with_slopes, expr)
  } else if (operator %in% id_operators && length(all.vars(expr)) > 1L) {
    combined_ids(expr, part(1L), if (operator %in% c("^", ":"[!slopes])) part(2L))
  } else {
    list(list(factors = list(expr), intercept = TRUE, name = label_of(expr)))
  }
}

# As rlang::as_label(), which is slow for the usual bare name.
label_of <- function(expr) {
  if (is.symbol(expr) && nzchar(expr)) as.character(expr) else rlang::as_label(expr)
}

id_operators <- c("+", "-", "*", "/", "^", ":", "%in%", "|", "&")

with_slopes <- function(id, expr) {
  id$slopes <- unlist(lapply(as.list(expr)[-(1:2)], split_call, "+"))
  id$intercept <- rlang::is_call(expr, "[")
  expr[[2L]] <- quote(a)
  replace(id, "name", paste0(id$name, substring(deparse1(expr), 2L)))
}

combined_ids <- function(expr, left, right) {
  if (length(left) == 0L || length(right) == 0L || !is.null(left[[1L]]$slopes)) {
    abort(
      quote_names(deparse1(expr)), " cannot be read as ids. Write `a + b` for two ids, `a^b` for ",
      "their combinations, or `I()` around arithmetic that makes one."
    )
  }
  join <- function(a, b) {
    name <- paste0(a$name, as.character(expr[[1L]]), b$name)
    replace(b, c("factors", "name"), list(c(a$factors, b$factors), name))
  }
  unlist(lapply(left, function(a) lapply(right, join, a = a)), recursive = FALSE)
}

# The column of an id. A single factor keeps its values, since it may be a time or a place.
id_column <- function(id, data, env) {
  values <- lapply(id$factors, function(x) evaluate_in(x, data, env, rlang::as_label(x)))
  parts <- if (length(values) > 1L) values
  if (length(values) > 1L) {
    if (length(unique(lengths(values))) > 1L) {
      abort("The parts of ", quote_names(id$name), " differ in length.")
    }
    names <- lapply(id$factors, deparse1)
    values <- list(do.call(combine_groups, Map(read_id, values, names, "id")))
  }
  from_data <- all(vapply(id$factors, is_from, NA, data))
  c(new_column(values[[1L]], id$name, if (from_data) "data" else "unknown"), list(parts = parts))
}

id_columns <- function(expr, data, env = emptyenv()) {
  lapply(read_ids(expr), id_column, data, env)
}

# As fixest does, rows that are alone in their level are dropped.
add_formula_effects <- function(frame, ids, env) {
  read <- function(id) {
    values <- read_id(id_column(id, frame$data, env)$values, id$name)
    if (length(values) != frame$n) {
      abort("The fixed effect ", quote_names(id$name), " must have a value for each row.")
    }
    new_effect(values, Map(slope, id$slopes, lapply(id$slopes, deparse1)), id$intercept)
  }
  slope <- function(x, name) check_row_values(evaluate_in(x, frame$data, env, name), frame$n, name)
  frame$without_singletons <- length(ids) > 0L
  add_effects(frame, stats::setNames(lapply(ids, read), column_names(ids)))
}
