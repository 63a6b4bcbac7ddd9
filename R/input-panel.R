# A panel's units and periods, and the lags that `l()`, `f()` and `d()` take in it.

# Each row's `period` on a scale from 0 whose step is one lag, and the `key` of its unit and period.
# The `rows` of some keys are found in a table if it is not much longer than the data.
panel_index <- function(data, panel) {
  info <- if (is.null(panel)) attr(data, "panel_info")
  panel <- panel %||% info$panel.id
  columns <- if (is.character(panel)) {
    lapply(trimws(unlist(strsplit(panel, ","))), named_column, data)
  } else if (rlang::is_formula(panel, lhs = FALSE)) {
    formula_columns(panel, data)
  } else if (is.null(panel) && inherits(data, "pdata.frame")) {
    kept_columns(as.list(attr(data, "index"))[1:2])
  }
  if (length(columns) != 2L) {
    abort("`l()`, `f()` and `d()` need each row's unit and time. Give `panel.id = ~ unit + time`.")
  }
  unit <- combine_groups(read_id(columns[[1L]]$values, columns[[1L]]$name, "unit"))
  period <- panel_periods(columns[[2L]], info$call$time.step)
  span <- max(period, 0L, na.rm = TRUE) + 1
  key <- (unit - 1L) * span + period + 1
  rows <- key_finder(key)
  if (any(rows(key) != seq_along(key), na.rm = TRUE)) {
    abort("A unit has two rows at one ", quote_names(columns[[2L]]$name), ", so it has no one lag.")
  }
  list(period = period, span = span, key = key, rows = rows)
}

key_finder <- function(key) {
  size <- max(key, 1, na.rm = TRUE)
  if (size > 8 * length(key)) {
    return(function(wanted) match(wanted, key, incomparables = NA))
  }
  table <- rep(NA_integer_, size)
  known <- if (anyNA(key)) which(!is.na(key)) else seq_along(key)
  table[key[known]] <- known
  function(wanted) table[wanted]
}

# Numbers step by the largest divisor of their gaps, and so do years or counts that are labels.
# Other times follow each other as they occur.
panel_periods <- function(column, step) {
  time <- read_time(column$values, column$name)
  times <- sort(unique(time))
  labels <- labels_of(plain_values(column$values))
  counted <- if (is.null(labels)) is.numeric(column$values) else all(matches("^\\d{1,4}$", labels))
  step <- step %||% if (counted) "unitary" else "consecutive"
  if (identical(step, "consecutive")) {
    return(match(time, times) - 1L)
  } else if (identical(step, "unitary") && all(times == round(times))) {
    divisor <- function(a, b) if (b == 0) a else divisor(b, a %% b)
    step <- max(1, Reduce(divisor, unique(diff(times)), 0))
  }
  if (!is_number(step)) {
    unsupported(
      "girtest cannot tell one lag of ", quote_names(column$name), ". Number the periods, and ",
      "give those as `panel.id = ~ unit + period`."
    )
  }
  if (step == 1 && is.integer(time)) time - times[[1L]] else round((time - times[[1L]]) / step)
}

lagged <- function(x, k, fill, index) {
  if (!is_number(k) || k != round(k) || length(fill) != 1L) {
    abort("Here `l()`, `f()` and `d()` take one whole number of periods, and one `fill`.")
  } else if (length(x) != length(index$key)) {
    abort("`l()`, `f()` and `d()` take one value for each row of the data.")
  } else if (abs(k) >= index$span && is.na(fill)) {
    abort(
      "A lag or lead of ", count_of(abs(k), "period"), " leaves no rows, since the panel has ",
      format_count(index$span), ". Take a shorter one."
    )
  }
  wanted <- index$key - k
  wanted[if (k >= 0) index$period < k else index$period >= index$span + k] <- NA
  from <- index$rows(wanted)
  x <- read_variable(x, "x")[from]
  if (is.na(fill)) x else replace(x, is.na(from) & !is.na(index$key), fill)
}
