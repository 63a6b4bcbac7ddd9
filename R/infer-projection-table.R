# The data frame of sets that proj_ci() returns.

# One row for each piece; an empty set is a row of NA.
piece_table <- function(sets, terms) {
  shapes <- vapply(sets, set_shape, "")
  sets <- lapply(sets, function(pieces) if (nrow(pieces) > 0L) pieces else matrix(NA_real_, 1L, 2L))
  counts <- vapply(sets, nrow, 0L)
  pieces <- unname(do.call(rbind, sets))
  list2DF(list(
    term = rep(terms, counts),
    lower = pieces[, 1L],
    upper = pieces[, 2L],
    shape = rep(unname(shapes), counts),
    empty = rep(unname(shapes) == "empty", counts)
  ))
}

# `about` is as from about_set(). It may also have the advice of a `search`, or say why a set is
# `unbounded`.
new_projection <- function(sets, terms, title, level, about) {
  table <- piece_table(sets, make.unique(terms, " #"))
  footer <- c(
    wrap(projection_advice(table, about)), if (!is.null(about)) about_lines(about, about$reference)
  )
  structure(
    table,
    title = paste(c(if (!is.null(level)) format_level(level), title), collapse = " "),
    level = level,
    about = about,
    footer = footer,
    rows = nrow(table),
    format_version = format_version,
    class = c("iv_projection", "data.frame")
  )
}

# The law that a table's sets were referred to.
table_reference <- function(table) {
  attr(table, "law") %||% attr(table, "sets")[[1L]]$reference
}

# A table like `x`, with other `sets` and some `changes` to what is said about it.
restated_projection <- function(x, sets, changes) {
  about <- replace(attr(x, "about"), names(changes), changes)
  table <- new_projection(sets, names(sets), NULL, attr(x, "level"), about)
  structure(
    table, title = attr(x, "title"), reference = about$reference, method = attr(x, "method")
  )
}

is_unbounded <- function(table) {
  any(is.infinite(c(table$lower, table$upper)))
}

projection_advice <- function(table, about) {
  about[["search"]] %||% c(
    if (any(table$empty) && !is.null(about)) empty_advice,
    if (is_unbounded(table)) {
      about[["unbounded"]] %||%
        "An unbounded set means that the data do not bound that coefficient."
    }
  )
}

# Other packages keep a table's class when they stack or filter its rows, which are then no set.
has_own_rows <- function(x) {
  nrow(x) == (attr(x, "rows", exact = TRUE) %||% nrow(x))
}

# The pieces of each term, as a named list of matrices.
projection_sets <- function(x) {
  if (!has_own_rows(x)) {
    abort("Rows were added to or taken from this table of sets. Use it as a plain data frame.")
  }
  rows <- split(seq_len(nrow(x)), factor(x$term, unique(x$term)))
  lapply(rows, function(i) {
    pieces <- as_intervals(cbind(x$lower[i], x$upper[i]))[!x$empty[i], , drop = FALSE]
    as_searched(pieces, cut_shape %in% x$shape[i])
  })
}

projection_lines <- function(x, digits) {
  sets <- projection_sets(x)
  labelled(names(sets), vapply(sets, format_intervals, "", digits))
}

# A part of the table no longer holds whole sets, so it is a plain data frame.
#' @export
`[.iv_projection` <- function(x, ...) {
  as.data.frame(x)[...]
}

#' @export
as.data.frame.iv_projection <- function(x, ...) {
  check_unused(..., .passed = frame_arguments)
  list2DF(c(unclass(x)))
}

#' @export
rbind.iv_projection <- function(...) {
  plain <- function(x) if (inherits(x, "iv_projection")) as.data.frame(x) else x
  do.call(rbind, lapply(list(...), plain))
}

#' @export
confint.iv_projection <- function(object, parm, level, ...) {
  confint_of_sets(projection_sets(object), attr(object, "level"), parm, level, ...)
}

#' @export
print.iv_projection <- function(x, digits = 5L, ...) {
  if (!identical(names(x), c("term", "lower", "upper", "shape", "empty")) || !has_own_rows(x)) {
    return(print(as.data.frame(x), digits = digits, ...))
  }
  check_unused(...)
  footer <- attr(x, "footer")
  print_lines(
    x,
    c(attr(x, "title"), "", projection_lines(x, digits), if (length(footer)) c("", footer))
  )
}
