# Checks of arguments. Each error names the argument and says what it must be.

is_number <- function(x) {
  is.numeric(x) && length(x) == 1L && is.finite(x)
}

check_number <- function(x, name, lower = -Inf, upper = Inf) {
  if (!is_number(x) || x < lower || x > upper) {
    range <- if (is.finite(upper)) {
      paste(" from", format_count(lower), "to", format_count(upper))
    } else if (is.finite(lower)) {
      paste(" of at least", lower)
    }
    abort("`", name, "` must be one finite number", range, ".")
  }
}

check_count <- function(x, name, lower = 1, upper = Inf) {
  check_number(x, name, lower, upper)
  if (x != round(x)) abort("`", name, "` must be a whole number.")
}

check_numbers <- function(x, name) {
  if (!is.numeric(x) || length(x) == 0L || !all(is.finite(x))) {
    abort("`", name, "` must hold finite numbers.")
  }
}

check_probability <- function(x, name) {
  if (!is_number(x) || x <= 0 || x > 1 - 1e-14 || 1 - x == 1) {
    example <- if (name == "level") "0.95" else "0.05"
    abort("`", name, "` must be one number between 0 and 1, such as ", example, ".")
  }
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) abort("`", name, "` must be TRUE or FALSE.")
}

# Like match.arg(), with a classed error and no partial matches.
choose_one <- function(x, name, choices) {
  if (identical(x, choices)) {
    return(choices[[1L]])
  }
  if (!is.character(x) || length(x) != 1L || !x %in% choices) {
    abort("`", name, "` must be one of ", paste0("\"", choices, "\"", collapse = ", "), ".")
  }
  x
}

choose_some <- function(x, name, choices) {
  if (!is.null(x) && !(is.character(x) && all(x %in% choices))) {
    abort("`", name, "` may name ", toString(dQuote(choices, FALSE)), ".")
  }
  unique(x)
}

# Refuses all but the arguments that other code passes to every method of a generic.
check_unused <- function(..., .passed = NULL) {
  names <- ...names() %||% character(...length())
  names[is.na(names) | names == ""] <- "(unnamed)"
  names <- setdiff(names, .passed)
  if (length(names) > 0L) {
    abort("Unused argument: ", quote_names(names), ". Check its spelling and the help page.")
  }
}

frame_arguments <- c("row.names", "optional", "stringsAsFactors", "check.names", "make.names")

# Methods of other packages' generics accept what those pass, but nothing that would change the
# numbers goes unheeded.
check_tidy <- function(..., exponentiate = FALSE, vcov = NULL) {
  given <- c(exponentiate = isTRUE(exponentiate), vcov = !is.null(vcov))
  refuse_arguments(given, "with these results. State a covariance when the model is made")
}

# The level that is passed to such a method under any of its usual names, or else its `own`.
passed_level <- function(own, ...) {
  places <- which(...names() %in% c("conf.level", "conf_level", "level", "ci"))
  levels <- Filter(is.numeric, lapply(places, function(i) ...elt(i)))
  if (length(levels) > 0L) levels[[1L]] else own
}

# For a method without digits of its own: sets the significant digits until it returns.
local_digits <- function(digits = NULL, ...) {
  check_unused(...)
  if (!is.null(digits)) {
    check_count(digits, "digits", 1, 15)
    rlang::local_bindings(digits = digits, .env = session, .frame = parent.frame())
  }
}

# `given` is a named logical vector of the arguments that the caller supplied.
refuse_arguments <- function(given, ...) {
  if (any(given)) abort(quote_names(names(given)[given]), " cannot be used ", ..., ".")
}

# Without a seed, one draw from R's stream, so that set.seed() governs the result.
choose_seed <- function(seed) {
  if (is.null(seed)) {
    return(sample.int(.Machine$integer.max, 1L))
  }
  check_count(seed, "seed", -.Machine$integer.max, .Machine$integer.max)
  seed %% 2^32
}

# The positions of `wanted` among coefficient names; back-quotes are optional.
match_names <- function(wanted, names, argument) {
  if (!is.character(wanted) || length(wanted) == 0L || anyNA(wanted)) {
    abort("`", argument, "` must name coefficients: ", quote_names(names), ".")
  }
  bare <- function(x) gsub("`", "", x, fixed = TRUE)
  found <- match(wanted, names)
  found[is.na(found)] <- match(bare(wanted[is.na(found)]), bare(names))
  if (anyNA(found)) {
    abort(
      "`", argument, "` names ", quote_names(wanted[is.na(found)]), ", but the coefficients are ",
      quote_names(names, 12L), "."
    )
  }
  if (anyDuplicated(found)) {
    abort("`", argument, "` names a coefficient twice.")
  }
  found
}
