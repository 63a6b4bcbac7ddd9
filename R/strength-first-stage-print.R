# The printed first stage.

threshold_text <- function(thresholds, values) {
  paste0(thresholds, ": ", formatC(values, format = "f", digits = 2L), collapse = ", ")
}

lewis_mertens_text <- function(values, digits = 4L) {
  values <- format_number(values, digits)
  paste0(values[[1L]], "; above ", values[[2L]], " the bias is under 10%")
}

critical_lines <- function(x) {
  stock_yogo <- x$stock_yogo[!is.na(x$stock_yogo)]
  kinds <- split(as.list(stock_yogo), substr(names(stock_yogo), 1L, 4L))
  texts <- vapply(kinds, function(x) threshold_text(substring(names(x), 6L), unlist(x)), "")
  effective <- x$effective_f_critical
  c(
    if (length(kinds) > 0L) {
      c(
        "", "Stock-Yogo 5% critical values for Cragg-Donald (iid errors only)",
        labelled(paste("2SLS", names(kinds)), texts)
      )
    },
    if (!is.null(effective)) {
      texts <- vapply(
        effective[-1L], threshold_text, "",
        thresholds = paste0(100 * effective$tau, "%")
      )
      c(
        "", "Montiel Olea-Pflueger 5% critical values for the effective F",
        labelled(c("2SLS bias", "Simplified"), texts)
      )
    }
  )
}

#' @export
print.first_stage <- function(x, digits = 4L, ...) {
  check_unused(...)
  regressors <- x$regressors
  columns <- c(
    "F" = "f", if (!x$iid) c("Robust F" = "robust_f", "Effective F" = "effective_f"),
    if (nrow(regressors) > 1L) c("Conditional F" = "conditional_f"), "Partial R2" = "partial_r2",
    if (!is.null(x[["reference"]])) {
      c("p-value" = "p.value")
    } else if (!x$iid && !is.null(regressors$p.calibrated)) {
      c("Calibrated p" = "p.calibrated")
    }
  )
  table <- vapply(regressors[columns], format_number, regressors$term, digits)
  table <- matrix(
    table,
    nrow(regressors),
    dimnames = list(paste0("  ", regressors$term), names(columns))
  )
  tests <- list(x$kleibergen_paap_lm, x$overidentification)
  names(tests) <- if (x$iid) c("Anderson LM", "Sargan") else c("Kleibergen-Paap LM", "Hansen J")
  summaries <- c(
    "Cragg-Donald F" = if (is.na(x$cragg_donald)) {
      "none: the model is not identified"
    } else {
      format_number(x$cragg_donald, digits)
    },
    "Kleibergen-Paap F" = if (!x$iid) format_number(x$kleibergen_paap, digits),
    "Lewis-Mertens" = if (length(x$lewis_mertens) > 0L && !anyNA(x$lewis_mertens)) {
      lewis_mertens_text(x$lewis_mertens, digits)
    },
    vapply(Filter(Negate(anyNA), tests), format_chisq_result, "")
  )
  textbook <- reference("F", regressors$df1[[1L]], regressors$df2[[1L]])$label
  print_lines(
    x,
    c(
      "First stage", "",
      utils::capture.output(print(table, quote = FALSE, right = TRUE, print.gap = 2L)), "",
      labelled(names(summaries), summaries), critical_lines(x), "", wrap(x$reasons),
      about_lines(x$about, x[["reference"]] %||% textbook)
    )
  )
}
