# What the plots share. Colours are Okabe and Ito's, and line types repeat the distinction.

palette <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
wald_colour <- "grey35"

# The first `count` colours: the user's `col`, recycled, or else ours.
inks <- function(col, count = length(palette)) {
  explain_errors(grDevices::col2rgb(col), "`col` must hold colours")
  rep_len(if (length(col) > 0L) col else palette, count)
}

# The colour and line type of each named curve; a test looks the same in every plot. The user's
# `col` goes to the robust ones in turn.
curve_styles <- function(names, col = NULL) {
  styles <- unlist(lapply(known_tests(), `[[`, "style"))
  known <- styles[match(tolower(names), tolower(names(styles)))]
  known[duplicated(known)] <- NA
  is_wald <- tolower(names) == "wald"
  others <- is.na(known) & !is_wald
  known[others] <- setdiff(seq_len(length(names) + 4L), known)[seq_len(sum(others))]
  places <- if (is.null(col)) (known - 1L) %% length(palette) + 1L else pmax(cumsum(!is_wald), 1L)
  list(
    col = unname(ifelse(is_wald, wald_colour, inks(col, max(places, 1L, na.rm = TRUE))[places])),
    lty = unname(ifelse(is_wald, 3L, c(1L, 5L, 4L, 2L, 6L)[(known - 1L) %% 5L + 1L]))
  )
}

# Starts a plot with `defaults`, which the user's graphical parameters override.
new_plot <- function(defaults, ...) {
  check_unused(..., .passed = c(names(graphics::par()), names(formals(graphics::plot.default))))
  settings <- utils::modifyList(
    c(list(x = NA, type = "n", las = 1L, bty = "l"), defaults),
    list(...)
  )
  do.call(graphics::plot.default, settings, quote = TRUE)
}

# A legend in one row above the plot, where it hides nothing.
top_legend <- function(labels, ...) {
  region <- graphics::par("usr")
  widths <- graphics::strwidth(paste0(labels, "m"), cex = 0.85)
  needed <- sum(widths) + length(labels) * graphics::strwidth("mmmm", cex = 0.85)
  shrink <- min(1, diff(region[1:2]) / needed)
  graphics::legend(
    mean(region[1:2]),
    graphics::grconvertY(1, "npc"),
    labels,
    horiz = TRUE,
    xjust = 0.5,
    yjust = 0,
    xpd = NA,
    bty = "n",
    cex = 0.85 * shrink,
    text.width = widths * shrink,
    ...
  )
}

# Small text under the axis that says what the plot's other marks mean.
key_below <- function(texts, line = graphics::par("mgp")[[1L]] + 1) {
  if (length(texts) > 0L) {
    text <- paste0(paste(texts, collapse = "; "), ".")
    shrink <- min(0.75, 0.96 * graphics::par("pin")[[1L]] / graphics::strwidth(text, "inches"))
    substr(text, 1L, 1L) <- toupper(substr(text, 1L, 1L))
    graphics::mtext(text, 1L, line, cex = shrink * graphics::par("cex"), col = "grey35")
  }
}

# For draw_bars()'s arrows, if any of these `ends` gets one.
arrow_key <- function(ends, limits) {
  if (any(ends < min(limits) | ends > max(limits))) "arrow: the set may go on beyond the plot"
}

widen <- function(values, share = 0.15) {
  limits <- range(values[is.finite(values)])
  span <- if (diff(limits) > 0) diff(limits) else max(abs(limits), 1)
  limits + c(-1, 1) * share * span
}

# A range that shows the `core`, and each finite end of the sets that is not so far from it that
# the core would become a sliver.
telling_range <- function(core, ends, reach = 8, shares = c(0.15, 0.5)) {
  core <- widen(core, 0)
  near <- ends[abs(ends - mean(core)) <= reach * diff(core)]
  widen(c(core, near), shares[[1L + any(is.infinite(ends))]])
}

# Labels go above their points, or below if an earlier one is in the way.
label_points <- function(x, y, labels) {
  across <- graphics::grconvertX(x, to = "inches")
  up <- graphics::grconvertY(y, to = "inches")
  widths <- graphics::strwidth(labels, "inches", cex = 0.8)
  close <- abs(outer(across, across, "-")) < outer(widths, widths, "+") / 2 &
    abs(outer(up, up, "-")) < 0.15
  sides <- c(3L, 1L, 4L, 2L)[1L + rowSums(close & lower.tri(close)) %% 4L]
  graphics::text(x, y, labels, pos = sides, cex = 0.8, xpd = NA)
}

# A region from its vertical `sets` at evenly spaced points.
fill_strips <- function(at, sets) {
  region <- graphics::par("usr")
  pieces <- pmin(pmax(do.call(rbind, sets), min(region[3:4])), max(region[3:4]))
  half <- diff(at[1:2]) / 2
  centres <- rep(at, vapply(sets, nrow, 0L))
  graphics::rect(
    pmax(centres - half, min(at)), pieces[, 1L], pmin(centres + half, max(at)), pieces[, 2L],
    col = region_fill, border = region_fill
  )
}

# A band across the plot at each height.
shade_rows <- function(heights, half) {
  sides <- graphics::par("usr")[1:2]
  for (height in heights) {
    graphics::rect(sides[[1L]], height - half, sides[[2L]], height + half, col = "grey90", lty = 0L)
  }
}
