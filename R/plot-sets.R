#' Plot tests and confidence sets
#'
#' For one coefficient, the plot shows each test's p-value against the hypothesis. A set is where
#' its curve is above the dashed line, and is drawn as a bar below. An arrow marks a set that goes
#' on beyond the plot, and a number beside it a piece that lies wholly beyond. A report's
#' recommended set has the heavy curve, and its bar is on a grey band.
#'
#' For two coefficients, it shows the joint set, its projections along the axes, and the Wald
#' ellipse about the estimate; a report adds its recommended sets beside the projections. A report
#' on more coefficients, and the result of [proj_ci()], get an axis for each; but combinations share
#' one. So does an event study or a local projection, whose regressors are interactions with a
#' numbered period: it is drawn in the order of time, with its reference period. A searched S-set is
#' outlined where S equals its critical value. With more than two parameters, its projection on the
#' two in `parm` is outlined roughly, from the points that were found in it.
#'
#' @param x A report, an [iv_model()], a [gmm_model()], a confidence set, a [quadric()], or the
#'   result of [proj_ci()], [iv_contrast()] or [wright_id()].
#' @param level The confidence level, for a model.
#' @param parm For a searched set, the two parameters to show.
#' @param xlim,ylim The ranges. By default they hold the Wald set and the robust sets' ends, except
#'   those so far away that the rest could not be seen.
#' @param ... Graphical parameters for [plot.default()], such as `main`.
#' @param col The colours of the robust sets.
#' @return `x`, invisibly.
#' @examples
#' model <- iv_model(mpg ~ hp | wt | disp + drat, mtcars)
#' plot(model)
#' plot(ar_confset(model, parm = "hp"))
#' @export
plot.iv_report <- function(x, ...) {
  report <- upgrade(x)
  if (length(report$sets) == 0L) {
    abort("The report has no robust set to plot.")
  } else if (inherits(report$sets[[1L]], "iv_confset")) {
    plot_curves(report$sets, ..., .report = report)
  } else if (!is_linear(report$model)) {
    plot(report$sets[[1L]], ...)
  } else if (!is.null(report$model$summary$path) && !is.null(recommended_set(report))) {
    plot_path(report, ...)
  } else {
    plot_several(report, ...)
  }
  invisible(x)
}

# Two coefficients get the joint set, and more get each method's sets side by side.
plot_several <- function(report, ...) {
  model <- report$model
  if (model$layout$endogenous > 2L || is.null(report$sets[["AR"]])) {
    wald <- if (!anyNA(report$wald$std.error %||% NA)) list(Wald = wald_sets(report$wald))
    title <- paste(format_level(report$level), "sets")
    sets <- c(lapply(report$sets, sets_by_term), wald)
    return(plot_intervals(sets, title, ..., .marked = report$recommended))
  }
  law <- if (!is.na(report$recommended)) set_law(report$recommended, model_plan(model))
  dist <- if (is_drawn(law)) law else "F"
  joint <- ar_set(new_analysis(model, report$drawing), report$level, dist)
  if (!is.na(report$recommended) && !isTRUE(known_test(report$recommended)$together)) {
    joint$marginal <- report$sets[report$recommended]
  }
  joint$mark <- marked_names(report$recommended, report)
  plot(joint, ...)
}

#' @rdname plot.iv_report
#' @export
plot.iv_model <- function(x, level = 0.95, ...) {
  plot(iv_report(x, level = level), ...)
  invisible(x)
}

#' @export
plot.gmm_model <- plot.iv_model

#' @export
plot.wright_id <- function(x, ...) {
  if (inherits(x$robust, "iv_confset")) {
    plot_curves(stats::setNames(list(x$robust, x$wald), c(x$robust$test, "Wald")), ...)
  } else {
    plot(x$robust, ...)
  }
  invisible(x)
}

#' @rdname plot.iv_report
#' @export
plot.iv_confset <- function(x, xlim = NULL, ...) {
  plot_curves(stats::setNames(list(upgrade(x)), x$test), xlim = xlim, ...)
  invisible(x)
}

# The conventional estimates of some coefficients with their Wald set, or NULL if there are none.
conventional_set <- function(model, terms, level) {
  fit <- attempt(list(
    centre = coef(model)[terms],
    covariance = vcov(model)[terms, terms, drop = FALSE]
  ))
  # A two-way covariance need not be positive definite.
  if (failed(fit) || is.null(tryCatch(chol(fit$covariance), error = function(error) NULL))) {
    return(NULL)
  }
  df <- model$covariance$structural_df
  reference <- reference(if (is.null(df)) "chisq" else "F", length(terms), df)
  half <- sqrt(critical_value(reference, level) * diag(fit$covariance))
  c(
    fit,
    list(
      test = "Wald",
      reference = reference,
      critical = critical_value(reference, level),
      intervals = cbind(fit$centre - half, fit$centre + half)
    )
  )
}

