# The layout of saved objects. Raise it when a layout changes, and migrate in saved.R if a field
# moves. Whatever reads a field that a later version added allows for its absence.
format_version <- 4L

girtest_version <- function() {
  getNamespaceVersion("girtest")[["version"]]
}

new_result <- function(fields, class) {
  fields$format_version <- format_version
  class(fields) <- class
  fields
}

# The object in today's layout.
upgrade <- function(object) {
  version <- if (is.data.frame(object)) attr(object, "format_version") else object$format_version
  if (!isTRUE(version <= format_version)) {
    abort("This object was saved by a newer girtest, or is damaged. Update girtest to read it.")
  }
  if (version < format_version) migrate(object) else object
}

migrate <- function(object) {
  UseMethod("migrate")
}
