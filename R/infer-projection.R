#' Confidence sets for single coefficients, by projection
#'
#' Projects a joint confidence set \eqn{C} onto coefficients or linear combinations:
#' \eqn{\{w'\theta : \theta \in C\}}. All such projections hold together with at least the set's
#' level, however weak the instruments are.
#'
#' With iid errors the Anderson-Rubin set is a quadric, and its projections are the closed forms of
#' Theorem 5.1 of Dufour and Taamouti: an interval, a ray, two rays, the line less a point, the
#' whole line or nothing. A combination that collinear regressors leave undetermined gets the whole
#' line.
#'
#' Under a robust covariance the ends are solved for numerically, for up to four coefficients, and
#' the rest of the line, infinity included, is proved to be outside by branch and bound. For a
#' [gmm_model()], the S-set within its search box is projected.
#'
#' `method = "subvector"` uses \eqn{k - m + 1} degrees of freedom in place of \eqn{k}. It is shorter
#' and still asymptotically valid with iid errors, but for each combination alone, not jointly.
#' With no covariance chosen it takes a [multiple of the classical one][iv_defaults], as do
#' projections of more than four coefficients.
#'
#' @inheritParams ar_test
#' @param x A fitted model, a formula, an [iv_model()], a [gmm_model()]; or a set from
#'   [ar_confset()], [s_confset()] or [quadric()].
#' @param ... Passed to [iv_model()], or for a GMM model to [s_confset()], as is `draws`.
#' @param parm The coefficients to report; by default the endogenous ones, or all those of a set.
#'   Controls named here or in `w` join the joint set, which makes every projection wider.
#' @param w Linear combinations to report: a named vector, or a matrix with column names and one
#'   combination in each row. Unnamed, it must give a weight for each coefficient of the joint set.
#' @param method `"projection"` or `"subvector"`.
#' @return A data frame with a row for each piece of each projection: `term`, `lower`, `upper`, the
#'   `shape` of the whole projection, and `empty`. An empty set is one row of `NA`. In the line less
#'   a point, the two pieces share the point that is left out.
#' @references Dufour, J.-M. and Taamouti, M. (2007). Further results on projection-based inference
#'   in IV regressions with weak, collinear or missing instruments. *Journal of Econometrics* 139,
#'   133-153.
#'
#'   Guggenberger, P., Kleibergen, F., Mavroeidis, S. and Chen, L. (2012). On the asymptotic sizes
#'   of subset Anderson-Rubin and Lagrange multiplier tests in linear instrumental variables
#'   regression. *Econometrica* 80, 2649-2666.
#' @examples
#' model <- iv_model(mpg ~ 1 | wt + hp | disp + carb + cyl, mtcars)
#' proj_ci(model)
#' proj_ci(model, w = c(wt = 1, hp = 100))
#' proj_ci(model, method = "subvector")
#' @export
proj_ci <- function(
  x, ..., parm = NULL, w = NULL, level = 0.95, dist = NULL,
  method = c("projection", "subvector"), draws = NULL, seed = NULL
) {
  given <- c(level = !missing(level), dist = !is.null(dist), method = !missing(method))
  dist <- read_dist(dist, ar_dists)
  method <- choose_one(method, "method", c("projection", "subvector"))
  check_probability(level, "level")
  if (is_gmm(x)) {
    refuse_arguments(c(given[-1L], seed = !is.null(seed)), "with a GMM model")
    return(project_set(s_confset(x, ..., level = level, draws = draws), parm, w))
  }
  if (!missing(x) && inherits(x, c("iv_quadric", "iv_joint_set", "iv_confset"))) {
    check_unused(...)
    given <- c(given, draws = !is.null(draws), seed = !is.null(seed))
    refuse_arguments(given, "with a set that is already computed")
    return(project_set(upgrade(x), parm, w))
  }
  named <- c(parm, setdiff(weight_names(w), parm))
  analysis <- analysis_for(
    x, ..., .dist = dist, draws = draws, seed = seed, .named = named,
    .classical = method == "subvector"
  )
  project_analysis(analysis, level, dist, method, parm, w)
}

