#' A joint confidence set given by its coefficients
#'
#' The set \eqn{\{\theta : \theta'A\theta + b'\theta + c \le 0\}}, as papers report joint
#' Anderson-Rubin sets. [proj_ci()] projects it. \eqn{A} may be singular or indefinite. After the
#' coordinates are balanced, an eigenvalue below `1e-12` of the matrix's norm counts as zero.
#'
#' @param A A square matrix; only its symmetric part counts. Its column names, or else the names of
#'   `b`, name the coefficients.
#' @param b A vector.
#' @param c A number.
#' @return An `iv_quadric` with `A`, `b`, `c`, `bounded`, `empty` and, if \eqn{A} is positive
#'   definite, `centre`.
#' @inherit ar_test references
#' @examples
#' # Table 10A of Dufour and Taamouti: openness and population
#' set <- quadric(rbind(c(1.78, -16.36), c(-16.36, 257.85)), c(-2.23, -34.50), 0.19)
#' proj_ci(set)
#' @export
quadric <- function(
  A, # nolint: object_name_linter.
  b,
  c
) {
  if (missing(A) || missing(b) || missing(c)) {
    abort("Give `A`, `b` and `c`.")
  }
  check_numbers(A, "A")
  check_numbers(b, "b")
  check_number(c, "c")
  p <- length(b)
  if (NROW(A) != p || length(A) != p^2) {
    abort("`A` must be a square matrix with a row for each element of `b`.")
  }
  terms <- colnames(A) %||% names(b) %||% paste0("theta", seq_len(p))
  if (!is.null(names(b)) && !identical(names(b), terms)) {
    abort("`b` must have the same names as the columns of `A`, in the same order.")
  }
  curvature <- matrix(as.double(A), p, p, dimnames = list(terms, terms))
  set <- list(
    terms = terms,
    A = (curvature + t(curvature)) / 2,
    b = stats::setNames(as.double(b), terms),
    c = as.double(c)
  )
  shape <- core(rs_quadric(set$A, set$b, set$c, matrix(0, p, 0L)))
  set$centre <- if (!is.null(shape$centre)) stats::setNames(shape$centre, terms)
  new_result(append(set, shape[base::c("bounded", "empty")]), "iv_quadric")
}

#' @export
print.iv_quadric <- function(x, digits = 5L, ...) {
  check_unused(...)
  title <- wrap(paste("Quadric set for", paste(x$terms, collapse = ", ")))
  print_lines(x, c(title, "", joint_lines(x, digits)))
}
