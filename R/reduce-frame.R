# From a frame to an iv_model. A reduction is the frame with its design, the source that Rust
# read, and the triangular factor that came back. It may carry several outcomes.

rows_source <- function(design, frame) {
  if (!is.null(frame$table)) {
    absorbed <- length(frame$table$effects) > 0L
    return(if (absorbed) swept_table_source(design, frame) else table_source(design, frame))
  }
  source <- list(terms = design$terms, n = frame$n, rows = frame$rows, weights = frame$weights)
  if (is.null(frame$effects)) source else swept_source(source, frame)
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

# The reduction of each outcome alone. They keep the source and the handle of all, and a `memory` of
# the passes over those. `kept` says which of all the columns are not redundant.
outcome_reductions <- function(reduction) {
  outcomes <- frame_outcomes(reduction$frame)
  whole <- reduction$factor
  common <- seq_along(reduction$design$role)
  reduction[c("memory", "kept")] <- list(new.env(parent = emptyenv()), diag(whole) != 0)
  lapply(seq_len(ncol(whole) - length(common)), function(j) {
    own <- length(common) + j
    if (ncol(whole) > length(common) + 1L) {
      factor <- whole[c(common, own), c(common, own)]
      left <- sum(whole[-common, own]^2)
      size <- reduction$source$norms[own] %||% sum(whole[-1L, own]^2)
      factor[[length(factor)]] <- sqrt(left) * (left > 1e-14 * size + 1e-28 * whole[1L, own]^2)
      reduction$factor <- factor
    }
    reduction$frame[c("outcome", "response")] <- list(names(outcomes)[[j]], outcomes[[j]])
    c(reduction, list(outcome = j, outcomes = ncol(whole) - length(common)))
  })
}

# A `value` that is the same for all the outcomes of a reduction, and so is computed once.
shared <- function(reduction, name, value) {
  if (reduction$outcomes == 1L) {
    return(value)
  } else if (!exists(name, reduction$memory, inherits = FALSE)) {
    assign(name, value, reduction$memory)
  }
  reduction$memory[[name]]
}

# This outcome's among the `results` of a pass, which gives them all.
own_result <- function(reduction, name, results) {
  shared(reduction, name, results)[[reduction$outcome]]
}
