# One reader for each role of a column. Every route reads through these.

# The values alone: no panel index, and NA for SPSS's user-missing codes.
plain_values <- function(x) {
  if (inherits(x, "pseries")) {
    class(x) <- setdiff(class(x), c("pseries", "numeric", "integer", "logical", "character"))
    attributes(x)[c("index", "names")] <- NULL
  }
  if (inherits(x, "integer64")) {
    need_package("bit64", "read 64-bit integers")
  } else if (inherits(x, "haven_labelled")) {
    range <- attr(x, "na_range") %||% c(NA, NA)
    values <- as.vector(unclass(x))
    missing <- values %in% attr(x, "na_values") | (values >= range[[1L]] & values <= range[[2L]])
    x <- replace(values, which(missing), NA)
  }
  if (inherits(x, "POSIXlt")) as.POSIXct(x) else x
}

# A variable, weight, slope or coordinate, as plain numbers, text or a factor.
read_variable <- function(x, name) {
  x <- if (is.object(x)) plain_values(x) else x
  x <- if (inherits(x, "integer64")) as.double(x) else x
  numeric <- typeof(x) %in% c("double", "integer", "logical") && length(dim(x)) <= 2L
  if (!numeric && !(is.character(x) && is.null(dim(x)))) {
    abort(quote_names(name), " must be numbers, text or a factor, not ", class(x)[[1L]], ".")
  }
  x
}

# A 64-bit id is never rounded to a double. Its labels are checked if it is said `what` it is.
read_id <- function(x, name, what = NULL) {
  x <- plain_values(x)
  if (!is.atomic(x) || NCOL(x) != 1L || is.complex(x) || is.raw(x)) {
    abort("The id ", quote_names(name), " must be a vector of numbers, text or dates.")
  }
  labels <- labels_of(x)
  notice_spaces(labels, name)
  if (!is.null(what)) check_id_labels(labels, name, what)
  if (inherits(x, "integer64")) combine_groups(as.character(x)) else x
}

# Numbers in the order of time. Labels that say nothing need levels that someone put in order.
read_time <- function(x, name) {
  x <- read_variable(x, name)
  if (!is.character(x) && !is.factor(x)) {
    return(as.vector(unclass(x)))
  }
  labels <- if (is.factor(x)) levels(droplevels(x)) else unique(x[!is.na(x)])
  times <- label_times(labels, is.factor(x))
  alphabetical <- !is.unsorted(labels) || identical(labels, sort(labels, method = "radix"))
  if (is.null(times) && (!is.factor(x) || (alphabetical && !is.ordered(x)))) {
    advice <- " Convert it to numbers, dates, or an ordered() factor with its levels in time order."
    if (!is.factor(x) || !identical(labels, as.character(unique(x[!is.na(x)])))) {
      abort("The labels of the time ", quote_names(name), " do not show their order.", advice)
    }
    inform("The time ", quote_names(name), " is taken in the order of its levels.", advice)
  }
  (times %||% seq_along(labels))[match(x, labels)]
}

# The times that labels plainly stand for, or NULL. A factor's months may start anywhere in a year.
label_times <- function(labels, in_order) {
  text <- tolower(trimws(valid_text(labels)))
  months <- (match(text, tolower(c(month.abb, month.name))) - 1L) %% 12L
  if (!anyNA(months)) {
    turned <- (months - months[[1L]]) %% 12L
    return(if (in_order && !is.unsorted(turned) && is.unsorted(labels)) turned else months)
  }
  for (i in 1:12) {
    name <- paste0("(?<![a-z])(", tolower(month.name[[i]]), "|", tolower(month.abb[[i]]), ")")
    text <- sub(paste0(name, "(?![a-z])"), paste0(" m", i, " "), text, perl = TRUE)
  }
  text <- sub("^[ ,./-]*(\\d\\d?)[ ,./-]*( m\\d+ )", "\\2 \\1 ", text)
  text <- sub("^ *([qmwh]\\d.*?)[ ,./-]+(\\d{4})$", "\\2 \\1", text, perl = TRUE)
  numbers <- if (starts_within_year(text)) NA else as_numbers(text)
  fields <- regmatches(text, gregexpr("\\d+", text))
  alike <- length(unique(gsub("\\d+", "0", text))) == 1L &&
    all(grepl("^\\D*\\d{4}(\\D|$)|^[a-z_ ]+\\d+$", text))
  # "2001.1" and "2001.10" are two months, though one number.
  if ((anyNA(numbers) || anyDuplicated(numbers)) && alike) {
    columns <- lapply(asplit(do.call(rbind, fields), 2L), as.numeric)
    numbers <- order(do.call(order, unname(columns)))
  }
  if (!anyNA(numbers) && !anyDuplicated(numbers)) numbers
}

# Whether labels look like dates that do not start with their year, as "01.2000" and "31012000" do.
# The numbers that they spell are then out of order.
starts_within_year <- function(text) {
  all_match <- function(...) all(grepl(paste0("^", ..., "$"), text))
  year <- "(1[89]|20)\\d\\d"
  !all_match(year, "([0-5]\\d|(0[1-9]|1[0-2])[0-3]\\d)") &&
    (all_match("\\d[0-9.]*", year) || all_match("(\\d{6}|\\d{8})"))
}
