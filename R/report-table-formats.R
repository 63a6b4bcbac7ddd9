# An iv_table in the console, LaTeX, Markdown and HTML, and for tinytable. Every name and cell is
# escaped, but for a label that the user gave as LaTeX.

# The header and the rows as a matrix, labels first. Its `breaks` are the rows that start a block,
# and its `titles` those that head a panel.
table_grid <- function(x, text, number = text) {
  intact <- length(attr(x, "labels")) == nrow(x)
  kinds <- if (intact) attr(x, "kinds") else rep("text", nrow(x))
  cells <- matrix(vapply(x, as.character, character(nrow(x))), nrow(x))
  decimal <- grepl("^[-<]?[0-9]+[.,][0-9]+$", cells)
  numeric <- kinds[row(cells)] == "number" | decimal & kinds[row(cells)] == "text"
  cells[] <- ifelse(numeric, number(cells), text(cells))
  body <- cbind(text(if (intact) attr(x, "labels") else unquoted(rownames(x))), cells)
  shown <- order(kinds != "head")
  kinds <- kinds[shown]
  footer <- max(0L, which(kinds == "panel"))
  starts <- c(
    match(TRUE, kinds != "head"), which(kinds == "panel"),
    match(TRUE, kinds == "text" & seq_along(kinds) > footer)
  )
  grid <- rbind(text(c("", names(x))), body[shown, , drop = FALSE])
  structure(
    grid, breaks = 1L + unique(starts[!is.na(starts)]), titles = 1L + which(kinds == "panel")
  )
}

# A function that `escape`s text, but for the `raw` strings in it.
sparing <- function(escape, raw) {
  raw <- raw[nzchar(raw)]
  if (length(raw) == 0L) {
    return(escape)
  }
  quoted <- gsub("(\\W)", "\\\\\\1", raw[order(-nchar(raw))], perl = TRUE)
  one <- function(text) {
    found <- gregexpr(paste(quoted, collapse = "|"), text, perl = TRUE)
    parts <- regmatches(text, found, invert = NA)[[1L]]
    paste(ifelse(seq_along(parts) %% 2L == 0L, parts, escape(parts)), collapse = "")
  }
  function(x) vapply(x, one, "", USE.NAMES = FALSE)
}

caption_text <- function(caption, escape) {
  if (inherits(caption, "AsIs")) unclass(caption) else escape(caption)
}

replace_each <- function(x, replacements) {
  swap <- function(characters) {
    found <- match(characters, names(replacements))
    paste(ifelse(is.na(found), characters, replacements[found]), collapse = "")
  }
  vapply(strsplit(enc2utf8(gsub("[\r\n]+", " ", x)), ""), swap, "", USE.NAMES = FALSE)
}

# Names that are not ASCII are set apart from the call, where a locale could mangle them.
math_symbols <- function(union, infinity, times) {
  stats::setNames(c(union, infinity, times), c("\u222a", "\u221e", "\u00d7"))
}

latex_text <- function(x) {
  plain <- c("#", "$", "%", "&", "_", "{", "}")
  replace_each(x, c(
    stats::setNames(paste0("\\", plain), plain),
    "\\" = "\\textbackslash{}", "~" = "\\textasciitilde{}", "^" = "\\textasciicircum{}",
    "<" = "\\textless{}", ">" = "\\textgreater{}", "|" = "\\textbar{}",
    "[" = "{[}", "]" = "{]}", "*" = "{*}", "`" = "\\textasciigrave{}",
    math_symbols("$\\cup$", "$\\infty$", "$\\times$")
  ))
}

latex_number <- function(x) {
  math <- replace_each(x, math_symbols("\\cup", "\\infty", "\\times"))
  math <- gsub(",(?=\\d)", "{,}", math, perl = TRUE)
  math <- paste0("$", sub("([*]+)$", "^{\\1}", math), "$")
  ifelse(grepl("[A-Za-z]", x) | x == "", latex_text(x), math)
}

latex_table <- function(x, caption, label, booktabs) {
  rules <- if (booktabs) c("\\toprule", "\\midrule", "\\bottomrule") else rep("\\hline", 3L)
  grid <- table_grid(x, sparing(latex_text, attr(x, "style")$raw), latex_number)
  rows <- apply(grid, 1L, paste, collapse = " & ")
  titles <- attr(grid, "titles")
  rows[titles] <- sprintf("\\multicolumn{%d}{l}{\\textit{%s}}", ncol(grid), grid[titles, 1L])
  rows <- paste(rows, "\\\\")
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
    "\\begin{table}[htbp]", "\\centering",
    sprintf("\\caption{%s}", caption_text(caption %||% "", latex_text)),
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
  number <- function(x) gsub("([*<])", "\\\\\\1", x)
  grid <- table_grid(x, sparing(markdown_text, attr(x, "style")$raw), number)
  titles <- attr(grid, "titles")
  grid[titles, 1L] <- paste0("*", grid[titles, 1L], "*")
  # Pandoc shares the page's width as the rules under the header do.
  widths <- pmax(apply(nchar(table_grid(x, identity), "width"), 2L, max), 3L)
  rules <- paste0(":", strrep("-", widths), c("", rep(":", ncol(x))))
  grid <- rbind(grid[1L, ], rules, grid[-1L, , drop = FALSE])
  title <- c(if (!is.null(caption)) caption_text(caption, markdown_text), sprintf("{#%s}", label))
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
    replace_each(html_text(x), c(math_symbols("&cup;", "&infin;", "&times;"), "-" = "&minus;"))
  }
  grid <- table_grid(x, html_text, number)
  titles <- attr(grid, "titles")
  grid[titles, 1L] <- paste0("<em>", grid[titles, 1L], "</em>")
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

tiny_table <- function(x, caption, ...) {
  need_package("tinytable", "write this format")
  grid <- table_grid(x, identity)
  cells <- stats::setNames(as.data.frame(grid[-1L, , drop = FALSE]), c(" ", grid[1L, -1L]))
  notes <- table_notes(x)
  notes <- if (length(notes) > 0L) paste(notes, collapse = " ")
  table <- tinytable::format_tt(
    tinytable::tt(cells, caption = unclass(caption), notes = notes), escape = TRUE
  )
  table <- tinytable::style_tt(table, j = seq_along(x) + 1L, align = "c")
  if (length(attr(grid, "titles")) > 0L) {
    table <- tinytable::style_tt(table, i = attr(grid, "titles") - 1L, italic = TRUE)
  }
  table
}

typst_table <- function(x, caption, label, ...) {
  paste(
    c(tinytable::save_tt(tiny_table(x, caption), "typst"), sprintf("<%s>", label)), collapse = " "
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
  writers <- list(
    latex = latex_table, markdown = markdown_table, html = html_table, typst = typst_table,
    tinytable = tiny_table
  )
  format <- choose_one(format, "format", names(writers))
  refuse_arguments(given["booktabs"] & format != "latex", "but in LaTeX")
  if (given[["caption"]] && !rlang::is_string(unclass(caption))) {
    abort("`caption` must be one string.")
  } else if (given[["label"]] && !(rlang::is_string(label) && grepl("^[A-Za-z0-9:._-]+$", label))) {
    abort("`label` must be one name of letters, digits and `:._-`, such as \"tab:wages\".")
  }
  lines <- writers[[format]](x, caption, label, booktabs)
  if (is.character(lines)) as_markup(lines) else lines
}

as_markup <- function(lines) {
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
  grid <- table_grid(x, function(x) replace_each(x, math_symbols("U", "Inf", "x")))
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
