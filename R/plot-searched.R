# A searched set as a region. It may be a thin ridge, so its outline is traced on a grid that
# follows the principal axes of the points that were found in it.

draw_searched <- function(set, shown, limits, ink) {
  box <- set$box[shown, ]
  view <- cbind(pmax(box[, 1L], sapply(limits, min)), pmin(box[, 2L], sapply(limits, max)))
  near <- view + 0.1 * (view[, 2L] - view[, 1L]) %o% c(-1, 1)
  points <- set$points[shown, , drop = FALSE]
  points <- points[, colSums(points >= near[, 1L] & points <= near[, 2L]) == 2L, drop = FALSE]
  if (any(view[, 1L] >= view[, 2L]) || ncol(points) == 0L) {
    return(invisible())
  }
  graphics::clip(view[1L, 1L], view[1L, 2L], view[2L, 1L], view[2L, 2L])
  on.exit(do.call(graphics::clip, as.list(graphics::par("usr"))))
  grid <- principal_grid(points, if (length(set$terms) == 2L) 101L else 61L)
  if (!is.null(grid)) {
    depth <- if (length(set$terms) == 2L) s_depth(set, shown, grid) else crowding(grid)
    fill_contour(grid, depth, ink)
    # What is too thin for the grid is still shown.
    beside <- diag(grid$size) + (abs(outer(seq_len(grid$size), seq_len(grid$size), "-")) == 1)
    points <- points[, (beside %*% (depth > 0) %*% beside)[grid$nearest] == 0, drop = FALSE]
  }
  graphics::points(t(points), pch = 16L, cex = 0.3, col = ink$line)
}

# A square grid with a margin about some points: the `place` of any positions in it, and the node
# that is `nearest` to each point. NULL if they do not span a plane.
principal_grid <- function(points, size) {
  scales <- apply(points, 1L, stats::sd)
  if (ncol(points) < 10L || !all(scales > 0)) {
    return(NULL)
  }
  axes <- scales * eigen(stats::cor(t(points)), symmetric = TRUE)$vectors
  turned <- crossprod(axes / scales^2, points)
  ranges <- apply(turned, 1L, widen, 0.08)
  steps <- (ranges[2L, ] - ranges[1L, ]) / (size - 1L)
  list(
    size = size,
    place = function(i, j) axes %*% (ranges[1L, ] + steps * rbind(i - 1, j - 1)),
    nearest = t(round((turned - ranges[1L, ]) / steps)) + 1
  )
}

# How far S is below its critical value at each node, or at the nearest point of the box.
s_depth <- function(set, shown, grid) {
  nodes <- matrix(0, grid$size, grid$size)
  values <- grid$place(c(row(nodes)), c(col(nodes)))[order(shown), ]
  statistics <- s_statistics(set$model, pmin(pmax(values, set$box[, 1L]), set$box[, 2L]))
  nodes + pmax(1 - statistics / set$search$critical, -10, na.rm = TRUE)
}

# A projection has no statistic of its own. It is where the nodes nearby hold points.
crowding <- function(grid) {
  held <- replace(matrix(0, grid$size, grid$size), grid$nearest, 1)
  kernel <- stats::dnorm(outer(seq_len(grid$size), seq_len(grid$size), "-"), sd = 1.2)
  smooth <- kernel %*% held %*% kernel
  smooth - 0.3 * stats::median(smooth[grid$nearest])
}

# Fills where the `depth` is positive. A frame of nodes outside closes every contour.
fill_contour <- function(grid, depth, ink) {
  framed <- matrix(-1, grid$size + 2L, grid$size + 2L)
  framed[1L + seq_len(grid$size), 1L + seq_len(grid$size)] <- depth
  if (any(depth > 0)) {
    contours <- grDevices::contourLines(0:(grid$size + 1L), 0:(grid$size + 1L), framed, levels = 0)
    paths <- do.call(cbind, lapply(contours, function(line) cbind(grid$place(line$x, line$y), NA)))
    graphics::polypath(
      t(paths[, -ncol(paths)]), rule = "evenodd", col = ink$fill, border = ink$line, lwd = 2
    )
  }
}
