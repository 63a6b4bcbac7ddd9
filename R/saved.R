# Migrations of what earlier releases saved. Each states the old layout itself, and asks no rule
# that may since have changed.

#' @export
migrate.default <- function(object) { # nolint: object_name_linter.
  object
}

#' @export
migrate.iv_model <- function(object) { # nolint: object_name_linter.
  if (!is.null(object[["later"]])) {
    return(whole_model(object))
  } else if (object$format_version < 3L) {
    object <- model_with_ways(object)
  }
  # Before format 4 an instrument's persistence was not measured, so it may be any.
  if (identical(object$covariance$design$noun, "block")) {
    object$covariance$design$ways[[1L]]$persistence <- 1
  }
  object$format_version <- format_version
  object
}

# Before format 3 a model had one way of units at most, and a time series had cosine transforms.
# With under 30 clusters its first note said so.
model_with_ways <- function(model) {
  if (any(model$covariance$clusters < 30L)) {
    model$covariance$notes <- model$covariance$notes[-1L]
  }
  scores <- model[["scores"]]
  design <- model$covariance$design
  cosines <- isTRUE(scores$flipped == 0)
  if (cosines) {
    design[c("count", "effective", "guarded")] <- as.double(nrow(scores$scores))
    design$noun <- "cosine transform"
  }
  if (!is.null(design)) {
    design$controls <- model$rank[["controls"]] + if (design$enough) 0 else design$count
    model$covariance$design <- c(design, list(stated = !design$flips, ways = list(design)))
  }
  if (!is.null(scores)) {
    way <- if (cosines) list(calibrated = scores, only = "calibrated") else list(bootstrap = scores)
    model[c("ways", "named")] <- list(list(way), scores$named)
  }
  model$scores <- NULL
  model
}

#' @export
migrate.iv_report <- function(object) { # nolint: object_name_linter.
  report <- standing_report(object)
  report$model <- upgrade(report$model)
  report
}

# Before format 3, only a projection's title said that it was a subvector set.
#' @export
migrate.iv_projection <- function(object) { # nolint: object_name_linter.
  old <- attr(object, "format_version") < 3L && grepl("subvector", attr(object, "title"))
  if (old) structure(object, method = "Subvector") else object
}
