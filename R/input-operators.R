# fixest's operators, as it reads them: `w^2`, and `i()`, `l()`, `f()` and `d()`.

lag_operators <- c("l", "f", "d")

# A function of the user's own keeps its meaning.
is_operator <- function(expr, names, env) {
  if (!rlang::is_call(expr, names, ns = c("", "fixest"))) {
    return(FALSE)
  }
  own <- if (is.symbol(expr[[1L]])) get0(as.character(expr[[1L]]), env, mode = "function")
  is.null(own) || identical(environmentName(environment(own)), "fixest")
}

refuse_macros <- function(expr, env) {
  several <- c("sw", "sw0", "csw", "csw0", "mvsw", "..", "regex")
  if (!any(c(several, "[") %in% all.names(expr))) {
    return(invisible())
  } else if (is_operator(expr, several, env) || (rlang::is_call(expr, "[") && expr[[2L]] == ".")) {
    unsupported(
      "girtest does not read ", quote_names(deparse1(expr)), ". Write the terms out, or pass the ",
      "fit by feols(), to iv_table() if it holds several."
    )
  } else if (is.call(expr)) {
    lapply(Filter(is.call, as.list(expr)[-1L]), refuse_macros, env)
  }
}

# A part of a formula in R's own language: each lag is a term, and any of the `powers` arithmetic.
spell_out <- function(expr, env, powers = TRUE) {
  if (!any(c(if (powers) "^", lag_operators) %in% all.names(expr))) {
    return(expr)
  } else if (powers && rlang::is_call(expr, "^", n = 2L) && is.numeric(expr[[3L]])) {
    return(call("I", expr))
  } else if (is_operator(expr, lag_operators, env)) {
    matched <- operator_call(expr, function(x, k, fill) NULL)
    lags <- evaluate_in(matched$k, NULL, env, deparse1(expr))
    check_term_count(length(lags), expr)
    each <- lapply(lags, function(k) unname(replace(matched, "k", as.double(k))))
    return(if (length(each) > 1L) sum_of(each) else expr)
  } else if (rlang::is_call(expr, c("+", "-", "*", ":", "/", "%in%", "(", "|", "^"))) {
    expr[-1L] <- lapply(as.list(expr)[-1L], spell_out, env, powers)
  }
  expr
}

# In halves, so that the call is shallow however many terms it has.
sum_of <- function(terms) {
  if (length(terms) == 1L) {
    return(terms[[1L]])
  }
  first <- seq_len(length(terms) %/% 2L)
  call("(", call("+", sum_of(terms[first]), sum_of(terms[-first])))
}

operator_call <- function(expr, signature) {
  explain_errors(match.call(signature, expr), "girtest cannot read ", quote_names(deparse1(expr)))
}

# The expressions of a formula's variables, with our functions in the place of the operators.
bind_operators <- function(terms, data, panel, constant) {
  env <- environment(terms$regressors)
  index <- NULL
  lag <- function(x, k = 1, fill = NA) {
    index <<- index %||% panel_index(data, panel)
    lagged(x, k, fill, index)
  }
  operators <- list(
    l = lag,
    f = function(x, k = 1, fill = NA) lag(x, -k, fill),
    d = function(x, k = 1, fill = NA) read_variable(x, "x") - lag(x, k, fill)
  )
  bind <- function(expr, reference = NA) {
    if (!is.call(expr)) {
      return(expr)
    }
    original <- expr
    calls <- which(vapply(as.list(expr), is.call, NA) & seq_along(expr) > 1L)
    expr[calls] <- lapply(as.list(expr)[calls], bind)
    if (is_operator(expr, names(operators), env)) {
      expr[[1L]] <- operators[[rlang::call_name(expr)]]
    } else if (is_operator(expr, "i", env) && !is.null(terms$excluded)) {
      if (is.na(reference)) unsupported("`i()` must be a term, and not a function's argument.")
      expr <- cells_call(expr, original, reference)
    }
    expr
  }
  variables <- all_variables(terms)
  Map(bind, variables, !names(variables) %in% without_reference(terms, constant))
}

