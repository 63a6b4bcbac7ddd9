# The one rule for text and factors. A value is a *mark* if it is blank or punctuation, or is a word
# among numbers; it most likely stands for a missing value. A column that holds a mark is refused,
# and so is one of numbers that would become a dummy for each value. factor() says that levels are
# meant. Patterns go by bytes, so they hold in any encoding.

blank_pattern <- "^([[:space:][:punct:]]|\\xc2?\\xa0|\\xe2\\x80[\\x90-\\x95])*$"
amount_pattern <- "^[^A-Za-z0-9]*[0-9][0-9.,' \\x80-\\xff]*([eE][-+]?[0-9]+)?[^A-Za-z0-9]*$"
meant_pattern <- "^(\\w+::)?(as[._])?(factor|ordered|relevel|interaction|cut|i|C)\\("
# So many levels that all look like numbers are no categories.
many_labels <- 20L

matches <- function(pattern, x) {
  grepl(pattern, x, perl = TRUE, useBytes = TRUE)
}

# The variable in a label such as `factor(state)`.
unwrapped <- function(label) {
  sub(paste0(meant_pattern, "([^,()]*).*"), "\\4", label, perl = TRUE)
}

quote_value <- function(x) {
  encodeString(valid_text(x), quote = "\"")
}

# The distinct values of text or a factor, in some `rows`; NULL for any other column.
labels_of <- function(x, rows = NULL) {
  labels <- if (is.factor(x)) {
    levels(x)[tabulate(take_rows(x, rows), nlevels(x)) > 0L]
  } else if (is.character(x)) {
    unique(take_rows(as.vector(x), rows))
  }
  labels[!is.na(labels)]
}

first_mark <- function(labels) {
  digits <- matches("[0-9]", labels)
  words <- labels[!digits]
  among_numbers <- length(words) > 0L && 2 * length(words) <= sum(digits) &&
    all(matches(amount_pattern, labels[digits]))
  c(words[matches(blank_pattern, words)], if (among_numbers) words, NA)[[1L]]
}

# The call that turns a column with these labels into the numbers that they show.
conversion <- function(labels, name) {
  amounts <- labels[matches("[0-9]", labels)]
  name <- if (make.names(name) == name || grepl("[(`$]", name)) name else paste0("`", name, "`")
  kept <- function(characters) {
    bytes <- if (!all(validUTF8(amounts))) ", useBytes = TRUE"
    paste0("gsub(\"[^0-9", characters, "]\", \"\", ", name, bytes, ")")
  }
  text <- if (!anyNA(as_numbers(amounts))) {
    paste0("as.character(", name, ")")
  } else if (any(matches(",([0-9]{1,2}|[0-9]{4,})[^0-9]*$", amounts))) {
    paste0("chartr(\",\", \".\", ", kept(",-"), ")")
  } else {
    kept(".-")
  }
  paste0("as.numeric(", text, ")")
}

as_numbers <- function(x) {
  suppressWarnings(as.numeric(if (is.character(x)) valid_text(x) else x))
}

levels_advice <- function(name) {
  paste0(" If its values are meant as levels, write factor(", name, ").")
}

check_id_labels <- function(labels, name, what) {
  mark <- if (!matches(meant_pattern, name)) first_mark(labels)
  if (isTRUE(!is.na(mark))) {
    abort(
      "The ", what, " ", quote_names(name), " is ", quote_value(mark), " in some rows, which ",
      "would count as one group. If that marks a missing value, fill it in or drop those rows.",
      levels_advice(name)
    )
  }
}

# For a variable `x` of a model with `n` rows, whose `labels` are those of the rows in use.
check_labels <- function(x, labels, name, n, endogenous = FALSE) {
  if (is.null(labels) || matches(meant_pattern, name)) {
    return(invisible())
  }
  mark <- first_mark(labels)
  all <- if (is.factor(x)) levels(x) else labels
  amounts <- all[matches(amount_pattern, all)]
  numeric <- length(amounts) >= 2L && length(all) - length(amounts) <= max(1, 0.1 * length(all))
  if (!numeric && !is.na(mark)) {
    abort(
      quote_names(name), " is ", quote_value(mark), " in some rows, which would count as a level. ",
      "If that marks a missing value, set it to NA.", levels_advice(name)
    )
  } else if (numeric) {
    refuse_numbers(x, amounts, mark, name, n, endogenous)
  }
}

refuse_numbers <- function(x, amounts, mark, name, n, endogenous) {
  numbers <- as_numbers(amounts)
  odd <- c(mark[!is.na(mark)], amounts[is.na(numbers)], amounts[which(numbers != round(numbers))])
  many <- length(amounts) > many_labels
  measured <- is.character(x) && length(amounts) > 2L && (
    endogenous || any(numbers != round(numbers), na.rm = TRUE) || (many && length(amounts) > n / 3)
  )
  problem <- paste0(
    quote_names(name), " is ", if (is.factor(x)) "a factor" else "text",
    " that looks like numbers, and holds ", quote_value(c(odd, amounts)[[1L]]), ". ",
    if (anyNA(numbers)) "This drops any separators and signs of currency: " else "Convert it with ",
    conversion(amounts, name), ".", levels_advice(name)
  )
  if (!is.na(mark) || measured || (many && length(odd) > 0L)) {
    abort(problem)
  } else if (is.character(x) && length(amounts) > 2L) {
    inform(problem, " It is used as a factor.")
  }
}

# Checks a frame's text and factors, and turns the text into factors.
factor_text <- function(frame) {
  endogenous <- variables_of(frame$roles$endogenous)
  labelled <- Filter(function(x) is.character(x) || (is.factor(x) && !is_cells(x)), frame$variables)
  for (name in intersect(names(labelled), variables_of(frame_terms(frame)))) {
    x <- labelled[[name]]
    labels <- labels_of(x, frame$rows)
    check_labels(x, labels, name, frame$nobs %||% frame$n, name %in% endogenous)
    if (is.character(x)) {
      levels <- sort(if (is.null(frame$rows)) labels else labels_of(x))
      frame$variables[[name]] <- structure(match(x, levels), levels = levels, class = "factor")
    }
  }
  frame
}

# Values that differ only in their spaces stay separate, as in lm(), but that is seldom meant.
notice_spaces <- function(labels, name) {
  if (!any(matches("^[ \t\r\n]|[ \t\r\n]$|\\xa0|\\xe2\\x80[\\x87\\xaf]", labels))) {
    return(invisible())
  }
  values <- valid_text(labels)
  plain <- trimws(gsub("[\u00a0\u2007\u202f]", " ", values, perl = TRUE))
  twins <- order(plain)[sort(plain) %in% plain[duplicated(plain)]]
  if (length(twins) > 0L) {
    shown <- gsub("\u00a0", "<no-break space>", values[twins], fixed = TRUE)
    inform(
      quote_names(name), " has values that differ only by spaces, and they count as separate ",
      "groups: ", quote_names(shown), ". Clean them first if they are the same."
    )
  }
}
