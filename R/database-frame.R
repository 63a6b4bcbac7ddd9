# The frame of a dbplyr table.
#
# The rows fall into cells, one for each combination of the factors' levels and the cluster. Within
# a cell every column is a multiple of an *atom*: a numeric variable, or a product of some. The
# database adds up the atoms' products in each cell, and a few weighted points with the same sums
# stand in for its rows. So the frame is an ordinary one, and no query grows with the levels.
#
# A frame's `table` has the query `from` for the rows in use. Its columns are the atoms a1, a2, ...,
# the factors f1, f2, ..., the weight w, and the parts g1, g2, ... of ids. An *id* is the names of
# its parts; the table has one for each of its `effects` and of its `ways` of clustering.

# The expression that `weights`, `subset` or `offset` stands for in a table.
table_argument <- function(quosure, names) {
  expr <- rlang::quo_get_expr(quosure)
  if (rlang::is_call(expr, "~") || !uses_columns(expr, names)) {
    value <- evaluate_argument(quosure, NULL, rlang::as_label(quosure))
    if (rlang::is_formula(value, lhs = FALSE)) {
      return(rlang::as_quosure(value))
    } else if (is.null(value)) {
      return(NULL)
    } else if (!rlang::is_string(value, names)) {
      abort("With a table, ", rlang::as_label(quosure), " must name a column.")
    }
    quosure <- rlang::quo_set_expr(quosure, as.name(value))
  }
  quosure
}

# The ids that `cluster`, or a formula for `vcov`, names.
table_clusters <- function(request, names) {
  expr <- rlang::quo_get_expr(request$cluster)
  if (!request$given[["cluster"]]) {
    left <- if (rlang::is_formula(request$vcov)) rlang::f_lhs(request$vcov) %||% quote(cluster)
    expr <- if (rlang::is_symbol(left, cluster_spellings)) request$vcov
  }
  if (!rlang::is_call(expr, "~") && !uses_columns(expr, names)) {
    expr <- evaluate_argument(request$cluster, NULL, "cluster")
  }
  if (is.null(expr)) {
    list()
  } else if (are_column_names(expr)) {
    unlist(lapply(lapply(expr, as.name), read_ids), recursive = FALSE)
  } else if (rlang::is_call(expr, "~")) {
    read_ids(expr[[length(expr)]])
  } else if (is.language(expr)) {
    read_ids(if (has_constant(expr)) call("I", expr) else expr)
  } else {
    abort("With a table, `cluster` must name columns.")
  }
}

table_vcov <- function(request, ways) {
  columns <- if (length(ways) > 0L) lapply(column_names(ways), new_column, values = NULL, "frame")
  vcov <- if (is.null(columns) || request$given[["cluster"]]) request$vcov
  stated <- if (!rlang::is_formula(vcov)) {
    stated_vcov(vcov, columns, request$lag) %||% default_vcov()
  }
  if (is.null(stated) || !can_give("table", stated)) {
    unsupported(
      "In a database the covariance must be iid, HC0, HC1 or clustered. For others, bring the ",
      "columns into R with collect()."
    )
  }
  check_complete(stated)
}

# The roles, with each term's numeric variables replaced by their product, and those products. A
# constant lets a term without factors be centred, which keeps more of its points' digits.
with_atoms <- function(roles, variables, outcomes, absorbed) {
  atoms <- list()
  constant <- absorbed || any(vapply(roles$controls, is_intercept, NA))
  rewrite <- function(term) {
    numeric <- which(!vapply(variables[term$variables], `[[`, NA, "categorical"))
    if (length(numeric) > 0L) {
      key <- paste0("atom\r", paste(sort(term$variables[numeric]), collapse = ":"))
      atoms[[key]] <<- term$variables[numeric]
      key <- if (constant && length(numeric) == length(term$variables)) centred_name(key) else key
      term$variables[numeric] <- c(key, rep("one\r", length(numeric) - 1L))
    }
    term
  }
  responses <- lapply(if (constant) centred_name(outcomes) else outcomes, new_term)
  names(responses) <- outcomes
  if (absorbed) {
    roles <- lapply(roles, Filter, f = Negate(is_intercept))
  }
  list(roles = lapply(roles, lapply, rewrite), atoms = atoms, responses = responses)
}

