# What a result's print says besides its numbers, for the data frames that carry them away.

# As from about(), with every caveat among the `notes`. A saved result may lack any of it.
described <- function(x) {
  UseMethod("described")
}

adding_notes <- function(about, notes) {
  about$notes <- c(notes, about$notes)
  about
}

#' @export
described.girtest <- function(x) {
  adding_notes(x$about %||% list(covariance = "iid"), girtest_notes(x))
}

#' @export
described.iv_confset <- function(x) {
  adding_notes(about_inference(upgrade(x$model), x$reference), shape_advice(x))
}

#' @export
described.iv_joint_set <- function(x) {
  described(proj_ci(x))
}

#' @export
described.iv_projection <- function(x) {
  about <- attr(x, "about")
  adding_notes(about, if (is.null(about)) attr(x, "footer") else projection_advice(x, about))
}

#' @export
described.iv_test <- function(x) {
  x[["about"]]
}

#' @export
described.kstat_bounds <- function(x) {
  notes <- c("The bounds need iid normal errors.", if (!is.null(x$statistic)) k_bounds_findings(x))
  adding_notes(x$about %||% list(covariance = "iid"), notes)
}

#' @export
described.wright_id <- function(x) {
  adding_notes(about_inference(upgrade(x$robust$model), x$robust$reference), wright_advice(x))
}

one_note <- function(notes) {
  if (length(notes) > 0L) paste(notes, collapse = " ") else NA_character_
}

with_notes <- function(table, facts) {
  table$vcov.type <- facts$covariance %||% NA_character_
  table$note <- one_note(facts$notes)
  table
}
