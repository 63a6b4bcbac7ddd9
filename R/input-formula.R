# The grammar of formulas. Each spelling becomes one description: the `terms` of its parts, which
# all hold the outcome, and any fixed `effects`. In ivreg's spelling the parts are the `regressors`
# and all the `instruments`. In fixest's they are the controls, again called `regressors`, the
# `endogenous` regressors and the `excluded` instruments.

# The parts of an expression that any of the binary `operators` separate.
split_call <- function(expr, operators) {
  if (!rlang::is_call(expr, operators, n = 2L)) {
    return(list(expr))
  }
  c(split_call(expr[[2L]], operators), split_call(expr[[3L]], operators))
}

# `columns` are those that `.` stands for.
read_formula <- function(formula, columns = NULL) {
  class(formula) <- "formula" # The Formula package gives its own a length() of two numbers.
  env <- environment(formula) %||% globalenv()
  nested <- length(formula) == 3L && rlang::is_call(formula[[2L]], "~", n = 2L)
  if (length(formula) != 3L || (!nested && rlang::is_call(formula[[2L]], c("~", "|")))) {
    abort("Write the formula as `y ~ x + w | z + w`, `y ~ w | x | z` or `y ~ w | x ~ z`.")
  }
  outcome <- if (nested) formula[[2L]][[2L]] else formula[[2L]]
  expand <- function(part) {
    if (any(c("*", ":", "^") %in% all.names(part))) {
      check_term_count(count_terms(part, length(columns)), part)
    }
    whole <- structure(call("~", outcome, part), class = "formula", .Environment = env)
    template <- if ("." %in% all.names(part)) list2DF(rlang::rep_named(columns, list(0)))
    explain_errors(stats::terms(whole, data = template), "The formula cannot be read")
  }
  if (nested) {
    return(fixest_parts(formula, expand, env))
  }
  ivreg_parts(spell_out(formula[[3L]], env, powers = FALSE), expand)
}

# At most how many terms a part of a formula has, where `.` stands for so many `columns`.
count_terms <- function(expr, columns) {
  total <- 0
  while (rlang::is_call(expr, "+", n = 2L)) {
    total <- total + count_terms(expr[[3L]], columns)
    expr <- expr[[2L]]
  }
  part <- function(i) count_terms(expr[[i + 1L]], columns)
  operator <- if (is.call(expr) && is.symbol(expr[[1L]])) as.character(expr[[1L]]) else ""
  total + switch(
    operator,
    "(" = ,
    "-" = part(1L),
    ":" = part(1L) * part(2L),
    "*" = (part(1L) + 1) * (part(2L) + 1) - 1,
    "/" = part(1L) + part(2L),
    "^" = sum(choose(part(1L), seq_len(if (is_number(expr[[3L]])) min(expr[[3L]], 30) else 1))),
    if (identical(expr, quote(.))) columns else 1
  )
}

# A formula is refused before it is expanded, which can take longer than any fit.
check_term_count <- function(count, expr) {
  if (count > max_columns) {
    abort(
      quote_names(rlang::as_label(expr)), " has up to ", count_of(count, "term"),
      ", and the limit is ", count_of(max_columns, "column"), ".",
      kind = "too_large"
    )
  }
}

ivreg_parts <- function(right, expand) {
  # update() puts the whole right side in parentheses.
  while (rlang::is_call(right, "(")) {
    right <- right[[2L]]
  }
  parts <- split_call(right, "|")
  has_dot <- vapply(parts, function(part) "." %in% all.names(part), NA)
  if (length(parts) == 1L) {
    abort(
      "The formula has no excluded instrument",
      if ("|" %in% all.names(right)) ": its `|` is within parentheses, as update() leaves it",
      ". Write it as `y ~ x + w | z + w`."
    )
  } else if (length(parts) > 3L || "~" %in% all.names(right)) {
    abort("The formula must be `y ~ x + w | z + w`, `y ~ w | x | z` or `y ~ w | x ~ z`.")
  } else if (length(parts) == 3L) {
    three_parts(parts, expand)
    join <- function(a, b) call("+", a, call("(", b))
    parts <- list(join(parts[[2L]], parts[[1L]]), join(parts[[1L]], parts[[3L]]))
  } else if (has_dot[[2L]] && !has_dot[[1L]]) {
    parts[[2L]] <- do.call(substitute, list(parts[[2L]], list(. = call("(", parts[[1L]]))))
  }
  list(terms = list(regressors = expand(parts[[1L]]), instruments = expand(parts[[2L]])))
}

# Only the controls say whether there is an intercept.
fixest_parts <- function(formula, expand, env) {
  parts <- c(split_call(formula[[2L]][[3L]], "|"), formula[[3L]])
  if (length(parts) > 4L || rlang::is_call(formula[[3L]], "|")) {
    abort("In fixest's spelling the formula is `y ~ w | x ~ z` or `y ~ w | effects | x ~ z`.")
  }
  refuse_macros(formula, env)
  own <- c(if (length(parts) > 2L) parts[1L] else 1, parts[length(parts) - 1:0])
  terms <- three_parts(lapply(own, spell_out, env), expand)
  for (i in 2:3) attr(terms[[i]], "intercept") <- 1L
  list(terms = terms, effects = if (length(parts) == 4L) read_ids(parts[[2L]], slopes = TRUE))
}

