# From a frame's terms to the description of a model matrix that Rust reads, with the names and
# coding of model.matrix(). A piece is one variable of a term: numbers, a factor whose levels map
# to `columns` of dummies, or a factor with a `table` of other contrasts.

max_columns <- 8000L

numeric_piece <- function(x, label) {
  width <- if (length(dim(x)) > 1L) ncol(x) else 1L
  names <- if (width > 1L) paste0(label, colnames(x) %||% seq_len(width)) else label
  list(values = x, width = width, names = names)
}

is_numeric_piece <- function(piece) {
  is.null(piece$columns) && is.null(piece$table)
}

# The factor's contrasts as a matrix, or NULL for the usual dummies, whose matrix could be huge.
contrast_table <- function(x, levels, chosen) {
  if (length(levels) == nlevels(x)) {
    chosen <- chosen %||% attr(x, "contrasts")
  }
  if (is.matrix(chosen) && nrow(chosen) > length(levels)) {
    # A fit codes a level whose rows all have zero weight, which leaves it a redundant column.
    return(chosen[match(levels, rownames(chosen) %||% levels(x)), , drop = FALSE])
  }
  chosen <- chosen %||% getOption("contrasts")[[1L + is.ordered(x)]]
  if (identical(chosen, "contr.treatment") || length(levels) > max_columns) {
    return(NULL)
  }
  template <- factor(levels, levels, exclude = NULL)
  stats::contrasts(template, if (is.matrix(chosen)) ncol(chosen)) <- chosen
  stats::contrasts(template)
}

factor_piece <- function(x, label, full, chosen, rows) {
  levels <- if (is.logical(x)) c("FALSE", "TRUE") else levels(x)
  present <- is.logical(x) | core(rs_levels_present(x, length(levels), rows))
  present[[1L]] <- present[[1L]] || is_cells(x)
  levels <- levels[present]
  notice_spaces(levels, label)
  if (length(levels) < 2L) {
    name <- quote_names(if (is_cells(x)) "i()" else label)
    abort(name, " has fewer than two levels in the rows used. Remove it.")
  }
  table <- if (!full && !is_cells(x)) {
    explain_errors(contrast_table(x, levels, chosen), "Cannot code ", quote_names(label))
  }
  if (is.null(table)) {
    omitted <- if (full) 0L else 1L
    columns <- replace(rep(-1L, length(present)), present, seq_along(levels) - 1L - omitted)
    names <- paste0(label, levels[(1L + omitted):length(levels)])
    return(list(
      values = x,
      width = length(names),
      names = names,
      levels = length(levels),
      columns = columns
    ))
  }
  names <- paste0(label, colnames(table) %||% seq_len(ncol(table)))
  piece <- list(values = x, width = ncol(table), names = names, levels = length(levels))
  all_levels <- matrix(0, length(present), ncol(table))
  all_levels[present, ] <- table
  if (all(table == 0 | table == 1) && all(rowSums(table) <= 1)) {
    c(piece, list(columns = as.integer(all_levels %*% seq_len(ncol(table))) - 1L))
  } else {
    c(piece, list(table = all_levels))
  }
}

# A frame that has lost a unit keeps the coding of its `whole` sample.
term_pieces <- function(term, frame) {
  rows <- frame$whole %||% frame$rows
  lapply(seq_along(term$variables), function(i) {
    name <- term$variables[[i]]
    x <- frame$variables[[name]]
    if (is_categorical(x)) {
      factor_piece(x, term$labels[[i]], term$full[[i]], frame$contrasts[[name]], rows)
    } else {
      numeric_piece(x, term$labels[[i]])
    }
  })
}

term_width <- function(pieces) {
  width <- 1
  for (piece in pieces) {
    width <- width * piece$width
  }
  width
}

# Something for each column of a term, from the same for each column of each piece.
cross_pieces <- function(per_piece, combine) {
  Reduce(function(a, b) combine(rep(a, length(b)), rep(b, each = length(a))), per_piece)
}

term_names <- function(pieces) {
  if (length(pieces) == 1L) {
    return(pieces[[1L]]$names)
  }
  join <- function(a, b) paste(a, b, sep = ":")
  cross_pieces(lapply(pieces, `[[`, "names"), join) %||% "(Intercept)"
}

