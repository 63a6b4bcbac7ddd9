#' Moments in place of data
#'
#' A covariance matrix, means and a row count determine every result under iid errors. Use them as
#' `data` when the rows are confidential or too many to hold. The formula must then name plain
#' columns, so make any dummies and transformations first.
#'
#' `c()` pools the moments of chunks of rows, by adding their centred sums of squares and the
#' spread of their means (Chan, Golub and LeVeque 1983), which does not cancel under large offsets.
#'
#' Moments cannot resolve columns that are nearly collinear, and such a design is refused. Keep
#' them at full precision: the results are only as exact as they are.
#'
#' @param cov A covariance matrix with column names, as from [cov()]; or a data frame of numeric and
#'   logical columns, whose complete rows are used.
#' @param means The columns' means, in the same order or named.
#' @param n The number of rows.
#' @param ... `iv_moments` objects with the same columns.
#' @return An `iv_moments` object: a list of `cov`, `means` and `n`.
#' @references Chan, T. F., Golub, G. H. and LeVeque, R. J. (1983). Algorithms for computing the
#'   sample variance. *The American Statistician* 37, 242-247.
#' @examples
#' moments <- c(iv_moments(mtcars[1:20, ]), iv_moments(mtcars[21:32, ]))
#' ar_confset(mpg ~ hp | wt | disp + drat, moments)
#' @export
iv_moments <- function(cov, means, n) {
  given <- !c(missing(cov), missing(means), missing(n))
  if (identical(given, c(TRUE, FALSE, FALSE)) && is.data.frame(cov)) {
    return(moments_of(cov))
  } else if (!all(given)) {
    abort("Give `cov`, `means` and `n`, or a data frame alone.")
  }
  cov <- check_covariance_matrix(if (is.data.frame(cov)) as.matrix(cov) else cov, "cov")
  check_count(n, "n")
  check_numbers(means, "means")
  names <- colnames(cov) %||% names(means)
  if (is.null(names) || anyDuplicated(names)) {
    abort("`cov` must have distinct column names.")
  }
  if (length(means) != ncol(cov) || !setequal(names(means) %||% names, names)) {
    abort("`means` must hold one mean for each column of `cov`.")
  }
  means <- if (is.null(names(means))) stats::setNames(means, names) else means[names]
  dimnames(cov) <- list(names, names)
  new_moments(cov, means, n)
}

new_moments <- function(cov, means, n) {
  new_result(list(cov = cov, means = means + 0, n = as.double(n)), "iv_moments")
}

check_covariance_matrix <- function(x, name) {
  check_numbers(x, name)
  if (!is.matrix(x) || nrow(x) != ncol(x) || any(diag(x) < 0)) {
    abort("`", name, "` must be a square matrix with no negative variance.")
  }
  sizes <- sqrt(replace(diag(x), diag(x) == 0, 1))
  scaled <- unname(x / outer(sizes, sizes))
  if (max(abs(scaled - t(scaled))) > 1e-8) {
    abort("`", name, "` must be symmetric.")
  }
  if (min(eigen(scaled, symmetric = TRUE, only.values = TRUE)$values) < -1e-10) {
    abort("`", name, "` is not positive semi-definite. If it was rounded, give more digits.")
  }
  (x + t(x)) / 2
}

moments_of <- function(data) {
  columns <- Map(read_variable, data, names(data))
  plain <- vapply(columns, function(x) (is.numeric(x) || is.logical(x)) && is.null(dim(x)), NA)
  if (length(columns) == 0L || anyDuplicated(names(data))) {
    abort("The data frame must have columns, with distinct names.")
  } else if (!all(plain)) {
    abort(quote_names(names(data)[!plain]), " must be numeric. Make dummies with model.matrix().")
  }
  values <- do.call(cbind, lapply(columns, function(x) as.double(unclass(x))))
  complete <- stats::complete.cases(values)
  if (!any(complete)) {
    abort("The data frame has no complete row.")
  }
  if (!all(complete)) {
    inform("Dropped ", count_of(sum(!complete), "row"), " with a missing value in some column.")
    values <- values[complete, , drop = FALSE]
  }
  means <- colMeans(values)
  if (!all(is.finite(means))) {
    abort(quote_names(names(data)[!is.finite(means)]), " holds an infinite value.")
  }
  new_moments(
    if (nrow(values) > 1L) stats::cov(values) else 0 * outer(means, means),
    means,
    nrow(values)
  )
}

#' @rdname iv_moments
#' @export
c.iv_moments <- function(...) {
  Reduce(
    function(a, b) {
      names <- names(a$means)
      if (!inherits(b, "iv_moments") || !setequal(names(upgrade(b)$means), names)) {
        abort("Only iv_moments objects with the same columns can be pooled.")
      }
      n <- a$n + b$n
      gap <- b$means[names] - a$means
      within <- (a$n - 1) * a$cov + (b$n - 1) * b$cov[names, names]
      squares <- within + outer(gap, gap) * a$n * b$n / n
      new_moments(squares / (n - 1), a$means + gap * b$n / n, n)
    },
    list(...)
  )
}

#' @export
print.iv_moments <- function(x, ...) {
  check_unused(...)
  print_lines(
    x,
    wrap(paste0(
      "Moments of ", count_of(x$n, "row"), " and ", count_of(length(x$means), "column"), ": ",
      quote_names(names(x$means), 20L), "."
    ))
  )
}

moments_frame <- function(formula, moments, request) {
  robust <- rlang::is_formula(request$vcov) || !can_give("moments", stated_vcov(request$vcov))
  given <- replace(request$given, "vcov", robust)
  if (any(given)) {
    unsupported(quote_names(names(given)[given]), " needs the rows; moments allow iid errors only.")
  }
  parts <- read_formula(formula, names(moments$means))
  if (length(parts$effects) > 0L) {
    unsupported("Fixed effects need the rows. With moments, name their dummies as controls.")
  }
  terms <- parts$terms
  variables <- all_variables(terms)
  known <- vapply(variables, is.symbol, NA) & names(variables) %in% names(moments$means)
  interactions <- unlist(lapply(terms, function(x) attr(x, "term.labels")[attr(x, "order") > 1L]))
  unknown <- unique(c(names(variables)[!known], interactions))
  if (length(unknown) > 0L) {
    abort(
      "With moments the formula must name plain columns, and ", quote_names(unknown), " is not ",
      "one. The columns are ", quote_names(names(moments$means), 12L), "."
    )
  }
  c(
    new_frame(terms, as.list(moments$means[names(variables)])),
    list(moments = moments, nobs = moments$n)
  )
}

factorise_moments <- function(design, frame) {
  moments <- frame$moments
  terms <- frame_terms(frame)
  # The constant takes the first place, with a mean of one and no variance.
  place <- function(term) 1L + match(term$variables, names(moments$means))[1L]
  index <- c(vapply(terms, place, 0L), place(new_term(frame$outcome)))
  index[is.na(index)] <- 1L
  means <- unname(c(1, moments$means)[index])
  shifts <- if (design$intercept) c(0, means[-1L]) else 0 * means
  squares <- (moments$n - 1) * rbind(0, cbind(0, moments$cov))[index, index]
  gram <- squares + moments$n * outer(means - shifts, means - shifts)
  core(
    rs_factorise_moments(gram, shifts, design$intercept),
    ill_conditioned = ill_conditioned(design, frame, "Centre it before taking moments, or drop it.")
  )
}