three_parts <- function(parts, expand) {
  if ("." %in% unlist(lapply(parts, all.names))) {
    abort("`.` cannot stand in a formula of three parts. Name the columns.")
  }
  terms <- stats::setNames(lapply(parts, expand), c("regressors", "endogenous", "excluded"))
  keys <- lapply(terms, function(x) interaction_keys(attr(x, "term.labels")))
  twice <- attr(terms$endogenous, "term.labels")[keys$endogenous %in% unlist(keys[-2L])]
  if (length(twice) > 0L) {
    abort(quote_names(twice), " is listed as endogenous and also as exogenous. List it once.")
  }
  terms
}

# `a:b` and `b:a` are the same.
interaction_keys <- function(labels) {
  joined <- grep(":", labels, fixed = TRUE)
  if (length(joined) == 0L) {
    return(labels)
  }
  sorted <- function(parts) paste(sort(parts), collapse = ":")
  replace(labels, joined, vapply(strsplit(labels[joined], ":", fixed = TRUE), sorted, ""))
}

# The expressions of the terms' variables, named as the columns of a model frame.
term_variables <- function(terms) {
  variables <- as.vector(attr(terms, "variables"), "list")[-1L]
  names <- character(length(variables))
  for (i in seq_along(variables)) {
    x <- variables[[i]]
    names[[i]] <- if (is.symbol(x)) as.character(x) else deparse1(x, backtick = TRUE)
  }
  names(variables) <- names
  variables
}

all_variables <- function(terms) {
  variables <- unlist(unname(lapply(terms, term_variables)), recursive = FALSE)
  variables[!duplicated(names(variables))]
}

offset_names <- function(terms) {
  offsets <- function(x) {
    if (!is.null(attr(x, "offset"))) names(term_variables(x))[attr(x, "offset")]
  }
  unique(unlist(lapply(terms, offsets)))
}

# A term names its `variables`, gives the `labels` that its columns' names start with, and says
# which factors get a `full` set of dummies in place of contrasts.
new_term <- function(variables, labels = variables, full = logical(length(variables))) {
  list(variables = variables, labels = labels, full = full)
}

is_intercept <- function(term) {
  length(term$variables) == 0L
}

variables_of <- function(terms) {
  unlist(lapply(terms, `[[`, "variables"))
}

term_label <- function(term) {
  if (is_intercept(term)) "(Intercept)" else paste(term$labels, collapse = ":")
}

# As the user wrote it. An `i()` has no label, since its levels are whole names.
written_label <- function(term) {
  if (all(nzchar(term$labels))) {
    return(term_label(term))
  }
  paste(grep("\r", term$variables, value = TRUE, invert = TRUE), collapse = ":")
}

# The terms in model.matrix()'s order and coding. `categorical` is named by variable.
list_terms <- function(terms, categorical) {
  pattern <- attr(terms, "factors")
  variables <- names(term_variables(terms))
  intercept <- if (attr(terms, "intercept") == 1L) list(new_term(character()))
  if (length(pattern) == 0L) {
    return(as.list(intercept))
  }
  if (attr(terms, "response") == 1L && any(pattern[1L, ] > 0L)) {
    abort("The outcome ", quote_names(variables[[1L]]), " also stands on the right of the formula.")
  }
  is_factor <- categorical[variables]
  if (is.null(intercept)) {
    pattern[utils::head(which(pattern > 0L & is_factor), 1L)] <- 2L
  }
  labels <- rownames(pattern)
  dimnames(pattern) <- NULL
  full <- pattern == 2L & as.vector(is_factor)
  in_term <- pattern > 0L
  c(
    intercept,
    lapply(seq_len(ncol(pattern)), function(j) {
      used <- in_term[, j]
      new_term(variables[used], labels[used], full[used, j])
    })
  )
}

term_keys <- function(terms, coded = TRUE) {
  variables <- lapply(terms, `[[`, "variables")
  sizes <- lengths(variables)
  each <- paste(unlist(variables), unlist(lapply(terms, `[[`, "full")) & coded)
  keys <- replace(character(length(terms)), sizes == 1L, each[rep(sizes == 1L, sizes)])
  for (i in which(sizes > 1L)) {
    keys[[i]] <- paste(sort(each[rep(seq_along(sizes) == i, sizes)]), collapse = "\r")
  }
  keys
}

# A regressor that is also an instrument is a control. `place` keeps the coefficients' order.
assign_roles <- function(terms, categorical) {
  parts <- lapply(terms, list_terms, categorical)
  if (!is.null(terms$excluded)) {
    excluded <- lapply(parts$excluded[-1L], without_margins, parts$regressors)
    both <- c(parts$endogenous[-1L], parts$regressors)
    degrees <- lengths(lapply(both, `[[`, "variables"))
    parts <- list(regressors = both[order(degrees)], instruments = c(parts$regressors, excluded))
  }
  keys <- lapply(parts, term_keys)
  regressors <- Map(c, parts$regressors, place = seq_along(parts$regressors))
  is_control <- keys$regressors %in% keys$instruments
  list(
    controls = regressors[is_control],
    instruments = parts$instruments[!keys$instruments %in% keys$regressors],
    endogenous = regressors[!is_control]
  )
}

# An instrument's factor needs only its contrasts if the rest of its term is a control.
without_margins <- function(term, controls) {
  if (!any(term$full)) {
    return(term)
  }
  margins <- lapply(seq_along(term$full), function(i) new_term(term$variables[-i]))
  term$full <- term$full & !term_keys(margins, FALSE) %in% term_keys(controls, FALSE)
  term
}
