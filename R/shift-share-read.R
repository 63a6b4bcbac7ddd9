# Shares and shocks as users keep them, matched with each other and with the rows in use.
#
# Read shares have their `values` and `shape`, the `names` of their shocks, and the `homes`: the row
# of the shares for each row in use. A sparse form has each value's `places`, and the `starts` of
# the columns or each value's `shocks`.

# `count` is the number of shocks, and `names` their names, where those are known.
read_shares <- function(shares, frame, count = NULL, names = NULL) {
  rows <- data_rows(frame)
  if (is_long(shares, rows$n, count)) {
    return(long_shares(shares, frame, rows, count, names))
  }
  read <- stored_shares(if (is.data.frame(shares)) as.matrix(shares) else shares)
  labels <- dimnames(shares)
  numbered <- is.data.frame(shares) && .row_names_info(shares) < 0L
  read$names <- labels[[2L]]
  fits <- function(size) size %in% c(rows$n, length(rows$used))
  if (!fits(read$shape[[1L]]) && fits(read$shape[[2L]])) {
    abort("`shares` seems to be transposed: it needs a row for each row of the data. Use t().")
  }
  read$homes <- share_rows(if (!numbered) labels[[1L]], read$shape[[1L]], rows)
  read
}

stored_shares <- function(shares) {
  if (inherits(shares, "sparseMatrix")) {
    need_package("Matrix", "read sparse shares")
    for (class in c("CsparseMatrix", "generalMatrix", "dMatrix")) {
      shares <- methods::as(shares, class)
    }
    return(list(values = shares@x, starts = shares@p, places = shares@i, shape = dim(shares)))
  }
  shares <- if (inherits(shares, "Matrix")) as.matrix(shares) else shares
  if (!is.matrix(shares) || !(is.numeric(shares) || is.logical(shares)) || length(shares) == 0L) {
    abort("`shares` must be a matrix, a sparse Matrix or a data frame, of numbers alone.")
  }
  list(values = if (is.double(shares)) shares else shares + 0, shape = dim(shares))
}

# Row names that only count the data's rows say nothing about names of another kind.
share_rows <- function(names, count, rows) {
  found <- if (!is.null(names) && !is.null(rows$names)) match(rows$names[rows$used], names)
  if (!is.null(found) && !anyNA(found) && !anyDuplicated(names)) {
    return(found)
  } else if (!is.null(found) && is.character(rows$names) && anyNA(found)) {
    abort("No row of `shares` is named ", quote_names(rows$names[rows$used][is.na(found)]), ".")
  } else if (!count %in% c(rows$n, length(rows$used))) {
    abort("`shares` has ", count_of(count, "row"), " and the data ", format_count(rows$n), ".")
  }
  if (count == rows$n) rows$used else seq_len(count)
}

is_long <- function(shares, n, count) {
  wide <- NROW(shares) == n && isTRUE(NCOL(shares) == (count %||% NCOL(shares)))
  is.data.frame(shares) && ncol(shares) >= 3L &&
    ("share" %in% names(shares) || (ncol(shares) <= 5L && !wide && nrow(shares) > n))
}

long_shares <- function(shares, frame, rows, count, names) {
  value <- if ("share" %in% names(shares)) "share" else names(shares)[[ncol(shares)]]
  keys <- setdiff(names(shares), value)
  by <- intersect(keys, names(frame$data))
  sector <- setdiff(keys, if (length(by) > 0L) by else c(intersect("row", keys), keys)[[1L]])
  if (length(sector) != 1L || !is.numeric(shares[[value]]) || anyNA(shares[keys], TRUE)) {
    abort(
      "In the long form, `shares` needs columns of the data that name the place (or `row`, its ",
      "row number), one that names the shock, and numbers in `share`. No name may be missing."
    )
  }
  read <- long_places(shares[setdiff(keys, sector)], if (length(by) > 0L) frame$data, rows)
  sector <- plain_values(shares[[sector]])
  if (is.null(names) && !is.null(count) && !all(sector %in% seq_len(count))) {
    abort("`shares` names its shocks, so `shocks` needs those names too.")
  }
  read$names <- names %||% if (is.null(count)) sort(unique(sector)) else seq_len(count)
  read$shocks <- match(sector, if (is.numeric(sector)) as_numbers(read$names) else read$names)
  if (anyNA(read$shocks)) {
    abort("`shocks` has no entry named ", quote_names(unique(sector[is.na(read$shocks)])), ".")
  } else if (anyDuplicated(combine_groups(read$places, read$shocks))) {
    abort("`shares` has two rows for one place and shock. In a panel, name each period's apart.")
  }
  read$shape <- c(max(read$places, read$homes), length(read$names))
  c(read, list(values = as.double(shares[[value]])))
}

