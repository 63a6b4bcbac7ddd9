# Sets on one axis: the path of an event study, combinations of coefficients, and checks.

plot_path <- function(report, ylim = NULL, ..., col = NULL) {
  path <- report$model$summary$path
  wald <- report$wald[match(path$terms, report$wald$term), ]
  sets <- sets_by_term(recommended_set(report))[path$terms]
  ends <- cbind(wald$estimate, wald$conf.low, wald$conf.high)
  ylim <- ylim %||% telling_range(
    c(ends[is.finite(ends)], 0), unlist(sets), reach = 2, shares = c(0.05, 0.15)
  )
  times <- sort(c(path$times, path$reference))
  step <- min(diff(times))
  frame <- list(xlim = range(times) + c(-0.5, 0.5) * step, ylim = ylim, xaxt = "n")
  new_plot(
    c(frame, xlab = path$variable, ylab = paste("Effect on", report$model$names$outcome)), ...
  )
  graphics::axis(1L, times)
  line <- c(wald$estimate, 0 * path$reference)[order(c(path$times, path$reference))]
  draw_estimates(path$times, step, ends, sets, ylim, inks(col, 1L), list(x = times, y = line))
  graphics::points(path$reference, 0 * path$reference, pch = 21L, bg = "white", col = wald_colour)
  estimates_legend(report$level, inks(col, 1L))
  key_below(c(
    if (!isTRUE(known_test(report$recommended)$together)) "the sets hold one at a time",
    if (length(path$reference) > 0L) "open circle: the reference period",
    arrow_key(unlist(sets), ylim)
  ))
}

# At each of some places, a `step` or more apart: a set, beside a row of `wald`, which has an
# estimate and its interval. The estimates may be joined by a `line`.
draw_estimates <- function(at, step, wald, sets, ylim, colour, line = NULL) {
  graphics::abline(h = 0, col = "grey80")
  aside <- min(0.15 * step, 0.015 * diff(graphics::par("usr")[1:2]))
  for (i in which(!vapply(sets, is.null, NA))) {
    draw_bars(sets[[i]], ylim, at[[i]] + aside, colour, vertical = TRUE)
  }
  graphics::segments(at - aside, wald[, 2L], y1 = wald[, 3L], col = wald_colour, lwd = 1.5)
  graphics::lines(line$x - aside * (line$x %in% at), line$y, col = wald_colour)
  graphics::points(at - aside, wald[, 1L], pch = 16L, col = wald_colour)
}

estimates_legend <- function(level, colour) {
  top_legend(
    c("Estimate and Wald interval", paste(format_level(level), "robust set")),
    col = c(wald_colour, colour), lwd = c(1.5, 4), pch = c(16L, NA)
  )
}

# A row for each of some named `sets`, with any `estimates`, on one axis.
plot_rows <- function(sets, estimates, defaults, xlim = NULL, ..., col = NULL, .key = NULL) {
  labels <- unquoted(names(sets))
  widest <- max(graphics::strwidth(labels, "inches", cex = 0.85)) / graphics::par("csi")
  room <- 0.45 * graphics::par("fin")[[1L]] / graphics::par("csi")
  old <- graphics::par(mar = replace(graphics::par("mar"), 2L, min(widest, room) + 1.5))
  on.exit(graphics::par(old))
  ends <- unlist(sets)
  bounded <- unlist(Filter(function(own) all(is.finite(own)), sets))
  core <- c(0, estimates, if (is.null(estimates)) ends[is.finite(ends)] else bounded)
  xlim <- xlim %||% telling_range(core, ends, reach = 2, shares = c(0.05, 0.15))
  heights <- rev(seq_along(sets))
  frame <- list(
    xlim = xlim, ylim = range(heights) + c(-0.6, 0.6), yaxt = "n", ylab = "", font.main = 1L,
    cex.main = 0.95
  )
  new_plot(c(frame, defaults), ...)
  graphics::abline(v = 0, col = "grey70")
  shrink <- min(1, room / widest, graphics::par("pin")[[2L]] / graphics::par("csi") / length(sets))
  graphics::axis(
    2L, heights, labels, las = 1L, tick = FALSE, gap.axis = -1, cex.axis = 0.85 * shrink
  )
  Map(draw_bars, sets, list(xlim), heights, inks(col, 1L))
  if (!is.null(estimates)) graphics::points(estimates, heights, pch = 21L, bg = "white")
  key_below(c(if (!is.null(estimates)) "circle: the estimate", .key, arrow_key(ends, xlim)))
}

#' @rdname plot.iv_report
#' @export
plot.iv_contrast <- function(x, xlim = NULL, ...) {
  defaults <- list(xlab = "Value", main = attr(x, "title"))
  plot_rows(projection_sets(x), attr(x, "wald")$estimate, defaults, xlim, ...)
  invisible(x)
}

#' @rdname iv_balance
#' @export
plot.iv_check <- function(x, xlim = NULL, ..., col = NULL) {
  rows <- upgrade(x)$covariates
  if (nrow(rows) == 0L) {
    abort("There are no covariates to draw. Give `covariates`.")
  }
  balance <- inherits(x, "iv_balance")
  origins <- if (balance) 0 else rows$mean
  sets <- Map(function(set, origin, sd) (set - origin) / sd, x$sets, origins, rows$sd)
  what <- if (balance) {
    paste("Coefficient of", toString(x$regressor))
  } else {
    "Compliers less the sample"
  }
  plot_rows(
    stats::setNames(sets, check_labels_of(x)), (rows$estimate - origins) / rows$sd,
    list(xlab = paste0(what, ", in standard deviations")), xlim, ..., col = col,
    .key = paste("bars:", format_level(x$level), "sets, which hold one at a time")
  )
  invisible(x)
}
