# The checks of what reading 2SLS as a complier average assumes.

# A variable with more values is cut: an outcome at its deciles, and a covariate at its median.
most_cells_uncut <- 10L
most_resets <- 5L

# The treatment, and a dummy for each cell of the outcome with treatment, or less one without it.
outcome_cells <- function(x, y, frame) {
  used <- take_rows(y, frame$rows)
  if (length(unique(used)) > most_cells_uncut) {
    y <- findInterval(
      y, stats::quantile(used, 1:9 / 10, type = 1L, names = FALSE), left.open = TRUE
    )
  }
  arm <- function(treated) {
    cells <- sort(unique(take_rows(y, frame$rows)[take_rows(x, frame$rows) == treated]))
    lapply(cells, function(cell) (y == cell) * (x - 1 + treated))
  }
  cells <- c(list(x), arm(1), arm(0))
  stats::setNames(cells, paste("cell", seq_along(cells)))
}

# The p-value, and whether the test is `blind`.
monotonicity_test <- function(design, plan, x, y, level) {
  cells <- outcome_cells(x, y, design$frame)
  frames <- if (is.null(design$places)) {
    list(with_outcomes(design$frame, cells))
  } else {
    shock_cells(design, cells[-1L])
  }
  parts <- function(frame) {
    frame <- readied_frame(frame, design$whole$vcov)
    if (plan$jackknife) {
      frame$compresses <- function(columns) TRUE
      frame <- code_effects(drop_incomplete(frame))
      own <- list(frame = frame, design = build_design(frame))
      with_cell <- function(cell) {
        replace(own, "frame", list(replace(frame, "response", list(cell))))
      }
      return(joint_parts(lapply(frame_outcomes(frame), with_cell), NULL, plan))
    }
    reductions <- outcome_reductions(reduce_frame(frame, keep = TRUE))
    on.exit(release_effects(reductions[[1L]]$source))
    joint_parts(reductions, unchecked_model(reductions[[1L]]), plan)
  }
  found <- adjusted_p_values(suppressMessages(lapply(frames, parts)), plan, c(-1, 1), level)
  list(monotonicity = max(apply(found$p, 2L, min)), blind = found$blind)
}

# The places' cells at the level of the shocks, in one frame with their treatment, which can be no
# model's outcome.
shock_cells <- function(design, cells) {
  each <- lapply(seq_along(cells), function(j) {
    attempt(design$framings(with_outcomes(design$frame, cells[j])))
  })
  frames <- unlist(Filter(Negate(failed), each), recursive = FALSE)
  cells <- c(
    role_columns(frames[[1L]], "endogenous"), unlist(lapply(frames, frame_outcomes), FALSE)
  )
  list(with_outcomes(frames[[1L]], cells))
}

# The one column that stands for the instruments: the instrument, or else their fitted first stage.
instrument_index <- function(design, plan) {
  whole <- design$whole
  reduction <- whole$reduction
  frame <- whole$frame
  layout <- whole$model$layout
  if (layout$instruments == 1L) {
    return(role_columns(frame, "instruments")[[1L]])
  }
  fit <- if (plan$jackknife) {
    part <- jackknife_scores(reduction, plan$ids[[1L]], list(frame$response))
    replace(rep(NA_real_, row_count(frame)), part$places, part$instrument)
  } else {
    column <- layout$controls + layout$instruments + 1L
    left <- function(after) core(rs_residuals(reduction$source, reduction$handle, column, after))
    left(layout$controls) - left(column - 1L)
  }
  index <- spread_rows(fit / sqrt(take_rows(unclass(frame$weights), frame$rows) %||% 1), frame)
  # It is scaled, and signed, so that the whole sample's first stage is one.
  own <- with_columns(design$frame, "instruments", list(index = index))
  index * first_stage_row(own, whole$vcov)$estimate
}

first_stage_row <- function(frame, vcov) {
  model <- suppressMessages(build_model(frame, vcov, new_need("default")))
  found <- core(rs_instrument_coefficients(unrepaired(model) %||% model))
  p <- first_stage_statistics(new_analysis(model))$regressors$p.value
  list(
    estimate = found$estimates[[2L]], std.error = found$errors[[2L]], p.value = p, nobs = model$nobs
  )
}

covariate_groups <- function(covariate, name, frame) {
  x <- covariate$values
  used <- take_rows(x, frame$rows)
  if (!is_categorical(x) && length(unique(used)) > most_cells_uncut) {
    middle <- stats::median(unclass(used), na.rm = TRUE)
    groups <- group_rows(unclass(x) > middle, frame)
    return(
      stats::setNames(groups, paste(name, c("<=", ">"), format_number(middle))[seq_along(groups)])
    )
  }
  groups <- group_rows(x, frame)
  stats::setNames(groups, sprintf("%s: %s", unwrapped(name), valid_text(names(groups))))
}

group_first_stages <- function(design, plan, covariates) {
  if (length(covariates) == 0L) {
    return(NULL)
  }
  index <- instrument_index(design, plan)
  frame <- with_columns(design$frame, "instruments", list(index = index))
  groups <- Map(covariate_groups, covariates, names(covariates), list(frame))
  groups <- unlist(unname(Filter(function(own) length(own) > 1L, groups)), recursive = FALSE)
  row <- function(rows) {
    found <- attempt(first_stage_row(replace(frame, "rows", list(rows)), design$whole$vcov))
    none <- list(estimate = NA_real_, std.error = NA_real_, p.value = NA_real_, nobs = length(rows))
    list2DF(if (failed(found)) none else found)
  }
  groups <- c(list(all = rows_in_use(frame)), groups)
  table <- cbind(group = names(groups), do.call(rbind, unname(lapply(groups, row))))
  table$reversed <- table$estimate * table$estimate[[1L]] < 0
  table
}

# Ramsey's test for each instrument: NULL if they are too many, and no rows if the controls are
# saturated.
instrument_resets <- function(whole) {
  model <- whole$model
  frame <- whole$frame
  if (is_compressed(model) || model$layout$instruments > most_resets) {
    return(NULL)
  }
  instruments <- role_columns(frame, "instruments")
  roots <- sqrt(take_rows(unclass(frame$weights), frame$rows) %||% 1)
  test <- function(j) {
    place <- model$layout$controls
    reduction <- whole$reduction
    left <- core(rs_residuals(reduction$source, reduction$handle, place + j, place)) / roots
    fit <- take_rows(instruments[[j]], frame$rows) - left
    if (stats::sd(fit) <= 1e-7 * stats::sd(left)) {
      return(NULL)
    }
    fit <- spread_rows((fit - mean(fit)) / stats::sd(fit), frame)
    own <- with_columns(frame, "endogenous", instruments[j])
    own <- with_columns(own, "instruments", list(square = fit^2, cube = fit^3))
    found <- attempt(suppressMessages(build_model(own, whole$vcov, new_need("default"))))
    if (!failed(found)) {
      found <- first_stage_statistics(new_analysis(found))$regressors
      data.frame(instrument = names(instruments)[[j]], statistic = found$f, p.value = found$p.value)
    } else if (!inherits(found, "girtest_error_absorbed")) {
      data.frame(instrument = names(instruments)[[j]], statistic = NA_real_, p.value = NA_real_)
    }
  }
  none <- data.frame(instrument = character(), statistic = numeric(), p.value = numeric())
  do.call(rbind, c(list(none), lapply(seq_along(instruments), test)))
}
