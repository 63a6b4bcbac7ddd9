# The layout of saved objects. Raise it when a layout changes, and migrate here if a field moves.
# Whatever reads a field that a later version added allows for its absence.
format_version <- 3L

new_result <- function(fields, class) {
  fields$format_version <- format_version
  class(fields) <- class
  fields
}

upgrade <- function(object) {
  if (!isTRUE(object$format_version <= format_version)) {
    abort("This object was saved by a newer girtest, or is damaged. Update girtest to read it.")
  } else if (object$format_version < 3L && inherits(object, "iv_model")) {
    return(upgrade_model(object))
  }
  object
}

# Before version 3 a model had one way of units at most, and a time series had cosine transforms.
upgrade_model <- function(model) {
  if (!is.null(few_clusters_note(model))) {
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
  model$format_version <- format_version
  model
}

# Before version 3, only a projection's title said that it was a subvector set.
upgrade_projection <- function(x) {
  old <- isTRUE(attr(x, "format_version") < 3L) && grepl("subvector", attr(x, "title"))
  if (old) structure(x, method = "Subvector") else x
}
