# The printed result of wright_id(). One that was saved before format 4 has no `dist`, and is for
# the limit law.

is_limit_law <- function(x) {
  !identical(x[["dist"]], "finite")
}

wright_finding <- function(x) {
  if (x$robust$empty) {
    "The robust set is empty, which speaks against the moment conditions, not identification."
  } else if (isTRUE(x$statistic[["L1"]] < x$critical_lower)) {
    "The robust set is too small for a well-specified model."
  } else if (anyNA(x$reject)) {
    NULL
  } else if (any(x$reject)) {
    if (is_limit_law(x)) "Identification is rejected." else "Strong identification is rejected."
  } else if (x$lower_bound) {
    "The test does not reject, but could with a wider box."
  } else {
    "Strong identification is not rejected, which does not show that it holds."
  }
}

wright_advice <- function(x) {
  advice <- c(
    wright_finding(x),
    if (!is.null(x[["reason"]])) paste("There is no p-value.", x$reason),
    if (is_limit_law(x)) {
      "The paper's limit law rejects too often in finite samples; the default law allows for that."
    },
    "A pretest loses coverage, so report the set that iv_report() recommends in any case."
  )
  c(
    paste(advice, collapse = " "),
    if (x$robust$test != "S") "Both sets use the covariance that leaves each unit out.",
    if (x$lower_bound) "L1 is a lower bound, because the S-set touches the search box.",
    if (!is.null(x$robust$search)) search_advice(x$robust)
  )
}

wright_law <- function(x) {
  if (is_limit_law(x)) {
    "Wright's Theorem 1"
  } else if (!anyNA(x$reject)) {
    "simulated where the instruments begin to be strong"
  }
}

#' @export
print.wright_id <- function(x, digits = 4L, ...) {
  check_unused(...)
  errors <- ifelse(x$error > 0, paste0(" (error ", format_number(x$error, 2L), ")"), "")
  regions <- paste(c("above", "below"), format_number(x$critical, digits))
  if (isTRUE(x$critical_lower > 0)) {
    regions[[1L]] <- paste(regions[[1L]], "or below", format_number(x$critical_lower, digits))
  }
  tests <- paste0(
    format_number(x$statistic, digits), errors,
    if (!anyNA(x$reject)) paste0("; rejects ", regions, "; ", format_p(x$p.value))
  )
  describe <- function(set) {
    sets <- sets_by_term(set)
    paste(names(sets), vapply(sets, format_intervals, "", digits), collapse = "; ")
  }
  variants <- c(if (x$hull) "convex hull", if (!is.null(x$critical_lower)) "two-sided")
  names <- c(if (x$robust$test == "S") "S-set" else "Calibrated AR", "Wald")
  print_lines(
    x,
    c(
      toString(c(paste("Wright's test of identification at", format_level(x$alpha)), variants)),
      "", labelled(c("L1", "L2"), tests), "",
      paste0(format_level(x$level), " sets", if (!inherits(x$robust, "iv_confset")) ", projected"),
      labelled(names, c(describe(x$robust), describe(x$wald))), "",
      wrap(wright_advice(x)),
      about_lines(about_inference(x$robust$model, x$robust$reference), wright_law(x))
    )
  )
}
