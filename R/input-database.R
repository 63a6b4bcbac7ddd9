# The frame of a dbplyr table.
#
# The rows fall into cells, one for each combination of the factors' levels and the cluster. Within
# a cell every column is a multiple of an *atom*: a numeric variable, or a product of some. The
# database adds up the atoms' products in each cell, and a few weighted points with the same sums
# stand in for its rows. So the frame is an ordinary one, and no query grows with the levels.
#
# A frame's `table` has the query `from` for the rows in use. Its columns are the atoms a1, a2, ...,
# the factors f1, f2, ..., the weight w and the cluster g.

max_atoms <- 150L
max_table_cells <- 200000L

# The types of the columns, found without fetching a row.
column_types <- function(dialect, from, quoted, names) {
  fetch <- function(expressions, where) {
    query(dialect$con, "SELECT ", toString(select_list(expressions, "a")), from, where)
  }
  examples <- as.list(suppressWarnings(fetch(quoted, " WHERE 0 = 1")))
  if (isTRUE(dialect$typed_values)) {
    # SQLite types values, not columns. Text sorts after numbers, so the extremes show a mixture.
    extremes <- fetch(c(paste0("MIN(", quoted, ")"), paste0("MAX(", quoted, ")")), "")
    examples <- lapply(extremes[seq_along(quoted)], function(x) if (is.logical(x)) 0 else x)
    mixed <- !vapply(examples, is.character, NA) &
      vapply(extremes[-seq_along(quoted)], is.character, NA)
    if (any(mixed)) {
      abort(quote_names(names[mixed]), " mixes numbers and text. Set the text to NULL.")
    }
  }
  type <- function(x) {
    is <- c(
      text = is.character(x) || is.factor(x), flag = is.logical(x), number = is.numeric(x),
      days = inherits(x, "Date"), seconds = inherits(x, "POSIXct"), other = TRUE
    )
    names(which.max(is))
  }
  types <- vapply(examples, type, "")
  if (!is.null(dialect$types)) {
    # One of PostgreSQL's drivers gives text for every column of no rows whose type it has to parse.
    from <- sub(" FROM", " FROM (SELECT 1) AS one LEFT JOIN", from, fixed = TRUE)
    own <- unlist(fetch(sprintf("CAST(PG_TYPEOF(%s) AS TEXT)", quoted), " ON 0 = 1"))
    known <- dialect$types[sub(" .*", "", own)]
    types[!is.na(known)] <- known[!is.na(known)]
  }
  stats::setNames(types, names)
}

# The table's columns under safe names. Numbers are cast to doubles, so that neither integer
# overflow nor integer division can occur; but not the cluster, whose ids may be too long for that.
table_columns <- function(table, used, cluster) {
  dialect <- sql_dialect(dbplyr::remote_con(table))
  from <- paste0(" FROM (", as.character(dbplyr::sql_render(table)), ") AS given")
  all <- union(used, cluster)
  quoted <- stats::setNames(paste0("given.", dialect$name(all)), all)
  types <- column_types(dialect, from, quoted, all)
  if (any(types[used] == "other")) {
    other <- quote_names(used[types[used] == "other"])
    unsupported(other, " is not numbers, text or dates. Convert it with mutate().")
  }
  # Dates count from 1970, as R's do.
  plain <- sprintf(unlist(c(dialect$read, flag = "%s", number = "%s", other = "%s"))[types], quoted)
  id <- if (is.null(cluster)) "1" else quoted[[cluster]]
  dates <- names(which(types == "days"))
  types[types %in% c("days", "seconds")] <- "number"
  cast <- ifelse(types == "number", sprintf("CAST(%s AS %s)", plain, dialect$double), plain)
  if (identical(unname(types[cluster]), "number")) {
    id <- paste("CASE WHEN", sprintf(dialect$nan, cast[[cluster]]), "IS NOT NULL THEN", id, "END")
  }
  values <- Map(sql_value, paste0("s", seq_along(used)), types[used], types[used] == "number")
  list(
    dialect = dialect,
    dates = dates,
    values = stats::setNames(values, used),
    from = paste0("SELECT ", toString(c(select_list(cast[used], "s"), paste(id, "AS g"))), from)
  )
}

# The expression that `weights`, `subset`, `offset` or `cluster` stands for in a table.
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

