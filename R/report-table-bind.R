# Tables one under another as panels, and side by side.

rows_of <- function(x) {
  cells <- asplit(as.matrix(as.data.frame(x)), 1L)
  rows <- Map(new_row, rownames(x), attr(x, "labels"), attr(x, "kinds"), lapply(cells, as.vector))
  unlist(unname(rows), recursive = FALSE)
}

row_field <- function(rows, name) {
  vapply(rows, `[[`, "", name)
}

# The tables among some arguments; NULL if any is something else, or has been added to.
whole_tables <- function(...) {
  tables <- Filter(Negate(is.null), list(...))
  if (all(vapply(tables, function(x) inherits(x, "iv_table") && is_intact(x), NA))) tables
}

as_plain <- function(...) {
  lapply(list(...), function(x) if (inherits(x, "iv_table")) as.data.frame(x) else x)
}

bound_table <- function(rows, columns, tables) {
  styles <- lapply(tables, function(x) attr(x, "style") %||% new_style(attr(x, "level")))
  style <- styles[[1L]]
  style$raw <- all_of(styles, "raw")
  general <- function(x) {
    attr(x, "notes") %||% if (length(attr(x, "stars")) > 0L) stars_note(attr(x, "stars"))
  }
  new_table(rows, columns, style, unique(unlist(lapply(tables, general))))
}

#' @export
rbind.iv_table <- function(..., deparse.level = 1) { # nolint: object_name_linter.
  tables <- whole_tables(...)
  if (is.null(tables)) {
    return(do.call(rbind, as_plain(...)))
  } else if (length(unique(vapply(tables, ncol, 0L))) > 1L) {
    abort("Tables that are stacked need as many columns each.")
  }
  panels <- Map(table_panel, tables, rlang::names2(tables), seq_along(tables))
  # Text that is the same in every panel is said once.
  everywhere <- Reduce(intersect, lapply(panels, `[[`, "rows"))
  common <- Filter(function(row) row$kind %in% c("text", "head"), everywhere)
  stacked <- function(panel, i) {
    own <- lapply(setdiff(panel$rows, common), function(row) {
      row[c("name", "kind")] <- list(
        paste0(LETTERS[i], ": ", row$name), sub("head", "text", row$kind)
      )
      replace(
        row, "label", if (row$kind == "panel") sub("^Panel \\w+: ", "", row$label) else row$label
      )
    })
    c(title_row(i, panel$title, ncol(tables[[1L]])), own)
  }
  rows <- c(unlist(Map(stacked, panels, seq_along(panels)), recursive = FALSE), common)
  bound_table(unname(rows), stacked_columns(tables), tables)
}

# A table's `rows`, and its `title`: the one that was given, or else its one outcome.
table_panel <- function(x, title, i) {
  rows <- rows_of(x)
  outcome <- row_field(rows, "name") == "Outcome"
  outcomes <- unique(unlist(lapply(rows[outcome], `[[`, "cells")))
  if (nzchar(title) || length(outcomes) != 1L) {
    return(list(rows = rows, title = title))
  }
  list(rows = rows[!outcome], title = outcomes)
}

# They hold the notes, each with the panels that it is for, and no numbers to plot.
stacked_columns <- function(tables) {
  column <- function(j) {
    each <- lapply(tables, function(x) attr(x, "columns")[[j]])
    notes <- lapply(each, `[[`, "notes")
    note <- function(text) {
      own <- vapply(notes, is.element, NA, el = text)
      if (all(own)) {
        text
      } else {
        paste0(sub("\\.$", "", text), " (panel ", toString(LETTERS[which(own)]), ").")
      }
    }
    methods <- unlist(lapply(each, `[[`, "methods"), recursive = FALSE)
    list(notes = vapply(unique(unlist(notes)), note, "", USE.NAMES = FALSE), methods = methods)
  }
  stats::setNames(lapply(seq_along(tables[[1L]]), column), names(tables[[1L]]))
}

#' @export
cbind.iv_table <- function(..., deparse.level = 1) { # nolint: object_name_linter.
  tables <- whole_tables(...)
  if (is.null(tables)) {
    return(do.call(cbind, as_plain(...)))
  }
  columns <- unlist(lapply(unname(tables), attr, "columns"), recursive = FALSE)
  heads <- unlist(lapply(tables, names), use.names = FALSE)
  names(columns) <- table_heads(replace(heads, grepl("^\\(\\d+\\)$", heads), ""))
  each <- lapply(tables, rows_of)
  merged <- function(name) {
    own <- lapply(each, function(rows) rows[match(name, row_field(rows, "name"))][[1L]])
    cells <- Map(function(row, x) row$cells %||% character(ncol(x)), own, tables)
    row <- Find(Negate(is.null), own)
    if (endsWith(name, "irst-stage F")) row$label <- first_stage_label(columns)
    replace(row, "cells", list(unlist(cells, use.names = FALSE)))
  }
  names <- Reduce(woven, lapply(tables, rownames))
  # What differs between the tables shows only now.
  design <- if (!is.null(all_of(columns, "controls"))) {
    style <- attr(tables[[1L]], "style") %||% new_style()
    style$labels <- unlist(lapply(unname(tables), function(x) attr(x, "style")$labels))
    design_difference_rows(columns, style)
  }
  bound_table(
    c(lapply(names[is.null(design) | !is_design_row(names)], merged), design), columns, tables
  )
}

# Both sets of names, each in its order: a new one goes before the next that is common to both.
woven <- function(first, second) {
  for (i in rev(which(!second %in% first))) {
    first <- append(first, second[[i]], match(second[i + 1L], first, length(first) + 1L) - 1L)
  }
  first
}