weight_names <- function(w) {
  if (is.matrix(w)) colnames(w) else names(w)
}

project_analysis <- function(
  analysis, level, dist = NULL, method = "projection", parm = NULL, w = NULL
) {
  analysis <- if (method == "subvector") analysis$classical else ar_analysis(analysis, dist)
  dist <- dist %||% if (method == "subvector") "F" else dist_for(analysis, "AR")
  model <- analysis$model
  named_controls(model, weight_names(w), "w")
  ar <- ar_problem(analysis, dist, c(parm, setdiff(weight_names(w), parm)))
  reference <- if (method == "subvector") subvector_reference(ar$problem, dist) else ar$reference
  directions <- read_directions(problem_terms(ar$problem), parm, w)
  sets <- if (is_drawn(dist) && nrow(directions) == 1L) {
    scaled_sets(drawn_set(analysis, dist, "AR", level), directions)
  } else {
    project_problem(ar$problem, problem_critical(ar$problem, reference, level), directions)
  }
  title <- if (method == "subvector") {
    "subvector Anderson-Rubin sets"
  } else {
    "projections of the Anderson-Rubin set"
  }
  footer <- inference_lines(model, reference)
  table <- new_projection(sets, directions, title, level, footer)
  structure(table, reference = reference$label, method = if (method == "subvector") "Subvector")
}

test_subvector <- function() {
  list(
    title = "subvector Anderson-Rubin",
    phrase = "subvector",
    source = "Guggenberger, Kleibergen, Mavroeidis and Chen 2012",
    set = function(analysis, level) {
      if (has_one_regressor(analysis$model)) {
        unsupported("The subvector set is for several regressors. With one it is the AR set.")
      }
      project_analysis(analysis, level, method = "subvector")
    }
  )
}

subvector_reference <- function(problem, dist) {
  if (!is_iid(problem$model) || is_drawn(dist)) {
    unsupported(
      "The subvector test needs `vcov = \"iid\"` and its usual law. Use `method = \"projection\"`."
    )
  }
  ranks <- core(rs_ranks(problem))
  df <- ranks$instruments - ranks$regressors + 1
  if (df < 1) {
    abort(
      "The subvector test needs as many instruments as regressors. Use `method = \"projection\"`.",
      kind = "unidentified"
    )
  }
  reference(dist, df, problem$model$covariance$df)
}

combination_label <- function(weights, terms) {
  used <- weights != 0
  sizes <- ifelse(abs(weights) == 1, "", paste0(format_number(abs(weights), 7L), "*"))
  label <- paste0(ifelse(weights < 0, " - ", " + ")[used], sizes[used], terms[used], collapse = "")
  sub("^ - ", "-", sub("^ \\+ ", "", label))
}

# A matrix with a named column for each coefficient in `parm` and each combination in `w`.
read_directions <- function(terms, parm, w) {
  directions <- diag(length(terms))
  colnames(directions) <- terms
  chosen <- if (!is.null(parm)) {
    match_names(parm, terms, "parm")
  } else if (is.null(w)) {
    seq_along(terms)
  }
  directions <- directions[, chosen, drop = FALSE]
  if (is.null(w)) {
    return(directions)
  }
  check_numbers(w, "w")
  if (!is.matrix(w)) {
    w <- t(w)
  }
  if (is.null(colnames(w)) && ncol(w) != length(terms)) {
    abort("`w` must be named, or give a weight for each of ", quote_names(terms), ".")
  } else if (any(rowSums(w != 0) == 0)) {
    abort("`w` must not have a combination whose weights are all zero.")
  }
  combinations <- matrix(0, length(terms), nrow(w))
  combinations[match_names(colnames(w) %||% terms, terms, "w"), ] <- t(w)
  labels <- rownames(w) %||% character(nrow(w))
  colnames(combinations) <- ifelse(
    nzchar(labels),
    labels,
    apply(combinations, 2L, combination_label, terms)
  )
  cbind(directions, combinations)
}

