# The rows of an iv_table. Each has a unique `name`, which programs read, the `label` that is shown,
# its `cells`, and a `kind`: "number", "text", "panel" for a title within the table, or "head" if it
# is shown under the columns' names.

new_row <- function(name, label, kind, cells) {
  list(list(name = name, label = label, kind = kind, cells = cells))
}

# A list of the row, or nothing if it is blank.
table_row <- function(columns, label, cell, kind = "text", name = label) {
  cells <- vapply(columns, cell, "", USE.NAMES = FALSE)
  if (any(nzchar(cells))) new_row(name, label, kind, cells)
}

all_of <- function(columns, name) {
  unique(unlist(lapply(columns, `[[`, name)))
}

users_rows <- function(rows, count, style) {
  fits <- function(values) is.atomic(values) && length(values) %in% c(1L, count)
  if (length(rows) > 0L && !(rlang::is_named(rows) && all(vapply(rows, fits, NA)))) {
    abort("`rows` must be a named list, with one value or one for each of the ", count, " columns.")
  }
  row <- function(values, name) {
    numbers <- is.numeric(values) && any(values != round(values), na.rm = TRUE)
    cells <- if (numbers) {
      vapply(values, function(x) format_fixed(x, block_digits(style, x)), "")
    } else if (is.numeric(values)) {
      format_count(values)
    } else {
      as.character(values)
    }
    cells <- rep_len(replace(cells, is.na(values), ""), count)
    new_row(name, name, if (numbers) "number" else "text", cells)
  }
  unlist(unname(Map(row, rows, names(rows))), recursive = FALSE)
}

# A classical F beside robust errors is marked, unless the row's label says so of all the `columns`.
first_stage_cell <- function(column, j, columns) {
  marked <- isTRUE(column$classical) && !identical(all_of(columns, "f_kind"), "classical")
  paste0(format_fixed(column$f[j], 1L), if (marked) " (iid)")
}

first_stage_label <- function(columns) {
  kinds <- all_of(columns, "f_kind")
  if ("conditional" %in% kinds) {
    return("Conditional F (Sanderson-Windmeijer)")
  }
  paste0("First-stage F (", if (length(kinds) == 1L) kinds else "by each covariance", ")")
}

# The level as the data frame's row names have it, whatever `OutDec` is.
level_name <- function(level) {
  chartr(",", ".", format_level(level))
}

term_rows <- function(term, columns, style, several) {
  row <- function(suffix, label, cell) {
    own <- function(column) {
      j <- match(term, column$terms)
      if (is.na(j)) {
        ""
      } else {
        cell(column, j, block_digits(style, column$wald$estimate[j], column$wald$std.error[j]))
      }
    }
    table_row(columns, label, own, "number", paste0(term, suffix))
  }
  # The stars stand on the estimate that goes with the set. An empty set rejects that too.
  p <- function(column, j, shown = TRUE) {
    if (shown && NROW(column$sets[[j]]) > 0L) column$p[j] else NA
  }
  jackknife <- function(column, j) j == 1L && identical(column$method, "Jackknife")
  label <- show_names(term, style, all_of(columns, "variables"))
  level <- format_level(style$level)
  set_name <- paste0(", ", level_name(style$level), " set")
  beside <- function(name) {
    row(paste0(", ", name, " set"), paste(name, level, "CI"), function(column, j, digits) {
      format_set_cell(column$beside[[name]][[term]], digits)
    })
  }
  c(
    row("", label, function(column, j, digits) {
      starred(column$wald$estimate[j], digits, p(column, j, !jackknife(column, j)), style)
    }) %||% new_row(term, label, "number", character(length(columns))),
    row(", standard error", "", function(column, j, digits) {
      bracketed(column$wald$std.error[j], digits)
    }),
    row(", jackknife", "Jackknife estimate", function(column, j, digits) {
      starred(column$jackknife$estimate[j], digits, p(column, j, jackknife(column, j)), style)
    }),
    row(", jackknife standard error", "", function(column, j, digits) {
      bracketed(column$jackknife$std.error[j], digits)
    }),
    row(set_name, paste("Robust", level, "CI"), function(column, j, digits) {
      format_set_cell(column$sets[[j]], digits)
    }),
    unlist(
      lapply(unique(unlist(lapply(columns, function(x) names(x$beside)))), beside),
      recursive = FALSE
    ),
    row(", p-value", "Robust p-value", function(column, j, digits) format_p_cell(p(column, j))),
    if (several) {
      row(", first-stage F", first_stage_label(columns), function(column, j, digits) {
        first_stage_cell(column, j, columns)
      })
    }
  )
}

covariance_cell <- function(covariance, style) {
  if (is.null(covariance$cluster_names)) {
    return(unquoted(sub(", as in the fit$", "", covariance$label %||% "")))
  }
  kind <- if (covariance$type == "cluster") "Clustered" else covariance$type
  paste(kind, "by", paste(show_names(covariance$cluster_names, style), collapse = " and "))
}

# What a column counts: its observations, any shocks, and its clusters.
count_rows <- function(columns, style) {
  row <- function(...) table_row(columns, ...)
  count <- function(n) paste(format_count(n), collapse = " / ")
  shocks <- any(!vapply(columns, function(column) is.null(column$places), NA))
  c(
    row(
      "Observations", function(x) count(x$places %||% x$rows),
      name = if (shocks) "Places" else "Rows"
    ),
    if (shocks) {
      row("Shocks", function(x) if (is.null(x$places)) "" else count(x$rows), name = "Rows")
    },
    row("Clusters", function(column) count(column$clusters)),
    row("Standard errors", function(x) covariance_cell(x$covariance, style), name = "Covariance")
  )
}

table_rows_of <- function(columns, style) {
  several <- "conditional" %in% all_of(columns, "f_kind")
  row <- function(...) table_row(columns, ...)
  estimates <- unlist(
    lapply(all_of(columns, "terms"), term_rows, columns, style, several), recursive = FALSE
  )
  f_cell <- function(column) first_stage_cell(column, 1L, columns)
  mean_cell <- function(column) format_fixed(column$mean, block_digits(style, column$mean))
  c(
    with_panels(estimates, columns, style),
    row("Robust test", function(column) column$method %||% "", name = "Method"),
    if (!several) row(first_stage_label(columns), f_cell, name = "First-stage F"),
    row(
      "Overidentification p-value", function(x) format_p_cell(x$overidentification),
      name = "Overidentification"
    ),
    diagnostic_rows(columns),
    row("Outcome mean", mean_cell),
    count_rows(columns, style),
    design_difference_rows(columns, style),
    row("Outcome", function(column) show_names(column$outcome %||% "", style), "head"),
    row("Sample", function(column) column$sample %||% "", "head")
  )
}
