# The places' side of a shift-share design: their rows, and what the controls leave of them.

# The `frame`, the `model` with iid errors and its `reduction`, and the `instrument` as given.
read_places <- function(x, ..., .what) {
  read <- function(frame, request) {
    refuse_arguments(
      request$given[c("vcov", "cluster", "lag")],
      "with ", .what, ", since the shocks are what is random. Cluster those with `shock_cluster`"
    )
    reduce_checked(frame, keep = TRUE)
  }
  as_places(on_rows(x, ..., .what = .what, .read = read, .from_data = TRUE), .what)
}

as_places <- function(places, .what) {
  model <- places$model
  if (model$layout$endogenous > 1L || model$layout$instruments > 1L) {
    unsupported(.what, " needs a model `x` with one endogenous regressor and one instrument.")
  }
  frame <- places$reduction$frame
  pieces <- term_pieces(frame$roles$instruments[[1L]], frame)
  instrument <- list(term_columns(pieces, frame)[[1L]], model$names$instruments)
  c(places, list(frame = frame), stats::setNames(instrument, c("instrument", "instrument_name")))
}

# What Rust needs of the places once their exposure to the shocks' `controls` is a control, and
# whether that has `changed` the model.
with_exposure <- function(places, shares, controls) {
  frame <- places$frame
  reduced <- places
  if (ncol(controls) > 0L) {
    exposure <- core(rs_shares_times(shares, controls))
    # Complete shares that were rounded must not add their rounding as a control.
    sizes <- max(abs(exposure[, 1L])) * apply(abs(controls), 2L, max)
    steady <- apply(exposure, 2L, function(x) diff(range(x))) <= 1e-5 * sizes
    exposure[, steady] <- rep(colMeans(exposure)[steady], each = nrow(exposure))
    frame$variables[["exposure\r"]] <- take_rows(exposure, if (!is.null(frame$rows)) {
      match(seq_len(frame$n), frame$rows)
    })
    frame$roles$controls <- c(frame$roles$controls, list(new_term("exposure\r", "exposure")))
    frame$reported <- NULL
    reduced <- reduce_checked(frame, keep = TRUE)
  }
  reduction <- reduced$reduction
  count <- reduced$model$layout$controls
  residual <- function(j) core(rs_residuals(reduction$source, reduction$handle, count + j, count))
  weights <- take_rows(unclass(frame$weights), frame$rows) %||% rep(1, row_count(frame))
  list(
    roots = sqrt(as.double(weights)),
    residuals = cbind(residual(3L), residual(2L), residual(1L)),
    instrument = places$instrument,
    changed = reduced$model$rank[["controls"]] > places$model$rank[["controls"]],
    model = reduced$model
  )
}