as_numbers <- function(x) {
  suppressWarnings(as.numeric(x))
}

# A place that the shares do not list has none.
long_places <- function(keys, data, rows) {
  if (is.null(data)) {
    key <- keys[[1L]]
    places <- match(key, if (is.numeric(key)) seq_len(rows$n) else rows$names)
    if (anyNA(places)) {
      abort("The data have no row ", quote_names(unique(key[is.na(places)])), " for `shares`.")
    }
    return(list(places = places, homes = rows$used))
  }
  plain <- function(x) if (is.object(x)) as.character(plain_values(x)) else x
  both <- lapply(names(keys), function(name) c(plain(data[[name]])[rows$used], plain(keys[[name]])))
  codes <- do.call(combine_groups, both)
  own <- seq_along(rows$used)
  if (anyNA(codes) || !any(codes[own] %in% codes[-own])) {
    abort("The data's ", quote_names(names(keys)), " are missing, or match no place in `shares`.")
  }
  list(places = codes[-own], homes = codes[own])
}

# The `values` of `x` for the shares' shocks, and their `order` in it: by name if both have names,
# and otherwise `like` the order of the shocks themselves.
per_shock <- function(x, shares, argument, like = NULL) {
  if (is.null(x)) {
    return(NULL)
  }
  numbered <- is.data.frame(x) && !is.character(attr(x, "row.names"))
  names <- if (is.null(dim(x))) names(x) else if (!numbered) rownames(x)
  found <- if (!is.null(names) && !is.null(shares$names)) match(shares$names, names)
  if (is.null(found) || (!is.null(like) && all(is.na(found)))) {
    count <- attr(like, "count") %||% shares$shape[[2L]]
    if (NROW(x) != count) {
      sizes <- paste(format_count(NROW(x)), "entries for", count_of(count, "shock"))
      abort("`", argument, "` has ", sizes, ". It needs one for each column of `shares`.")
    }
    found <- like %||% seq_len(count)
  } else if (anyNA(found) || anyDuplicated(names)) {
    lacking <- c(shares$names[is.na(found)], names[duplicated(names)])
    abort("`", argument, "` needs one entry for each of the shares' ", quote_names(lacking), ".")
  }
  x <- if (is.null(dim(x))) x[found] else x[found, , drop = FALSE]
  if (anyNA(x, TRUE)) {
    abort("`", argument, "` has a missing value.")
  }
  list(values = x, order = structure(found, count = max(length(names), length(found))))
}

# A constant and the columns of the shocks' controls; or with FALSE, nothing.
shock_design <- function(controls, shares, like = NULL) {
  count <- shares$shape[[2L]]
  if (isFALSE(controls)) {
    return(matrix(0, count, 0L))
  } else if (is.null(controls)) {
    return(cbind("(Intercept)" = rep(1, count)))
  }
  controls <- per_shock(controls, shares, "shock_controls", like)$values
  controls <- if (is.null(dim(controls))) data.frame(control = controls) else data.frame(controls)
  varying <- droplevels(Filter(function(x) length(unique(x)) > 1L, controls))
  design <- explain_errors(
    stats::model.matrix(if (ncol(varying) > 0L) ~. else ~1, varying), "Cannot read `shock_controls`"
  )
  check_numbers(design, "shock_controls")
  structure(design[, , drop = FALSE], dimnames = list(NULL, colnames(design)))
}