centred_name <- function(atom) {
  paste0("centred\r", atom)
}

# The places of the `outcomes` that are missing in the same rows of a table, a group at a time.
table_missing_alike <- function(outcomes, table, env) {
  need_package("dbplyr", "use a database table")
  used <- intersect(unlist(lapply(outcomes, all.vars)), colnames(table))
  if (length(used) == 0L) {
    return(as.list(seq_along(outcomes)))
  }
  columns <- table_columns(table, used, character())
  values <- vapply(outcomes, function(x) table_variable(x, env, columns)$sql, "")
  known <- select_from(
    select_list(sprintf("CASE WHEN %s IS NOT NULL THEN 1 END", values), "k"), columns$from
  )
  keys <- paste0("k", seq_along(values))
  missing_alike(query(columns$dialect$con, select_from(keys, known, group_by(keys))))
}

# Any `further` outcomes are expressions that are missing where the formula's own is.
table_frame <- function(formula, table, request, further = list()) {
  need_package("dbplyr", "use a database table")
  names <- colnames(table)
  parts <- read_formula(formula, names)
  refuse_arguments(request$given["panel.id"], "with a table. Make the lags with mutate()")
  terms <- parts$terms
  given <- names(which(request$given[c("weights", "subset", "offset")]))
  arguments <- Filter(Negate(is.null), lapply(request[given], table_argument, names))
  ways <- table_clusters(request, names)
  vcov <- table_vcov(request, ways)
  ids <- table_ids(parts$effects, ways)
  expressions <- all_variables(terms)
  names(further) <- vapply(further, function(x) deparse1(x, backtick = !is.symbol(x)), "")
  outcomes <- c(names(expressions)[[1L]], names(further))
  expressions[names(further)] <- further
  among <- function(x) intersect(unlist(lapply(x, all.vars)), names)
  used <- among(c(expressions, arguments, Filter(is.call, ids$parts)))
  if (length(used) == 0L) {
    abort("The formula names no column of the table.")
  }
  columns <- table_columns(table, used, among(Filter(is.symbol, ids$parts)))
  env <- environment(terms$regressors)
  variables <- lapply(expressions, table_variable, env, columns)
  labels <- vapply(ids$parts, label_of, "")
  ids$parts <- stats::setNames(lapply(ids$parts, id_value, env, columns), labels)
  extras <- lapply(arguments, function(x) {
    table_variable(rlang::quo_get_expr(x), rlang::quo_get_env(x), columns)
  })
  for (name in outcomes) {
    outcome_values(
      if (variables[[name]]$type == "text" || variables[[name]]$factor) "" else 0, name
    )
  }
  roles <- assign_roles(terms, vapply(variables, `[[`, NA, "categorical"))
  model <- with_atoms(roles, variables, outcomes, length(ids$effects) > 0L)
  table <- table_rows(columns, variables, extras, model, offset_names(terms), ids)
  by <- if (length(ways) == 1L) ids$ways[[1L]]
  table <- survey_table(survey_effects(table), by)
  made_from <- lapply(model$atoms, function(x) unlist(lapply(expressions[x], inputs_of)))
  frame <- list(
    outcome = names(variables)[[1L]],
    roles = model$roles,
    sources = c(
      lapply(expressions, inputs_of),
      made_from,
      rlang::set_names(made_from, centred_name)
    ),
    nobs = table$n,
    dropped_rows = table$dropped,
    singletons = table$singletons,
    effect_names = if (length(ids$effects) > 0L) names(ids$effects),
    weighted = !is.null(extras$weights),
    vcov = vcov
  )
  levels <- stats::setNames(Map(cell_values, table$cells, table$factors), names(table$factors))
  table$levels <- factor_text(c(frame, list(variables = levels)))$variables
  frame$table <- table
  if (length(ids$effects) == 0L) {
    return(stand_in_frame(frame, by))
  }
  # A point for each cell is enough to code the columns, which are then swept in the database.
  frame$table <- queried_table(table)
  atoms <- t(t(table$typical) - table$means)
  with_points(frame, list(cell = seq_along(table$counts), weight = table$counts, atoms = atoms))
}
