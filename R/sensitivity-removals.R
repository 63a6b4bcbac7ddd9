# The results without each unit of one way: from Rust where its formulas are those of a refit, and
# otherwise by refitting.

# The most multiplications for passes over the rows, and the most refits, before units are screened.
most_passes <- 1e9
most_refits <- 500
leaders_a_side <- 4L
# The most units that are each refitted for the recommended test.
most_retested <- 200L

# Rust's own covariance and count of absorbed parameters, and whether a refit would agree with them.
removal_settings <- function(way, whole) {
  vcov <- whole$vcov
  frame <- whole$reduction$frame
  plain <- vcov$type %in% c("iid", "HC0", "HC1", "cluster") && length(vcov$cluster) <= 1L
  convention <- vcov$convention
  usual <- !isFALSE(convention$adjust_parameters) && !identical(convention$df, "residual") &&
    !identical(convention$adjust_clusters, "none")
  nested <- is.null(frame$effects) ||
    (!is.null(way$ids) && length(effect_columns(frame)) == length(frame$effects) &&
      all(nested_effects(frame, list(way$ids))))
  free <- if (is.null(vcov$cluster)) 0 else nested_parameters(frame, list(way$ids))
  list(
    ids = way$ids,
    errors = if (plain) vcov$type else if (is.null(way$ids)) "HC1" else "cluster",
    absorbed = whole$model$rank[["absorbed"]] - free,
    agrees = plain && usual && nested
  )
}

way_removals <- function(way, whole, full, beta0) {
  model <- whole$model
  size <- model$nobs * as.double(ncol(model$factor))
  if (is_compressed(model) || size > 5e8) {
    abort("The model `x` has too many rows and columns for iv_influence().", kind = "too_large")
  }
  settings <- c(removal_settings(way, whole), beta = beta0)
  handle <- core(rs_influence(whole$reduction, model, settings, runtime()))
  removals <- function(units) {
    found <- core(rs_removals(handle, units, runtime()))
    stats::setNames(found[c("estimate", "f", "p_value", "instruments", "ar")], c(names(full), "ar"))
  }
  count <- length(way$labels)
  cost <- count * size * (full[["instruments"]] + 2)
  found <- removals(NULL)
  exact <- if (settings$agrees && is_iid(model)) {
    integer()
  } else if (cost <= most_passes && (settings$agrees || count <= most_refits)) {
    seq_len(count)
  } else {
    leading_units(found, full)
  }
  if (!settings$agrees) {
    found <- rescaled_screen(found, removals(count + 1L), full, model, beta0)
  }
  better <- if (settings$agrees) removals(exact) else refitted(exact, way, whole, beta0)
  for (name in names(full)) {
    found[[name]] <- replace(found[[name]], exact, better[[name]])
    found[[name]][is.nan(found[[name]])] <- NA
  }
  is_exact <- replace(rep(settings$agrees && is_iid(model), count), exact, TRUE)
  units <- list2DF(c(list(unit = way$labels), found[names(full)], list(exact = is_exact)))
  wild <- wild_units(way, whole$reduction)
  if (length(wild) > 0L) {
    units[wild, -1L] <- c(refitted(wild, way, whole, beta0), TRUE)
  }
  units
}

# The units that hold nearly all of some column's variation, as a mistyped value does. Taking such a
# unit from the sums leaves only rounding, so it is refitted.
wild_units <- function(way, reduction) {
  frame <- reduction$frame
  wild <- function(x) {
    squares <- (x - stats::median(x[round(seq(1, length(x), length.out = 101L))]))^2
    squares <- if (is.null(way$ids)) squares else rowsum(squares, way$ids)
    if (max(squares) > (1 - 1e-3) * sum(squares)) which.max(squares)
  }
  measured <- function(x) is.numeric(unclass(x)) && !is.factor(x)
  columns <- Filter(measured, c(frame$variables, list(frame$response, frame$weights)))
  each <- function(x) {
    x <- take_rows(unclass(x), frame$rows)
    if (is.matrix(x)) lapply(seq_len(ncol(x)), function(j) wild(x[, j])) else wild(x)
  }
  unique(unlist(lapply(columns, each), use.names = FALSE))
}

