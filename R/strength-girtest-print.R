# The printed result of girtest(). One that was saved before format 4 may have Nagar's `bias_bound`
# in the place of a `spectrum`, and has no median bias.

is_projected <- function(x) {
  !is.null(x[["spectrum"]] %||% x[["bias_bound"]])
}

girtest_notes <- function(x) {
  c(
    if (!is.null(x[["median_bias"]])) {
      "With one instrument 2SLS has no mean, so the bias is that of its median."
    } else if (anyNA(x$bias)) {
      "The bias is NA: without an overidentifying instrument, 2SLS has no mean."
    },
    if (!is.null(x[["spectrum"]])) {
      paste(
        "With robust errors and several instruments the method is girtest's own, and the bias is a",
        "share of the worst-case bias."
      )
    } else if (is_projected(x)) {
      "The bias is Nagar's approximation, which can be far too small. Call girtest() again."
    },
    if (x$n_endog > 1) {
      paste0(
        "For ", x$n_endog, " regressors the intervals are conservative; Monte Carlo error at most ",
        format_number(x$mc_error, 1L), "."
      )
    }
  )
}

girtest_law <- function(x) {
  if (isTRUE(x$calibrated)) {
    x[["dist"]] %||% "bootstrap"
  } else if (x$n_endog > 1 || is_projected(x)) {
    "chi-square, projected"
  } else {
    "noncentral chi-square"
  }
}

# What a model gave in the place of `Fstat` and `K_2`.
first_stage_sentence <- function(x) {
  name <- if (x$n_endog > 1) {
    "Cragg-Donald"
  } else if (is_projected(x)) {
    "Effective"
  } else {
    "First-stage"
  }
  paste0(name, " F = ", format_number(x$Fstat), ", with ", count_of(x$K_2, "instrument"), ".")
}

#' @export
print.girtest <- function(x, digits = 2L, ...) {
  check_unused(...)
  row <- function(label, ends) {
    ends <- vapply(round(ends, digits), format, "", digits = 15L, scientific = FALSE)
    paste(format(label, width = 23L), "[", ends[[1L]], ";", ends[[2L]], "] ")
  }
  median <- x[["median_bias"]]
  about <- x$about %||% list(covariance = "iid")
  about$rows <- c(paste(format_level(x$level), "intervals"), about$rows)
  print_lines(
    x,
    c(
      "", "Confidence intervals by Ganics, Inoue and Rossi (2018)", "",
      row("Concentration Parameter", x$concentration),
      if (is.null(median)) row("Bias", x$bias) else row("Median bias", median),
      row("Size distortion", x$size), "",
      wrap(c(if (!is.null(x$about)) first_stage_sentence(x), girtest_notes(x))),
      about_lines(about, girtest_law(x))
    )
  )
}