piece_columns <- function(piece, rows) {
  values <- take_rows(unclass(piece$values), rows)
  if (is_numeric_piece(piece)) {
    column <- function(j) as.double(if (piece$width == 1L) values else values[, j])
    return(lapply(seq_len(piece$width), column))
  }
  level <- values + is.logical(values)
  lapply(seq_len(piece$width), function(j) {
    if (is.null(piece$table)) as.double(piece$columns[level] == j - 1L) else piece$table[level, j]
  })
}

# A term's columns written out, for the few steps that cannot work on pieces.
term_columns <- function(pieces, frame) {
  multiply <- function(a, b) Map(`*`, a, b)
  columns <- cross_pieces(lapply(pieces, piece_columns, frame$rows), multiply)
  columns %||% list(rep(1, row_count(frame)))
}

check_width <- function(widths, labels) {
  if (sum(widths) > max_columns) {
    abort(
      "The design has ", count_of(sum(widths), "column"), ", and the limit is ",
      format_count(max_columns), ". The widest term is ", quote_names(labels[[which.max(widths)]]),
      ", with ", format_count(max(widths)), ". ",
      "Absorb a factor of controls, as in `y ~ w | firm | x ~ z`. Wider instruments need a data ",
      "frame, one endogenous regressor, and iid errors, HC0, HC1 or one way of clustering.",
      kind = "too_large"
    )
  }
}

# The terms' pieces, and for each column its name, role, term and place among the coefficients.
build_design <- function(frame) {
  if (row_count(frame) == 0L) {
    lags <- if (isTRUE(frame$lagged)) "the lags and leads, "
    abort("No rows are left after ", lags, "`subset`, missing values and zero weights.")
  }
  if (length(frame$roles$endogenous) == 0L) {
    abort("The model has no endogenous regressor: every regressor is also an instrument.")
  }
  terms <- frame_terms(frame)
  pieces <- lapply(terms, term_pieces, frame)
  widths <- vapply(pieces, term_width, 0)
  term_roles <- rep(names(frame$roles), lengths(frame$roles))
  by_role <- vapply(names(frame$roles), function(role) sum(widths[term_roles == role]), 0)
  compress <- wants_compression(frame, by_role)
  if (!compress) {
    check_width(widths, vapply(terms, written_label, ""))
  }
  role <- rep(term_roles, widths)
  list(
    compress = compress,
    instrument_columns = by_role[["instruments"]],
    terms = c(
      pieces, lapply(unname(frame_outcomes(frame)), function(x) list(numeric_piece(x, "")))
    ),
    names = valid_text(as.character(unlist(lapply(pieces, term_names)))),
    role = role,
    term = rep(sequence(lengths(frame$roles)), widths),
    place = rep(vapply(terms, function(term) term$place %||% NA_integer_, 0L), widths),
    intercept = length(frame$roles$controls) > 0L && is_intercept(terms[[1L]])
  )
}

ill_conditioned <- function(design, frame, advice) {
  function(failure) {
    paste0(
      "The design is too ill-conditioned for sums: ",
      quote_names(c(design$names, names(frame_outcomes(frame)))[[failure$location + 1L]]),
      " is nearly a combination of the columns before it. ", advice
    )
  }
}

max_compressed_columns <- 1e6

# Once effects are absorbed no dummy stays coded. Wide instruments may then have so many numbers.
max_swept <- 1e8

wants_compression <- function(frame, widths) {
  total <- sum(widths)
  if (is.null(frame$compresses) || widths[["endogenous"]] != 1 || total > max_compressed_columns) {
    return(FALSE)
  }
  too_large <- total > max_columns || (frame$robust && 2 * (total - 1) > max_robust_size) ||
    (!is.null(frame$effects) && total * row_count(frame) > max_swept)
  columns <- widths[["instruments"]]
  (too_large && columns > wide_instruments) || frame$compresses(columns)
}

# The most exogenous columns times (endogenous columns + 1) under a robust covariance.
max_robust_size <- 8000L

check_robust_size <- function(role) {
  endogenous <- sum(role == "endogenous")
  exogenous <- length(role) - endogenous
  if (exogenous * (endogenous + 1) > max_robust_size) {
    abort(
      "A robust covariance allows ", format_count(max_robust_size %/% (endogenous + 1)),
      " controls and instruments with ", count_of(endogenous, "endogenous regressor"),
      ", and this model has ", format_count(exogenous),
      ". Absorb large factors, as in `y ~ w | firm | x ~ z`, or use `vcov = \"iid\"`.",
      kind = "too_large"
    )
  }
}
