# Numbers and lines for printing.

format_count <- function(n) {
  text <- sprintf("%.0f", n)
  if (any(nchar(text) > 3L)) gsub("(\\d)(?=(\\d{3})+$)", "\\1,", text, perl = TRUE) else text
}

count_of <- function(n, noun) {
  paste0(format_count(n), " ", noun, if (n != 1) "s")
}

format_number <- function(x, digits = session$digits %||% 4L) {
  vapply(x, format.default, "", digits = digits, scientific = 3L, USE.NAMES = FALSE)
}

format_df <- function(df) {
  sub(".0", "", sprintf("%.1f", df), fixed = TRUE)
}

# Bias is in percent, and a size distortion or a loss of coverage in percentage points.
format_percent <- function(share) {
  sprintf("%.1f%%", 100 * share)
}

format_points <- function(share) {
  sprintf("%.1f points", 100 * share)
}

format_level <- function(level) {
  sprintf("%.*g%%", ifelse(level > 1 - 1e-9, 15L, 10L), 100 * level)
}

format_p <- function(p) {
  ifelse(p < 1e-4, "p < 0.0001", paste("p =", format_number(p, 3L)))
}

format_estimate <- function(estimate, error) {
  paste0(format_number(estimate), ifelse(is.na(error), "", paste0(" (", format_number(error), ")")))
}

format_range <- function(range, digits = 4L) {
  paste0("[", paste(format_number(range, digits), collapse = ", "), "]")
}

# Lines of at most 80 columns, one paragraph for each element.
wrap <- function(paragraphs, indent = 0L, exdent = indent) {
  strwrap(paragraphs, width = 80L, indent = indent, exdent = exdent)
}

# Rows of a label and a text; long texts continue under their start.
labelled <- function(labels, texts, width = max(nchar(labels, "width"))) {
  width <- min(width, 36L)
  row <- function(label, text) {
    lines <- strwrap(text, width = 77L - width)
    if (nchar(label, "width") > width) {
      return(c(paste0("  ", label), paste0(strrep(" ", width + 4L), lines)))
    }
    paste0("  ", format(c(label, character(length(lines) - 1L)), width = width), "  ", lines)
  }
  unlist(Map(row, labels, texts), use.names = FALSE)
}

print_lines <- function(x, lines) {
  writeLines(lines)
  invisible(x)
}

# What every result says of the model that it came from, with any `caveat` about the design.
about <- function(model, caveat = NULL) {
  rows <- count_of(model$nobs, model$row_noun %||% "row")
  alone <- model$dropped$singletons
  singletons <- if (!is.null(alone)) paste0(", ", format_count(alone), " as singletons")
  if (isTRUE(model$dropped$rows > 0)) {
    rows <- paste0(rows, " (", format_count(model$dropped$rows), " dropped", singletons, ")")
  }
  redundant <- function(names, role) {
    if (length(names) > 0L) paste0("Redundant ", role, ", dropped: ", quote_names(names), ".")
  }
  list(
    rows = rows,
    nobs = model$nobs,
    covariance = model$covariance$label,
    notes = c(
      redundant(model$dropped$controls, "controls"),
      redundant(model$dropped$instruments, "instruments"),
      upgrade(model)$covariance$notes,
      default_note(model),
      caveat
    )
  )
}

about_lines <- function(about, reference = NULL) {
  facts <- c(about$rows, paste("covariance:", about$covariance))
  if (!is.null(reference)) {
    facts <- c(facts, paste("reference:", reference))
  }
  wrap(c(paste0(paste(facts, collapse = "; "), "."), about$notes))
}

# The same for a test or set. Its reference may be `calibrated` or say what to use `instead`, may
# have `notes`, and may be `robust` whatever the model's covariance.
about_inference <- function(model, reference) {
  caveat <- if (isTRUE(reference$calibrated)) {
    if (!isTRUE(reference$robust)) drawn_caveat(model, reference$dist)
  } else {
    design_caveat(model, reference$instead)
  }
  facts <- about(model, caveat)
  # Such a test is the same whichever covariance was chosen.
  needless <- if (isTRUE(reference$robust)) default_note(model)
  facts$notes <- c(setdiff(facts$notes, needless), reference$notes)
  if (isTRUE(reference$robust) && is.null(model$covariance$clusters)) {
    facts$covariance <- if (identical(model$jackknife$variant, "LeaveClusterOut")) {
      "clustered"
    } else {
      "heteroskedastic"
    }
  }
  facts
}

about_set <- function(model, reference) {
  c(about_inference(model, reference), reference = reference$label)
}

inference_lines <- function(model, reference) {
  about_lines(about_inference(model, reference), reference$label)
}
