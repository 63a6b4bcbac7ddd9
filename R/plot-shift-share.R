# Each shock's own estimate against its Rotemberg weight.

#' @export
plot.iv_shift_share <- function(x, xlim = NULL, ylim = NULL, ...) {
  shocks <- upgrade(x)$rotemberg
  estimate <- endogenous_estimates(x)
  ranks <- order(-abs(shocks$weight))
  leaders <- utils::head(ranks, 5L)
  # A shock with little weight has almost no first stage, and an estimate that may be anywhere.
  heavy <- ranks[cumsum(abs(shocks$weight[ranks])) <= 0.75 * sum(abs(shocks$weight))]
  ylim <- ylim %||% widen(c(estimate, shocks$estimate[c(leaders, heavy)]), 0.25)
  upward <- paste("Each shock's own estimate for", x$names$endogenous)
  xlim <- xlim %||% widen(c(0, shocks$weight), 0.08)
  new_plot(list(xlim = xlim, ylim = ylim, xlab = "Rotemberg weight", ylab = upward), ...)
  graphics::abline(v = 0, col = "grey80")
  graphics::abline(h = estimate, col = wald_colour, lty = 2L)
  outside <- shocks$estimate < min(ylim) | shocks$estimate > max(ylim)
  shown <- pmin(pmax(shocks$estimate, min(ylim)), max(ylim))
  graphics::points(shocks$weight, shown, col = palette[[1L]], pch = ifelse(outside, 4L, 1L))
  graphics::points(shocks$weight[leaders], shown[leaders], col = palette[[2L]], pch = 16L)
  label_points(shocks$weight[leaders], shown[leaders], shocks$shock[leaders])
  top_legend(
    c("Shocks", "Leaders", "Off the scale", "Estimate"),
    col = c(palette[c(1L, 2L, 1L)], wald_colour), pch = c(1L, 16L, 4L, NA), lty = c(0L, 0L, 0L, 2L)
  )
  invisible(x)
}
