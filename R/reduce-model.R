# The iv_model of a reduction, and what can be read from any.

widest_term <- function(reduction) {
  terms <- frame_terms(reduction$frame)
  widths <- vapply(reduction$design$terms[seq_along(terms)], term_width, 0)
  if (!reduction$design$compress && max(widths) > 1) {
    label <- quote_names(written_label(terms[[which.max(widths)]]))
    paste0(" The widest term is ", label, ", with ", count_of(max(widths), "column"), ".")
  }
}

# For each control's column, the variable whose term it belongs to, if it is of one alone. A fit
# that writes out its own columns has only their names to go by.
control_variables <- function(reduction) {
  frame <- reduction$frame
  own <- reduction$design$role == "controls"
  if (is.null(frame$control_terms)) {
    single <- function(term) if (length(term$variables) == 1L) written_label(term) else ""
    return(
      unwrapped(valid_text(vapply(frame$roles$controls, single, "")))[reduction$design$term[own]]
    )
  }
  names <- reduction$design$names[own]
  found <- character(length(names))
  labels <- valid_text(frame$control_terms)
  for (label in labels[order(nchar(labels))]) {
    start <- if (startsWith(label, "i(")) paste0(unwrapped(label), "::") else label
    alone <- !grepl(":", substring(names, nchar(start) + 1L), fixed = TRUE)
    found[startsWith(names, start) & alone] <- unwrapped(label)
  }
  found
}

check_reduction <- function(reduction, model) {
  layout <- model$layout
  endogenous <- model$names$endogenous
  if (model$residual_df < 1) {
    abort(
      "There are no residual degrees of freedom: ", count_of(model$nobs, "row"), " for ",
      format_count(model$nobs - model$residual_df), " independent controls and instruments.",
      widest_term(reduction)
    )
  }
  if (model$rank[["instruments"]] == 0L) {
    abort(
      "The model has no excluded instrument",
      if (layout$instruments > 0L) {
        absorbed <- if (is_compressed(model)) "them" else quote_names(model$dropped$instruments)
        paste0(": the controls or fixed effects absorb ", absorbed)
      },
      ".", kind = c("absorbed", "input")
    )
  }
  absorbed <- fitted_exactly(reduction, layout$controls)
  if (any(absorbed)) {
    abort(
      "The controls or fixed effects fit ", quote_names(endogenous[absorbed]), " exactly, so ",
      "nothing is left for the instruments to explain. Remove it."
    )
  }
  exact <- fitted_exactly(reduction, layout$controls + layout$instruments)
  if (any(exact)) {
    abort(
      "The instruments fit ", quote_names(endogenous[exact]), " exactly, so it is not endogenous. ",
      "List it as a control, or remove the instrument that repeats it."
    )
  }
  if (model$factor[[length(model$factor)]] == 0 && model$residual_df > layout$endogenous) {
    squares <- model$factor[, ncol(model$factor)]^2
    whole <- reduction$source$norms[ncol(model$factor) - 1L + reduction$outcome] %||% sum(squares)
    absorbed <- sum(squares[seq_along(squares) > layout$controls]) <= 1e-14 * whole
    cause <- if (absorbed) "The controls or fixed effects" else "The regressors and instruments"
    abort(
      cause, " fit the outcome ", quote_names(model$names$outcome),
      " exactly, so there is no error to make inference about.",
      kind = c(if (!absorbed) "determined", "input"),
      fields = list(reason = paste(cause, "fit it exactly."))
    )
  }
}

# The model with iid errors.
new_model <- function(reduction) {
  model <- unchecked_model(reduction)
  check_reduction(reduction, model)
  model
}

