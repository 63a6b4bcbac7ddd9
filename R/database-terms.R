# R's expressions as SQL that gives R's values. An expression is its `sql` and its `type`: "number",
# "flag" or "text". Missing values are NULL, and a number that is `raw` may also be NaN. A number
# that is a date or a time has a `clock`: "days" or "seconds".

sql_value <- function(sql, type, raw = FALSE, clock = "") {
  list(sql = sql, type = type, raw = raw, clock = clock)
}

# Engines rank NaN above every number, where R takes it to be missing.
without_nan <- function(x, dialect) {
  if (x$raw) sprintf(dialect$nan, x$sql) else x$sql
}

as_sql_number <- function(x, dialect, label) {
  if (x$type == "text") {
    abort(quote_names(label), " does arithmetic on text. Convert it with mutate().")
  }
  if (x$type == "number") {
    x
  } else {
    sql_value(
      sprintf("CAST(CAST(%s AS %s) AS %s)", x$sql, dialect$integer, dialect$double),
      "number"
    )
  }
}

as_sql_flag <- function(x, dialect, label) {
  if (x$type == "flag") {
    x$sql
  } else {
    paste0("(", without_nan(as_sql_number(x, dialect, label), dialect), " <> 0)")
  }
}

sql_constant <- function(value, dialect, label) {
  if (inherits(value, c("Date", "POSIXct"))) {
    clock <- if (inherits(value, "Date")) "days" else "seconds"
    return(sql_value(sql_number(value, dialect), "number", clock = clock))
  }
  if (!is.atomic(value) || is.object(value) && !is.factor(value)) {
    abort(quote_names(label), " is not a column of the table, nor a number or text.")
  }
  if (is.character(value) || is.factor(value)) {
    sql <- ifelse(is.na(value), "NULL", sql_text(value, dialect))
    return(c(sql_value(sql, "text"), list(constant = value)))
  }
  sql_value(sql_number(value, dialect), "number")
}

# Templates of numbers `a` and `b`. Where an engine would fail, they give what R does.
sql_arithmetic <- function(name, count, dialect) {
  infinity <- dialect$infinity
  logarithm <- function(call) {
    paste0("CASE WHEN %1$s > 0 THEN ", call, " WHEN %1$s = 0 THEN -", infinity, " END")
  }
  switch(
    paste0(name, count),
    "+1" = "%s",
    "-1" = "- %s",
    "+2" = ,
    "-2" = ,
    "*2" = paste("%s", name, "%s"),
    "/2" = paste0(
      "CASE WHEN %2$s <> 0 THEN %1$s / %2$s WHEN %2$s = 0 THEN ",
      sprintf(dialect$nan, "SIGN(%1$s)"), " * ", infinity, " END"
    ),
    "^2" = paste0(
      "CASE WHEN %1$s = 1 OR %2$s = 0 THEN 1 WHEN %1$s < 0 AND %2$s <> FLOOR(%2$s) THEN NULL ",
      "WHEN %1$s = 0 AND %2$s < 0 THEN ", infinity, " ELSE POWER(%1$s, %2$s) END"
    ),
    log1 = logarithm(sprintf(dialect$log, "%1$s")),
    log101 = logarithm("LOG10(%1$s)"),
    sqrt1 = "CASE WHEN %1$s >= 0 THEN SQRT(%1$s) END",
    exp1 = "EXP(%s)",
    abs1 = "ABS(%s)",
    as.numeric1 = "%s"
  )
}

# The clock of a sum or difference. R picks the units of a difference of times from their values.
combined_clock <- function(name, values, label) {
  clocks <- setdiff(vapply(values, `[[`, "", "clock"), "")
  both <- sum(vapply(values, function(x) x$clock != "", NA)) == 2L
  if (length(clocks) > 1L || (both && name == "-" && clocks == "seconds")) {
    unsupported(quote_names(label), " has no plain units. Put as.numeric() around each time.")
  }
  if (length(clocks) == 1L && !both && name %in% c("+", "-")) clocks else ""
}

# Beside a date, R reads text as a date.
beside <- function(x, other, dialect, label) {
  if (other$clock != "days" || is.null(x$constant)) {
    return(x)
  }
  sql_constant(explain_errors(as.Date(x$constant), "Cannot read ", quote_names(label)), dialect)
}

