# Numbers and lines for printing.

has_comma <- function() {
  identical(getOption("OutDec"), ",")
}

# sprintf() knows nothing of `OutDec`.
decimals <- function(format, ...) {
  sub(".", getOption("OutDec"), sprintf(format, ...), fixed = TRUE)
}

# What parts the two ends of a set.
between_ends <- function() {
  if (has_comma()) "; " else ", "
}

# formatC() with `big.mark` would take 6% of a small report.
format_count <- function(n) {
  gsub("(\\d)(?=(\\d{3})+$)", if (has_comma()) "\\1 " else "\\1,", sprintf("%.0f", n), perl = TRUE)
}

count_of <- function(n, noun) {
  paste0(format_count(n), " ", noun, if (n != 1) "s")
}

format_number <- function(x, digits = session$digits %||% 4L) {
  vapply(x, format.default, "", digits = digits, scientific = 3L, USE.NAMES = FALSE)
}

format_df <- function(df) {
  sub("\\D0$", "", decimals("%.1f", df))
}

# Bias is in percent, and a size distortion or a loss of coverage in percentage points.
format_percent <- function(share) {
  decimals("%.1f%%", 100 * share)
}

format_points <- function(share) {
  decimals("%.1f points", 100 * share)
}

format_level <- function(level) {
  decimals("%.*g%%", ifelse(level > 1 - 1e-9, 15L, 10L), 100 * level)
}

format_p <- function(p) {
  ifelse(p < 1e-4, decimals("p < %.4f", 1e-4), paste("p =", format_number(p, 3L)))
}

# The least p-value that draws can give is a bound.
bounded_p <- function(p) {
  bound <- isTRUE(p <= attr(p, "least") * (1 + 1e-9) && p >= 1e-4)
  if (bound) paste("p <=", format_number(p, 3L)) else format_p(c(p))
}

p_cell <- function(p) {
  if (is.na(p)) "" else gsub("p = |p | ", "", bounded_p(p))
}

format_estimate <- function(estimate, error) {
  paste0(format_number(estimate), ifelse(is.na(error), "", paste0(" (", format_number(error), ")")))
}

format_range <- function(range, digits = 4L) {
  paste0("[", paste(format_number(range, digits), collapse = between_ends()), "]")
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

# A table of text: the `labels`, and then some named `columns`, which stand to the right.
grid_lines <- function(labels, columns) {
  cells <- Map(
    function(name, x) format(c(name, unname(x)), justify = "right"), names(columns), columns
  )
  do.call(paste, c(list(format(c("", labels))), unname(cells), sep = "  "))
}

print_lines <- function(x, lines) {
  writeLines(lines)
  invisible(x)
}

chisq_result <- function(statistic, df) {
  if (df < 1 || is.na(statistic)) {
    return(c(statistic = NA, df = max(df, 0), p.value = NA))
  }
  c(statistic = statistic, df = df, p.value = chisq_tail(statistic, df))
}

format_chisq_result <- function(result) {
  paste0(
    format_number(result[["statistic"]]), " on chi-square(", result[["df"]], "), ",
    format_p(result[["p.value"]])
  )
}
