# How a table shows names and numbers. A style has the `level`, any `digits`, the `stars`, the
# `labels` by name, and those of them that are `raw` LaTeX.

new_style <- function(level = 0.95, digits = NULL, labels = NULL, stars = FALSE) {
  if (!is.null(digits)) check_count(digits, "digits", 0, 15)
  as_is <- inherits(labels, "AsIs") | vapply(labels, inherits, NA, "AsIs")
  labels <- unlist(lapply(labels, unclass))
  if (!is.null(labels) && (!is.character(labels) || !rlang::is_named(labels) || anyNA(labels))) {
    abort("`labels` must be named text, as in `c(educ = \"Years of schooling\")`.")
  }
  own <- stats::setNames(valid_text(labels %||% character()), unquoted(names(labels)))
  dictionary <- if (isNamespaceLoaded("fixest")) fixest::getFixest_dict()
  list(
    level = level, digits = digits, stars = read_stars(stars), raw = unname(own[as_is]),
    labels = c(own, dictionary), given = names(own)
  )
}

# A name on the left of a formula among the `models`, as in `c(Worked = weeks > 0)`, is a label.
with_outcome_labels <- function(style, models) {
  outcomes <- unlist(lapply(unname(Filter(rlang::is_formula, models)), named_outcomes), FALSE)
  outcomes <- outcomes[nzchar(rlang::names2(outcomes))]
  labels <- stats::setNames(rlang::names2(outcomes), unquoted(vapply(outcomes, deparse1, "")))
  replace(style, "labels", list(append(style$labels, labels, length(style$given))))
}

unquoted <- function(names) {
  gsub("`", "", valid_text(as.character(names)), fixed = TRUE)
}

# The levels of one star, two and three.
read_stars <- function(stars) {
  if (is.logical(stars)) {
    check_flag(stars, "stars")
    return(if (stars) c(0.1, 0.05, 0.01))
  } else if (!is.numeric(stars) || !length(stars) %in% 1:3 || !isTRUE(all(stars > 0 & stars < 1))) {
    abort("`stars` must be TRUE, FALSE, or up to three levels between 0 and 1.")
  }
  sort(unique(unname(stars)), decreasing = TRUE)
}

# The parts of an interaction's name: a matrix of each one's `variable`, and its `level` if it is
# one of these `factors`.
name_parts <- function(name, factors) {
  parts <- strsplit(name, "(?<!:):(?![: ])", perl = TRUE)[[1L]]
  split <- function(part) {
    own <- c(
      unquoted(factors),
      regmatches(part, regexpr(paste0(meant_pattern, "[^()]*\\)"), part, perl = TRUE))
    )
    start <- c(own[startsWith(part, own)], sub("(::|: ).*", "", part))
    start <- if (grepl("::|: ", part)) {
      start[[length(start)]]
    } else {
      start[[which.max(nchar(start) * (start != part))]]
    }
    c(variable = unwrapped(start), level = sub("^(::|: )", "", substring(part, nchar(start) + 1L)))
  }
  vapply(parts, split, c(variable = "", level = ""))
}

# What to show for some names. A variable's label serves its levels and its interactions too.
show_names <- function(names, style, factors = NULL) {
  labels <- style$labels
  show <- function(name) {
    if (name %in% names(labels) || !nzchar(name)) {
      return(c(labels, name)[[match(name, names(labels), length(labels) + 1L)]])
    }
    parts <- name_parts(name, factors)
    found <- match(colnames(parts), names(labels))
    known <- match(parts["variable", ], names(labels))
    coded <- "TRUE" %in% parts["level", ] || grepl("^[^(]*::[^(]*$", name)
    if (all(is.na(c(found, known))) && !coded) {
      return(name)
    }
    level <- ifelse(parts["level", ] %in% c("", "TRUE"), "", paste0(": ", parts["level", ]))
    own <- paste0(ifelse(is.na(known), parts["variable", ], labels[known]), level)
    paste(ifelse(is.na(found), own, labels[found]), collapse = " \u00d7 ")
  }
  vapply(unquoted(names), show, "", USE.NAMES = FALSE)
}

notice_unused_labels <- function(style, names, factors = NULL) {
  if (length(style$given) == 0L) {
    return(invisible())
  }
  names <- setdiff(unquoted(names), "")
  parts <- lapply(names, name_parts, factors)
  known <- c(names, unlist(lapply(parts, function(own) c(colnames(own), own["variable", ]))))
  unused <- setdiff(style$given, known)
  if (length(unused) > 0L) {
    inform("`labels` names ", quote_names(unused), ", which the table does not have.")
  }
}

# The decimals of an estimate with its error and set: those that were stated, or else three, and
# more where fewer than two digits would show. An estimate that is nothing beside its error gets no
# more.
block_digits <- function(style, estimate, error = NULL) {
  needed <- function(x) if (isTRUE(is.finite(x) && x != 0)) 1 - floor(log10(abs(x)))
  most <- if (is.null(needed(error))) 20 else needed(error) + 2
  style$digits %||% min(max(3, needed(error), min(needed(estimate) %||% 0, most)), 20)
}

# Even decimals, and a blank for what is missing.
format_fixed <- function(x, digits) {
  if (length(x) == 0L || is.na(x)) {
    return("")
  } else if (is.infinite(x)) {
    return(if (x > 0) "\u221e" else "-\u221e")
  }
  sub("^-([0.,]*)$", "\\1", decimals("%.*f", as.integer(digits), x))
}

format_p_cell <- function(p) {
  if (isTRUE(p < 0.0005)) decimals("<%.3f", 0.001) else format_fixed(p, 3L)
}

format_set_cell <- function(intervals, digits) {
  if (is.null(intervals) || nrow(intervals) == 0L) {
    return(if (is.null(intervals)) "" else "empty")
  }
  write_intervals(intervals, function(x) vapply(x, format_fixed, "", digits), " \u222a ", "?")
}

starred <- function(x, digits, p, style) {
  text <- format_fixed(x, digits)
  paste0(text, strrep("*", if (nzchar(text)) sum(p < style$stars, na.rm = TRUE) else 0L))
}

bracketed <- function(x, digits) {
  sub("(.+)", "(\\1)", format_fixed(x, digits))
}
