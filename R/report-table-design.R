# The rows of an iv_table that show its columns' fixed effects, and whatever else differs.

most_listed <- 3L

listed_names <- function(names, style, noun) {
  names <- show_names(names, style)
  if (length(names) <= most_listed) {
    return(toString(names))
  }
  paste(toString(names[1:2]), "and", count_of(length(names) - 2L, paste("other", noun)))
}

# Dummies are fixed effects too. A model that was saved without its terms cannot deny them.
effect_cell <- function(column, name) {
  if (name %in% c(column$effects, unwrapped(column$factors))) {
    "Yes"
  } else if (is.null(column$controls)) {
    ""
  } else {
    "No"
  }
}

# A row for each group of `names` that the same columns have among their `field`, unless all do.
presence_rows <- function(columns, field, names, label) {
  known <- !vapply(columns, function(column) is.null(column[[field]]), NA)
  cells <- lapply(names, function(name) {
    ifelse(known, ifelse(vapply(columns, function(x) name %in% x[[field]], NA), "Yes", "No"), "")
  })
  differing <- vapply(cells, is.element, NA, el = "No")
  groups <- split(which(differing), match(cells[differing], cells))
  row <- function(own) {
    new_row(
      paste0(field, ": ", toString(names[own])), label(names[own]), "text",
      unname(cells[[own[[1L]]]])
    )
  }
  unlist(unname(lapply(groups, row)), recursive = FALSE)
}

design_difference_rows <- function(columns, style) {
  effects <- all_of(columns, "effects")
  effect <- function(name) {
    label <- paste(show_names(name, style), "fixed effects")
    table_row(columns, label, function(x) effect_cell(x, name), name = paste(name, "fixed effects"))
  }
  controls <- setdiff(
    all_of(columns, "controls"),
    Filter(function(x) unwrapped(x) %in% effects, all_of(columns, "factors"))
  )
  listing <- function(noun) {
    function(names) {
      paste0(
        toupper(substr(noun, 1L, 1L)), substring(noun, 2L), if (length(names) > 1L) "s", ": ",
        listed_names(names, style, noun)
      )
    }
  }
  weights <- function(column) {
    if (isTRUE(column$weighted)) {
      show_names(column$weights %||% "Yes", style)
    } else {
      if (isFALSE(column$weighted)) "None" else ""
    }
  }
  c(
    presence_rows(columns, "instruments", all_of(columns, "instruments"), listing("instrument")),
    presence_rows(columns, "controls", controls, listing("control")),
    unlist(lapply(effects, effect), recursive = FALSE),
    if (any(all_of(columns, "weighted"))) table_row(columns, "Weights", weights)
  )
}

is_design_row <- function(names) {
  grepl("^(instruments|controls): | fixed effects$|^Weights$", names)
}
