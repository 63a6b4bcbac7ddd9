# Which rows of a table a model uses.

max_atoms <- 150L
marked_status <- 10L

# The query for the rows that `subset` selects. Their `status` is 0 if they are used, 1 if they are
# incomplete or weigh nothing, 2 if their weight is negative, 3 if they are singletons, 3 + j if
# they lack a cluster in way j, and `marked_status` if an id is the mark of a missing value.
table_rows <- function(columns, variables, extras, model, offsets, ids) {
  dialect <- columns$dialect
  for (name in names(extras)) {
    if (extras[[name]]$type != if (name == "subset") "flag" else "number") {
      abort("`", name, "` must be a ", if (name == "subset") "condition." else "numeric column.")
    }
  }
  if (length(model$atoms) + length(model$responses) > max_atoms) {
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
      select_list(vapply(ids$parts, `[[`, "", "sql"), "g")
    ),
    columns$from,
    if (!is.null(extras$subset)) paste0(" WHERE ", extras$subset$sql, " = 1")
  )
  factors <- Filter(
    function(x) x$categorical,
    variables[intersect(variables_of(unlist(model$roles, FALSE)), names(variables))]
  )
  outcomes <- names(model$responses)
  response <- function(name) {
    paste(own[intersect(c(name, offsets, "offset\r"), names(own))], collapse = " - ")
  }
  atoms <- c(
    vapply(model$atoms, function(x) paste(own[x], collapse = " * "), ""),
    vapply(outcomes, response, "")
  )
  missing <- function(columns) paste(columns, "IS NULL", collapse = " OR ")
  text <- which(vapply(ids$parts, function(x) x$type == "text" && !isTRUE(x$factor), NA))
  status <- paste0(
    "CASE WHEN ", missing(c(own, "w", unlist(ids$effects))), " OR w = 0 THEN 1 WHEN w < 0 THEN 2",
    paste0(
      sprintf(" WHEN %s THEN %d", vapply(ids$ways, missing, ""), 3L + seq_along(ids$ways)),
      collapse = ""
    ),
    paste0(sprintf(" WHEN TRIM(g%d) IN ('', '.') THEN %d", text, marked_status), collapse = ""),
    " ELSE 0 END AS status"
  )
  parts <- sprintf("g%d", seq_along(ids$parts))
  list(
    dialect = dialect,
    selected = select_from(
      c(select_list(atoms, "a"), select_list(own[names(factors)], "f"), "w", parts, status),
      values
    ),
    parts = stats::setNames(vapply(ids$parts, `[[`, "", "type"), parts),
    text_ids = names(ids$parts)[text],
    effects = ids$effects,
    ways = ids$ways,
    atoms = c(names(model$atoms), outcomes),
    responses = model$responses,
    factors = factors,
    keys = sprintf("f%d", seq_along(factors))
  )
}

used_rows <- function(table) {
  select_from("*", table$selected, " WHERE status = 0")
}

too_wide_for_sql <- function(...) {
  abort(
    "The design is too wide for SQL: ", ..., ". Bring the columns into R with collect().",
    kind = "too_large"
  )
}
