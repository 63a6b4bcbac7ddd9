# Shares and shocks as users keep them, matched with each other and with the rows in use.
#
# Read shares have their `values` and `shape`, the `names` of their shocks, and the `homes`: the row
# of the shares for each row in use. A sparse form has each value's `places`, and the `starts` of
# the columns or each value's `shocks`. Shocks that only the long form names are `unordered`.

# The `entries` of an `argument` say how many shocks there are and what they are called, if given.
read_shares <- function(shares, frame, entries = NULL, argument = "shocks") {
  count <- if (!is.null(entries)) NROW(entries)
  names <- entry_names(entries)
  rows <- data_rows(frame)
  if (is_long(shares, rows$n, count)) {
    return(long_shares(shares, frame, rows, count, names, argument))
  }
  check_no_ids(shares, frame$data)
  read <- stored_shares(if (is.data.frame(shares)) as.matrix(shares) else shares)
  labels <- dimnames(shares)
  numbered <- is.data.frame(shares) && .row_names_info(shares) < 0L
  read$names <- labels[[2L]] %||% if (identical(count, read$shape[[2L]])) names
  fits <- function(size) size %in% c(rows$n, length(rows$used))
  if (!fits(read$shape[[1L]]) && fits(read$shape[[2L]])) {
    abort("`shares` seems to be transposed: it needs a row for each row of the data. Use t().")
  }
  read$homes <- share_rows(if (!numbered) labels[[1L]], read$shape[[1L]], rows)
  read
}

# Text, or whole numbers that are no shares, in a column that stands out from the rest.
check_no_ids <- function(shares, data) {
  if (!(is.data.frame(shares) || is.matrix(shares)) || is.null(colnames(shares))) {
    return(invisible())
  }
  first <- as.data.frame(utils::head(shares, 1000L))
  counts <- function(x) isTRUE(all(x >= 1 & x == round(x)) && any(x > 1))
  text <- !vapply(first, function(x) is.numeric(x) || is.logical(x), NA)
  whole <- !text & vapply(first, function(x) is.numeric(x) && counts(x), NA)
  fractions <- any(vapply(first[!text], function(x) any(x != round(x), na.rm = TRUE), NA))
  known <- names(first) %in% names(data)
  ids <- text | (whole & (fractions | (known & mean(known) < 0.5)))
  if (any(ids) && !all(ids)) {
    abort(
      "`shares` has the column ", quote_names(names(first)[ids]), ", which holds ids, not ",
      "shares. Leave it out, with the rows in the order of the data."
    )
  }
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

long_shares <- function(shares, frame, rows, count, names, argument) {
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
  sector <- if (is.factor(sector)) as.character(sector) else sector
  positions <- is.numeric(sector) && all(sector %in% seq_len(count %||% length(unique(sector))))
  if (is.null(names) && !is.null(count) && !positions) {
    abort("`shares` names its shocks, so `", argument, "` needs those names too.")
  }
  read$names <- names %||% if (is.null(count)) sort(unique(sector)) else seq_len(count)
  read$unordered <- is.null(names) && !positions
  read$shocks <- match(sector, if (is.numeric(sector)) as_numbers(read$names) else read$names)
  if (anyNA(read$shocks)) {
    lacking <- quote_names(unique(sector[is.na(read$shocks)]))
    abort("`", argument, "` has no entry named ", lacking, ".")
  } else if (anyDuplicated(combine_groups(read$places, read$shocks))) {
    abort("`shares` has two rows for one place and shock. In a panel, name each period's apart.")
  }
  read$shape <- c(max(read$places, read$homes), length(read$names))
  c(read, list(values = as.double(shares[[value]])))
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
  x <- as_entries(x, argument)
  names <- entry_names(x)
  # model.matrix() and the like name rows by their numbers.
  if (identical(names, as.character(seq_len(NROW(x)))) && !all(shares$names %in% names)) {
    names <- NULL
  }
  if (is.null(names) && isTRUE(shares$unordered)) {
    abort("`shares` names its shocks, so `", argument, "` needs those names too.")
  }
  size <- attr(like, "count") %||% shares$shape[[2L]]
  each <- paste("each of the", count_of(size, "shock"), "in `shares`")
  found <- entry_order(names, NROW(x), shares$names, argument, each, size)
  found <- if (is.null(names) || is.null(shares$names)) like %||% found else found
  values <- if (is.null(dim(x))) x[found] else x[found, , drop = FALSE]
  if (anyNA(values, TRUE)) {
    abort("`", argument, "` has a missing value.")
  }
  list(values = values, order = structure(found, count = NROW(x)))
}

# A constant and the columns of the shocks' controls, less their means; or with FALSE, nothing.
shock_design <- function(controls, shares, like = NULL) {
  count <- shares$shape[[2L]]
  if (isFALSE(controls)) {
    return(matrix(0, count, 0L))
  } else if (is.null(controls)) {
    return(cbind("(Intercept)" = rep(1, count)))
  }
  controls <- per_shock(controls, shares, "shock_controls", like)$values
  controls <- if (is.null(dim(controls))) list(control = controls) else data.frame(controls)
  read <- function(x, name) {
    x <- read_variable(x, name)
    check_labels(x, labels_of(x), name, Inf)
    if (anyNA(x)) abort("`shock_controls` has a missing value.")
    if (is_categorical(x)) factor(x, ordered = FALSE) else unname(unclass(x) + 0)
  }
  varying <- Filter(function(x) length(unique(x)) > 1L, Map(read, controls, names(controls)))
  design <- explain_errors(
    stats::model.matrix(if (length(varying) > 0L) ~. else ~1, list2DF(varying, count)),
    "Cannot read `shock_controls`"
  )
  check_numbers(design, "shock_controls")
  centred <- t(t(design) - replace(colMeans(design), 1L, 0))
  matrix(centred, count, dimnames = list(NULL, colnames(design)))
}

read_shock_cluster <- function(cluster, shares, like = NULL) {
  values <- per_shock(cluster, shares, "shock_cluster", like)$values
  if (!is.null(values)) read_id(values, "shock_cluster", "cluster id")
}
