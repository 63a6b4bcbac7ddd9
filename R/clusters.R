# One- and two-way clustered covariances.

# The passes that a clustered covariance takes, their weights, and what the model records.
cluster_recipe <- function(choice, frame, model) {
  if (is.null(frame$table)) {
    codes <- cluster_codes(choice$cluster, frame)
    if (length(codes) == 2L) {
      codes <- c(codes, list(combine_groups(codes[[1L]], codes[[2L]])))
    }
    counts <- vapply(codes, max, 0L, USE.NAMES = FALSE)
  } else {
    codes <- list(NULL)
    counts <- frame$table$clusters
  }
  ways <- counts[seq_along(choice$cluster)]
  fewest <- min(ways)
  if (fewest <= model$rank[["instruments"]]) {
    abort(
      "There must be more clusters than instruments, but there ",
      if (fewest == 1) "is " else "are ", count_of(fewest, "cluster"), " and ",
      count_of(model$rank[["instruments"]], "instrument"),
      ". Use fewer instruments or finer clusters."
    )
  }
  adjustments <- switch(
    choice$convention$adjust_clusters %||% "fewest",
    fewest = fewest / (fewest - 1),
    each = counts / (counts - 1),
    none = 1
  )
  df <- if (identical(choice$convention$df, "residual")) {
    counted_df(model, choice$convention)$df
  } else {
    rep(choice$convention$df %||% (fewest - 1), 2L)
  }
  list(
    plans = lapply(codes, function(x) list(cluster = x)),
    weights = c(1, 1, -1)[seq_along(codes)] * adjustments,
    fields = list(
      label = paste0(
        "clustered by ",
        paste0(names(choice$cluster), " (", format_count(ways), ")", collapse = " and ")
      ),
      clusters = ways,
      df = df[[1L]],
      structural_df = df[[2L]],
      notes = if (fewest < few_clusters) {
        paste0("With few clusters (", fewest, "), cluster-robust tests can reject too often.")
      }
    )
  )
}

# A two-way matrix is a difference, and need not be positive definite. A set needs one that is for
# every hypothesis, so it may get a repaired one; that only adds variance, and so widens an AR set.
# A Wald statistic needs it at one hypothesis only, and keeps the `stated` matrix if it can.
repair_two_way <- function(covariance, model) {
  meats <- covariance$meats
  series <- model$layout$endogenous + 1L
  size <- nrow(meats$reduced) %/% series
  instruments <- rep(seq_len(size) > size - model$rank[["instruments"]], series)
  reduced <- core(rs_examine_two_way(meats$reduced[instruments, instruments], series))
  restricted <- attempt(core(rs_examine_two_way(meats$restricted, series)))
  if (!is.null(reduced$matrix) || !is.null(restricted$matrix)) {
    covariance$stated <- meats
  }
  covariance$meats$reduced <- reduced$matrix %||% meats$reduced
  covariance$meats$restricted <- restricted$matrix %||% meats$restricted
  covariance$notes <- c(
    covariance$notes,
    switch(
      reduced$state,
      usable = paste(
        "The two-way covariance is not positive definite. AR and K use only parts of it that are;",
        "CLR needs all of it."
      ),
      repaired = paste(
        "The two-way covariance is not positive definite. The sets and the K test set its negative",
        "eigenvalues to zero; the AR test and the F statistics do so only where they must."
      )
    )
  )
  covariance
}

# The model with its two-way covariance as stated, or NULL if that was not repaired.
unrepaired <- function(model) {
  if (!is.null(model$covariance$stated)) {
    model$covariance$meats <- model$covariance$stated
    model
  }
}

# The first-stage statistics; NaN for those that the model does not have.
wald_first_stage <- function(model) {
  found <- core(rs_first_stage(model))
  if (is.null(unrepaired(model))) {
    return(found)
  }
  stated <- core(rs_first_stage(unrepaired(model)))
  Map(function(stated, repaired) ifelse(is.nan(stated), repaired, stated), stated, found)
}
