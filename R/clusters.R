# One- and two-way clustered covariances.

cluster_codes <- function(columns, frame) {
  if (!length(columns) %in% 1:2) {
    unsupported("`cluster` must give one or two ways of clustering, not ", length(columns), ".")
  }
  Map(function(x, name) {
    if (!is.atomic(x)) abort("The cluster ", quote_names(name), " must be a vector.")
    x <- align_rows(x, frame, "cluster")
    if (anyNA(x)) {
      abort(
        "The cluster id ", quote_names(name), " is missing in ", count_of(sum(is.na(x)), "row"),
        ". Fill it in, or drop those rows before fitting."
      )
    }
    group_codes(if (inherits(x, "integer64")) as.character(x) else x)
  }, columns, names(columns))
}

# The passes that a clustered covariance takes, their weights, and what the model records.
cluster_recipe <- function(choice, frame, model) {
  if (is.null(frame$table)) {
    codes <- cluster_codes(choice$cluster, frame)
    if (length(codes) == 2L) codes <- c(codes, list(combine_groups(codes[[1L]], codes[[2L]])))
    counts <- vapply(codes, max, 0L, USE.NAMES = FALSE)
  } else {
    codes <- list(NULL)
    counts <- frame$table$clusters
  }
  ways <- counts[seq_along(choice$cluster)]
  fewest <- min(ways)
  if (fewest <= model$rank[["instruments"]]) {
    abort(
      "There must be more clusters than instruments, but there ", if (fewest == 1) "is " else "are ",
      count_of(fewest, "cluster"), " and ", count_of(model$rank[["instruments"]], "instrument"),
      ". Use fewer instruments or finer clusters."
    )
  }
  adjustments <- switch(choice$convention$adjust_clusters %||% "fewest",
    fewest = fewest / (fewest - 1),
    each = counts / (counts - 1),
    none = 1
  )
  df <- if (identical(choice$convention$df, "residual")) {
    counted_df(model, choice$convention)$left
  } else {
    rep(choice$convention$df %||% (fewest - 1), 2L)
  }
  list(
    plans = lapply(codes, function(x) list(cluster = x)),
    weights = c(1, 1, -1)[seq_along(codes)] * adjustments,
    fields = list(
      label = paste0(
        "clustered by ", paste0(names(choice$cluster), " (", format_count(ways), ")", collapse = " and ")
      ),
      clusters = ways, df = df[[1L]], structural_df = df[[2L]],
      notes = if (fewest < few_clusters) {
        paste0("With few clusters (", fewest, "), cluster-robust tests can reject too often.")
      }
    )
  )
}

# A two-way matrix is a difference, and need not be positive definite. It is left as it is
# whenever the tests can use it, so that they equal the usual sandwich tests.
repair_two_way <- function(covariance, model) {
  meats <- covariance$meats
  series <- model$layout$endogenous + 1L
  size <- nrow(meats$reduced) %/% series
  instruments <- rep(seq_len(size) > size - model$rank[["instruments"]], series)
  reduced <- core(rs_examine_two_way(meats$reduced[instruments, instruments], series))
  restricted <- attempt(core(rs_examine_two_way(meats$restricted, series)))
  meats$reduced <- reduced$matrix %||% meats$reduced
  meats$restricted <- restricted$matrix %||% meats$restricted
  covariance$meats <- meats
  covariance$notes <- c(covariance$notes, switch(reduced$state,
    usable = paste(
      "The two-way covariance is not positive definite. AR and K use only parts of it that are;",
      "CLR needs all of it."
    ),
    repaired = paste(
      "The two-way covariance is not positive definite; its negative eigenvalues were set to zero."
    )
  ))
  covariance
}
