# P-values that are adjusted for several outcomes: by the largest of their statistics, under one
# sign for each unit of the whole design.

joint_draws <- 1999

# How the outcomes of a design are tested together: the `ids` of each way's units for the whole's
# rows, whether its sets are the `jackknife`'s, and whether a `stated` covariance must reject too.
joint_plan <- function(whole) {
  model <- whole$model
  jackknife <- model_plan(model)$many &&
    has_jackknife(add_jackknife(model, whole$reduction, whole$recipe, new_need("check")))
  ids <- lapply(whole$recipe$units, function(units) {
    if (is.null(units$cut)) units$ids else units$cut(1L)
  })
  list(whole = whole, ids = ids, jackknife = jackknife, stated = !is.null(whole$recipe$indefinite))
}

# The places among the whole's rows of those that a frame uses; NULL if it uses them all.
places_in <- function(frame, whole) {
  if (row_count(frame) < row_count(whole$frame)) match(frame$rows, rows_in_use(whole$frame))
}

# For the outcomes of some `reductions`, which share their rows, a part for each way and regressor:
# the `scores` of its `units`, the `pairs`, the `statistics`, the `usual` ones and their `reach`.
joint_parts <- function(reductions, model, plan) {
  reduction <- reductions[[1L]]
  places <- places_in(reduction$frame, plan$whole)
  if (plan$jackknife) {
    return(lapply(plan$ids, function(ids) list(jackknife_joint_part(reductions, ids, places))))
  }
  own <- vapply(reductions, `[[`, 0L, "outcome")
  of_way <- function(ids) {
    used <- take_rows(ids, places)
    units <- if (is.null(used)) places else sort(unique(used))
    ids <- if (!is.null(used)) match(used, units)
    rows <- without_nested_effects(reduction, ids)
    lapply(seq_len(model$layout$endogenous), function(j) {
      settings <- list(ids = ids, regressor = j, leaves_out = length(plan$ids) > 1L)
      part <- identified(rs_balance(rows, model, settings, runtime()), model)
      if (length(own) < reduction$outcomes) {
        part$scores <- part$scores[, own, drop = FALSE]
      }
      vectors <- c("pairs", "statistics", "moments", "left_out")
      c(part[c("scores", "reach")], lapply(part[vectors], `[`, own), list(units = units))
    })
  }
  with_usual(lapply(plan$ids, of_way), reductions, model, plan)
}

# With several ways, the usual statistics take the sum of the variances that leave each way's units
# out. With Conley's covariance they take that.
with_usual <- function(parts, reductions, model, plan) {
  if (!plan$stated) {
    return(parts)
  }
  for (j in seq_along(parts[[1L]])) {
    variances <- Reduce(`+`, lapply(parts, function(way) way[[j]]$left_out))
    if (length(parts) == 1L) {
      variances <- variances + stated_variances(reductions, model, plan, j)
    }
    parts[[1L]][[j]]$usual <- parts[[1L]][[j]]$moments / sqrt(pmax(variances, 0))
  }
  parts
}

# Those of each outcome's fit along a regressor's.
stated_variances <- function(reductions, model, plan, j) {
  recipe <- plan$whole$vcov$recipe(plan$whole$vcov, reductions[[1L]], model)
  variance <- function(reduction) {
    meats <- sum_meats(reduction, model, recipe, plan_meats("check", TRUE))$meats
    own <- model
    own[c("factor", "covariance")] <- list(
      reduction$factor, replace(model$covariance, "meats", list(meats))
    )
    core(rs_variance_at_zero(own, j))
  }
  vapply(reductions, variance, 0)
}

# The jackknife's part for some outcomes, with each row's leave-out first stage as its `instrument`.
jackknife_scores <- function(reduction, ids, outcomes) {
  frame <- reduction$frame
  many <- reduction$many %||% many_design(reduction$design, frame)
  many$further <- lapply(unname(outcomes), function(x) as.double(take_rows(unclass(x), frame$rows)))
  many$places <- seq_along(many$outcome)
  if (is.null(ids)) {
    return(jackknife_part(list(), many, reduction$spaces))
  }
  clustered_part(group_codes(ids), many, reduction$spaces, least_sites)
}

jackknife_joint_part <- function(reductions, ids, places) {
  outcomes <- lapply(reductions, function(own) own$frame$response)
  used <- take_rows(ids, places)
  part <- jackknife_scores(reductions[[1L]], used, outcomes)
  units <- take_rows(used %||% places, part$places) %||% part$places
  scores <- unname(rowsum(part$parts, units))
  sizes <- sqrt(colSums(scores^2))
  scores <- t(t(scores) / replace(sizes, sizes == 0, Inf))
  own <- rowsum(part$instrument^2, units)
  list(
    scores = scores, units = sort(unique(units)), pairs = 0 * sizes, statistics = colSums(scores),
    reach = sum(own) / sqrt(sum(own^2))
  )
}

# One way's parts, of outcomes with any rows, side by side.
joined_parts <- function(parts, count) {
  all_of <- function(name) unlist(lapply(parts, `[[`, name))
  scores <- parts[[1L]]$scores
  if (length(parts) > 1L) {
    scores <- matrix(0, count, length(all_of("pairs")))
    last <- 0L
    for (part in parts) {
      scores[part$units %||% seq_len(count), last + seq_along(part$pairs)] <- part$scores
      last <- last + length(part$pairs)
    }
  }
  c(
    list(scores = scores),
    lapply(rlang::set_names(c("pairs", "statistics", "usual", "reach")), all_of)
  )
}

# From the parts of each group of outcomes: a row of adjusted p-values for each statistic, with a
# column for each of the `sides`, which are signs or 0 for both; and whether the test is `blind`,
# since it would not reject even for the instrument itself. No statistic counts for more than
# `most`.
adjusted_p_values <- function(groups, plan, sides, level, most = Inf) {
  of_way <- function(way) {
    count <- max(plan$ids[[way]] %||% row_count(plan$whole$frame))
    law <- joined_parts(unlist(lapply(groups, `[[`, way), recursive = FALSE), count)
    sided <- function(x) {
      vapply(sides, function(side) pmin(if (side == 0) abs(x) else side * x, most), x)
    }
    two_sided <- identical(sides, 0)
    thresholds <- c(max(law$reach), sided(law$statistics))
    p <- core(rs_largest(c(law, draws = joint_draws), thresholds, two_sided, runtime()))
    usual <- if (!is.null(law$usual)) {
      pmin(1, length(law$usual) * (1 + two_sided) * stats::pnorm(-sided(law$usual)))
    }
    c(p[[1L]], pmax(p[-1L], usual %||% 0, na.rm = TRUE))
  }
  p <- do.call(pmax, lapply(seq_along(plan$ids), of_way))
  list(p = matrix(p[-1L], ncol = length(sides)), blind = p[[1L]] > 1 - level)
}