sql_comparison <- function(name, left, right, dialect, label) {
  a <- beside(left, right, dialect, label)
  b <- beside(right, left, dialect, label)
  combined_clock(name, list(a, b), label)
  text <- c(a$type, b$type) == "text"
  if (any(text) && (!all(text) || !name %in% c("==", "!=", "%in%"))) {
    unsupported(
      quote_names(label),
      " orders text or compares it with a number, which a database does in its ",
      "own way. Make it a column with mutate() first."
    )
  }
  sides <- lapply(list(a, b), function(x) {
    if (all(text)) x$sql else without_nan(as_sql_number(x, dialect, label), dialect)
  })
  if (name != "%in%") {
    return(paste0(
      "(", sides[[1L]], " ", switch(name, "==" = "=", "!=" = "<>", name), " ", sides[[2L]], ")"
    ))
  }
  # In R a missing value is in a set only if the set holds one.
  missing <- grepl("^(CAST\\()?NULL", sides[[2L]])
  within <- if (all(missing)) {
    "1 = 0"
  } else {
    paste0(sides[[1L]], " IN (", toString(sides[[2L]][!missing]), ")")
  }
  paste0(
    "(CASE WHEN ", sides[[1L]], " IS NULL THEN ", as.integer(any(missing)), " WHEN ", within,
    " THEN 1 ELSE 0 END = 1)"
  )
}

# `columns` holds the `dialect`, and the `values` of the table's columns by name.
translate_term <- function(expr, columns, env, several = FALSE) {
  dialect <- columns$dialect
  label <- rlang::as_label(expr)
  if (is.symbol(expr) && as.character(expr) %in% names(columns$values)) {
    return(columns$values[[as.character(expr)]])
  } else if (!uses_columns(expr, names(columns$values))) {
    value <- sql_constant(evaluate_in(expr, NULL, env, label), dialect, label)
    if (length(value$sql) != 1L && !several) {
      abort(quote_names(label), " must be a column of the table, or one value.")
    }
    return(value)
  }
  name <- if (is.symbol(expr[[1L]])) as.character(expr[[1L]]) else ""
  count <- length(expr) - 1L
  part <- function(i, ...) translate_term(expr[[i + 1L]], columns, env, ...)
  flag <- function(i) as_sql_flag(part(i), dialect, label)
  template <- sql_arithmetic(name, count, dialect)
  if (!is.null(template)) {
    numbers <- lapply(seq_len(count), function(i) as_sql_number(part(i), dialect, label))
    # A template that compares its operands must not see NaN.
    operands <- lapply(numbers, function(x) {
      if (startsWith(template, "CASE")) without_nan(x, dialect) else x$sql
    })
    return(sql_value(
      paste0("(", do.call(sprintf, c(template, operands)), ")"),
      "number",
      raw = TRUE,
      clock = combined_clock(name, numbers, label)
    ))
  }
  switch(
    paste0(name, count),
    "(1" = ,
    I1 = ,
    offset1 = part(1L),
    "!1" = sql_value(paste0("(NOT ", flag(1L), ")"), "flag"),
    "&2" = sql_value(paste0("(", flag(1L), " AND ", flag(2L), ")"), "flag"),
    "|2" = sql_value(paste0("(", flag(1L), " OR ", flag(2L), ")"), "flag"),
    is.na1 = sql_value(paste0("(", without_nan(part(1L), dialect), " IS NULL)"), "flag"),
    if (
      name %in%
        c("==", "!=", "<", "<=", ">", ">=") ||
        (name == "%in%" && !uses_columns(expr[[3L]], names(columns$values)))
    ) {
      sql_value(sql_comparison(name, part(1L), part(2L, name == "%in%"), dialect, label), "flag")
    } else {
      unsupported(
        quote_names(label),
        " cannot be computed in the database. Make it a column with mutate() first."
      )
    }
  )
}

# In `limits$age`, `age` is no column.
uses_columns <- function(expr, names) {
  if (rlang::is_call(expr, "$")) {
    return(uses_columns(expr[[2L]], names))
  }
  if (is.call(expr)) {
    any(vapply(as.list(expr)[-1L], uses_columns, NA, names))
  } else {
    is.symbol(expr) && as.character(expr) %in% names
  }
}

# A variable of the model: text, or a number that is NULL wherever R's is missing. Its `type` is
# what R would have, and it is `categorical` if R would make dummies of it.
table_variable <- function(expr, env, columns) {
  factor <- rlang::is_call(expr, c("factor", "as.factor"), n = 1L)
  if (!uses_columns(expr, names(columns$values))) {
    abort(quote_names(rlang::as_label(expr)), " must be made from columns of the table.")
  }
  value <- translate_term(if (factor) expr[[2L]] else expr, columns, env)
  sql <- if (value$type == "text") {
    value$sql
  } else {
    without_nan(as_sql_number(value, columns$dialect), columns$dialect)
  }
  categorical <- factor || value$type != "number"
  list(
    sql = sql, type = value$type, factor = factor, clock = value$clock,
    categorical = categorical, levels = value[["levels"]]
  )
}
