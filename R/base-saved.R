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
    # Its first note was the one on few clusters, if it had one.
    if (!is.null(few_clusters_note(object))) object$covariance$notes <- object$covariance$notes[-1L]
    object$format_version <- format_version
  }
  object
}

# Before version 3, only a projection's title said that it was a subvector set.
upgrade_projection <- function(x) {
  old <- isTRUE(attr(x, "format_version") < 3L) && grepl("subvector", attr(x, "title"))
  if (old) structure(x, method = "Subvector") else x
}
