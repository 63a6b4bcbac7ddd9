# Whether a design has enough independent units for a robust covariance to be taken as known.
# ?iv_report states this rule; change both together.

# The effective units that the usual tests need: at least, and over the instruments to the power
# 1.5.
least_units <- 50
enough_units <- 30
enough_units_a_control <- 10
# With fewer effective units than this even the bootstrap can reject too often.
scarce_units <- 8
# An instrument that marks a unit gives it at least this leverage.
marking_leverage <- 0.3

# Rows, or the groups that `ids` number. They follow each other in time if `serial`. A kernel that
# is `truncated` ignores some of the correlation within them.
new_units <- function(ids, noun, serial = FALSE, truncated = FALSE) {
  list(ids = ids, noun = noun, serial = serial, truncated = truncated)
}

# With `h` the instruments' leverage in each unit, `effective` is the number of equal units that
# would estimate a variance as well. `guarded` is the same if a unit's variance grows with its `h`.
measure_units <- function(units, reduction, model) {
  k <- model$rank[["instruments"]]
  sums <- if (is_compressed(model)) {
    # The instruments' leverage is not known, but a model this wide has too few units in any case.
    count <- if (is.null(units$ids)) model$nobs else max(units$ids)
    c(count, k^2 / count, Inf, 0)
  } else {
    core(rs_leverage(reduction, model, units, runtime()))
  }
  controls <- model$rank[["controls"]] + if (is.null(units$ids)) model$rank[["absorbed"]] else 0
  guarded <- sums[[2L]]^2 / sums[[3L]]
  list(
    noun = units$noun,
    serial = units$serial || units$truncated,
    count = sums[[1L]],
    effective = k^2 / sums[[2L]],
    guarded = guarded,
    enough = guarded >= max(least_units, enough_units * k^1.5) &&
      sums[[1L]] >= enough_units_a_control * controls,
    marked = if (sums[[4L]] >= marking_leverage) marked_note(units, reduction, sums[[4L]])
  )
}

# The way with the fewest effective units, with what holds of all the ways.
measure_design <- function(recipe, reduction, model) {
  if (!has_rows(reduction)) {
    return(NULL)
  }
  ways <- lapply(recipe$units, measure_units, reduction, model)
  design <- ways[[which.min(vapply(ways, `[[`, 0, "effective"))]]
  design$enough <- all(vapply(ways, `[[`, NA, "enough"))
  design$marked <- unique(unlist(lapply(ways, `[[`, "marked")))
  design$singular <- FALSE
  design$flips <- is.null(recipe$indefinite)
  design
}

is_trusted <- function(model) {
  model_plan(model)$trusted
}

# What is wrong with a design, to follow "With".
design_fault <- function(model) {
  design <- model$covariance$design
  if (is.null(design)) {
    return(count_of(model$nobs, "row"))
  } else if (design$serial) {
    return("serial correlation")
  }
  count <- count_of(design$count, design$noun)
  if (design$effective < 0.8 * design$count) {
    count <- paste0(count, " (in effect ", format_count(signif(design$effective, 2L)), ")")
  }
  k <- model$rank[["instruments"]]
  controls <- model$rank[["controls"]]
  crowded <- design$count < enough_units_a_control * controls
  parts <- c(
    count,
    if (k > 1L) count_of(k, "instrument"),
    if (crowded) count_of(controls, "control")
  )
  sub(", (?!.*, )", " and ", toString(parts), perl = TRUE)
}

# What a test or set that takes the covariance as known must say of itself, if anything.
design_caveat <- function(model, instead) {
  if (!isFALSE(is_trusted(model))) {
    return(NULL)
  }
  if (!model$covariance$design$flips) {
    instead <- "It holds in large samples only; with one way of clustering there is a bootstrap."
  }
  instead <- instead %||% "Use `dist = \"bootstrap\"`."
  paste0("With ", design_fault(model), ", this can reject a true value too often. ", instead)
}

# Why even the bootstrap may fail in a design, if it may.
bootstrap_limit <- function(model) {
  design <- model$covariance$design
  if (is.null(design)) {
    return(NULL)
  }
  units <- if (design$noun == "period") design$count / 3 else design$effective
  if (units < scarce_units) {
    "with so few it can still reject too often, and holds in large samples only"
  } else if (!design$serial && design$guarded < scarce_units) {
    "a few dominate, so with very skewed errors it holds in large samples only"
  }
}

bootstrap_caveat <- function(model) {
  limit <- bootstrap_limit(model)
  if (is.null(limit)) {
    return(character())
  }
  paste0("The bootstrap allows for ", design_fault(model), "; ", limit, ".")
}

# Names the instruments that are constant outside one unit.
marked_note <- function(units, reduction, top) {
  frame <- reduction$frame
  design <- reduction$design
  ids <- units$ids %||% seq_len(row_count(frame))
  role <- rep(names(frame$roles), lengths(frame$roles))
  labels <- lapply(frame$roles$instruments, `[[`, "labels")
  terms <- design$terms[which(role == "instruments")]
  names <- unlist(Map(marking_columns, terms, labels, list(frame), list(ids)))
  if (length(names) > 0L) {
    paste0(
      quote_names(names), if (length(names) > 1L) " each mark one " else " marks one ", units$noun,
      ", which leaves nothing to estimate its variance from. Drop or pool such instruments."
    )
  } else if (top > 0.9 && sum(design$role == "instruments") == 1L) {
    paste0("One ", units$noun, " holds ", floor(100 * top), "% of the instrument's variation.")
  }
}

marking_columns <- function(pieces, labels, frame, ids) {
  if (length(pieces) == 1L && !is_numeric_piece(pieces[[1L]])) {
    x <- take_rows(pieces[[1L]]$values, frame$rows)
    level <- as.integer(x)
    spread <- level[ids != ids[match(level, level)]]
    return(sprintf("%s%s", labels, as.character(x[!duplicated(level) & !level %in% spread])))
  } else if (term_width(pieces) * length(ids) > 2e7) {
    return(NULL)
  }
  outside <- c(1L, match(TRUE, ids != ids[[1L]], 1L))
  marks <- function(x) {
    any(vapply(x[outside], function(usual) length(unique(ids[x != usual])) == 1L, NA))
  }
  term_names(pieces)[vapply(term_columns(pieces, frame), marks, NA)]
}
