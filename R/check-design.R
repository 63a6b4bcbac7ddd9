# The design that a check puts other outcomes in.
#
# It has the `frame` that covariates are read in, and the `whole` design that is tested, as from
# verified_design(). They differ for shocks that are given with their places. `framings` is a
# function of a variant of that frame, which gives variants of the whole's for its outcomes.

check_design <- function(
  x, ..., shares = NULL, shocks = NULL, shock_controls = NULL, shock_cluster = NULL, .what, .within
) {
  if (!is.null(shares) || !is.null(shocks)) {
    build <- function(x, ..., vcov = NULL) {
      of_places <- shock_builder(shares, shocks, shock_controls, shock_cluster, vcov)
      places_design(read_places(x, ..., .what = .what), of_places, .within)
    }
    return(build(x, ...))
  } else if (!is.null(design_kind(x)$frame)) {
    return(shocks_design(model_for(x), ..., .within = .within))
  }
  read <- function(frame, request) verified_design(frame, request, .within)
  whole <- on_rows(x, ..., .what = .what, .read = read, .from_data = TRUE)
  list(frame = whole$frame, whole = whole, framings = list)
}

# A model of shocks, with `data` that have a row for each shock.
shocks_design <- function(model, data = NULL, ..., .within) {
  check_unused(...)
  rows <- model$shock_rows
  exposed <- rows$exposed %||% rep(TRUE, model$nobs)
  if (!is.data.frame(data) || nrow(data) != length(exposed)) {
    abort(
      "With a model of shocks, `data` must have a row for each of its ", length(exposed),
      " shocks. For the places' columns, pass their fit or formula with `shares` and `shocks`."
    )
  }
  whole <- verified_design(shock_frame(rows), new_request(), .within)
  origin <- list(n = length(exposed), rows = which(exposed))
  frame <- replace(whole$frame, c("data", "origin"), list(data, origin))
  list(frame = frame, whole = whole, framings = list)
}

# Each of the places' outcomes is averaged to the shocks, as their own is.
places_design <- function(places, of_places, within) {
  shocks <- of_places(places)$shock_rows
  whole <- verified_design(shock_frame(shocks), new_request(), within)
  frame <- places$frame
  frame[c("reported", "scanned")] <- NULL
  framing <- function(j, frame) {
    frame <- with_outcomes(frame, frame_outcomes(frame)[j])
    rows <- of_places(as_places(reduce_checked(frame, keep = TRUE), "This"))$shock_rows
    # A shock that none of these places has keeps its row, and so its unit, with no weight.
    among <- function(x) {
      replace(numeric(length(shocks$labels)), match(rows$labels, shocks$labels), x)
    }
    own <- with_outcomes(whole$frame, stats::setNames(list(among(rows$outcome)), frame$outcome))
    own$weights <- among(rows$exposure)
    with_columns(
      own, "endogenous", stats::setNames(list(among(rows$regressor)), shocks$names$endogenous)
    )
  }
  framings <- function(frame) lapply(seq_along(frame_outcomes(frame)), framing, frame)
  list(frame = frame, whole = whole, framings = framings, places = TRUE)
}

# For each of the named `outcomes`, which have a value for each row of the design's `frame`: the
# value of `each` for its reduced model, or the error that says why it has none. The controls that
# are made from an outcome's `inputs` leave for it. `together` is called for those that share rows.
over_outcomes <- function(design, outcomes, inputs, each, together = function(...) NULL) {
  frame <- design$frame
  leaving <- lapply(inputs, function(own) which(made_from(frame$roles$controls, own, frame)))
  alike <- split(seq_along(outcomes), vapply(leaving, toString, ""))
  groups <- unlist(recursive = FALSE, use.names = FALSE, lapply(alike, function(own) {
    lapply(missing_alike(outcomes[own]), function(same) own[same])
  }))
  of_frame <- function(frame) {
    on_outcomes(frame, design$whole$vcov, new_need("check"), function(reduced) {
      together(reduced)
      lapply(reduced, function(own) if (failed(own)) own else attempt(each(own)))
    })
  }
  of_group <- function(own) {
    frame$roles$controls[leaving[[own[[1L]]]]] <- NULL
    found <- attempt(lapply(design$framings(with_outcomes(frame, outcomes[own])), of_frame))
    if (failed(found)) rep(list(found), length(own)) else unlist(found, recursive = FALSE)
  }
  found <- suppressMessages(unlist(lapply(groups, of_group), recursive = FALSE))
  stats::setNames(found[order(unlist(groups))], names(outcomes))
}

# For one outcome, a row for each regressor: its estimate, and the recommended set with its p-value.
outcome_rows <- function(reduced, design, level) {
  model <- finished_model(reduced, design$whole$vcov, new_need("check"))
  found <- if (failed(model)) model else recommendation(model, level)
  if (failed(found)) stop(found)
  sets <- sets_by_term(found$set)
  ends <- vapply(sets, hull, numeric(2L))
  estimate <- found$set[["estimate"]] %||% endogenous_estimates(model)
  list(
    regressor = names(sets), estimate = unname(estimate), lower = unname(ends[1L, ]),
    upper = unname(ends[2L, ]), p.value = unlist(lapply(found$p, c)), set = unname(sets),
    method = rep(found$name, length(sets))
  )
}

# The results that did not fail, as one data frame. A message names each that did, and why.
gathered_rows <- function(found, noun) {
  lost <- vapply(found, failed, NA)
  reasons <- vapply(found[lost], `[[`, "", "reason")
  for (reason in unique(reasons)) {
    inform("Left out ", quote_names(names(reasons)[reasons == reason]), ". ", reason)
  }
  if (all(lost)) {
    abort("No ", noun, " is left to check. ", reasons[[1L]])
  }
  found <- found[!lost]
  columns <- lapply(rlang::set_names(names(found[[1L]])), function(name) {
    unname(do.call(c, unname(lapply(found, `[[`, name))))
  })
  list2DF(c(list(term = rep(names(found), lengths(lapply(found, `[[`, "estimate")))), columns))
}

# What a check's print says of its design.
check_about <- function(design, methods) {
  model <- design$whole$model
  drawn <- isFALSE(is_trusted(model)) && any(methods != "Jackknife")
  facts <- about(model, if (drawn) drawn_caveat(model, NULL))
  facts$notes <- setdiff(facts$notes, model$covariance$design$marked)
  facts
}
