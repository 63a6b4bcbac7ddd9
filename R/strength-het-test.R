#' Tests for heteroskedasticity in the first stage
#'
#' If the first stage's errors are heteroskedastic, the classical F, the Stock-Yogo values and the
#' iid intervals of [girtest()] can mislead; use a robust `vcov`. These tests regress the squared
#' first-stage residuals \eqn{e^2} on a constant and other variables, and assume independent rows.
#'
#' * `"koenker"`: \eqn{nR^2} on the controls and instruments.
#' * `"breusch-pagan"`: half the explained sum of squares of \eqn{e^2/\bar{e^2}} on the same. It
#'   also assumes normal errors.
#' * `"cook-weisberg"`: the F statistic on the fitted values.
#' * `"white"`: \eqn{nR^2} on the controls and instruments, their squares and their products.
#'
#' Degrees of freedom come from ranks. With weights, \eqn{e^2} is the weighted square. Absorbed
#' fixed effects enter as dummies.
#'
#' @param x A fitted model or a formula. An [iv_model()] will not do, as it has no rows.
#' @param ... `data`, `weights` and `subset`, as for [iv_model()].
#' @param type Which test.
#' @param parm The endogenous regressor whose first stage is tested, if there are several.
#' @return An `htest`.
#' @references Koenker, R. (1981). A note on studentizing a test for heteroscedasticity. *Journal of
#'   Econometrics* 17, 107-112.
#'
#'   Breusch, T. S. and Pagan, A. R. (1979). A simple test for heteroscedasticity and
#'   random coefficient variation. *Econometrica* 47, 1287-1294.
#'
#'   Cook, R. D. and Weisberg, S. (1983). Diagnostics for heteroscedasticity in regression.
#'   *Biometrika* 70, 1-10.
#'
#'   White, H. (1980). A heteroskedasticity-consistent covariance matrix estimator and a direct test
#'   for heteroskedasticity. *Econometrica* 48, 817-838.
#' @examples
#' het_test(mpg ~ hp | wt | disp + drat, mtcars, type = "white")
#' @export
het_test <- function(
  x, ..., type = c("koenker", "breusch-pagan", "cook-weisberg", "white"), parm = NULL
) {
  titles <- c(
    koenker = "Koenker's",
    "breusch-pagan" = "Breusch-Pagan", "cook-weisberg" = "Cook-Weisberg",
    white = "White's"
  )
  type <- choose_one(type, "type", names(titles))
  reduced <- reduce_with_rows(x, ...)
  model <- reduced$model
  endogenous <- model$names$endogenous
  if (length(parm %||% endogenous) != 1L) {
    abort("Name one endogenous regressor in `parm`: ", quote_names(endogenous), ".")
  }
  index <- match_names(parm %||% endogenous, endogenous, "parm")
  fit <- variance_regression(reduced$reduction, index, type)

  total <- fit$explained + fit$unexplained
  law <- reference(if (type == "cook-weisberg") "F" else "chisq", fit$df, model$nobs - fit$df - 1)
  statistic <- switch(
    type,
    "breusch-pagan" = fit$explained / (2 * fit$mean^2),
    "cook-weisberg" = fit$explained / fit$unexplained * law$df2,
    model$nobs * fit$explained / total
  )
  title <- paste(
    titles[[type]], "test for heteroskedasticity in the first stage of", endogenous[[index]]
  )
  test <- wald_type_test(statistic, if (law$dist == "F") "F" else "LM", law, NULL, title, model)
  test$alternative <- NULL
  test
}

reduce_with_rows <- function(x, ...) {
  on_rows(x, ..., .what = "het_test()", .read = function(frame, request) {
    refuse_arguments(request$given[c("vcov", "cluster", "lag")], "with het_test()")
    reduce_checked(absorbed_as_dummies(frame, "het_test()"), keep = TRUE)
  })
}

# The products of each pair of terms. A factor times itself adds nothing. Lone numeric columns are
# centred first, which keeps the span and stops the squares of large values from losing it.
white_terms <- function(terms) {
  terms <- lapply(terms, function(pieces) {
    if (length(pieces) == 1L && is_numeric_piece(pieces[[1L]])) {
      values <- as.matrix(unclass(pieces[[1L]]$values))
      means <- apply(values, 2L, function(x) stats::median(x[is.finite(x)]))
      pieces[[1L]]$values <- values - rep(as.double(means), each = nrow(values))
    }
    pieces
  })
  pairs <- which(upper.tri(diag(length(terms)), diag = TRUE), arr.ind = TRUE)
  products <- Map(
    function(i, j) {
      dummies <- all(vapply(terms[[i]], function(piece) !is.null(piece$columns), NA))
      if (i != j || !dummies) c(terms[[i]], terms[[j]])
    },
    pairs[, 1L],
    pairs[, 2L]
  )
  c(terms, Filter(Negate(is.null), products))
}

# The sums of squares and the rank of the regression of one first stage's squared residuals.
variance_regression <- function(reduction, index, type) {
  frame <- reduction$frame
  design <- reduction$design
  exogenous <- sum(design$role != "endogenous")
  residuals <- core(rs_residuals(reduction$source, reduction$handle, exogenous + index, exogenous))
  rows <- frame$rows %||% seq_len(frame$n)
  as_term <- function(x) list(numeric_piece(replace(numeric(frame$n), rows, x), ""))
  role <- c(rep(names(frame$roles), lengths(frame$roles)), "outcome")
  terms <- Filter(length, design$terms[role %in% c("controls", "instruments")])
  if (type == "cook-weisberg") {
    endogenous <- lapply(design$terms[role == "endogenous"], term_columns, frame)
    regressor <- unlist(endogenous, recursive = FALSE)[[index]]
    terms <- list(as_term(regressor - residuals / sqrt(take_rows(frame$weights, rows) %||% 1)))
  } else if (type == "white") {
    terms <- white_terms(terms)
    widths <- vapply(terms, term_width, 0)
    if (sum(widths) > max_columns) {
      abort(
        "White's test would need ", count_of(sum(widths), "column"), ". Use \"koenker\".",
        kind = "too_large"
      )
    }
  }
  source <- list(
    terms = c(list(list()), terms, list(as_term(residuals^2))),
    n = frame$n,
    rows = frame$rows
  )
  factor <- core(rs_factorise(source, TRUE, FALSE, FALSE, runtime()))$factor
  last <- ncol(factor)
  fit <- list(
    explained = sum(factor[-c(1L, last), last]^2),
    unexplained = factor[last, last]^2,
    df = sum(diag(factor)[-c(1L, last)] != 0),
    mean = mean(residuals^2)
  )
  if (fit$df == 0L || fit$df + 1L >= length(rows) || fit$explained + fit$unexplained == 0) {
    abort("This test has no degrees of freedom in these data. Choose another `type`.")
  }
  fit
}
