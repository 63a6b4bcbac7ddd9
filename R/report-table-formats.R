# An iv_table in the console, LaTeX, Markdown and HTML. Every name and cell is escaped.

# The header and the rows as a matrix, labels first. Its `breaks` are the rows that start a block.
table_grid <- function(x, text, number = text) {
  intact <- length(attr(x, "labels")) == nrow(x)
  kinds <- if (intact) attr(x, "kinds") else rep("text", nrow(x))
  cells <- matrix(vapply(x, as.character, character(nrow(x))), nrow(x))
  numeric <- kinds[row(cells)] == "number"
  cells[] <- ifelse(numeric, number(cells), text(cells))
  body <- cbind(text(if (intact) attr(x, "labels") else rownames(x)), cells)
  shown <- order(kinds != "head")
  starts <- c(match(TRUE, kinds[shown] != "head"), match("text", kinds[shown]))
  grid <- rbind(text(c("", names(x))), body[shown, , drop = FALSE])
  structure(grid, breaks = 1L + unique(starts[!is.na(starts)]))
}

replace_each <- function(x, replacements) {
  swap <- function(characters) {
    found <- match(characters, names(replacements))
    paste(ifelse(is.na(found), characters, replacements[found]), collapse = "")
  }
  vapply(strsplit(enc2utf8(gsub("[\r\n]+", " ", x)), ""), swap, "", USE.NAMES = FALSE)
}

# Names that are not ASCII are set apart from the call, where a locale could mangle them.
math_symbols <- function(union, infinity) {
  stats::setNames(c(union, infinity), c("\u222a", "\u221e"))
}

latex_text <- function(x) {
  plain <- c("#", "$", "%", "&", "_", "{", "}")
  replace_each(x, c(
    stats::setNames(paste0("\\", plain), plain),
    "\\" = "\\textbackslash{}", "~" = "\\textasciitilde{}", "^" = "\\textasciicircum{}",
    "<" = "\\textless{}", ">" = "\\textgreater{}", "|" = "\\textbar{}",
    "[" = "{[}", "]" = "{]}", "*" = "{*}", "`" = "\\textasciigrave{}"
  ))
}

latex_number <- function(x) {
  math <- replace_each(x, math_symbols("\\cup", "\\infty"))
  math <- paste0("$", sub("([*]+)$", "^{\\1}", math), "$")
  ifelse(grepl("[A-Za-z]", x) | x == "", latex_text(x), math)
}

latex_table <- function(x, caption, label, booktabs) {
  rules <- if (booktabs) c("\\toprule", "\\midrule", "\\bottomrule") else rep("\\hline", 3L)
  grid <- table_grid(x, latex_text, latex_number)
  rows <- paste(apply(grid, 1L, paste, collapse = " & "), "\\\\")
  breaks <- attr(grid, "breaks")
  rows[breaks] <- paste0(rules[[2L]], "\n", rows[breaks])
  # Notes are cut to about the table's width, so that they need no package and widen no column.
  widths <- apply(nchar(table_grid(x, identity), "width"), 2L, max)
  notes <- latex_text(strwrap(table_notes(x), max(45L, sum(widths + 2L))))
  tabular <- c(
    paste0("\\begin{tabular}{l", strrep("c", ncol(x)), "}"), rules[[1L]], rows, rules[[3L]],
    sprintf("\\multicolumn{%d}{l}{\\footnotesize %s} \\\\", ncol(x) + 1L, notes), "\\end{tabular}"
  )
  if (is.null(caption) && is.null(label)) {
    return(tabular)
  }
  c(
    "\\begin{table}[htbp]", "\\centering", sprintf("\\caption{%s}", latex_text(caption %||% "")),
    sprintf("\\label{%s}", label), tabular, "\\end{table}"
  )
}

# R Markdown reads a bracket after a backslash as mathematics, so brackets are entities.
markdown_text <- function(x) {
  special <- strsplit("\\`*_{}<>|#~^$&@!\"'", "")[[1L]]
  escapes <- stats::setNames(paste0("\\", special), special)
  replace_each(x, c(escapes, "[" = "&#91;", "]" = "&#93;"))
}

