# One reader for what has an entry for each of some things, such as shocks or instruments. Names are
# followed, and anything with one column is a vector.

# The names of the entries or rows, unless they only count them.
entry_names <- function(x) {
  if (is.data.frame(x)) {
    if (is.character(attr(x, "row.names"))) rownames(x)
  } else if (is.null(dim(x))) {
    names(x)
  } else {
    rownames(x)
  }
}

as_entries <- function(x, argument) {
  if (is.null(dim(x)) && (is.atomic(x) || is.null(x) || inherits(x, "POSIXlt"))) {
    return(x)
  } else if (is.null(dim(x)) || length(dim(x)) > 2L) {
    abort("`", argument, "` must be a vector, a matrix or a data frame.")
  } else if (NCOL(x) > 1L) {
    return(x)
  }
  stats::setNames(if (is.data.frame(x)) x[[1L]] else as.vector(x), entry_names(x))
}

# The places, among so many entries with any `names`, of the `wanted` ones. `each` says what an
# entry is for. Without names on both sides they go by position.
entry_order <- function(names, count, wanted, argument, each, size = length(wanted)) {
  if (is.null(names) || is.null(wanted)) {
    if (count != size) {
      abort("`", argument, "` has ", format_count(count), " entries. It needs one for ", each, ".")
    }
    return(seq_len(count))
  }
  bare <- function(x) gsub("`", "", valid_text(as.character(x)), fixed = TRUE)
  key <- if (is.numeric(wanted)) as_numbers else bare
  found <- match(key(wanted), key(names))
  lacking <- c(wanted[is.na(found)], names[duplicated(names)])
  if (length(lacking) > 0L) {
    abort(
      "`", argument, "` needs one entry for ", each, ", and by its names has none or several for ",
      quote_names(lacking), "."
    )
  }
  found
}