# Every linear model starts here, with:
#   factor, layout       the triangular factor of its columns, and how many have each role
#   names, order         the columns' names by role, and the order in which coefficients are shown
#   nobs, rank, residual_df, instrument_columns  its counts
#   source, weighted, row_noun  what it was made from
#   dropped              the rows and columns that were left out
#   compressed           whether its instruments stayed as factors, outside the `factor`
#   control_variables    which controls make up each variable, for a benchmark
#   covariance           here the classical one, which with_covariance() replaces
# The plan's parts, and what a report says of the rows, are added later:
#   ways, named          each way's scores for the tests that draw; and those with named controls
#   jackknife            its polynomials, or the reason for none
#   summary, leniency    what a table shows of the design; and whether an instrument is a mean of x
#   shock_rows, places, effective_shocks, rotemberg  for a model of shocks
#   averaged             whether its ways are those of the average effect; never saved
unchecked_model <- function(reduction) {
  frame <- reduction$frame
  design <- reduction$design
  role <- design$role
  roles <- c(controls = "controls", instruments = "instruments", endogenous = "endogenous")
  names <- lapply(roles, function(own) design$names[role == own])
  pivots <- reduction$factor[cbind(seq_along(role), seq_along(role))]
  redundant <- lapply(roles, function(own) pivots[role == own] == 0)
  rank <- design[["rank"]] %||%
    c(vapply(redundant[1:2], function(x) sum(!x), 0L), absorbed = reduction$source$rank %||% 0)
  compressed <- !is.null(reduction$many)
  n <- frame$nobs %||% row_count(frame)
  model <- new_result(
    list(
      factor = reduction$factor,
      layout = c(as.list(lengths(names)), intercept = design$intercept),
      names = c(
        names,
        list(
          outcome = valid_text(frame$outcome),
          absorbed = names(frame$effects) %||% frame$effect_names
        )
      ),
      order = order(design$place[role != "instruments"], na.last = NA),
      nobs = n,
      rank = rank,
      instrument_columns = design$instrument_columns,
      compressed = compressed,
      residual_df = n - sum(rank),
      source = c(intersect(c("table", "moments"), names(frame)), "rows")[[1L]],
      weighted = frame$weighted %||% !is.null(frame$weights),
      dropped = list(
        rows = frame$dropped_rows %||% 0L,
        singletons = frame$singletons,
        controls = names$controls[redundant$controls],
        instruments = names$instruments[redundant$instruments & !compressed]
      )
    ),
    "iv_model"
  )
  model$row_noun <- frame$row_noun
  model$control_variables <- if (!compressed && rank[["instruments"]] == 1L) {
    shared(reduction, "variables", control_variables(reduction))
  }
  model$covariance <- iid_covariance(model)
  model
}

iid_covariance <- function(model, convention = NULL) {
  counted <- counted_df(model, convention)
  divisors <- if (isFALSE(convention$adjust_parameters)) rep(counted$rows - 1, 2L) else counted$left
  list(
    type = "iid",
    label = "iid",
    df = counted$df[[1L]],
    structural_df = counted$df[[2L]],
    divisor = divisors[[1L]],
    structural_divisor = divisors[[2L]]
  )
}

is_iid <- function(model) {
  model$covariance$type == "iid"
}

# The coefficients of 2SLS, with any fixed effects.
counted_parameters <- function(model) {
  model$rank[["controls"]] + model$rank[["absorbed"]] + model$layout$endogenous
}

# The rows counted; and for the reduced form and 2SLS, what the parameters leave of them and the
# residual degrees of freedom.
counted_df <- function(model, convention) {
  spare <- model$rank[["instruments"]] - model$layout$endogenous
  rows <- convention$rows %||% model$nobs
  parameters <- convention$parameters %||% counted_parameters(model)
  left <- rows - parameters
  df <- convention$residual_df %||% left
  list(rows = rows, left = left - c(spare, 0), df = df - c(spare, 0))
}

is_compressed <- function(model) {
  isTRUE(model$compressed)
}

has_jackknife <- function(model) {
  !is.null(model$jackknife$score)
}

has_one_regressor <- function(model) {
  is_linear(model) && model$layout$endogenous == 1L
}

is_overidentified <- function(model) {
  model$rank[["instruments"]] > model$layout$endogenous
}
