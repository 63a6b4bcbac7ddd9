# The models of several outcomes. Those that are known in the same rows share a reduction: the sweep
# of the effects, the passes over the rows and the first stage.

# The value of `then` for the outcomes of a frame. It is given a list with each one's reduced model,
# as from reduce_model(), or else the error that says why it has none.
on_outcomes <- function(frame, vcov, need, then) {
  outcomes <- frame_outcomes(frame)
  frame <- readied_frame(frame, vcov)
  frame$compresses <- compression_rule(frame, vcov, need)
  # A lag that is chosen, and a compressed design, are each outcome's own.
  reduction <- if (!identical(vcov$lag, "auto")) reduce_frame(frame, keep = TRUE)
  each <- if (is.null(reduction) || (!is.null(reduction$many) && length(outcomes) > 1L)) {
    alone <- function(j) reduce_frame(with_outcomes(frame, outcomes[j]), keep = TRUE)
    lapply(seq_along(outcomes), function(j) outcome_reductions(alone(j))[[1L]])
  } else {
    outcome_reductions(reduction)
  }
  on.exit(lapply(each, function(own) release_effects(own$source)))
  reduce <- function(own) with_covariance(list(reduction = own, model = new_model(own)), vcov, need)
  then(stats::setNames(lapply(each, function(own) attempt(reduce(own))), names(outcomes)))
}

# An outcome's model with its parts, or the error that says why it has none.
finished_model <- function(reduced, vcov, need) {
  if (failed(reduced)) {
    return(reduced)
  }
  attempt({
    model <- add_parts(reduced, need)
    if (must_expand(model, reduced$reduction)) {
      frame <- reduced$reduction$frame
      frame <- with_outcomes(frame, frame_outcomes(frame)[frame$outcome])
      model <- build_model(frame, replace(vcov, "compressible", FALSE), need)
    }
    check_parts(model, need)
  })
}

# For a formula with several outcomes, the model of each by name, or its error.
outcome_models <- function(x, data, ..., keep = NULL, .need) {
  check_keep(keep)
  .need$parts <- union(keep, .need$parts)
  request <- new_request(...)
  data <- if (!missing(data)) data
  outcomes <- unique(formula_outcomes(x))
  build <- function(frame) {
    vcov <- choose_vcov(frame, request)
    on_outcomes(frame, vcov, .need, function(each) lapply(each, finished_model, vcov, .need))
  }
  frame_of <- function(own) model_frame(with_left(x, outcomes[[own[[1L]]]]), data, request)
  if (inherits(data, "iv_moments")) {
    groups <- as.list(seq_along(outcomes))
    models <- lapply(groups, function(own) {
      frame <- frame_of(own)
      stats::setNames(
        list(attempt(build_model(frame, choose_vcov(frame, request), .need))), frame$outcome
      )
    })
  } else if (inherits(data, "tbl_lazy")) {
    groups <- table_missing_alike(outcomes, data, environment(x))
    models <- lapply(groups, function(own) {
      frame <- table_frame(with_left(x, outcomes[[own[[1L]]]]), data, request, outcomes[own[-1L]])
      build(replace(frame, "weighting", list(weights_label(x, request))))
    })
  } else {
    values <- unlist(
      lapply(outcomes, read_outcome, x, check_data(data), request), recursive = FALSE
    )
    groups <- missing_alike(values)
    models <- lapply(groups, function(own) build(with_outcomes(frame_of(own), values[own])))
  }
  models <- unlist(models, recursive = FALSE)[order(unlist(groups))]
  lapply(unique(unlist(lapply(models, function(model) model$covariance$notes))), inform)
  models
}
