# Reads the reports of format 3 that deferred some of their parts. Nothing writes this layout.
#
# Such a report, and its `sets`, have the class iv_lazy. An element of class iv_deferred names its
# `part`, and has a `model`, `level` and `drawing`, perhaps a `cache`, and the `standing` value that
# was printed. A compressed model has an environment `later`, which holds either the whole `model`
# or the `frame` and `vcov` to build it from.

whole_model <- function(model) {
  later <- model[["later"]]
  if (is.null(later$model)) {
    vcov <- utils::modifyList(do.call(new_vcov, later$vcov), list(compressible = FALSE))
    whole <- suppressMessages(build_model(later$frame, vcov, new_need("default", average = TRUE)))
    whole$covariance$label <- model$covariance$label
    whole$jackknife <- model$jackknife
    later$model <- whole
    rm("frame", envir = later)
  }
  upgrade(later$model)
}

is_deferred <- function(x) {
  inherits(x, "iv_deferred")
}

# The value, or NULL if the part turns out not to apply.
settle <- function(x) {
  if (!is_deferred(x)) {
    return(x)
  }
  x <- unclass(x)
  cache <- x$cache %||% new.env()
  cache$value <- cache$value %||% deferred_part(x$part, textbook_analysis(x), x$level)
  if (!failed(cache$value)) cache$value
}

# Deferred parts took the covariance as known.
textbook_analysis <- function(deferred) {
  analysis <- new_analysis(deferred$model, deferred$drawing)
  analysis$plan[c("law", "wide")] <- list("known", FALSE)
  analysis$of_first_stage <- analysis
  analysis
}

# The report as it was printed, with only what was computed at once.
standing_report <- function(report) {
  stand <- function(x) if (is_deferred(x)) .subset2(x, "standing") else x
  report <- lapply(unclass(report), stand)
  report$sets <- Filter(Negate(is_deferred), unclass(report$sets))
  report$model$later <- NULL
  structure(report, class = "iv_report")
}

#' @export
`[[.iv_lazy` <- function(x, i, ...) {
  Reduce(function(x, i) settle(unclass(settle(x))[[i, ...]]), i, x)
}

#' @export
`$.iv_lazy` <- function(x, name) {
  x[[name, exact = FALSE]]
}

#' @export
`[.iv_lazy` <- function(x, ...) {
  lapply(unclass(settle(x))[...], settle)
}

#' @export
as.list.iv_lazy <- function(x, ...) {
  check_unused(...)
  x[]
}

#' @export
print.iv_lazy <- function(x, ...) {
  check_unused(..., .passed = "digits")
  print(if (is_deferred(x)) settle(x) else x[], ...)
  invisible(x)
}

deferred_part <- function(name, analysis, level) {
  part <- report_parts()[[name]]
  if (is.null(part)) named_set(name, analysis, level) else attempt(part(analysis, level))
}
