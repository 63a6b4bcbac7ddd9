# The jackknife's polynomials, which a model keeps. With several ways of clustering they are those
# that leave out every way at once, and the part's `ways` has those of each alone.

# The rows that no other row, or no other cluster, shares a level with.
isolated_rows <- function(many) {
  factors <- Filter(function(factor) factor$intercept, many$all$factors)
  alone <- if (length(factors) > 0L) core(rs_singletons(lapply(factors, `[[`, "codes")))
  if (length(alone) > 0L) {
    return(alone)
  }
  confined <- function(factor, clusters) {
    codes <- factor$codes
    home <- replace(integer(max(codes)), codes, clusters)
    which(!(tabulate(codes[clusters != home[codes]], length(home)) > 0L)[codes])
  }
  judges <- many$all$factors[seq_len(many$judges)]
  unique(unlist(lapply(many$clusters, function(clusters) lapply(judges, confined, clusters))))
}

# The ways and their intersections, with the signs that count each pair of rows once.
cluster_terms <- function(ways) {
  lapply(way_subsets(length(ways)), function(i) {
    ids <- Reduce(function(a, b) core(rs_intersect(a, b)), ways[i])
    list(ids = ids, sign = -(-1)^length(i))
  })
}

# The polynomials, after dropping the rows for which the others can predict no first stage.
jackknife_part <- function(clusters, many, spaces, mikusheva_sun = FALSE) {
  many$clusters <- clusters
  clustered <- length(clusters) > 0L
  rows <- length(many$outcome)
  repeat {
    dropped <- isolated_rows(many)
    if (length(dropped) == 0L) {
      spaces <- spaces %||% core(rs_spaces(many, runtime()))
      terms <- as.list(cluster_terms(many$clusters))
      found <- core(
        rs_jackknife(spaces$handle, many, terms, mikusheva_sun, runtime()),
        unidentified = function(failure) {
          "No instrument is left once rows of leverage one are dropped."
        }
      )
      dropped <- found$exactly
    }
    left <- length(many$outcome) - length(dropped)
    if (length(dropped) == 0L) {
      counts <- list(nobs = left, dropped = rows - left, rank = spaces$rank, places = many$places)
      return(Filter(Negate(is.null), c(found, counts)))
    } else if (left < if (clustered) rows / 2 else 3L) {
      unsupported(if (clustered) levels_within_clusters else "Each row has a leverage of one.")
    }
    many <- many_rows(many, -dropped)
    spaces <- NULL
  }
}

levels_within_clusters <- paste(
  "Most levels of the instrument lie within one cluster, so no other cluster can predict their",
  "first stage. If rows are assigned one by one, use `vcov = \"HC1\"`; otherwise cluster at the",
  "level at which they are assigned."
)

# The part for one way of clusters. Where each examiner or site lies within one, leaving that out
# leaves no instrument. The rows' own part then serves, with its score `summed` in the clusters.
clustered_part <- function(ids, many, spaces, instruments) {
  part <- attempt(jackknife_part(list(ids), many, spaces))
  if (inherits(part, "girtest_error_unsupported") && instruments >= least_sites) {
    return(jackknife_part(list(), c(many, list(summed = ids)), spaces))
  }
  if (failed(part)) stop(part) else part
}

# With several ways, those that do not hold the examiners are also left out all at once.
ways_part <- function(clusters, many, spaces, instruments) {
  ways <- lapply(clusters, clustered_part, many, spaces, instruments)
  nested <- vapply(ways, function(part) !is.null(part$summed), NA)
  part <- if (any(nested) || length(ways) == 1L) {
    ways[[which.max(nested)]]
  } else {
    jackknife_part(clusters, many, spaces)
  }
  c(part, if (length(ways) > 1L) list(ways = ways))
}

jackknife_parts <- function(model, reduction, recipe, mikusheva_sun) {
  one_regressor(model, "The jackknife", "average_confset()")
  units <- recipe$units
  spatial <- length(units) == 1L && !is.null(recipe$indefinite)
  if (model$source == "moments" || spatial || units[[1L]]$serial) {
    unsupported(
      "The jackknife needs rows that are independent, or in independent clusters. Use a data ",
      "frame or a table, with `vcov = \"HC1\"` or `cluster =`."
    )
  }
  clusters <- Filter(length, lapply(units, `[[`, "ids"))
  if (model$source == "table") {
    reduction <- fetched_reduction(reduction)
    clusters <- reduction$clusters
  }
  many <- reduction$many %||% many_design(reduction$design, reduction$frame)
  if (length(clusters) == 0L) {
    return(jackknife_part(clusters, many, reduction$spaces, mikusheva_sun))
  }
  ways_part(clusters, many, reduction$spaces, model$rank[["instruments"]])
}

# A model keeps the reason if the jackknife cannot be had, so that its report can give it.
add_jackknife <- function(model, reduction, recipe, need) {
  asked <- "jackknife" %in% need$parts
  theirs <- "mikusheva-sun" %in% need$parts || (asked && need$purpose != "jackknife")
  part <- attempt(jackknife_parts(model, reduction, recipe, theirs))
  if (failed(part) && asked) {
    stop(part)
  }
  if (!asked && model$rank[["instruments"]] < many_instruments && is.null(part$summed)) {
    check_cluster_count(min(model$covariance$clusters, Inf), model$rank[["instruments"]])
  }
  if (!is.null(part$summed)) {
    # Such instruments are meant to mark their clusters.
    model$covariance$notes <- setdiff(model$covariance$notes, model$covariance$design$marked)
  }
  model$jackknife <- if (failed(part)) list(reason = conditionMessage(part)) else part
  model
}

check_jackknife <- function(model) {
  if (!is.null(model$jackknife$reason)) {
    unsupported(model$jackknife$reason)
  } else if (!has_jackknife(model)) {
    one_regressor(model, "The jackknife", "average_confset()")
    missing_part("the jackknife's sums", "jackknife")
  }
  model
}

jackknife_fields <- function(model, method = "score") {
  part <- model$jackknife
  found <- jackknife_tests(model, method, NULL)
  variants <- c(Fejiv = "FEJIV", Ujive = "UJIVE", LeaveClusterOut = "leave-cluster-out UJIVE")
  variant <- if (method == "score") variants[[part$variant]] else "Mikusheva-Sun"
  fields <- list(estimate = found$estimate, std.error = found$error, variant = variant)
  c(fields, dropped = part$dropped, f_tilde = found$f_tilde)
}

jackknife_tests <- function(model, method, values) {
  core(rs_jackknife_test(model$jackknife, jackknife_polynomials(model, method), as.double(values)))
}

jackknife_polynomials <- function(model, method) {
  part <- model$jackknife
  if (method == "score") {
    return(part$score)
  } else if (part$variant == "LeaveClusterOut" || !is.null(part$summed)) {
    unsupported("Mikusheva and Sun's test takes no clusters. Use the default method.")
  } else if (is.null(part$mikusheva_sun)) {
    missing_part("Mikusheva and Sun's sums", "jackknife")
  } else if (!is.null(part$mikusheva_sun$reason)) {
    unsupported(part$mikusheva_sun$reason)
  }
  part$mikusheva_sun
}
