# Hypotheses, and the htest objects that report them.

# `beta0` as a named vector: every endogenous coefficient, then any controls that it names.
read_hypothesis <- function(model, beta0, argument = "beta0", controls_allowed = FALSE) {
  check_numbers(beta0, argument)
  endogenous <- model$names$endogenous
  m <- length(endogenous)
  if (is.null(names(beta0))) {
    if (!length(beta0) %in% c(1L, m)) {
      abort(
        "`", argument, "` must hold one value, or one for each of ", quote_names(endogenous), "."
      )
    }
    return(list(
      values = stats::setNames(rep_len(as.double(beta0), m), endogenous),
      named = integer()
    ))
  }
  all <- c(endogenous, model$names$controls)
  found <- match_names(names(beta0), all, argument)
  if (!all(seq_len(m) %in% found)) {
    abort(
      "`", argument, "` must give every endogenous coefficient, and lacks ",
      quote_names(endogenous[-found]), ". For one alone, use average_test()."
    )
  } else if (any(found > m) && !controls_allowed) {
    unsupported("Only girtest::ar_test() can test the coefficient of a control.")
  }
  found_in_order <- sort(found)
  list(
    values = stats::setNames(as.double(beta0)[order(found)], all[found_in_order]),
    named = found_in_order[found_in_order > m] - m
  )
}

# The `test` of a hypothesis about these `terms`; or for one term and several values, their table.
each_value <- function(values, terms, test, ..., .name = "beta0") {
  check_numbers(values, .name)
  if (length(terms) > 1L || length(values) == 1L || !is.null(names(values))) {
    return(test(..., values))
  }
  tests <- lapply(values, function(value) test(..., value))
  columns <- list(
    as.double(values),
    statistic = vapply(tests, function(x) x$statistic[[1L]], 0),
    p.value = vapply(tests, function(x) x$p.value[[1L]], 0),
    method = rep(tests[[1L]]$method, length(values))
  )
  names(columns)[[1L]] <- .name
  structure(list2DF(columns), class = c("iv_tests", "data.frame"))
}

new_test <- function(statistic, parameter, p, values, title, model, reference) {
  about <- about_inference(model, reference)
  new_result(
    list(
      statistic = statistic,
      parameter = parameter,
      p.value = p,
      null.value = values,
      alternative = "two.sided",
      reference = reference$label,
      method = paste0(
        title, " (covariance: ", about$covariance, "; reference: ", reference$label, ")"
      ),
      about = about,
      data.name = paste(c(about$rows, wrap(about$notes)), collapse = "\n")
    ),
    c("iv_test", "htest")
  )
}

# The test of a statistic on the chi-square scale; against F it is divided by its degrees of
# freedom.
wald_type_test <- function(statistic, name, reference, values, title, model) {
  is_f <- reference$dist == "F"
  new_test(
    stats::setNames(if (is_f) statistic / reference$df1 else statistic, name),
    if (is_f) c(df1 = reference$df1, df2 = reference$df2) else c(df = reference$df1),
    p_value(reference, statistic),
    values,
    title,
    model,
    reference
  )
}
