# Joint sets of two coefficients.

region_fill <- "#B3D5E8"

# A region's `line` and its pale `fill`, and the colours of its `bars`.
region_inks <- function(col) {
  colours <- inks(col)
  pale <- grDevices::rgb(t(0.7 + 0.3 * grDevices::col2rgb(colours[[1L]]) / 255))
  list(line = colours[[1L]], fill = pale, bars = colours[2:3])
}

#' @rdname plot.iv_report
#' @export
plot.iv_joint_set <- function(x, xlim = NULL, ylim = NULL, ..., col = NULL) {
  ink <- region_inks(col)
  if (length(upgrade(x)$terms) != 2L) {
    unsupported("A joint set can be plotted for two coefficients only. Use proj_ci() for more.")
  }
  problem <- if (!inherits(x, "iv_quadric")) set_problem(x)
  margin <- function(points) {
    if (inherits(x, "iv_quadric")) {
      return(colSums(points * (x$A %*% points + x$b)) + x$c)
    }
    core(rs_joint_margin(problem, x$critical, points, runtime()))
  }
  draw <- function(limits) {
    if (isTRUE(x$bounded) && !is.null(x$centre)) {
      depth <- -margin_at_centre(x)
      outline <- ellipse(x$centre, chol2inv(chol(x$A)), depth)
      return(graphics::polygon(outline, col = ink$fill, border = ink$line, lwd = 2))
    }
    size <- if (is.null(x$model) || x$model$rank[["instruments"]] <= 30L) 301L else 81L
    grid <- lapply(limits, function(range) seq(range[[1L]], range[[2L]], length.out = size))
    values <- matrix(margin(t(as.matrix(expand.grid(grid)))), size)
    graphics::.filled.contour(grid[[1L]], grid[[2L]], values, c(min(values, 0) - 1, 0), ink$fill)
    if (min(values) < 0 && max(values) > 0) {
      graphics::contour(
        grid[[1L]],
        grid[[2L]],
        values,
        levels = 0,
        drawlabels = FALSE,
        add = TRUE,
        col = ink$line,
        lwd = 2
      )
    }
  }
  plot_region(x, x$terms, draw, ink, xlim, ylim, ...)
}

margin_at_centre <- function(set) {
  sum(set$b * set$centre) / 2 + set$c
}

#' @export
plot.iv_quadric <- plot.iv_joint_set

#' @rdname plot.iv_report
#' @export
plot.iv_searched_set <- function(
  x, parm = x$terms[1:2], xlim = NULL, ylim = NULL, ..., col = NULL
) {
  ink <- region_inks(col)
  shown <- match_names(parm, upgrade(x)$terms, "parm")
  if (length(shown) != 2L) {
    abort("`parm` must name two parameters.")
  }
  draw <- function(limits) {
    box <- x$box[shown, ]
    draw_searched(x, shown, limits, ink)
    graphics::rect(box[1L, 1L], box[2L, 1L], box[1L, 2L], box[2L, 2L], border = "grey70", lty = 2L)
  }
  plot_region(x, x$terms[shown], draw, ink, xlim, ylim, ...)
}

ellipse <- function(centre, covariance, critical) {
  angles <- seq(0, 2 * pi, length.out = 361L)
  t(centre + sqrt(max(critical, 0)) * crossprod(chol(covariance), rbind(cos(angles), sin(angles))))
}

# The frame of a joint plot. `draw` fills in the set, given the two ranges of the plotting region.
plot_region <- function(set, terms, draw, ink, xlim, ylim, ...) {
  projections <- set[["projections"]][match(terms, set$terms)] %||% sets_by_term(set)[terms]
  wald <- if (!is.null(set$model)) conventional_set(set$model, terms, set$level)
  default_range <- function(j) {
    ends <- projections[[j]]
    if (is.null(wald)) {
      finite <- ends[is.finite(ends)]
      return(telling_range(if (length(finite) > 0L) finite else c(-5, 5), ends))
    }
    bounded <- if (all(is.finite(ends))) ends
    telling_range(c(wald$intervals[j, ], bounded), ends, reach = 10)
  }
  limits <- list(xlim %||% default_range(1L), ylim %||% default_range(2L))
  new_plot(
    list(
      xlim = limits[[1L]],
      ylim = limits[[2L]],
      xlab = terms[[1L]],
      ylab = terms[[2L]],
      las = 0L
    ),
    ...
  )
  region <- graphics::par("usr")
  if (set$empty) {
    graphics::mtext(
      "The robust set is empty",
      line = -1.5,
      col = ink$line,
      cex = graphics::par("cex")
    )
  } else {
    draw(list(sort(region[1:2]), sort(region[3:4])))
  }
  for (j in 1:2) {
    bars <- function(sets, inset, colour) {
      at <- sum(region[list(3:4, 1:2)[[j]]] * c(1 - inset, inset))
      draw_bars(sets[[j]], limits[[j]], at, colour, vertical = j == 2L)
    }
    if (!set$empty) bars(projections, 0.015, ink$bars[[1L]])
    if (!is.null(set$marginal)) bars(sets_by_term(set$marginal[[1L]]), 0.04, ink$bars[[2L]])
  }
  if (!is.null(wald)) {
    graphics::lines(
      ellipse(wald$centre, wald$covariance, wald$critical),
      col = wald_colour,
      lty = 3L,
      lwd = 2
    )
    graphics::points(t(wald$centre), pch = 3L, col = wald_colour)
  }
  graphics::box(bty = "l")
  shown <- c(TRUE, TRUE, !is.null(set$marginal), !is.null(wald))
  top_legend(
    c(
      paste(set$test %||% "Joint", "set"),
      paste(c("Projections", if (is.null(set$marginal)) set$mark), collapse = " of "),
      toString(set$mark),
      "Wald ellipse"
    )[shown],
    col = c(ink$fill, ink$bars, wald_colour)[shown],
    lty = c(1L, 1L, 1L, 3L)[shown],
    lwd = c(9, 4, 4, 2)[shown]
  )
  key_below(c(
    if (!is.null(wald)) "cross: the estimate",
    if (!is.null(set$search)) "dashed lines: the search box",
    unique(unlist(Map(arrow_key, projections, limits)))
  ))
  invisible(set)
}