# The units at either extreme of a result, and some of those that take an instrument.
leading_units <- function(found, full) {
  least <- function(x) {
    count <- min(leaders_a_side, sum(!is.na(x)))
    if (count > 0L) utils::head(which(x <= sort(x, partial = count)[[count]]), count)
  }
  lost <- utils::head(which(found$instruments < full[["instruments"]]), 5L * leaders_a_side)
  sides <- list(found$estimate, -found$estimate, found$f, found$ar, -found$ar)
  unique(c(lost, unlist(lapply(sides, least))))
}

# A screen under a simpler covariance shows how far each unit moves the model's own statistics.
rescaled_screen <- function(found, simple, full, model, beta0) {
  own <- ar_test(model, beta0 = beta0, dist = "F")$statistic[[1L]] * full[["instruments"]]
  statistics <- own * found$ar / simple$ar
  known <- is.finite(statistics)
  found$p.value[known] <- p_value(ar_reference(problem(model), "F"), statistics[known])
  found$f <- full[["f"]] * found$f / simple$f
  found
}

# For each of some `units`, the value of `refit` for the frame without it and the covariance.
each_removal <- function(units, way, whole, refit, value) {
  frame <- whole$reduction$frame
  rows <- frame$rows %||% seq_len(frame$n)
  vcov <- pinned_vcov(whole$vcov, frame, rows)
  frame[c("reported", "whole")] <- list(NULL, rows)
  without <- function(unit) {
    frame$rows <- if (is.null(way$ids)) rows[-unit] else rows[way$ids != unit]
    refit(frame, vcov)
  }
  vapply(units, without, value)
}

# A way's `units` with the p-values of the test that a report would recommend without each. Beyond
# the leaders, they are read off the leaders' by how far the estimate moves.
retested <- function(units, way, whole, full, beta0, level) {
  own <- seq_len(nrow(units))
  if (length(own) > most_retested) {
    own <- leading_units(c(units, list(ar = units$p.value)), full)
  }
  p <- each_removal(own, way, whole, value = 0, refit = function(frame, vcov) {
    model <- attempt(suppressMessages(build_model(frame, vcov, new_need("check"))))
    found <- if (failed(model)) model else recommendation(model, level, at = beta0)
    if (failed(found)) NA_real_ else found$p[[1L]]
  })
  estimates <- c(units$estimate[own], full[["estimate"]])
  scores <- -stats::qnorm(pmax(c(p, full[["p.value"]]), 1e-300) / 2) * sign(estimates - beta0)
  tested <- replace(estimates, is.na(scores), NA)
  knots <- unique(c(which.min(tested), length(tested), which.max(tested)))
  read <- if (length(unique(estimates[knots])) > 1L) {
    stats::approx(estimates[knots], scores[knots], units$estimate, rule = 2L, ties = mean)$y
  } else {
    scores[[length(scores)]] + 0 * units$estimate
  }
  units$p.value <- replace(2 * stats::pnorm(-abs(read)), own, p)
  units$exact <- units$exact & seq_len(nrow(units)) %in% own
  units
}

refitted <- function(units, way, whole, beta0) {
  without <- function(frame, vcov) {
    model <- attempt(suppressMessages(reduce_model(frame, vcov)$model))
    found <- if (failed(model)) model else attempt(refit_summary(model, beta0))
    if (!failed(found)) {
      return(found)
    }
    # The estimate may stand where the covariance does not.
    model <- attempt(reduce_model(frame, new_vcov("iid"))$model)
    found <- if (!failed(model)) attempt(refit_summary(model, beta0))
    if (is.numeric(found)) replace(found, 2:3, NA) else c(NA, NA, NA, 0)
  }
  value <- c(estimate = 0, f = 0, p.value = 0, instruments = 0)
  as.data.frame(t(each_removal(units, way, whole, without, value)))
}
