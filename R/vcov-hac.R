# Newey and West's covariance for one time series, in the order of the rows or of a `time`.

vcov_hac <- function() {
  list(
    needs = c(lag = "`lag =`"),
    sources = c("rows", "gmm"),
    label = function(vcov) paste0("HAC (Bartlett, ", count_of(vcov$lag, "lag"), ")"),
    recipe = hac_recipe
  )
}

# The place of each row's time among the distinct times, which are taken to be evenly spaced.
used_periods <- function(column, frame) {
  time <- used_values(column, frame, "time", read_time)
  match(time, sort(unique(time)))
}

refuse_repeated_times <- function(column, where = NULL) {
  abort(
    "The time ", quote_names(column$name), " repeats", where, ". Name each row's unit as in ",
    "`NW(4) ~ unit + time`, or use `DK(4) ~ time`, which allows repeats."
  )
}

# Without `periods`, each row is one.
time_blocks <- function(periods, vcov, model) {
  count <- if (is.null(periods)) model$nobs else max(periods)
  cut <- function(k) take_rows(core(rs_time_blocks(count, vcov$lag, k)), periods)
  units <- new_units(cut(model$rank[["instruments"]]), "block", serial = TRUE, cut = cut)
  c(units, list(periods = periods))
}

hac_recipe <- function(vcov, reduction, model) {
  periods <- if (!is.null(vcov$time)) used_periods(vcov$time, reduction$frame)
  if (anyDuplicated(periods)) {
    refuse_repeated_times(vcov$time)
  }
  if (identical(vcov$lag, "auto")) {
    vcov$lag <- identified(rs_automatic_lag(reduction, model, periods), model)
  } else if (vcov$lag >= model$nobs) {
    abort("`lag` must be less than the number of rows.")
  }
  if (!is.null(periods) || !is.null(vcov$convention)) {
    return(period_recipe(vcov, model, periods, model$nobs, time_blocks(periods, vcov, model)))
  }
  kind <- if (vcov$lag > 0) "serial" else "independent"
  list(
    passes = list(new_pass(kind, lag = vcov$lag)),
    factors = parameter_factors(model, NULL),
    fields = list(label = vcov$label(vcov), lag = vcov$lag),
    units = list(if (vcov$lag > 0) time_blocks(NULL, vcov, model) else new_units(NULL, "row"))
  )
}

# Bartlett's kernel along a time `line`, with fixest's factors, which treat `count` periods as it
# does clusters.
period_recipe <- function(vcov, model, line, count, units) {
  convention <- vcov$convention
  if (count < 2L) {
    abort("This covariance needs at least two periods.")
  }
  weight <- if (identical(convention$adjust_clusters, "none")) 1 else count / (count - 1)
  df <- if (identical(convention$df, "residual")) {
    counted_df(model, convention)$df
  } else {
    convention$df
  }
  df <- rep_len(df %||% (count - 1), 2L)
  periods <- if (!is.null(line)) as.double(line)
  list(
    passes = list(new_pass("serial", lag = vcov$lag, periods = periods, weight = weight)),
    factors = parameter_factors(model, convention, spent = 1),
    fields = list(
      label = vcov$label(vcov),
      lag = vcov$lag,
      df = df[[1L]],
      structural_df = df[[2L]]
    ),
    units = list(units)
  )
}
