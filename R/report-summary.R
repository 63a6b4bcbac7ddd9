# The report with everything else that it holds or can give.

max_shown_instruments <- 20L

#' @rdname iv_report
#' @export
summary.iv_report <- function(object, ...) {
  check_unused(...)
  model <- upgrade(object)$model
  linear <- is_linear(model) && !is.null(object$wald)
  parts <- list(
    report = object,
    estimates = if (!is.null(object$wald)) other_estimates(upgrade(object)),
    instruments = if (shows_instruments(model)) instrument_table(model),
    own = if (has_own_estimates(model)) own_estimates(model),
    endogeneity = if (linear && !model_plan(model)$wide) attempt(endogeneity_test(model))
  )
  new_result(lapply(parts, function(part) if (!failed(part)) part), "summary.iv_report")
}

shows_instruments <- function(model) {
  is_linear(model) && !is_compressed(model) && model$rank[["instruments"]] <= max_shown_instruments
}

has_own_estimates <- function(model) {
  shows_instruments(model) && has_one_regressor(model) && model$rank[["instruments"]] > 1L
}

# The estimate from each instrument alone.
own_estimates <- function(model) {
  found <- core(rs_own_estimates(unrepaired(model) %||% model))
  found[!is.finite(found)] <- NA
  instruments <- setdiff(model$names$instruments, model$dropped$instruments)
  colnames(found) <- c("estimate", "std.error", "f")
  data.frame(instrument = instruments, found)
}

own_rows <- function(own) {
  texts <- paste0(format_estimate(own$estimate, own$std.error), ", F ", format_number(own$f, 3L))
  stats::setNames(texts, own$instrument)
}

other_estimates <- function(report) {
  model <- report$model
  estimates <- design_kind(model)$estimates(model)
  estimates$Jackknife <- report$sets[["Jackknife"]]$estimate
  list2DF(c(list(term = model$names$endogenous), lapply(Filter(is.numeric, estimates), unname)))
}

# The instruments' coefficients in the reduced form and in each first stage.
instrument_table <- function(model) {
  found <- core(rs_instrument_coefficients(unrepaired(model) %||% model))
  instruments <- setdiff(model$names$instruments, model$dropped$instruments)
  equations <- c(model$names$outcome, model$names$endogenous)
  data.frame(
    equation = rep(equations, each = length(instruments)),
    term = rep(instruments, length(equations)),
    estimate = c(found$estimates),
    std.error = replace(c(found$errors), is.nan(found$errors), NA)
  )
}

endogeneity_test <- function(model) {
  found <- identified(rs_endogeneity(model, model$residual_df), model)
  law <- reference(if (is_iid(model)) "F" else "chisq", found[[2L]], found[[3L]])
  list(
    statistic = found[[1L]] / if (is_iid(model)) law$df1 else 1,
    reference = law$label,
    p.value = p_value(law, found[[1L]])
  )
}

section <- function(title, rows) {
  if (length(rows) > 0L) c("", title, labelled(names(rows), rows))
}

# With no instrument to spare, LIML is 2SLS and Fuller's estimate only shades it.
estimate_rows <- function(estimates, model) {
  spare <- !is_linear(model) || is_overidentified(model)
  values <- estimates[setdiff(names(estimates), c("term", if (!spare) c("LIML", "Fuller")))]
  row <- function(j) paste(names(values), format_number(unlist(values[j, ])), collapse = ", ")
  stats::setNames(vapply(seq_along(estimates$term), row, ""), estimates$term)
}

instrument_lines <- function(table) {
  terms <- unique(table$term)
  equations <- unique(table$equation)
  cells <- matrix(
    format_estimate(table$estimate, table$std.error),
    length(terms),
    dimnames = list(paste0("  ", terms), equations)
  )
  c(
    "",
    "Instruments' coefficients (standard error) in each first stage and reduced form",
    utils::capture.output(print(
      cells[, c(equations[-1L], equations[[1L]]), drop = FALSE],
      quote = FALSE,
      right = TRUE,
      print.gap = 2L,
      width = 80L
    ))
  )
}