markdown_table <- function(x, caption, label, ...) {
  grid <- table_grid(x, markdown_text, function(x) gsub("*", "\\*", x, fixed = TRUE))
  grid <- rbind(grid[1L, ], c(":--", rep(":-:", ncol(x))), grid[-1L, , drop = FALSE])
  title <- c(if (!is.null(caption)) markdown_text(caption), sprintf("{#%s}", label))
  # A column's name, such as "(1)", must not start a list.
  notes <- markdown_text(table_notes(x))
  c(
    paste("|", apply(grid, 1L, paste, collapse = " | "), "|"),
    if (length(title) > 0L) c("", paste(c(":", title), collapse = " ")),
    if (length(notes) > 0L) c("", paste(c("Notes.", notes), collapse = " "))
  )
}

html_text <- function(x) {
  replace_each(x, c("&" = "&amp;", "<" = "&lt;", ">" = "&gt;", "\"" = "&quot;", "'" = "&#39;"))
}

html_table <- function(x, caption, label, ...) {
  number <- function(x) {
    replace_each(html_text(x), c(math_symbols("&cup;", "&infin;"), "-" = "&minus;"))
  }
  grid <- table_grid(x, html_text, number)
  align <- c("left", rep("center", ncol(x)))
  row <- function(i) {
    tag <- if (i == 1L) "th" else "td"
    cells <- sprintf("<%1$s style=\"text-align: %2$s\">%3$s</%1$s>", tag, align, grid[i, ])
    paste(c("<tr>", cells, "</tr>"), collapse = "")
  }
  rows <- vapply(seq_len(nrow(grid)), row, "")
  notes <- sprintf("<tr><td colspan=\"%d\">%s</td></tr>", ncol(grid), html_text(table_notes(x)))
  c(
    if (is.null(label)) "<table>" else sprintf("<table id=\"%s\">", label),
    if (!is.null(caption)) paste0("<caption>", html_text(caption), "</caption>"),
    "<thead>", rows[[1L]], "</thead>", "<tbody>", rows[-1L], "</tbody>",
    if (length(notes) > 0L) c("<tfoot>", notes, "</tfoot>"), "</table>"
  )
}

#' @rdname iv_table
#' @export
format.iv_table <- function(x, format = NULL, ..., caption = NULL, label = NULL, booktabs = FALSE) {
  check_flag(booktabs, "booktabs")
  given <- c(caption = !is.null(caption), label = !is.null(label), booktabs = booktabs)
  if (is.null(format)) {
    refuse_arguments(given, "without a `format`")
    check_unused(..., .passed = names(formals(format.default)))
    return(base::format(as.data.frame(x), ...))
  }
  check_unused(...)
  writers <- list(latex = latex_table, markdown = markdown_table, html = html_table)
  format <- choose_one(format, "format", names(writers))
  refuse_arguments(given["booktabs"] & format != "latex", "but in LaTeX")
  if (given[["caption"]] && !rlang::is_string(caption)) {
    abort("`caption` must be one string.")
  } else if (given[["label"]] && !(rlang::is_string(label) && grepl("^[A-Za-z0-9:._-]+$", label))) {
    abort("`label` must be one name of letters, digits and `:._-`, such as \"tab:wages\".")
  }
  lines <- writers[[format]](x, caption, label, booktabs)
  structure(paste(lines, collapse = "\n"), class = c("iv_markup", "character"))
}

#' @export
print.iv_markup <- function(x, ...) {
  check_unused(...)
  print_lines(x, x)
}

#' @export
print.iv_table <- function(x, ...) {
  check_unused(...)
  plain <- function(x) replace_each(x, math_symbols("U", "Inf"))
  grid <- table_grid(x, identity, if (isTRUE(l10n_info()[["UTF-8"]])) identity else plain)
  cells <- grid[-1L, -1L, drop = FALSE]
  dimnames(cells) <- list(grid[-1L, 1L], grid[1L, -1L])
  print(cells, quote = FALSE, right = TRUE, print.gap = 2L)
  print_lines(x, wrap(table_notes(x), exdent = 2L))
}

#' @exportS3Method knitr::knit_print
knit_print.iv_markup <- function(x, ...) { # nolint: object_name_linter.
  check_unused(..., .passed = c("options", "inline"))
  knitr::asis_output(paste0("\n\n", x, "\n\n"))
}

#' @exportS3Method knitr::knit_print
knit_print.iv_table <- function(x, ...) { # nolint: object_name_linter.
  knit_print.iv_markup(format(x, if (knitr::is_latex_output()) "latex" else "markdown"), ...)
}
