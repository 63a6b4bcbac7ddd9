# The S-set of a nonlinear model, which is searched for within a box.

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
      open_ends(pieces, box),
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
  set$known <- known_projections(set, diag(length(terms)))
  new_result(set, c("iv_searched_set", "iv_joint_set"))
}

# The axis that a direction is, or NA.
axis_of <- function(w) {
  if (sum(w != 0) == 1L && sum(w) == 1) which(w != 0) else NA
}

# The projections of what was found within the box.
project_search <- function(set, directions) {
  lapply(seq_len(ncol(directions)), function(j) {
    w <- directions[, j, drop = FALSE]
    if (!is.null(set$projections) && !is.na(axis_of(w))) {
      return(set$projections[[axis_of(w)]])
    }
    projected <- rs_gmm_project(gmm_problem(set$model), set$search, set$points, w, runtime())
    as_intervals(gmm_core(projected, set$model)[[1L]])
  })
}

# An end that the box decides is unknown, and is held as infinite.
open_ends <- function(pieces, limits) {
  pieces[pieces[, 1L] %in% limits[[1L]], 1L] <- -Inf
  pieces[pieces[, 2L] %in% limits[[2L]], 2L] <- Inf
  pieces
}

within_box <- function(pieces, limits) {
  if (is.null(limits)) pieces else pmin(pmax(pieces, limits[[1L]]), limits[[2L]])
}

# The projections with such ends. They are those that move when the faces that the set touches are
# drawn in a little, so one parameter's limit can decide another's end.
known_projections <- function(set, directions) {
  axes <- apply(directions, 2L, axis_of)
  if (!is.null(set[["known"]]) && !anyNA(axes)) {
    return(set$known[axes])
  }
  found <- project_search(set, directions)
  if (!set$touches_box) {
    return(found)
  }
  extent <- t(vapply(set$projections, range, numeric(2L)))
  box <- set$box + 0.01 * (extent == set$box) * (extent[, 2L] - extent[, 1L]) %o% c(1, -1)
  inner <- set[c("model", "search", "points")]
  inner$search[c("lower", "upper")] <- list(box[, 1L], box[, 2L])
  inside <- colSums(set$points >= box[, 1L] & set$points <= box[, 2L]) == nrow(box)
  inner$points <- set$points[, inside, drop = FALSE]
  opened <- function(pieces, narrower) {
    ends <- range(pieces)
    stays <- if (nrow(narrower) > 0L) abs(range(narrower) - ends) <= 1e-4 * diff(ends) else FALSE
    open_ends(pieces, replace(ends, stays, NaN))
  }
  Map(opened, found, project_search(inner, directions))
}

search_advice <- function(set) {
  box <- paste(rownames(set$box), "in", apply(set$box, 1L, format_range), collapse = ", ")
  c(
    paste0("Search box: ", box, "."),
    if (set$empty) {
      "No point of the set was found in the box: the model is rejected, or the set lies outside."
    },
    if (set$touches_box) {
      "The set touches the box, so an end there is unknown: the set may go on, or be unbounded."
    },
    if (!set$settled) "The search ended before the set was covered; raise `draws`."
  )
}

#' @export
print.iv_searched_set <- function(x, digits = 4L, ...) {
  check_unused(...)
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
