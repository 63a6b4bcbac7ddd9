#' Anderson-Rubin test and confidence set
#'
#' The test of \eqn{\beta = \beta_0} asks whether the instruments explain \eqn{y - X\beta_0}. It
#' holds its level however weak the instruments are, and even if some relevant ones are left out.
#' The set is every \eqn{\beta_0} that it accepts.
#'
#' With iid errors the statistic is
#' \deqn{AR = \frac{u'(M_W - M_{WZ})u / k}{u' M_{WZ} u / d}, \quad u = y - X\beta_0,}
#' where \eqn{k} and \eqn{d} come from ranks. It is exactly \eqn{F(k, d)} if the errors are normal
#' and independent of the instruments. The set is the quadric
#' \eqn{\theta'A\theta + b'\theta + c \le 0}. A control that is named in `beta0` or `parm` moves
#' into \eqn{\theta} and joins the instruments. Columns may be collinear, and the instruments may be
#' fewer than the regressors.
#'
#' Under any other covariance the statistic is the Wald test of the instruments in the regression of
#' \eqn{u} on them and the controls, and its law is asymptotic. For one coefficient every piece of
#' the set is found, however far out. A joint set may hold up to four coefficients; whether it is
#' bounded or empty is proved by branch and bound.
#'
#' An unbounded set means that the data do not bound the coefficient. An empty one means that the
#' overidentifying restrictions are rejected, and a short one may be close to that, so read it
#' beside [clr_confset()].
#'
#' @param x A fitted model, a formula or an [iv_model()].
#' @param ... Passed to [iv_model()]: `data`, `vcov`, `cluster` and so on.
#' @param beta0 The values under the null: one for all endogenous coefficients, or one for each. If
#'   named, it must name all of them, and may name controls too.
#' @param dist `"F"` refers \eqn{AR} to the F law; `"chisq"` refers \eqn{k \cdot AR} to chi-square.
#' @param parm Names of coefficients. The set always holds all the endogenous ones, and also any
#'   controls named here.
#' @param level The confidence level.
#' @return `ar_test()` returns an `htest`. `ar_confset()` returns an [iv_confset] for one
#'   coefficient. For several it returns a joint set, which [proj_ci()] projects, with `bounded` and
#'   `empty`; an empty set counts as bounded. With iid errors either kind also has `A`, `b` and `c`,
#'   and, if \eqn{A} is positive definite, its `centre`: the k-class estimate with constant `kappa`.
#' @references Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single
#'   equation in a complete system of stochastic equations. *Annals of Mathematical Statistics* 20,
#'   46-63.
#'
#'   Dufour, J.-M. and Taamouti, M. (2007). Further results on projection-based inference in IV
#'   regressions with weak, collinear or missing instruments. *Journal of Econometrics* 139,
#'   133-153.
#' @examples
#' model <- iv_model(mpg ~ hp | wt | disp + drat, mtcars)
#' ar_test(model, beta0 = -3)
#' ar_confset(model)
#' ar_confset(model, parm = "hp")
#' @export
ar_test <- function(x, ..., beta0 = 0, dist = c("F", "chisq")) {
  dist <- choose_one(dist, "dist", c("F", "chisq"))
  model <- iv_model(x, ...)
  hypothesis <- read_hypothesis(model, beta0, controls_allowed = TRUE)
  at <- function(model) {
    core(rs_ar(problem(model, hypothesis$named), as.matrix(hypothesis$values), runtime()))
  }
  statistic <- if (!is.null(unrepaired(model))) attempt(at(unrepaired(model)))
  if (!is.numeric(statistic)) {
    statistic <- at(model)
  }
  reference <- ar_reference(problem(model, hypothesis$named), dist)
  wald_type_test(statistic, "AR", reference, hypothesis$values, "Anderson-Rubin test", model)
}

#' @rdname ar_test
#' @export
ar_confset <- function(x, ..., parm = NULL, level = 0.95, dist = c("F", "chisq")) {
  dist <- choose_one(dist, "dist", c("F", "chisq"))
  check_probability(level, "level")
  model <- iv_model(x, ...)
  problem <- problem(model, named_controls(model, parm, "parm"))
  invert_wald(problem, "AR", ar_reference(problem, dist), level)
}

ar_reference <- function(problem, dist) {
  model <- problem$model
  k <- if (length(problem$named) > 0L) core(rs_ranks(problem))$instruments
  reference(dist, k %||% model$rank[["instruments"]], model$covariance$df)
}

# The positions among the controls of those of `names` that are controls.
named_controls <- function(model, names, argument) {
  if (is.null(names)) {
    return(integer())
  }
  m <- model$layout$endogenous
  found <- match_names(names, c(model$names$endogenous, model$names$controls), argument)
  found[found > m] - m
}

problem_terms <- function(problem) {
  c(problem$model$names$endogenous, problem$model$names$controls[problem$named])
}

# The intervals for each column of `directions`.
project_problem <- function(problem, critical, directions) {
  lapply(core(rs_project(problem, critical, directions, runtime())), as_intervals)
}

# The set of an AR or S test.
invert_wald <- function(problem, test, reference, level) {
  model <- problem$model
  terms <- problem_terms(problem)
  critical <- critical_value(reference, level)
  # Absent fields are NULL by name, or `$c` would partially match another.
  fields <- list(critical = critical, named = problem$named, A = NULL, b = NULL, c = NULL)
  if (is_iid(model) || length(terms) > 1L) {
    shape <- core(rs_joint_shape(problem, critical, runtime()))
    if (!is.null(shape$centre)) {
      names(shape$centre) <- terms
    }
    fields <- c(fields, shape)
  }
  if (is_iid(model)) {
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
    pieces <- project_problem(problem, critical, diag(1))[[1L]]
    fields[c("bounded", "empty")] <- list(all(is.finite(pieces)), nrow(pieces) == 0L)
    return(new_confset(pieces, model, test, level, reference, fields))
  }
  common <- list(terms = terms, level = level, test = test, reference = reference, model = model)
  new_result(c(common, fields), "iv_joint_set")
}

set_problem <- function(set) {
  problem(set$model, set$named, restricted = set$test == "S")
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
  print_lines(
    x,
    c(
      set_title(x, x$terms), "", joint_lines(x, digits), "",
      about_lines(about(x$model), x$reference$label)
    )
  )
}
