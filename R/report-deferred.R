# Parts of a report that earlier releases computed at once, and that now wait until they are read.

# A report's compressed model keeps its columns, if the whole model can be built from them.
keep_for_later <- function(model, reduction, vcov, recipe) {
  fits <- is_compressed(model) && 2 * reduction$design$exogenous <= max_robust_size
  if (!fits || is_iid(model) || any(model$covariance$clusters <= model$rank[["instruments"]])) {
    return(model)
  }
  frame <- reduction$frame
  frame[c("data", "origin", "covariance", "reported", "compresses", "codes")] <- NULL
  settings <- vcov[intersect(c("type", "convention", "cluster"), names(vcov))]
  if (!is.null(vcov$cluster)) {
    settings$cluster <- list(new_column(recipe$units[[1L]]$ids, vcov$cluster[[1L]]$name, "used"))
  }
  model$later <- list2env(list(frame = frame, vcov = settings), parent = emptyenv())
  model
}

whole_model <- function(model) {
  later <- model[["later"]]
  if (!is.null(later) && is.null(later$model)) {
    vcov <- utils::modifyList(do.call(new_vcov, later$vcov), list(compressible = FALSE))
    whole <- suppressMessages(build_model(later$frame, vcov, list()))
    whole$covariance$label <- model$covariance$label
    whole$jackknife <- model$jackknife
    later$model <- whole
    rm("frame", envir = later)
  }
  later$model %||% model
}

# A `part` or set of a report, which has its `standing` value in what people read. A `slow` one
# is kept once it has been computed.
defer <- function(part, report, slow, standing) {
  own <- list(part = part, standing = standing, cache = if (slow) new.env(parent = emptyenv()))
  structure(c(own, report[c("model", "level", "drawing")]), class = c("iv_deferred", "iv_lazy"))
}

with_deferred <- function(report, plan) {
  model <- report$model
  if (length(plan$deferred) == 0L || (is_compressed(model) && is.null(model[["later"]]))) {
    return(report)
  }
  later <- function(name, standing = NULL) defer(name, report, plan$wide, standing)
  parts <- if (plan$wide) c("strength", "wright", "first_stage", "overidentification")
  sets <- rlang::set_names(setdiff(plan$deferred, c(names(report$sets), names(report$reasons))))
  report[parts] <- Map(later, parts, report[parts])
  report$sets <- lazy_list(c(report$sets, lapply(sets, later)))
  lazy_list(report)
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
  cache$value <- cache$value %||%
    report_part(x$part, new_analysis(whole_model(upgrade(x$model)), x$drawing), x$level)
  if (!failed(cache$value)) cache$value
}

# A list that settles its deferred elements as they are taken from it.
lazy_list <- function(x) {
  if (any(vapply(x, is_deferred, NA))) structure(x, class = c(oldClass(x), "iv_lazy")) else x
}

# A report with only what was computed at once.
standing_report <- function(report) {
  stand <- function(x) if (is_deferred(x)) .subset2(x, "standing") else x
  report <- lapply(unclass(upgrade(report)), stand)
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
