# The set of a Wald-type statistic, for one coefficient or several.

problem_terms <- function(problem) {
  c(problem$model$names$endogenous, problem$model$names$controls[problem$named])
}

# There is one for each way.
problem_critical <- function(problem, reference, level) {
  if (is_drawn(reference$dist)) {
    core(rs_ways_critical(problem$ways, 1 - level, runtime()))
  } else {
    critical_value(reference, level)
  }
}

# The intervals for each column of `directions`.
project_problem <- function(problem, critical, directions) {
  lapply(core(rs_project(problem, critical, directions, runtime())), as_intervals)
}

# The set of an AR or S test.
invert_wald <- function(problem, test, reference, level, inverter = core(rs_inverter(problem))) {
  model <- problem$model
  terms <- problem_terms(problem)
  critical <- problem_critical(problem, reference, level)
  classical <- is_iid(model) && !is_drawn(reference$dist)
  # Absent fields are NULL by name, or `$c` would partially match another.
  fields <- list(critical = critical, named = problem$named, A = NULL, b = NULL, c = NULL)
  if (classical || length(terms) > 1L) {
    shape <- core(rs_joint_shape(problem, critical, runtime()))
    if (!is.null(shape$centre)) {
      names(shape$centre) <- terms
    }
    fields <- c(fields, shape)
  }
  if (classical) {
    form <- core(rs_ar_quadric(problem, critical))
    dimnames(form) <- rep(list(c("", terms)), 2L)
    fields[c("A", "b", "c")] <- list(
      form[-1L, -1L, drop = FALSE],
      stats::setNames(-2 * form[-1L, 1L], terms),
      form[[1L]]
    )
    if (test == "AR") fields$kappa <- 1 + critical / model$covariance$divisor
  }
  if (length(terms) == 1L) {
    pieces <- if (classical) {
      project_problem(problem, critical, diag(1))[[1L]]
    } else {
      core(rs_ar_set(inverter, critical, runtime()))
    }
    fields[c("bounded", "empty")] <- list(all(is.finite(pieces)), nrow(pieces) == 0L)
    return(new_confset(pieces, model, test, level, reference, fields))
  }
  common <- list(terms = terms, level = level, test = test, reference = reference, model = model)
  new_result(c(common, fields), "iv_joint_set")
}

set_problem <- function(set, frame = parent.frame()) {
  dist <- set$reference$dist
  law <- if (is_drawn(dist)) law_of(new_analysis(set$model, set$reference, frame = frame), dist)
  problem(set$model, set$named, restricted = set$test == "S", ways = law$handle)
}

joint_lines <- function(x, digits) {
  projections <- proj_ci(x)
  shape <- if (x$empty) {
    if (is.null(x$model)) "The set is empty." else empty_advice
  } else if (x$bounded) {
    "The set is bounded."
  } else {
    "The set is unbounded: the data do not bound every coefficient."
  }
  centre <- if (!is.null(x$centre) && !x$empty) {
    paste0(
      "Its centre",
      if (!is.null(x$kappa)) {
        paste0(", the k-class estimate with k = ", format_number(x$kappa, 7L), ",")
      },
      " is (", paste(format_number(x$centre, digits), collapse = ", "), ")."
    )
  }
  c(
    wrap(paste(c(shape, centre), collapse = " ")), "", "Projections:",
    projection_lines(projections, digits)
  )
}

#' @export
print.iv_joint_set <- function(x, digits = 5L, ...) {
  check_unused(...)
  print_lines(
    x,
    c(
      set_title(x, x$terms), "", joint_lines(x, digits), "",
      inference_lines(x$model, x$reference)
    )
  )
}
