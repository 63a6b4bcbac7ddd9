#' Confidence sets for one coefficient
#'
#' [ar_confset()], [clr_confset()] and the other functions that end in `_confset` return an
#' `iv_confset`. Its `intervals` is a matrix with columns `lower` and `upper` and one sorted row for
#' each piece. An empty set has no rows, and an unbounded end is `Inf`. Pieces include their finite
#' ends, except in the line less one point, whose two pieces share the point that is left out.
#'
#' @param x,object An `iv_confset`.
#' @param parm,level Not to be given: a set has one coefficient and its own level.
#' @param digits Significant digits.
#' @param ... For `format()`, must be empty.
#' @return `format()` gives one string that shows every piece. `confint()` gives `intervals`, with
#'   a row for each piece.
#' @seealso [tidy.iv_confset()], [plot.iv_confset()]
#' @examples
#' set <- k_confset(mpg ~ hp | wt | disp + drat, mtcars)
#' set$intervals
#' format(set, digits = 3)
#' @name iv_confset
NULL

as_intervals <- function(pieces) {
  dimnames(pieces) <- list(NULL, c("lower", "upper"))
  pieces
}

# `test` names the test that the set inverts, from which plot() draws its p-values.
new_confset <- function(
  pieces, model, test, level, reference, fields = list(), term = model$names$endogenous
) {
  new_result(
    c(
      list(
        intervals = as_intervals(pieces),
        term = term,
        level = level,
        test = test,
        reference = reference,
        model = model
      ),
      fields
    ),
    "iv_confset"
  )
}

# The infinite ends of a set that was searched for are unknown.
as_searched <- function(pieces, searched = TRUE) {
  structure(pieces, searched = if (searched) TRUE)
}

cut_shape <- "cut by the search box"

set_shape <- function(intervals) {
  pieces <- nrow(intervals)
  infinite <- sum(is.infinite(intervals))
  if (pieces == 0L) {
    "empty"
  } else if (infinite > 0L && isTRUE(attr(intervals, "searched"))) {
    cut_shape
  } else if (pieces == 1L) {
    c("interval", "ray", "whole line")[[1L + infinite]]
  } else if (pieces == 2L && infinite == 2L) {
    if (intervals[1L, 2L] == intervals[2L, 1L]) "line less a point" else "two rays"
  } else if (infinite > 0L) {
    "unbounded pieces"
  } else {
    "pieces"
  }
}

hull <- function(intervals) {
  if (nrow(intervals) > 0L) range(intervals) else c(NA_real_, NA_real_)
}

holds <- function(intervals, value) {
  any(intervals[, 1L] <= value & value <= intervals[, 2L])
}

# A narrow piece gets the digits that tell its ends apart.
telling_digits <- function(ends, digits) {
  ends <- unique(ends[is.finite(ends)])
  while (digits < 15L && anyDuplicated(signif(ends, digits))) {
    digits <- digits + 1L
  }
  digits
}

format_ends <- function(ends, digits, all = ends) {
  format_number(ends, telling_digits(all, digits))
}

format_intervals <- function(intervals, digits = session$digits %||% 4L) {
  if (nrow(intervals) == 0L) {
    return("empty")
  }
  write_intervals(intervals, function(x) format_ends(x, digits, intervals), " U ")
}

write_intervals <- function(intervals, number, union, unknown = "unknown") {
  shape <- set_shape(intervals)
  open <- is.infinite(intervals) | shape == "line less a point"
  end <- function(x) replace(number(x), shape == cut_shape & is.infinite(x), unknown)
  paste0(
    ifelse(open[, 1L], "(", "["), end(intervals[, 1L]), between_ends(),
    end(intervals[, 2L]), ifelse(open[, 2L], ")", "]"), collapse = union
  )
}

empty_advice <- paste(
  "The set is empty: no value fits all the instruments at once, so the overidentifying",
  "restrictions are rejected."
)

# What a reader should take from a set's shape.
shape_advice <- function(set) {
  if (!is.null(set$search)) {
    return(search_advice(set))
  }
  intervals <- set$intervals
  advice <- known_test(set$test)$advice
  c(
    if (nrow(intervals) == 0L) empty_advice,
    if (any(is.infinite(intervals))) {
      "The set is unbounded: at this level the data do not bound the coefficient."
    },
    if (!is.null(advice)) advice(set)
  )
}

#' @rdname iv_confset
#' @export
format.iv_confset <- function(x, digits = 4L, ...) {
  check_unused(...)
  format_intervals(sets_by_term(x)[[1L]], digits)
}

#' @rdname iv_confset
#' @export
confint.iv_confset <- function(object, parm, level, ...) {
  confint_of_sets(sets_by_term(object), object$level, parm, level, ...)
}

confint_of_sets <- function(sets, own_level, parm, level, ...) {
  if (!isTRUE(all.equal(passed_level(if (missing(level)) own_level else level, ...), own_level))) {
    abort("This set has level ", own_level, ". Compute it again for another `level`.")
  }
  if (!missing(parm)) {
    sets <- sets[match_names(parm, names(sets), "parm")]
  }
  if (cut_shape %in% vapply(sets, set_shape, "")) {
    inform("The set touches the search box, so an end that is given as infinite is unknown.")
  }
  intervals <- do.call(rbind, sets)
  rownames(intervals) <- rep(names(sets), vapply(sets, nrow, 0L))
  intervals
}

# The pieces of each term of a set or a projection.
sets_by_term <- function(set) {
  if (inherits(set, "iv_confset")) {
    box <- set[["box"]]
    pieces <- if (is.null(box)) set$intervals else as_searched(open_ends(set$intervals, box))
    return(stats::setNames(list(pieces), set$term))
  }
  projection_sets(if (is.data.frame(set)) set else proj_ci(set))
}

# The p-values of the test that a set inverts; NA for tF, which has one level only. An `analysis`
# that made the set spares drawing again.
set_p_values <- function(set, values, analysis = new_analysis(set$model, set$reference)) {
  dist <- set$reference$dist
  values <- t(as.double(values))
  test <- known_test(set$test)
  if (!is.null(test$any_law)) {
    return(test$p_values(set, values, analysis))
  } else if (is_drawn(dist)) {
    return(drawn_p_values(analysis, dist, set$test, values))
  }
  if (is.null(test$p_values)) rep(NA_real_, length(values)) else test$p_values(set, values)
}

set_title <- function(x, terms) {
  wrap(paste0(
    format_level(x$level), " ", known_test(x$test)$title, " confidence set for ",
    paste(terms, collapse = ", ")
  ))
}

#' @export
print.iv_confset <- function(x, digits = 5L, ...) {
  check_unused(...)
  print_lines(
    x,
    c(
      set_title(x, x$term), "", wrap(format(x, digits), 2L), "", wrap(shape_advice(x)),
      inference_lines(x$model, x$reference)
    )
  )
}
