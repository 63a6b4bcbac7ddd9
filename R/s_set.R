#' Stock and Wright's S test and confidence set
#'
#' The counterpart of the Anderson-Rubin test for any GMM model. It holds its level in large samples
#' whether or not the parameters are identified.
#'
#' The statistic is the continuously updated objective
#' \eqn{S(\theta_0) = n \bar g' V(\theta_0)^{-1} \bar g}, referred to chi-square with a degree of
#' freedom for each moment. For a linear model it differs from [ar_test()] only in estimating the
#' variance with the null imposed and without a small-sample factor, and its set is exact.
#'
#' For a [gmm_model()] the set is searched for within the model's box. It can be thin, curved, in
#' several pieces and far from the estimate, so local minimisations from many starts find its pieces
#' and ellipsoids then spread along each. Importance sampling about those gives its volume and a
#' standard error. A piece that no start leads to, and too small for uniform draws to hit, can be
#' missed. Where the search meets moments that are redundant, it leaves them out. The result does
#' not depend on R's random stream.
#'
#' @param x A [gmm_model()] or a fit by [gmm::gmm()]; or a linear model, as for [ar_test()].
#' @param ... Passed to [gmm_model()] or [iv_model()].
#' @param theta0 The values of all the parameters under the null.
#' @param level The confidence level.
#' @param draws The number of draws that measure a searched set; by default 4,000 for each
#'   parameter. More also allow a longer search.
#' @return `s_test()` returns an `htest`. `s_confset()` returns an [iv_confset] for one parameter,
#'   and a joint set, which [proj_ci()] projects, for more. A searched set has its `volume` with its
#'   `volume_error`, and `touches_box`, which says whether it may go on outside the box.
#' @references Stock, J. H. and Wright, J. H. (2000). GMM with weak identification. *Econometrica*
#'   68, 1055-1096.
#' @examples
#' g <- function(theta, data) cbind(data - theta, (data - theta)^2 - theta)
#' model <- gmm_model(g, as.vector(discoveries), c(rate = 3), lower = 0, upper = 10)
#' s_test(model, theta0 = 3)
#' s_confset(model, level = 0.99)
#' @export
s_test <- function(x, ..., theta0) {
  if (missing(theta0)) {
    abort("`theta0`, the parameters' values under the null, is missing.")
  }
  model <- linear_or_gmm_model(x, ...)
  values <- read_hypothesis(model, theta0, "theta0")$values
  if (is_gmm(model) && length(theta0) != length(values)) {
    abort("`theta0` must hold a value for each of ", quote_names(names(values)), ".")
  }
  statistic <- s_statistics(model, as.matrix(values), strict = TRUE)
  wald_type_test(statistic, "S", s_reference(model), values, "Stock-Wright S test", model)
}

#' @rdname s_test
#' @export
s_confset <- function(x, ..., level = 0.95, draws = NULL) {
  check_probability(level, "level")
  if (is_gmm(x)) {
    return(search_s_set(as_gmm_model(x, ...), level, draws))
  }
  refuse_arguments(c(draws = !is.null(draws)), "with a linear model, whose set is exact")
  model <- iv_model(x, ...)
  invert_wald(problem(model, restricted = TRUE), "S", s_reference(model), level)
}

s_reference <- function(model) {
  reference("chisq", if (is_gmm(model)) model$shape[[2L]] else model$rank[["instruments"]])
}

s_statistics <- function(model, values, strict = FALSE) {
  if (is_gmm(model)) {
    return(gmm_core(rs_gmm_s(gmm_problem(model), values, strict, runtime()), model))
  }
  core(rs_ar(problem(model, restricted = TRUE), values, runtime()))
}

# The model's limits; an infinite one gives way to 30 standard errors beyond both estimates.
search_box <- function(model) {
  box <- cbind(lower = model$lower, upper = model$upper)
  rownames(box) <- model$names$endogenous
  if (all(is.finite(box))) {
    return(box)
  }
  reach <- 30 * sqrt(diag(vcov(model)))
  estimates <- cbind(coef(model), coef(model, estimator = "CUE"))
  updated <- model$estimates$CUE$covariance
  # A flat objective gives the second estimate huge errors, which would swamp the box.
  far <- if (is.null(updated)) {
    reach
  } else {
    pmin(30 * sqrt(diag(updated)), reach + abs(estimates %*% c(1, -1)))
  }
  defaults <- cbind(
    pmin(estimates[, 1L] - reach, estimates[, 2L] - far),
    pmax(estimates[, 1L] + reach, estimates[, 2L] + far)
  )
  box[] <- ifelse(is.finite(box), box, defaults)
  box
}

search_s_set <- function(model, level, draws) {
  terms <- model$names$endogenous
  draws <- draws %||% (4000 * length(terms))
  check_count(draws, "draws", 100, 1e7)
  reference <- s_reference(model)
  box <- search_box(model)
  search <- list(
    lower = box[, 1L],
    upper = box[, 2L],
    critical = critical_value(reference, level),
    draws = draws
  )
  starts <- cbind(coef(model, estimator = "CUE"), coef(model))
  if (length(terms) == 1L) {
    pieces <- gmm_core(rs_gmm_intervals(gmm_problem(model), search, starts, runtime()), model)
    return(new_confset(
      pieces,
      model,
      "S",
      level,
      reference,
      list(
        search = search,
        box = box,
        volume = sum(pieces[, 2L] - pieces[, 1L]),
        volume_error = 0,
        touches_box = any(pieces %in% box),
        empty = nrow(pieces) == 0L,
        settled = TRUE
      )
    ))
  }
  region <- gmm_core(rs_gmm_region(gmm_problem(model), search, starts, runtime()), model)
  set <- c(
    region[c("points", "weights", "settled")],
    list(
      terms = terms,
      level = level,
      test = "S",
      reference = reference,
      model = model,
      search = search,
      box = box,
      volume = region$volume$value,
      volume_error = region$volume$error,
      empty = ncol(region$points) == 0L
    )
  )
  set$projections <- project_search(set, diag(length(terms)))
  touches <- function(pieces, j) any(pieces %in% box[j, ])
  set$touches_box <- any(mapply(touches, set$projections, seq_along(terms)))
  new_result(set, c("iv_searched_set", "iv_joint_set"))
}

project_search <- function(set, directions) {
  lapply(seq_len(ncol(directions)), function(j) {
    w <- directions[, j, drop = FALSE]
    if (!is.null(set$projections) && sum(w != 0) == 1L && sum(w) == 1) {
      return(set$projections[[which(w != 0)]])
    }
    projected <- rs_gmm_project(gmm_problem(set$model), set$search, set$points, w, runtime())
    as_intervals(gmm_core(projected, set$model)[[1L]])
  })
}

search_advice <- function(set) {
  box <- paste(rownames(set$box), "in", apply(set$box, 1L, format_range), collapse = ", ")
  c(
    paste0("Search box: ", box, "."),
    if (set$empty) {
      "No point of the set was found in the box: the model is rejected, or the set lies outside."
    },
    if (set$touches_box) "The set touches the box, so it may go on outside and may be unbounded.",
    if (!set$settled) "The search ended before the set was covered; raise `draws`."
  )
}

#' @export
print.iv_searched_set <- function(x, digits = 4L, ...) {
  print_lines(
    x,
    c(
      set_title(x, x$terms), "",
      paste0(
        "Volume ", format_number(x$volume, digits), ", standard error ",
        format_number(x$volume_error, 2L), "."
      ),
      "", "Projections:", projection_lines(proj_ci(x), digits), "", wrap(search_advice(x)),
      about_lines(about(x$model), x$reference$label)
    )
  )
}
