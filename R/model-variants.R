# Variants of a model whose rows are at hand: other outcomes, fewer rows or fewer controls.

# A design that has been held against its fit. It has the `frame` of the rows in use, a `vcov` that
# serves any of them, and what reduce_model() gives. Its effects last as long as the call `within`.
verified_design <- function(frame, request, within) {
  vcov <- choose_vcov(frame, request)
  frame$compresses <- compression_rule(frame, vcov, new_need("report"))
  whole <- reduce_model(
    frame, vcov, new_need(if (is.null(frame$reported)) "check" else "stated"), TRUE
  )
  release <- function() release_effects(whole$reduction$source)
  do.call(on.exit, list(as.call(list(release)), add = TRUE), envir = within)
  frame <- whole$reduction$frame
  vcov <- pinned_vcov(vcov, frame)
  vcov$lag <- whole$model$covariance$lag %||% vcov$lag
  frame[c("reported", "scanned", "dropped_rows", "singletons", "compresses")] <- NULL
  frame[c("whole", "derived")] <- list(rows_in_use(frame), TRUE)
  c(whole, list(frame = frame, vcov = vcov))
}

rows_in_use <- function(frame) {
  frame$rows %||% seq_len(frame$n)
}

# Whether a column's name, as a fit wrote it out, is made from the data's column `input`.
is_named_for <- function(names, input, categorical) {
  before <- "(^|[^[:alnum:]._])"
  pattern <- paste0(before, "\\Q", input, "\\E", if (!categorical) "($|[^[:alnum:]._])")
  grepl(pattern, valid_text(names), perl = TRUE)
}

# Which of some `terms` are made from any of these `inputs`, which are columns of the data.
made_from <- function(terms, inputs, frame) {
  uses <- function(term) {
    if (!is.null(frame$sources)) {
      return(any(inputs %in% unlist(frame$sources[term$variables])))
    }
    # A level's name may follow that of its factor, but so may the rest of another column's.
    names <- setdiff(term$variables, setdiff(names(frame$data), inputs))
    named <- function(input) any(is_named_for(names, input, is_categorical(frame$data[[input]])))
    any(vapply(inputs, named, NA))
  }
  vapply(terms, uses, NA)
}

# The frame with one term for each of these named `columns` in a `role`, in the place of its own.
with_columns <- function(frame, role, columns) {
  keys <- sprintf("%s\r%d", role, seq_along(columns))
  frame$variables[keys] <- columns
  term <- function(key, name, j) c(new_term(key, name), place = 1000000L + j)
  frame$roles[[role]] <- unname(Map(term, keys, names(columns), seq_along(keys)))
  frame$variables[setdiff(names(frame$variables), variables_of(frame_terms(frame)))] <- NULL
  frame
}

# The columns of a role's terms for all the frame's rows, by name.
role_columns <- function(frame, role) {
  pieces <- lapply(frame$roles[[role]], term_pieces, frame)
  columns <- unlist(lapply(pieces, term_columns, frame["n"]), recursive = FALSE)
  stats::setNames(columns, valid_text(unlist(lapply(pieces, term_names))))
}

# Values for the rows in use, spread over all the frame's rows.
spread_rows <- function(values, frame) {
  if (is.null(frame$rows)) values else replace(rep(NA_real_, frame$n), frame$rows, values)
}

# The rows in use of each group that some `values` make, in the order of its levels.
group_rows <- function(values, frame) {
  rows <- rows_in_use(frame)
  split(rows, values[rows], drop = TRUE)
}
