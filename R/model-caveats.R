# What follows for the reader from a design's units.

effective_count <- function(design) {
  format_count(signif(round(design$effective), 2L))
}

# What is wrong with a design, to follow "with".
design_fault <- function(model) {
  design <- upgrade(model)$covariance$design
  if (is.null(design)) {
    return(count_of(model$nobs, "row"))
  }
  noun <- paste0(design$noun, "s", if (design$noun == "block") " of periods")
  count <- paste(format_count(design$count), noun)
  if (design$effective < 0.8 * design$count) {
    effective <- effective_count(design)
    noun <- if (effective == "1") design$noun else noun
    total <- format_count(design$count)
    count <- paste0("about ", effective, " effective ", noun, " (of ", total, ")")
  }
  k <- model$rank[["instruments"]]
  controls <- model$rank[["controls"]]
  crowded <- design$count < enough_units_a_control * controls && design$effective >= least_units
  others <- c(if (k > 1L) count_of(k, "instrument"), if (crowded) count_of(controls, "control"))
  paste(c(count, if (length(others) > 0L) paste(others, collapse = " and ")), collapse = " for ")
}

# What a test or set that was asked to take the covariance as known must say of itself, if anything.
design_caveat <- function(model, instead = NULL) {
  if (!isTRUE(is_trusted(model))) {
    paste0(
      "With ", design_fault(model), ", this can reject a true value too often. ",
      instead %||% "Leave `dist` out for a law that allows for that."
    )
  }
}

# Why even a test that draws may fail in a design, if it may.
drawn_caveat <- function(model, dist) {
  design <- upgrade(model)$covariance$design
  switch(
    if (is.null(dist) || is_drawn(dist)) drawn_claim(design$ways) else "other",
    scarce = paste0(
      "With only about ", effective_count(design), " effective ", design$noun,
      if (round(design$effective) != 1) "s", ", even this method can miss the true value too often."
    ),
    dominated = paste0(
      "A few ", design$noun, "s dominate, so with very skewed errors even this method can miss ",
      "the true value too often."
    ),
    character()
  )
}