# The variables whose `i()` keeps its first level: those in interactions, and controls that stand
# in for the constant.
without_reference <- function(terms, constant) {
  joined <- function(part) {
    pattern <- attr(part, "factors")
    if (length(pattern) > 0L) rownames(pattern)[pattern %*% (attr(part, "order") > 1L) > 0]
  }
  c(unlist(lapply(terms, joined)), if (!constant) names(term_variables(terms$regressors)))
}

cells_call <- function(expr, original, reference) {
  signature <- function(factor_var, var, ref, keep, bin, ref2, keep2, bin2) NULL
  expr <- operator_call(expr, signature)
  labels <- vapply(as.list(operator_call(original, signature))[-1L], deparse1, "")
  if (any(c("bin", "bin2") %in% names(expr))) {
    unsupported("girtest does not read `bin` in `i()`. Pool the levels in a column first.")
  } else if (is.symbol(expr$var) && startsWith(labels[["var"]], "i.")) {
    labels[["var"]] <- substring(labels[["var"]], 3L)
    expr$var <- call("factor", as.name(labels[["var"]]))
  }
  as.call(c(cells, as.list(expr)[-1L], list(labels = labels, reference = reference)))
}

# A factor whose first level pools the cells that get no column, with any `slope` to multiply by.
cells <- function(
  factor_var, var = NULL, ref = NULL, keep = NULL, ref2 = NULL, keep2 = NULL, labels, reference
) {
  if (is.null(ref) && length(var) %in% 1:2 && length(var) != length(factor_var)) {
    return(cells(factor_var, NULL, var, keep, labels = labels, reference = reference))
  }
  sloped <- is.numeric(var) || is.logical(var)
  factors <- lapply(c(list(factor_var), if (!sloped && !is.null(var)) list(var)), function(x) {
    x <- plain_values(x)
    factor(if (inherits(x, "integer64")) as.character(x) else x)
  })
  codes <- do.call(combine_groups, factors)
  first <- which(!duplicated(codes) & !is.na(codes))
  first <- first[do.call(order, lapply(factors, `[`, first))]
  items <- lapply(factors, function(x) as.character(x[first]))
  automatic <- reference && !sloped && all(vapply(list(ref, keep, ref2, keep2), is.null, NA))
  kept <- kept_cells(items[[1L]], if (automatic) TRUE else ref, keep)
  names <- paste0(labels[["factor_var"]], "::", items[[1L]])
  if (length(items) > 1L) {
    kept <- kept & kept_cells(items[[2L]], ref2, keep2)
    names <- paste0(names, ":", labels[["var"]], "::", items[[2L]])
  }
  structure(
    (1L + cumsum(kept) * kept)[match(codes, codes[first])],
    levels = c("", names[kept]),
    class = c("girtest_cells", "factor"),
    slope = if (sloped) list(values = read_variable(var, "var") + 0, label = labels[["var"]])
  )
}

kept_cells <- function(items, ref, keep) {
  among <- function(values) {
    if (!is.atomic(values) || !any(items %in% values) || any(grepl("^@", values))) {
      abort("`ref` and `keep` in `i()` must list values that occur, not patterns or formulas.")
    }
    items %in% values
  }
  dropped <- if (isTRUE(ref)) seq_along(items) == 1L else if (!is.null(ref)) among(ref) else FALSE
  !dropped & if (is.null(keep)) rep(TRUE, length(items)) else among(keep)
}

is_cells <- function(x) {
  inherits(x, "girtest_cells")
}

# Each slope becomes a variable of the terms that hold its cells, whose levels are whole names.
spread_cells <- function(frame) {
  for (name in names(Filter(is_cells, frame$variables))) {
    slope <- attr(frame$variables[[name]], "slope")
    key <- paste0(name, "\r")[!is.null(slope)]
    frame$variables[key] <- list(slope$values)
    frame$roles <- lapply(frame$roles, lapply, function(term) {
      if (name %in% term$variables) {
        labels <- c(replace(term$labels, term$variables == name, ""), slope$label)
        term[1:3] <- new_term(c(term$variables, key), labels, c(term$full, logical(length(key))))
      }
      term
    })
  }
  frame
}
