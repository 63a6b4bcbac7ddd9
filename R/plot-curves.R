# Plots of strength, of the K bounds and of simulations.

#' Plot bias and size distortion against instrument strength
#'
#' Draws both as functions of the concentration parameter. The shaded band is its confidence
#' interval, and the heavy part of each curve is the interval that [girtest()] reports for it. The
#' scale is a report's: 100 times the shares that `girtest()` returns.
#'
#' @param x The result of [girtest()].
#' @param xlim The range of the concentration parameter; by default around its interval.
#' @param col The curves' colours.
#' @param ... Graphical parameters for [plot.default()].
#' @return `x`, invisibly.
#' @examples
#' plot(girtest(5.85, 3))
#' @export
plot.girtest <- function(x, xlim = NULL, ..., col = NULL) {
  colours <- inks(col)
  ends <- unname(upgrade(x)$concentration)
  ends[[2L]] <- min(ends[[2L]], 100 * (1 + x$Fstat)) # It may be infinite.
  xlim <- xlim %||% pmax(widen(ends, 0.4), 0)
  steps <- seq(0, 1, length.out = if (x$n_endog > 1 || x$K_2 > 20) 30L else 120L)^2
  grid <- sort(c(max(0, min(xlim)) + steps * (max(xlim) - max(0, min(xlim))), ends))
  found <- if (is.null(x[["bias_bound"]])) {
    distortions(x, grid)
  } else {
    list(bias = pmin(1, x$bias_bound / grid), size = NA)
  }
  curves <- list(100 * (found$median_bias %||% found$bias), 100 * found$size)
  bias <- if (x$K_2 == 1) "Median bias" else "Bias"
  yardstick <- if (is_projected(x)) "the worst-case bias" else "OLS's bias"
  labels <- c(paste0(bias, ", % of ", yardstick), "Size distortion, points")
  shown <- which(!vapply(curves, anyNA, NA))
  new_plot(
    list(
      xlim = xlim,
      ylim = c(0, max(unlist(curves), 0.01, na.rm = TRUE)),
      las = 0L,
      xlab = "Concentration parameter per instrument",
      ylab = "Per cent, or points"
    ),
    ...
  )
  region <- graphics::par("usr")
  graphics::rect(ends[[1L]], region[[3L]], ends[[2L]], region[[4L]], col = "grey92", border = NA)
  within <- grid >= ends[[1L]] & grid <= ends[[2L]]
  for (i in shown) {
    graphics::lines(grid, curves[[i]], col = colours[[i]], lty = i)
    graphics::lines(grid[within], curves[[i]][within], col = colours[[i]], lty = i, lwd = 3)
    graphics::points(ends, curves[[i]][match(ends, grid)], col = colours[[i]], pch = 15L + i)
  }
  graphics::box(bty = "l")
  top_legend(labels[shown], col = colours[shown], lty = shown, pch = 15L + shown, lwd = 2)
  key_below(paste("grey band:", format_level(x$level), "interval for the concentration"))
  invisible(x)
}

#' @rdname kstat_bounds
#' @param col For `plot()`, the colours of the three curves.
#' @export
plot.kstat_bounds <- function(x, ..., col = NULL) {
  design <- list(k = upgrade(x)$k, m = x$m, df = x$n - x$k)
  # A statistic that is far out would leave the curves no room, so it is marked at the edge.
  last <- max(1.4 * max(x$critical), 1.1 * x$statistic[x$statistic < 3 * max(x$critical)])
  grid <- last * seq(0, 1, length.out = 200L)^2
  tails <- cbind(
    f_tail(grid, x$m, design$df),
    k_bounds(design, x$level, grid)$tail$value,
    f_tail(grid * design$df / x$n, x$m, design$df)
  )
  new_plot(
    list(
      xlim = c(0, last),
      ylim = c(0, 1),
      ylab = "Distribution function",
      xlab = paste0("K/m, for n = ", format_count(x$n), ", k = ", x$k, ", m = ", x$m)
    ),
    ...
  )
  colours <- inks(col %||% c(palette[1:2], "black"), 3L)
  graphics::abline(h = x$level, col = "grey80")
  graphics::segments(x$critical[1:2], 0, y1 = x$level, col = colours[1:2], lwd = 0.7)
  graphics::matlines(grid, 1 - tails, col = colours, lty = 1:3, lwd = 2)
  if (!is.null(x$statistic)) {
    sides <- graphics::par("usr")[1:2]
    at <- min(x$statistic, sides[[2L]] - 0.03 * diff(sides))
    graphics::points(at, 0, pch = 17L)
    beyond <- if (at < x$statistic) ", off the scale"
    label <- paste0("K/m = ", format_number(x$statistic, 3L), beyond)
    graphics::text(at, 0.06, label, adj = (at - sides[[1L]]) / diff(sides), cex = 0.8)
  }
  key_below(c(paste("grey line:", format_level(x$level)), "upright lines: the critical values"))
  top_legend(c("Lower bound", "Upper bound", "Approximation"), col = colours, lty = 1:3, lwd = 2)
  invisible(x)
}

#' @rdname iv_simulate
#' @export
plot.iv_simulation <- function(x, ..., methods = NULL) {
  tests <- x[!is.na(x$distance), ]
  main_tests <- intersect(c("wald", "ar", "k", "clr"), tests$method)
  if (length(unique(tests$distance)) < 2L) {
    return(plot_rates(x[x$method %in% (methods %||% x$method), ], ...))
  }
  methods <- methods %||%
    if (length(unique(tests$method)) > 6L && length(main_tests) > 0L) {
      main_tests
    } else {
      unique(tests$method)
    }
  if (!all(methods %in% tests$method)) {
    abort("`methods` must be among ", quote_names(unique(tests$method), 20L), ".")
  }
  styles <- curve_styles(methods)
  new_plot(
    list(
      xlim = range(tests$distance),
      ylim = c(0, 1),
      xlab = "Tested value less true value",
      ylab = "Rejection rate"
    ),
    ...
  )
  graphics::abline(h = attr(x, "alpha"), v = 0, col = "grey80")
  for (i in seq_along(methods)) {
    curve <- tests[tests$method == methods[[i]], ]
    curve <- curve[order(curve$distance), ]
    graphics::lines(
      curve$distance,
      curve$rate,
      col = styles$col[[i]],
      lty = styles$lty[[i]],
      lwd = 2
    )
  }
  top_legend(methods, col = styles$col, lty = styles$lty, lwd = 2)
  invisible(x)
}

plot_rates <- function(x, ...) {
  rows <- rev(seq_len(nrow(x)))
  old <- graphics::par(mar = c(4.5, 9, 2, 1))
  on.exit(graphics::par(old))
  new_plot(
    list(
      xlim = c(0, 1),
      ylim = range(rows),
      yaxt = "n",
      xlab = "Rate, with two Monte Carlo errors",
      ylab = ""
    ),
    ...
  )
  graphics::axis(2L, rows, x$method, las = 1L, tick = FALSE, cex.axis = 0.8, gap.axis = -1)
  graphics::abline(h = rows, v = attr(x, "alpha"), col = "grey88")
  graphics::segments(
    x$rate - 2 * x$mc_error,
    rows,
    x$rate + 2 * x$mc_error,
    col = palette[[1L]],
    lwd = 2
  )
  graphics::points(x$rate, rows, pch = 16L, col = palette[[1L]])
  invisible(x)
}
