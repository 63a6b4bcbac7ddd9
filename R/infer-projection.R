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
#' @param together With `FALSE`, each control or combination is projected from a joint set of its
#'   own, which adds to the endogenous coefficients only the controls that it names. The sets are
#'   shorter, and hold one at a time. Dufour and Taamouti's Tables 10 and 11 are made so.
#' @param w Linear combinations to report: a named vector, or a matrix with column names and one
#'   combination in each row. Unnamed, it must give a weight for each coefficient of the joint set.
#' @param method `"projection"` or `"subvector"`.
#' @return A data frame with a row for each piece of each projection: `term`, `lower`, `upper`, the
#'   `shape` of the whole projection, and `empty`. An empty set is one row of `NA`. In the line less
#'   a point, the two pieces share the point that is left out. `confint()` gives the ends as a
#'   matrix, and `rbind()` of several results is a plain data frame.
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
#'
#' # Dufour and Taamouti's Table 10: does trade raise income? These are the moments of a
#' # reconstruction of Frankel and Romer's 150 countries. The paper has [-0.21, 6.18] for trade and
#' # [-0.01, 0.52] for population from their joint set.
#' countries <- readRDS(system.file("extdata", "frankel-romer.rds", package = "girtest"))
#' growth <- iv_model(income ~ population + area | trade | geography, countries)
#' proj_ci(growth, parm = c("trade", "population"), dist = "chisq")
#' proj_ci(growth, parm = c("trade", "population", "area"), dist = "chisq", together = FALSE)
#' @export
proj_ci <- function(
  x, ..., parm = NULL, w = NULL, level = 0.95, dist = NULL,
  method = c("projection", "subvector"), together = TRUE, draws = NULL, seed = NULL
) {
  check_flag(together, "together")
  given <- c(
    level = !missing(level), dist = !is.null(dist), method = !missing(method), together = !together
  )
  dist <- read_dist(dist, ar_dists)
  method <- choose_one(method, "method", c("projection", "subvector"))
  check_probability(level, "level")
  if (!is_linear(x)) {
    refuse_arguments(c(given[-1L], seed = !is.null(seed)), "with a GMM model")
    return(project_set(s_confset(x, ..., level = level, draws = draws), parm, w))
  }
  if (missing(x)) {
    abort("`x` must be a formula, a fitted model, an iv_model or a set.")
  } else if (inherits(x, c("iv_quadric", "iv_joint_set", "iv_confset"))) {
    check_unused(...)
    given <- c(given, draws = !is.null(draws), seed = !is.null(seed))
    refuse_arguments(given, "with a set that is already computed")
    return(project_set(upgrade(x), parm, w))
  }
  frame <- environment()
  analyse <- function(named) {
    analysis_for(
      x, ..., .dist = dist, draws = draws, seed = seed, .named = named,
      .classical = method == "subvector", .frame = frame
    )
  }
  project <- function(analysis, parm, w) project_analysis(analysis, level, dist, method, parm, w)
  table <- (if (together) project_together else project_apart)(analyse, project, parm, w)
  with_combined(table, w)
}

# Combinations share a scale, which a plot then uses.
with_combined <- function(table, w) {
  structure(table, combined = if (!is.null(w)) TRUE)
}

# `analyse` gives the analysis whose joint set has some named coefficients, which `project` takes.
project_together <- function(analyse, project, parm, w) {
  analysis <- analyse(c(parm, setdiff(weight_names(w), parm)))
  table <- project(analysis, parm, w)
  controls <- analysis$model$names$controls[analysis$model$named]
  if (length(controls) < 2L || !is_unbounded(table)) {
    return(table)
  }
  alone <- attempt(project(analyse(controls[[1L]]), NULL, NULL))
  if (failed(alone) || is_unbounded(alone)) {
    return(table)
  }
  cause <- paste(
    "These sets are unbounded only because", length(controls), "controls joined the joint set,",
    "which raises its critical value. `together = FALSE` gives each its own."
  )
  restated_projection(table, projection_sets(table), list(unbounded = cause))
}

