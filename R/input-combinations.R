# Linear combinations of coefficients. Text is parsed and never run.

# The weights of the `terms` in one string, such as "(a + b) / 2".
parse_combination <- function(text, terms) {
  bare <- function(x) interaction_keys(gsub("`", "", x, fixed = TRUE))
  refuse <- function(...) {
    abort(
      "`w` holds ", quote_value(text), ", which ", ..., " The coefficients are ",
      quote_names(terms, 12L), "."
    )
  }
  # The weights of a name, with a last one for the constant; NULL if it is no coefficient.
  named <- function(name) {
    found <- c(match(name, terms), match(bare(name), bare(terms)))
    if (!all(is.na(found))) replace(numeric(length(terms) + 1L), found[!is.na(found)][[1L]], 1)
  }
  code <- function() {
    tryCatch(str2lang(text), error = function(error) {
      refuse("cannot be read. Put back-quotes around a name with odd characters.")
    })
  }
  weights <- named(text) %||% linear_weights(code(), named, refuse, length(terms))
  if (!all(is.finite(weights)) || weights[[length(weights)]] != 0) {
    refuse("has a constant or divides by zero. Give the value to test as `beta0`.")
  }
  weights[-length(weights)]
}

linear_weights <- function(code, named, refuse, size) {
  part <- function(i) linear_weights(code[[i + 1L]], named, refuse, size)
  constant <- function(x) if (all(x[seq_len(size)] == 0)) x[[size + 1L]]
  times <- function(a, b) {
    if (is.null(constant(b))) refuse("is not linear in the coefficients.")
    if (operator == "*2") a * constant(b) else a / constant(b)
  }
  operator <- if (is.call(code)) paste0(deparse1(code[[1L]]), length(code) - 1L) else ""
  if (is.numeric(code)) {
    return(c(numeric(size), code))
  }
  name <- if (is.symbol(code)) as.character(code) else deparse1(code)
  named(name) %||% switch(
    operator,
    "(1" = ,
    "+1" = part(1L),
    "-1" = -part(1L),
    "+2" = part(1L) + part(2L),
    "-2" = part(1L) - part(2L),
    "*2" = if (is.null(constant(part(1L)))) {
      times(part(1L), part(2L))
    } else {
      times(part(2L), part(1L))
    },
    "/2" = times(part(1L), part(2L)),
    signed_name(name, named) %||% refuse(
      "is not a linear combination: ", quote_names(name), " is no endogenous coefficient."
    )
  )
}

# R reads `-a:b` as `(-a):b`.
signed_name <- function(name, named) {
  weights <- if (startsWith(name, "-")) named(substring(name, 2L))
  if (!is.null(weights)) -weights
}

# Text as a matrix with a named row for each string.
text_combinations <- function(w, terms) {
  if (length(w) == 0L || anyNA(w)) {
    abort("`w` must hold a combination of coefficients, such as \"a - b\".")
  }
  rows <- do.call(rbind, lapply(valid_text(w), parse_combination, terms))
  labels <- rlang::names2(w)
  dimnames(rows) <- list(ifelse(nzchar(labels), labels, gsub("`", "", valid_text(w))), terms)
  rows
}