scaled_sets <- function(set, weights) {
  lapply(weights, function(weight) matrix(sort(weight * set$intervals), ncol = 2L, byrow = TRUE))
}

project_set <- function(set, parm, w) {
  directions <- read_directions(set[["terms"]] %||% set$term, parm, w)
  if (inherits(set, "iv_quadric")) {
    sets <- core(rs_quadric(set$A, set$b, set$c, directions))$projections
    return(new_projection(sets, directions, "Projections of a quadric", NULL, NULL))
  }
  sets <- if (inherits(set, "iv_confset")) {
    scaled_sets(set, directions)
  } else if (is.null(set$search)) {
    project_problem(set_problem(set), set$critical, directions)
  } else {
    project_search(set, directions)
  }
  title <- paste("projections of the", known_test(set$test)$title, "set")
  footer <- inference_lines(set$model, set$reference)
  if (!is.null(set$search)) {
    footer <- c(wrap(search_advice(set)), footer)
  }
  new_projection(sets, directions, title, set$level, footer, searched = !is.null(set$search))
}

# One row for each piece; an empty set is a row of NA.
piece_table <- function(sets, terms) {
  shapes <- vapply(sets, set_shape, "")
  sets <- lapply(sets, function(pieces) if (nrow(pieces) > 0L) pieces else matrix(NA_real_, 1L, 2L))
  counts <- vapply(sets, nrow, 0L)
  pieces <- unname(do.call(rbind, sets))
  list2DF(list(
    term = rep(terms, counts),
    lower = pieces[, 1L],
    upper = pieces[, 2L],
    shape = rep(unname(shapes), counts),
    empty = rep(unname(shapes) == "empty", counts)
  ))
}

new_projection <- function(sets, directions, title, level, footer, searched = FALSE) {
  table <- piece_table(sets, make.unique(colnames(directions), " #"))
  if (!searched) {
    footer <- c(
      wrap(c(
        if (any(table$empty) && !is.null(level)) empty_advice,
        if (any(is.infinite(c(table$lower, table$upper)))) {
          "An unbounded set means that the data do not bound that coefficient."
        }
      )),
      footer
    )
  }
  structure(
    table,
    title = paste(c(if (!is.null(level)) format_level(level), title), collapse = " "),
    level = level,
    footer = footer,
    format_version = format_version,
    class = c("iv_projection", "data.frame")
  )
}

# The pieces of each term, as a named list of matrices.
projection_sets <- function(x) {
  rows <- split(seq_len(nrow(x)), factor(x$term, unique(x$term)))
  lapply(rows, function(i) as_intervals(cbind(x$lower[i], x$upper[i]))[!x$empty[i], , drop = FALSE])
}

projection_lines <- function(x, digits) {
  sets <- projection_sets(x)
  labelled(names(sets), vapply(sets, format_intervals, "", digits))
}

# A part of the table no longer holds whole sets, so it is a plain data frame.
#' @export
`[.iv_projection` <- function(x, ...) {
  as.data.frame(x)[...]
}

#' @export
as.data.frame.iv_projection <- function(x, ...) {
  check_unused(..., .passed = frame_arguments)
  list2DF(c(unclass(x)))
}

#' @export
print.iv_projection <- function(x, digits = 5L, ...) {
  if (!identical(names(x), c("term", "lower", "upper", "shape", "empty"))) {
    return(print(as.data.frame(x), digits = digits, ...))
  }
  check_unused(...)
  footer <- attr(x, "footer")
  print_lines(
    x,
    c(attr(x, "title"), "", projection_lines(x, digits), if (length(footer)) c("", footer))
  )
}
