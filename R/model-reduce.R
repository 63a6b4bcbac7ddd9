# From a frame to an iv_model. A reduction is the frame with its design, the source that Rust
# read, and the triangular factor that came back.

rows_source <- function(design, frame) {
  if (!is.null(frame$table)) {
    absorbed <- length(frame$table$effects) > 0L
    return(if (absorbed) swept_table_source(design, frame) else table_source(design, frame))
  }
  source <- list(terms = design$terms, n = frame$n, rows = frame$rows, weights = frame$weights)
  if (is.null(frame$effects)) source else swept_source(source, frame)
}

ill_conditioned <- function(design, frame, advice) {
  function(failure) {
    paste0(
      "The design is too ill-conditioned for sums: ",
      quote_names(c(design$names, frame$outcome)[[failure$location + 1L]]),
      " is nearly a combination of the columns before it. ", advice
    )
  }
}

# `keep` asks for a handle from which residuals can be formed.
factorise <- function(frame, keep) {
  frame <- code_effects(frame)
  design <- build_design(frame)
  if (design$compress) {
    return(
      if (isTRUE(frame$scanned)) {
        compress(design, frame)
      } else {
        factorise(drop_incomplete(frame), keep)
      }
    )
  } else if (isTRUE(frame$robust)) {
    check_robust_size(design$role)
  }
  if (!is.null(frame$moments)) {
    return(list(frame = frame, design = design, factor = factorise_moments(design, frame)))
  }
  source <- rows_source(design, frame)
  done <- source
  if (!inherits(source, "girtest_failure")) {
    done <- rs_factorise(source, design$intercept, isTRUE(frame$ranks_as_lm), keep, runtime())
  }
  if (identical(done$kind, "non_finite")) {
    if (!isTRUE(frame$scanned)) {
      return(factorise(drop_incomplete(frame), keep))
    }
    check_finite(frame)
  }
  done <- core(done, ill_conditioned = ill_conditioned(design, frame, "Centre or drop it."))
  c(list(frame = frame, design = design, source = source), done)
}

# Which endogenous columns have no residual after the first `count` columns.
fitted_exactly <- function(reduction, count) {
  factor <- reduction$factor
  columns <- which(reduction$design$role == "endogenous")
  exact <- function(column) {
    squares <- factor[, column]^2
    after <- function(skipped) sum(squares[seq_along(squares) > skipped])
    whole <- reduction$source$norms[column] %||% after(reduction$design$intercept)
    after(count) <= 1e-14 * whole + 1e-28 * sum(squares)
  }
  vapply(columns, exact, NA)
}

# A term may be coded differently on the two sides, as `f` is beside `f:g`. If it is made from the
# exogenous variables alone and they fit it exactly, it is a control. NULL if there is none.
promote_controls <- function(reduction) {
  frame <- reduction$frame
  design <- reduction$design
  exact <- fitted_exactly(reduction, sum(design$role != "endogenous"))
  if (!any(exact) || !is.null(reduction$many)) {
    return(NULL)
  }
  made_from <- function(terms) unlist(frame$sources[variables_of(terms)])
  exogenous <- made_from(c(frame$roles$controls, frame$roles$instruments))
  promoted <- vapply(
    seq_along(frame$roles$endogenous),
    function(i) {
      all(exact[design$term[design$role == "endogenous"] == i]) &&
        all(made_from(frame$roles$endogenous[i]) %in% exogenous)
    },
    NA
  )
  if (is.null(frame$sources) || !any(promoted) || all(promoted)) {
    return(NULL)
  }
  controls <- c(frame$roles$controls, frame$roles$endogenous[promoted])
  frame$roles$controls <- controls[order(!vapply(controls, is_intercept, NA))]
  frame$roles$endogenous <- frame$roles$endogenous[!promoted]
  frame
}

# The instruments may fit some of the endogenous columns exactly, as where everyone in a group
# complies, or controls stand in two matrices. 2SLS takes those as controls. NULL if there are none.
promote_columns <- function(reduction) {
  frame <- reduction$frame
  design <- reduction$design
  exact <- fitted_exactly(reduction, sum(design$role != "endogenous"))
  absorbed <- fitted_exactly(reduction, sum(design$role == "controls"))
  if (!any(exact) || all(exact) || any(absorbed) || !is.null(frame$nobs)) {
    return(NULL)
  }
  own <- design$role == "endogenous"
  keys <- paste0(design$names[own], "\r")
  write_out <- function(term) term_columns(term_pieces(term, frame), frame["n"])
  frame$variables[keys] <- unlist(lapply(frame$roles$endogenous, write_out), recursive = FALSE)
  placed <- function(key, name, place) c(new_term(key, name), place = place)
  terms <- unname(Map(placed, keys, design$names[own], design$place[own]))
  frame$roles$controls <- c(frame$roles$controls, terms[exact])
  frame$roles$endogenous <- terms[!exact]
  inform(
    "The instruments fit ", quote_names(design$names[own][exact]),
    " exactly, so it is taken as a control."
  )
  frame
}

reduce_frame <- function(frame, keep) {
  if (is.null(frame$nobs) && needs_row_scan(frame)) {
    frame <- drop_incomplete(frame)
  }
  reduction <- factorise(frame, keep)
  promoted <- promote_controls(reduction)
  reduction <- if (is.null(promoted)) reduction else factorise(promoted, keep)
  check_frame_exogenous(reduction$frame)
  promoted <- promote_columns(reduction)
  if (is.null(promoted)) reduction else factorise(promoted, keep)
}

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
  inner <- function(label) sub(paste0(meant_pattern, "([^,()]*).*"), "\\4", label, perl = TRUE)
  if (is.null(frame$control_terms)) {
    single <- function(term) if (length(term$variables) == 1L) written_label(term) else ""
    return(inner(valid_text(vapply(frame$roles$controls, single, "")))[reduction$design$term[own]])
  }
  names <- reduction$design$names[own]
  found <- character(length(names))
  labels <- valid_text(frame$control_terms)
  for (label in labels[order(nchar(labels))]) {
    start <- if (startsWith(label, "i(")) paste0(inner(label), "::") else label
    alone <- !grepl(":", substring(names, nchar(start) + 1L), fixed = TRUE)
    found[startsWith(names, start) & alone] <- inner(label)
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
      "."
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
    abort(
      "The regressors and instruments fit the outcome ", quote_names(model$names$outcome),
      " exactly, so there is no error to make inference about."
    )
  }
}

# The model with iid errors.
new_model <- function(reduction) {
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
    control_variables(reduction)
  }
  check_reduction(reduction, model)
  model$covariance <- iid_covariance(model)
  model
}
