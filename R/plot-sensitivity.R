# Plots of the sensitivity analyses.

#' @export
plot.iv_exclusion <- function(x, xlim = NULL, ylim = NULL, ...) {
  ar <- exclusion_test(new_analysis(upgrade(x)$model, x$law), x$law$dist, x$level)
  stated <- max(abs(c(0, x$direct)))
  marks <- c(2 * x$breakdown[is.finite(x$breakdown)], 1.15 * stated)
  if (max(marks) == 0) {
    marks <- 2 * max(instrument_table(x$model)$std.error[seq_along(x$scale)] * x$scale)
  }
  xlim <- xlim %||% c(0, max(marks))
  bounds <- seq(max(min(xlim), 0), max(xlim), length.out = 201L)
  at <- function(bound) united(exclusion_union(ar, bound * cbind(-x$scale, x$scale)), x$reported)
  sets <- lapply(bounds, at)
  wald <- conventional_set(x$model, x$term, x$level)
  core <- c(x$beta0, wald$intervals %||% coef(x$model)[[x$term]])
  ylim <- ylim %||% telling_range(core, unlist(sets), reach = 4, shares = c(0.05, 0.15))
  across <- paste("Bound on the direct effect on", x$model$names$outcome, "(either sign)")
  upward <- paste("Coefficient of", x$term)
  new_plot(list(xlim = xlim, ylim = ylim, xlab = across, ylab = upward), ...)
  fill_strips(bounds, sets)
  graphics::abline(h = x$beta0, col = "grey40")
  marked <- x$breakdown > 0 && is.finite(x$breakdown)
  if (marked) {
    graphics::abline(v = x$breakdown, col = palette[[2L]], lty = 2L, lwd = 2)
  }
  if (stated > 0) {
    draw_bars(x$intervals, ylim, stated, palette[[1L]], vertical = TRUE)
  }
  shown <- c(TRUE, marked, stated > 0)
  labels <- c(
    paste(format_level(x$level), "set"), paste("Breakdown,", format_number(x$breakdown, 3L)),
    "Stated bounds"
  )
  top_legend(
    labels[shown],
    col = c(region_fill, palette[2:1])[shown], lty = c(1L, 2L, 1L)[shown], lwd = c(9, 2, 4)[shown]
  )
  invisible(x)
}

#' @export
plot.iv_confounding <- function(x, xlim = NULL, ylim = NULL, ...) {
  points <- upgrade(x)$strengths
  reach <- function(j) min(0.95, 1.5 * max(points[j, ], x$rv, 1 / x$model$covariance$df))
  limits <- list(xlim %||% c(0, reach(1L)), ylim %||% c(0, reach(2L)))
  along <- function(ends) seq(max(min(ends), 0), min(max(ends), 0.999), length.out = 81L)
  grid <- lapply(limits, along)
  sets <- adjusted_sets(x$model, x$level, t(as.matrix(expand.grid(grid))))$sets
  lower <- coef(x$model)[[x$term]] > x$beta0
  end <- function(set) if (all(is.finite(set))) set[[2L - lower]] else NA
  ends <- matrix(vapply(sets, end, 0), length(grid[[1L]]))
  axes <- list(xlab = "Partial R2 with the instrument", ylab = "Partial R2 with the outcome")
  new_plot(c(list(xlim = limits[[1L]], ylim = limits[[2L]], las = 0L), axes), ...)
  graphics::.filled.contour(grid[[1L]], grid[[2L]], is.na(ends) + 0, c(0.5, 2), "grey88")
  contour <- function(...) graphics::contour(grid[[1L]], grid[[2L]], ends, add = TRUE, ...)
  if (length(unique(ends[!is.na(ends)])) > 1L) {
    levels <- pretty(stats::quantile(ends, c(0.15, 1) - 0.15 * !lower, na.rm = TRUE), 7L)
    contour(levels = setdiff(levels, x$beta0), col = "grey45", labcex = 0.7)
    contour(levels = x$beta0, col = palette[[2L]], lwd = 2.5, drawlabels = FALSE)
  }
  if (!is.null(points)) {
    graphics::points(t(points), pch = 18L, cex = 1.4, col = palette[[1L]])
    graphics::text(t(points), labels = colnames(points), pos = 4L, col = palette[[1L]], cex = 0.85)
  }
  shown <- c(TRUE, TRUE, anyNA(ends))
  side <- paste(if (lower) "Lower" else "Upper", "end of the set")
  top_legend(
    c(side, paste("At", value_name(x$beta0)), "Unbounded")[shown],
    col = c("grey45", palette[[2L]], "grey88")[shown], lwd = c(1, 2.5, 9)[shown]
  )
  invisible(x)
}

#' @export
plot.iv_influence <- function(x, ...) {
  units <- upgrade(x)$units
  leaders <- unique(influence_leaders(x))
  if (all(is.na(units$p.value))) {
    abort("No removal leaves a test to plot.")
  }
  # Of very many units, most would fall on each other.
  shown <- unique(c(leaders, round(seq(1, nrow(units), length.out = min(nrow(units), 5000L)))))
  p <- pmax(c(units$p.value, x$full[["p.value"]]), 1e-300)
  estimates <- c(units$estimate, x$full[["estimate"]])
  alpha <- 1 - x$level
  near <- abs(range(log10(p / alpha), na.rm = TRUE))
  new_plot(
    list(
      xlim = widen(estimates, 0.2), log = "y", las = 0L,
      ylim = 10^widen(log10(c(p, if (min(near) < 2) alpha)), 0.08),
      xlab = paste("Coefficient of", x$model$names$endogenous, "without one", x$noun),
      ylab = paste0("p-value (", influence_test(x), ") at ", value_name(x$beta0))
    ),
    ...
  )
  graphics::abline(h = alpha, col = "grey50", lty = 2L)
  graphics::points(estimates[shown], p[shown], col = palette[[1L]])
  graphics::points(estimates[leaders], p[leaders], col = palette[[2L]], pch = 16L)
  label_points(estimates[leaders], p[leaders], unit_names(x, leaders))
  graphics::points(x$full[["estimate"]], p[[length(p)]], pch = 3L, cex = 2, lwd = 2)
  top_legend(
    c(paste("Without one", x$noun), "Leaders", "Full sample"),
    col = c(palette[1:2], "black"), pch = c(1L, 16L, 3L)
  )
  invisible(x)
}