strength_rows <- function(x) {
  statistics <- x$first_stage
  regressors <- statistics$regressors
  span <- function(ends, format) known(ends, paste(format(ends), collapse = " to "))
  each <- function(texts) {
    paste(if (length(texts) > 1L) paste(regressors$term, texts) else texts, collapse = ", ")
  }
  known <- function(values, text) if (length(values) > 0L && !anyNA(values)) text
  jointly <- if (nrow(regressors) > 1L) statistics$kleibergen_paap
  median <- x$strength[["median_bias"]]
  rows <- list(
    "Partial R2" = each(format_number(regressors$partial_r2, 2L)),
    "Test of no first stage" = known(
      regressors$p.calibrated, each(format_p(regressors$p.calibrated))
    ),
    "Cragg-Donald F" = if (is_iid(x$model)) known(jointly, format_number(jointly)),
    "Kleibergen-Paap F" = if (!is_iid(x$model)) known(jointly, format_number(jointly)),
    "Lewis-Mertens" = known(statistics$lewis_mertens, lewis_mertens_text(statistics$lewis_mertens)),
    "Bias of 2SLS" = known(x$strength$bias, paste(
      span(x$strength$bias, format_percent), bias_yardstick(x$model, x$strength)
    )),
    "Median bias" = known(median, paste(span(median, format_percent), "of the bias of OLS")),
    "Size distortion" = span(x$strength$size, format_points) %||%
      known(x$verdict$size, paste("at most about", format_points(x$verdict$size))),
    "Wald's undercoverage" = known(x$distortion, paste0(
      each(format_points(x$distortion)),
      " at most, by Andrews's (2018) bound on what weak instruments cost the Wald interval"
    ))
  )
  unlist(rows)
}

set_rows <- function(x) {
  describe <- function(set, name) {
    sets <- sets_by_term(set)
    texts <- vapply(sets, format_intervals, "")
    test <- known_test(name)
    own <- if (inherits(set, "iv_confset")) set else attr(set, "sets")[[1L]]
    law <- if (!is.null(test$reference)) {
      test$reference(own)
    } else {
      attr(set, "reference") %||% set$reference$label
    }
    holding <- if (length(sets) > 1L) {
      if (isTRUE(test$together)) "projections, which hold together" else "one at a time"
    }
    far <- if (isTRUE(test$far_pieces) && !is.null(known_test(set$test)$advice(set))) {
      "a piece away from the estimate is where the model fits worst, and no evidence"
    }
    scaled <- if (name %in% model_plan(x$model)$scaled) classical_model(x$model)$covariance$label
    paste(
      c(if (length(sets) > 1L) paste(names(sets), texts) else texts, scaled, law, holding, far),
      collapse = "; "
    )
  }
  c(
    unlist(Map(describe, x$sets, names(x$sets))),
    x$reasons[intersect(names(known_tests()), names(x$reasons))]
  )
}

test_rows <- function(x, endogeneity) {
  overidentification <- x$overidentification
  wright <- x$wright$statistic
  rows <- list(
    overidentification = if (!anyNA(overidentification)) {
      paste0(
        format_chisq_result(overidentification), "; the overidentification test. A small p says ",
        "that the instruments give different estimates"
      )
    },
    "Its robust form" = if (!is.null(x$agreement)) {
      paste0(format_p(x$agreement), "; it allows for weak instruments and a small sample")
    },
    Endogeneity = if (!is.null(endogeneity)) {
      paste0(
        format_number(endogeneity$statistic), " on ", endogeneity$reference, ", ",
        format_p(endogeneity$p.value), "; a small p says that OLS and 2SLS differ"
      )
    },
    "Robust against Wald" = if (!is.null(wright)) {
      paste0(
        "the robust GMM set is ", format_number(wright[["L1"]], 3L), " times the size of the Wald ",
        "set, which holds ", format_percent(wright[["L2"]]), " of it (Wright 2002). Under strong ",
        "identification the two coincide"
      )
    }
  )
  names(rows)[[1L]] <- if (is_iid(x$model)) "Sargan" else "Hansen J"
  unlist(rows)
}

exogeneity_reminder <- function(model) {
  probed <- has_one_regressor(model) && !model_plan(model)$wide
  confounding <- probed && (is_iid(model) || !is_chosen(model)) && !is_overidentified(model)
  paste0(
    "All of this assumes exogenous instruments, which no test can show.",
    if (probed) {
      paste0(
        " To probe the result, use iv_balance(), exclusion_confset()",
        if (confounding) ", confounding_confset()", " and iv_influence()."
      )
    }
  )
}

#' @export
print.summary.iv_report <- function(x, ...) {
  local_digits(...)
  report <- upgrade(upgrade(x)$report)
  level <- format_level(report$level)
  large_only <- if (isFALSE(is_trusted(report$model))) {
    "; those with the usual laws need large samples"
  }
  print_lines(
    x,
    c(
      format(report),
      if (!is.null(x$estimates)) section("Estimates", estimate_rows(x$estimates, report$model)),
      if (!is.null(x$instruments)) instrument_lines(x$instruments),
      if (!is.null(x$own)) {
        section("The estimate (standard error) from each instrument alone", own_rows(x$own))
      },
      if (is_linear(report$model)) {
        section(paste0("Strength, with ", level, " intervals"), strength_rows(report))
      },
      section(paste0(level, " robust sets", large_only), set_rows(report)),
      section("Tests", test_rows(report, x$endogeneity)), "",
      wrap(exogeneity_reminder(report$model))
    )
  )
}