plot_curves <- function(sets, xlim = NULL, ..., col = NULL, .report = NULL) {
  first <- sets[[1L]]
  if (is.null(sets$Wald)) {
    sets$Wald <- first[["wald"]] %||% conventional_set(first$model, first$term, first$level)
  }
  sets <- sets[order(names(sets) != "Wald")]
  pieces <- lapply(sets, function(set) within_box(set$intervals, set[["box"]]))
  ends <- unlist(pieces)
  tests <- lapply(sets, function(set) known_test(set$test))
  far <- vapply(tests, function(test) isTRUE(test$far_pieces), NA)
  core <- unlist(pieces[!far])
  core <- if (is.null(sets$Wald)) c(core, 0) else telling_core(sets$Wald$intervals, core)
  xlim <- xlim %||% telling_range(core, ends, reach = 3)
  if (!is.null(first$search)) {
    xlim <- pmin(pmax(xlim, first$box[[1L]]), first$box[[2L]])
  }
  inside <- ends[ends > min(xlim) & ends < max(xlim)]
  middles <- unlist(lapply(sets, function(set) rowMeans(set$intervals)))
  grid <- sort(c(
    seq(xlim[[1L]], xlim[[2L]], length.out = 400L), inside,
    middles[which(middles > min(xlim) & middles < max(xlim))]
  ))

  styles <- curve_styles(names(sets), col)
  heights <- -0.075 * seq_along(sets)
  labels <- names(sets)
  needed <- max(graphics::strwidth(labels, "inches", cex = 0.75)) / graphics::par("csi") + 1
  old <- graphics::par(mar = pmax(graphics::par("mar"), c(0, needed, 0, 0)))
  on.exit(graphics::par(old))
  new_plot(
    list(
      xlim = xlim,
      ylim = c(min(heights) - 0.02, 1),
      yaxt = "n",
      xlab = paste(design_kind(first$model)$quantity, "of", first$term),
      ylab = "p-value"
    ),
    ...
  )
  graphics::axis(2L, seq(0, 1, 0.2), las = 1L)
  graphics::axis(
    2L,
    heights,
    labels,
    las = 1L,
    tick = FALSE,
    cex.axis = 0.75,
    line = -0.6,
    gap.axis = -1
  )
  marked <- names(sets) %in% .report$recommended
  shade_rows(heights[marked], 0.035)
  graphics::box(bty = "l")
  widths <- if (any(marked)) ifelse(marked, 3.5, 1.5) else rep(2, length(sets))
  graphics::abline(h = c(0, 1 - first$level), col = c("grey85", "grey50"), lty = 1:2)
  for (i in seq_along(sets)) {
    graphics::lines(
      grid,
      set_p_values(sets[[i]], grid),
      col = styles$col[[i]],
      lty = styles$lty[[i]],
      lwd = widths[[i]]
    )
    draw_bars(sets[[i]]$intervals, xlim, heights[[i]], styles$col[[i]])
  }
  curved <- !vapply(tests, function(test) is.null(test$p_values), NA)
  labels <- marked_names(names(sets), .report)[curved]
  top_legend(labels, col = styles$col[curved], lty = styles$lty[curved], lwd = widths[curved])
  key_below(c(
    paste("bars: the sets, where p is above the dashed line at", format_number(1 - first$level)),
    if (any(marked)) "grey band: the set to report",
    arrow_key(unlist(lapply(sets, `[[`, "intervals")), xlim)
  ))
}

# The names of sets, saying which of them a report stands on.
marked_names <- function(names, report) {
  mark <- if (is.null(report[["overruled"]])) " (recommended)" else " (chosen)"
  paste0(names, ifelse(names %in% report$recommended, mark, ""))
}

# The Wald interval, with the robust ends that are within 30 of its widths.
telling_core <- function(wald, ends) {
  c(wald, ends[abs(ends - mean(wald)) <= 30 * diff(range(wald))])
}

# A set as bars at a height, or with `vertical` at a horizontal position.
draw_bars <- function(intervals, limits, at, colour, vertical = FALSE) {
  limits <- range(limits)
  draw <- function(f, from, to, ...) {
    if (vertical) f(at, from, at, to, col = colour, ...) else f(from, at, to, at, col = colour, ...)
  }
  note <- function(position, text, adjust) {
    if (!vertical) {
      graphics::text(position, at, text, col = colour, cex = 0.7, adj = adjust)
    } else if (text == "empty") {
      graphics::text(at, position, text, col = colour, cex = 0.7, srt = 90)
    }
  }
  if (nrow(intervals) == 0L) {
    note(mean(limits), "empty", 0.5)
  }
  least <- 0.002 * diff(limits)
  for (i in which(intervals[, 2L] >= limits[[1L]] & intervals[, 1L] <= limits[[2L]])) {
    shown <- c(max(intervals[i, 1L], limits[[1L]]), min(intervals[i, 2L], limits[[2L]]))
    draw(graphics::segments, shown[[1L]] - least, shown[[2L]] + least, lwd = 4, lend = 1L)
  }
  for (side in 1:2) {
    outward <- c(-1, 1)[[side]]
    beyond <- outward * (intervals - limits[[side]]) > 0
    if (any(beyond)) {
      draw(
        graphics::arrows,
        limits[[side]],
        limits[[side]] + outward * 0.03 * diff(limits),
        length = 0.06,
        lwd = 2
      )
    }
    hidden <- beyond[, 1L] & beyond[, 2L]
    if (any(hidden) && !holds(intervals, limits[[side]])) {
      text <- format_intervals(intervals[hidden, , drop = FALSE], 3L)
      note(limits[[side]] + outward * 0.03 * diff(limits), text, c(side - 1, -0.7))
    }
  }
}