project_apart <- function(analyse, project, parm, w) {
  plain <- analyse(NULL)
  if (is.null(parm) && is.null(weight_names(w))) {
    return(project(plain, parm, w))
  }
  one <- function(parm, w) {
    named <- c(parm, weight_names(w))
    controls <- named_controls(plain$model, named, if (is.null(parm)) "w" else "parm")
    project(if (length(controls) > 0L) analyse(named) else plain, parm, w)
  }
  named_controls(plain$model, parm, "parm")
  tables <- c(lapply(parm, one, NULL), lapply(each_combination(w), one, parm = NULL))
  all_of <- function(name) unique(unlist(lapply(tables, function(x) attr(x, "about")[[name]])))
  table <- restated_projection(
    tables[[1L]], unlist(lapply(tables, projection_sets), recursive = FALSE),
    list(reference = paste(all_of("reference"), collapse = " or "), notes = all_of("notes"))
  )
  structure(table, title = paste0(attr(table, "title"), ", which hold one at a time"))
}

# Each row of `w`, without the coefficients that it names but gives no weight.
each_combination <- function(w) {
  if (is.null(w)) {
    return(list())
  }
  check_numbers(w, "w")
  w <- rbind(w, deparse.level = 0L)
  lapply(seq_len(nrow(w)), function(i) {
    w[i, is.null(colnames(w)) | w[i, ] != 0 | all(w[i, ] == 0), drop = FALSE]
  })
}

weight_names <- function(w) {
  if (is.matrix(w)) colnames(w) else names(w)
}

project_analysis <- function(
  analysis, level, dist = NULL, method = "projection", parm = NULL, w = NULL, at = 0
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
  table <- new_projection(sets, colnames(directions), title, level, about_set(model, reference))
  tested <- is_iid(model) && !is_drawn(dist) && length(ar$problem$named) == 0L &&
    nrow(directions) > 1L
  structure(
    table, reference = reference$label, law = reference,
    method = if (method == "subvector") "Subvector",
    p_values = if (tested) {
      least_ar_p_values(model, reference, directions, rep_len(at, ncol(directions)))
    }
  )
}

# An entry's `combinations`.
projected_combinations <- function(dist, method = "projection") {
  function(analysis, level, weights, at) {
    project_analysis(analysis, level, dist, method, w = t(weights), at = at)
  }
}

test_subvector <- function() {
  list(
    title = "subvector Anderson-Rubin",
    phrase = "subvector",
    source = "Guggenberger, Kleibergen, Mavroeidis and Chen 2012",
    cites = function(model) "guggenberger2012",
    set = function(analysis, level) {
      if (has_one_regressor(analysis$model)) {
        unsupported("The subvector set is for several regressors. With one it is the AR set.")
      }
      project_analysis(analysis, level, method = "subvector")
    },
    combinations = projected_combinations(NULL, "subvector")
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
  ends <- sets_by_term(set)[[1L]]
  lapply(weights, function(weight) matrix(sort(weight * ends), ncol = 2L, byrow = TRUE))
}

project_set <- function(set, parm, w) {
  directions <- read_directions(set[["terms"]] %||% set$term, parm, w)
  if (inherits(set, "iv_quadric")) {
    sets <- core(rs_quadric(set$A, set$b, set$c, directions))$projections
    table <- new_projection(sets, colnames(directions), "Projections of a quadric", NULL, NULL)
    return(with_combined(table, w))
  }
  sets <- if (inherits(set, "iv_confset")) {
    scaled_sets(set, directions)
  } else if (is.null(set$search)) {
    project_problem(set_problem(set), set$critical, directions)
  } else {
    known_projections(set, directions)
  }
  about <- about_set(set$model, set$reference)
  if (!is.null(set$search)) {
    sets <- lapply(sets, as_searched)
    about$search <- search_advice(set)
  }
  title <- paste("projections of the", known_test(set$test)$title, "set")
  with_combined(new_projection(sets, colnames(directions), title, set$level, about), w)
}