table_vcov <- function(request, arguments, names) {
  vcov <- request$vcov
  cluster <- if (!is.null(arguments$cluster)) rlang::quo_get_expr(arguments$cluster)
  if (rlang::is_formula(vcov, lhs = FALSE) && is.null(cluster)) {
    cluster <- vcov[[2L]]
    vcov <- NULL
  }
  column <- if (is.symbol(cluster)) {
    list(new_column(NULL, names[[match_names(as.character(cluster), names, "cluster")]], "frame"))
  }
  stated <- if (!rlang::is_formula(vcov)) {
    stated_vcov(vcov, column, request$lag) %||% new_vcov("iid")
  }
  if (is.null(stated) || !can_give("table", stated) || is.call(cluster)) {
    unsupported(
      "In a database the covariance must be iid, HC0, HC1 or clustered by one column. For others, ",
      "bring the columns into R with collect()."
    )
  }
  check_complete(stated)
}

# The roles, with each term's numeric variables replaced by their product, and those products. A
# constant lets a term without factors be centred, which keeps more of its points' digits.
with_atoms <- function(roles, variables) {
  atoms <- list()
  constant <- any(vapply(roles$controls, is_intercept, NA))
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
  outcome <- names(variables)[[1L]]
  response <- new_term(if (constant) centred_name(outcome) else outcome)
  list(roles = lapply(roles, lapply, rewrite), atoms = atoms, response = response)
}

centred_name <- function(atom) {
  paste0("centred\r", atom)
}

table_frame <- function(formula, table, request) {
  need_package("dbplyr", "use a database table")
  names <- colnames(table)
  parts <- read_formula(formula, names)
  if (length(parts$effects) > 0L) {
    unsupported("In a database, write fixed effects as controls: `y ~ w + factor(firm) | x | z`.")
  }
  refuse_arguments(request$given["panel.id"], "with a table. Make the lags with mutate()")
  terms <- parts$terms
  given <- names(which(request$given[c("weights", "subset", "offset", "cluster")]))
  arguments <- Filter(Negate(is.null), lapply(request[given], table_argument, names))
  vcov <- table_vcov(request, arguments, names)
  arguments$cluster <- NULL
  expressions <- all_variables(terms)
  used <- intersect(unlist(lapply(c(expressions, arguments), all.vars)), names)
  if (length(used) == 0L) {
    abort("The formula names no column of the table.")
  }
  columns <- table_columns(table, used, vcov$cluster[[1L]]$name)
  variables <- lapply(expressions, table_variable, environment(terms$regressors), columns)
  extras <- lapply(arguments, function(x) {
    table_variable(rlang::quo_get_expr(x), rlang::quo_get_env(x), columns)
  })
  outcome_values(
    if (variables[[1L]]$type == "text" || variables[[1L]]$factor) "" else 0,
    names(variables)[[1L]]
  )
  model <- with_atoms(assign_roles(terms, vapply(variables, `[[`, NA, "categorical")), variables)
  table <- survey_table(table_rows(columns, variables, extras, model, offset_names(terms)), vcov)
  made_from <- lapply(model$atoms, function(x) unlist(lapply(expressions[x], all.vars)))
  frame <- list(
    outcome = names(variables)[[1L]],
    roles = model$roles,
    sources = c(
      lapply(expressions, all.vars),
      made_from,
      rlang::set_names(made_from, centred_name)
    ),
    nobs = table$n,
    dropped_rows = table$dropped,
    weighted = !is.null(extras$weights),
    screen_text = TRUE
  )
  stand_in_frame(frame, table, vcov)
}

