# Clustered covariances, in one way or several.

vcov_cluster <- function() {
  list(
    needs = c(cluster = "`cluster =`"),
    sources = c("rows", "table"),
    compressible = TRUE,
    recipe = cluster_recipe
  )
}

check_cluster_count <- function(count, instruments, too_few = instruments) {
  if (count <= too_few) {
    abort(
      "There must be more clusters than instruments, but there ", if (count == 1) "is " else "are ",
      count_of(count, "cluster"), " and ", count_of(instruments, "instrument"),
      ". Use fewer instruments or finer clusters."
    )
  }
}

# The codes of each way, and the fields that every clustered covariance records.
read_clusters <- function(vcov, frame, model) {
  if (!length(vcov$cluster) %in% seq_len(max_ways)) {
    unsupported("`cluster` must give one to ", max_ways, " ways, not ", length(vcov$cluster), ".")
  }
  # A database that adds up the scores itself knows its clusters by their ids.
  queried <- is_queried(frame)
  codes <- if (queried) unname(frame$table$ways) else lapply(vcov$cluster, used_groups, frame)
  counts <- if (queried) frame$table$clusters else vapply(codes, max, 0L)
  fewest <- min(counts)
  k <- model$rank[["instruments"]]
  check_cluster_count(fewest, k, if (is_compressed(model)) 2L else k)
  ways <- paste0(column_names(vcov$cluster), " (", format_count(counts), ")")
  list(
    codes = codes,
    fields = list(
      label = paste("clustered by", paste(ways, collapse = " and ")),
      clusters = counts,
      cluster_names = column_names(vcov$cluster),
      df = fewest - 1,
      structural_df = fewest - 1
    )
  )
}

way_subsets <- function(count) {
  unlist(lapply(seq_len(count), utils::combn, x = count, simplify = FALSE), recursive = FALSE)
}

# Several ways add and subtract the intersections of their clusters (Cameron, Gelbach and Miller).
cluster_recipe <- function(vcov, reduction, model) {
  clusters <- read_clusters(vcov, reduction$frame, model)
  ways <- clusters$codes
  convention <- vcov$convention
  subsets <- way_subsets(length(ways))
  queried <- is_queried(reduction$frame)
  combine <- function(a, b) if (queried) unique(c(a, b)) else core(rs_intersect(a, b))
  codes <- lapply(subsets, function(i) Reduce(combine, ways[i]))
  counts <- c(
    convention$clusters %||% clusters$fields$clusters,
    vapply(codes[-seq_along(ways)], if (queried) function(id) Inf else max, 0)
  )
  fewest <- min(counts)
  adjustments <- switch(
    convention$adjust_clusters %||% "fewest",
    fewest = fewest / (fewest - 1),
    each = counts / (counts - 1),
    none = 1
  )
  clusters$fields[c("df", "structural_df")] <- if (identical(convention$df, "residual")) {
    as.list(counted_df(model, convention)$df)
  } else {
    convention$df %||% (fewest - 1)
  }
  if (is.null(convention$parameters)) {
    nested <- if (queried) {
      table_nested_parameters(reduction$source$table$frame$table)
    } else {
      nested_parameters(reduction$frame, ways)
    }
    convention$parameters <- counted_parameters(model) - nested
  }
  weights <- -(-1)^lengths(subsets) * adjustments
  list(
    passes = Map(
      new_pass, "cluster",
      ids = codes, weight = weights, df = counts - 1, measure = lengths(subsets) == 1L
    ),
    factors = parameter_factors(model, convention, spent = 1),
    fields = clusters$fields,
    units = lapply(ways, new_units, "cluster"),
    indefinite = if (length(ways) > 1L) if (length(ways) == 2L) "two-way" else "multiway"
  )
}
