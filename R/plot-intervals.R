# Plots of sets alone: across the columns of a table, and for each term of a projection.

#' @rdname iv_table
#' @export
plot.iv_table <- function(x, parm = NULL, ylim = NULL, ..., col = NULL) {
  colour <- inks(col, 1L)
  columns <- attr(x, "columns")
  terms <- unique(unlist(lapply(columns, `[[`, "terms")))
  if (is.null(terms)) {
    abort("This table has no estimates to draw. Plot its panels, or its check, one at a time.")
  }
  term <- if (!is.null(parm)) terms[match_names(parm, terms, "parm")]
  if (length(term) > 1L) {
    abort("`parm` must name one coefficient.")
  }
  place <- function(column) match(term %||% column$terms[1L] %||% NA, column$terms)
  wald <- t(vapply(columns, function(column) {
    unlist(column$wald[place(column), c("estimate", "conf.low", "conf.high")]) %||%
      rep(NA_real_, 3L)
  }, numeric(3L)))
  sets <- lapply(columns, function(column) if (!is.na(place(column))) column$sets[[place(column)]])
  numbers <- suppressWarnings(as.numeric(names(columns)))
  in_time <- !anyNA(numbers) && length(numbers) > 1L && !is.unsorted(numbers, strictly = TRUE)
  at <- if (in_time) numbers else seq_along(columns)
  step <- min(diff(at), diff(range(at)) + 1)
  core <- c(wald[is.finite(wald)], 0)
  ylim <- ylim %||% telling_range(core, unlist(sets), reach = 2, shares = c(0.05, 0.15))
  shown <- unique(vapply(columns, function(column) {
    column$terms[place(column)] %||% NA_character_
  }, ""))
  new_plot(
    list(
      xlim = range(at) + c(-0.5, 0.5) * step,
      ylim = ylim,
      xaxt = if (in_time) "s" else "n",
      xlab = "",
      ylab = if (length(shown[!is.na(shown)]) == 1L) {
        paste("Coefficient of", shown[!is.na(shown)])
      } else {
        "Coefficient"
      }
    ),
    ...
  )
  if (!in_time) {
    graphics::axis(
      1L,
      at,
      names(columns),
      gap.axis = -1,
      cex.axis = min(1, 0.9 / max(graphics::strwidth(names(columns))))
    )
  }
  draw_estimates(at, step, wald, sets, ylim, colour, if (in_time) list(x = at, y = wald[, 1L]))
  estimates_legend(attr(x, "level"), colour)
  key_below(arrow_key(unlist(sets), ylim))
  invisible(x)
}

#' @rdname plot.iv_report
#' @export
plot.iv_projection <- function(x, xlim = NULL, ...) {
  sets <- projection_sets(x)
  if (isTRUE(attr(x, "combined"))) {
    plot_rows(sets, NULL, list(xlab = "Value", main = attr(x, "title")), xlim, ...)
  } else {
    plot_intervals(stats::setNames(list(sets), ""), attr(x, "title"), xlim, ...)
  }
  invisible(x)
}

# `methods` holds, for each method, the pieces of each term. Each term gets an axis of its own, and
# up to five share a panel, whose margins place them.
plot_intervals <- function(
  methods, title, xlim = NULL, main = title, ..., col = NULL, .marked = NULL
) {
  terms <- names(methods[[1L]])
  labelled <- any(nzchar(names(methods)))
  old <- graphics::par(c("mar", "mgp"))
  on.exit(graphics::par(old))
  heights <- rev(seq_along(methods))
  colours <- if (labelled) curve_styles(names(methods), col)$col else inks(col, 1L)
  rows <- min(length(terms), 5L)
  cut <- NULL
  for (i in seq_along(terms)) {
    sets <- lapply(methods, `[[`, terms[[i]])
    ends <- unlist(sets)
    finite <- if (is.null(sets$Wald)) ends[is.finite(ends)] else telling_core(sets$Wald, ends)
    limits <- xlim %||% telling_range(if (length(finite) > 0L) finite else c(-1, 1), ends)
    row <- (i - 1L) %% rows
    place_strip(row, rows, if (labelled) 7 else 2)
    frame <- list(xlim = limits, ylim = range(heights) + c(-0.6, 0.6), yaxt = "n", bty = "n")
    new_plot(c(frame, xlab = terms[[i]], ylab = ""), ...)
    shade_rows(heights[names(methods) %in% .marked], 0.4)
    graphics::abline(v = 0, col = "grey80")
    graphics::axis(2L, heights, names(methods), las = 1L, tick = FALSE, gap.axis = -1)
    Map(draw_bars, sets, list(limits), heights, colours)
    cut <- cut %||% arrow_key(ends, limits)
    if (row == 0L) {
      fits <- 0.96 * graphics::par("fin")[[1L]] / graphics::strwidth(main, "inches")
      graphics::mtext(main, line = 0.5, cex = graphics::par("cex") * min(1, fits))
    }
    if (row == rows - 1L || i == length(terms)) {
      key_below(c(if (any(names(methods) %in% .marked)) "grey band: the set to report", cut))
    }
  }
}

# Sets the margins for one of a panel's `rows`, from 0. Axes shrink to leave each some height.
place_strip <- function(row, rows, left) {
  lines <- graphics::par("fin")[[2L]] / (graphics::par("csi") * graphics::par("mex")) - 3
  each <- lines / rows
  axis <- min(3.5, 0.75 * each)
  graphics::par(
    mar = c(1 + (rows - 1L - row) * each + axis, left, 2 + row * each, 2),
    mgp = c(2.1, 0.7, 0) * axis / 3.5
  )
  if (row > 0L) graphics::par(new = TRUE)
}
