#' The tF confidence interval
#'
#' The usual interval \eqn{\hat\beta \pm c(F) \cdot se}, with a critical value that grows as the
#' first-stage F falls, so that it covers with probability 95% however weak the instrument is. It
#' needs one endogenous regressor and one instrument. The F and the standard error are those of the
#' model's covariance, and the law is asymptotic.
#'
#' \eqn{c(F)} is computed from the property that defines it, not read from the authors' table. It is
#' infinite up to \eqn{F = 3.84}, and 1.96 from \eqn{F = 104.7}. For other levels, use
#' [ar_confset()].
#'
#' Where the covariance cannot be taken as known, as with few clusters, that interval is too short.
#' The default is then the least interval that also holds the default set of [ar_confset()].
#'
#' @inheritParams ar_test
#' @param dist `"tF"` gives the authors' interval in every design.
#' @return An [iv_confset] that also holds the first-stage `f` and the authors' `critical` value.
#' @references Lee, D. S., McCrary, J., Moreira, M. J. and Porter, J. (2022). Valid t-ratio
#'   inference for IV. *American Economic Review* 112, 3260-3290.
#' @examples
#' tf_confset(mpg ~ hp | wt | drat, mtcars, vcov = "HC1")
#' @export
tf_confset <- function(x, ..., dist = NULL, draws = NULL, seed = NULL) {
  dist <- read_dist(dist, "tF")
  analysis <- analysis_for(x, ..., .dist = dist, draws = draws, seed = seed)
  set <- tf_set(analysis)
  if (dist_for(analysis, "tF", dist) == "tF") set else widened_tf(set, ar_set(analysis, 0.95))
}

# The least interval that also holds an AR set that keeps its level.
widened_tf <- function(set, ar) {
  set$intervals[] <- range(set$intervals, ar$intervals)
  label <- paste0(set$reference$label, "; or AR, ", ar$reference$label)
  set$reference <- list(label = label, calibrated = TRUE)
  set
}

test_tf <- function() {
  list(
    title = "tF",
    style = 4L,
    source = "Lee, McCrary, Moreira and Porter 2022",
    cites = function(model) "lee2022",
    set = tf_set,
    reference = function(set) paste("c =", format_number(set$critical))
  )
}

tf_set <- function(analysis, level = 0.95) {
  model <- one_regressor(analysis$model, "The tF interval", "average_confset()")
  if (model$rank[["instruments"]] > 1L) {
    unsupported("The tF interval needs exactly one instrument. With more, use clr_confset().")
  } else if (level != 0.95) {
    unsupported("The tF interval has level 0.95 only. For others, use the AR set.")
  }
  f <- robust_first_stage(analysis)$robust_f
  critical <- core(rs_tf_critical(f))
  ends <- c(-Inf, Inf)
  if (is.finite(critical)) {
    wald <- wald_table(model, 0.95)
    if (is.na(wald$std.error)) {
      abort(
        "The tF interval needs a standard error, but ", negative_variance, ". Use ar_confset().",
        kind = "singular"
      )
    }
    ends <- wald$estimate + c(-1, 1) * critical * wald$std.error
  }
  label <- paste0("tF, critical value ", format_number(critical), " at F = ", format_number(f))
  new_confset(t(ends), model, "tF", 0.95, list(label = label), list(f = f, critical = critical))
}