# The query for the rows that `subset` selects. Their `status` is 0 if they are used, 1 if they are
# incomplete or weigh nothing, 2 if their weight is negative and 3 if they lack a cluster.
table_rows <- function(columns, variables, extras, model, offsets) {
  dialect <- columns$dialect
  for (name in names(extras)) {
    if (extras[[name]]$type != if (name == "subset") "flag" else "number") {
      abort("`", name, "` must be a ", if (name == "subset") "condition." else "numeric column.")
    }
  }
  if (length(model$atoms) >= max_atoms) {
    too_wide_for_sql("it has more than ", max_atoms, " numeric columns")
  }
  all <- c(variables, extras[names(extras) == "offset"])
  own <- stats::setNames(
    paste0("v", seq_along(all)),
    c(names(variables), if (!is.null(extras$offset)) "offset\r")
  )
  values <- select_from(
    c(
      select_list(vapply(all, `[[`, "", "sql"), "v"),
      paste(extras$weights$sql %||% sql_number(1, dialect), "AS w"),
      "g"
    ),
    columns$from,
    if (!is.null(extras$subset)) paste0(" WHERE ", extras$subset$sql, " = 1")
  )
  factors <- Filter(
    function(x) x$categorical,
    variables[intersect(variables_of(unlist(model$roles, FALSE)), names(variables))]
  )
  response <- paste(
    own[intersect(c(names(own)[[1L]], offsets, "offset\r"), names(own))],
    collapse = " - "
  )
  atoms <- c(vapply(model$atoms, function(x) paste(own[x], collapse = " * "), ""), response)
  status <- paste0(
    "CASE WHEN ", paste(c(own, "w"), "IS NULL", collapse = " OR "),
    " OR w = 0 THEN 1 WHEN w < 0 THEN 2 WHEN g IS NULL THEN 3 ELSE 0 END AS status"
  )
  list(
    dialect = dialect,
    selected = select_from(
      c(select_list(atoms, "a"), select_list(own[names(factors)], "f"), "w", "g", status),
      values
    ),
    atoms = c(names(model$atoms), names(variables)[[1L]]),
    response = model$response,
    factors = factors,
    keys = sprintf("f%d", seq_along(factors))
  )
}

too_wide_for_sql <- function(...) {
  abort(
    "The design is too wide for SQL: ", ..., ". Bring the columns into R with collect().",
    kind = "too_large"
  )
}

# One scan gives the factors' `cells` with their `counts`, and each atom's mean and range in them.
survey_table <- function(table, vcov) {
  atoms <- paste0("a", seq_along(table$atoms))
  keys <- sprintf("CASE WHEN status = 0 THEN %s END AS %1$s", table$keys)
  summaries <- c(
    "COUNT(*)",
    outer(atoms, c("MIN", "MAX", "AVG"), function(a, f) paste0(f, "(", a, ")")),
    "MAX(w)"
  )
  grouped <- c("status", table$keys)
  found <- query(table$dialect$con, select_from(
    c(grouped, select_list(summaries, "s")),
    select_from(c("status", keys, atoms, "w"), table$selected),
    " GROUP BY ", toString(grouped), " LIMIT ", max_table_cells + 4L
  ))
  sums <- numeric_matrix(found[-seq_along(grouped)])
  rows <- function(status) sum(sums[as.double(found[[1L]]) == status, 1L])
  used <- as.double(found[[1L]]) == 0
  if (sum(used) > max_table_cells) {
    too_wide_for_sql("its factors have more than ", format_count(max_table_cells), " combinations")
  } else if (rows(2) > 0) {
    abort("`weights` must not be negative.")
  } else if (rows(3) > 0) {
    id <- paste("The cluster id", quote_names(vcov$cluster[[1L]]$name))
    abort(id, " is missing in ", count_of(rows(3), "row"), ". Filter those rows out.")
  } else if (rows(0) == 0) {
    abort("No rows are left after `subset`, missing values and zero weights.")
  }
  part <- function(i) sums[used, 1L + (i - 1L) * length(atoms) + seq_along(atoms), drop = FALSE]
  infinite <- c(
    colSums(!is.finite(part(1L) + part(2L) + part(3L))) > 0,
    !all(is.finite(sums[used, ncol(sums)]))
  )
  if (any(infinite)) {
    names <- c(sub("^atom\r", "", table$atoms), "weights")[infinite]
    abort(
      quote_names(names), " holds an infinite value. Filter those rows out.", kind = "non_finite"
    )
  }
  counts <- sums[used, 1L]
  c(table, list(
    from = paste0("SELECT * FROM (", table$selected, ") AS t WHERE status = 0"),
    cells = found[used, 1L + seq_along(table$keys), drop = FALSE],
    counts = counts,
    n = sum(counts),
    dropped = rows(1),
    lowest = part(1L),
    varying = colSums(part(1L) != part(2L)) > 0,
    means = colSums(part(3L) * counts) / sum(counts)
  ))
}

numeric_matrix <- function(columns) {
  matrix(
    as.double(unlist(lapply(columns, as.double), use.names = FALSE)),
    nrow(columns),
    length(columns)
  )
}
