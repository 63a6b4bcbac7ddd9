# The columns of an iv_table for groups that are fitted alone, and the difference of two.

most_groups <- 50L

# The `settings` are what the table is asked for, with the models' `need` and `drawing`.
group_entries <- function(x, ..., .settings) {
  within <- environment()
  read <- function(frame, request) verified_design(frame, request, within)
  design <- on_rows(x, ..., .what = "`by`", .read = read, .from_data = TRUE)
  groups <- read_groups(.settings$by, design$frame)
  frames <- lapply(groups, group_frame, design$frame, inputs_of(.settings$by[[2L]]))
  entry <- function(frame, group) {
    report <- attempt({
      model <- check_parts(build_model(frame, design$vcov, .settings$need), .settings$need)
      new_report(model, .settings$level, .settings$method, .settings$drawing)
    })
    if (!failed(report)) {
      return(list(report = report, group = group))
    }
    inform("The group ", quote_names(group), " has no estimate. ", conditionMessage(report))
    list(group = group, rows = length(frame$rows), note = paste("No estimate.", report$reason))
  }
  entries <- unname(Map(entry, frames, names(frames)))
  if (length(entries) == 2L && all(vapply(entries, function(own) !is.null(own$report$wald), NA))) {
    entries[[2L]] <- c(entries[[2L]], group_difference(frames, design$vcov, .settings))
  }
  entries
}

# The rows of each group, by its label.
read_groups <- function(by, frame) {
  ids <- if (rlang::is_formula(by, lhs = FALSE)) formula_columns(by, frame$data)
  if (length(ids) != 1L || !is.null(ids[[1L]]$parts)) {
    abort(
      "`by` must be a one-sided formula with one variable, as in `~ sex` or `~ interaction(a, b)`."
    )
  }
  name <- ids[[1L]]$name
  values <- in_frame_order(plain_values(ids[[1L]]$values), name, frame)
  check_id_labels(labels_of(values, frame$rows), name, "group")
  groups <- group_rows(values, frame)
  if (length(groups) > most_groups) {
    abort(
      quote_names(name), " has ", count_of(length(groups), "value"), ". `by` takes up to ",
      most_groups, " groups."
    )
  }
  names(groups) <- group_label(name, names(groups))
  missing <- row_count(frame) - sum(lengths(groups))
  if (missing > 0L) {
    inform(quote_names(name), " is missing in ", count_of(missing, "row"), ", which no column has.")
  }
  if (any(lengths(groups) == 1L)) {
    inform(
      "Left out the group ", quote_names(names(groups)[lengths(groups) == 1L]), ", with one row."
    )
  }
  if (!any(lengths(groups) > 1L)) {
    abort(quote_names(name), " gives no group with more than one row.")
  }
  groups[lengths(groups) > 1L]
}

# Within a group, a regressor's interaction with the groups' variable is nothing, or the regressor.
group_frame <- function(rows, frame, inputs) {
  frame$rows <- rows
  if (!any(made_from(frame$roles$endogenous, inputs, frame))) {
    return(frame)
  }
  columns <- role_columns(frame, "endogenous")
  without_groups <- function(name) {
    parts <- strsplit(name, "(?<!:):(?!:)", perl = TRUE)[[1L]]
    own <- function(input) is_named_for(parts, input, is_categorical(frame$data[[input]]))
    paste(parts[!Reduce(`|`, lapply(inputs, own))], collapse = ":")
  }
  names(columns) <- vapply(names(columns), without_groups, "")
  columns <- Filter(function(x) any(x[rows] != 0), columns[nzchar(names(columns))])
  with_columns(frame, "endogenous", columns[!duplicated(names(columns))])
}

# One model of both groups, in which each has its own coefficients and effects. Its estimates are
# those of the groups alone, and any clusters that they share are shared.
stacked_frame <- function(frames) {
  frame <- frames[[1L]]
  frame$rows <- sort(c(frames[[1L]]$rows, frames[[2L]]$rows))
  member <- lapply(frames, function(own) replace(numeric(frame$n), own$rows, 1))
  keys <- c("first\r", "second\r")
  frame$variables[keys] <- member
  times <- function(term, key) {
    if (is_intercept(term) && key == keys[[1L]]) {
      return(term)
    }
    c(new_term(c(term$variables, key), c(term$labels, "group"), c(term$full, FALSE)), term["place"])
  }
  for (role in c("controls", "instruments")) {
    frame$roles[[role]] <- unlist(
      lapply(keys, function(key) lapply(frame$roles[[role]], times, key)), FALSE
    )
  }
  for (name in names(frame$effects)) {
    frame$effects[[name]]$factor <- combine_groups(frame$effects[[name]]$factor, member[[1L]])
  }
  regressors <- lapply(1:2, function(i) {
    columns <- lapply(role_columns(frames[[i]], "endogenous"), `*`, member[[i]])
    stats::setNames(columns, paste0(names(columns), "\r", i))
  })
  with_columns(frame, "endogenous", unlist(regressors, recursive = FALSE))
}

# The `contrast` of the second group with the first, and its `note`.
group_difference <- function(frames, vcov, settings) {
  # The groups' errors need not have the same variance.
  robust <- if (isTRUE(vcov$classical)) new_vcov("HC1") else vcov
  contrast <- attempt({
    model <- suppressMessages(build_model(stacked_frame(frames), robust, new_need("report")))
    names <- model$names$endogenous
    terms <- sub("\r.$", "", names)
    common <- unique(terms[duplicated(terms)])
    if (length(common) == 0L) unsupported("The groups have no regressor in common.")
    weights <- outer(terms, common, "==") * ifelse(endsWith(names, "2"), 1, -1)
    colnames(weights) <- if (length(common) == 1L) "Difference" else paste("Difference in", common)
    new_contrast(model, weights, 0, settings$level, NULL, settings$drawing)
  })
  if (failed(contrast)) {
    inform("There is no row for the groups' difference. ", conditionMessage(contrast))
    return(NULL)
  }
  note <- paste0(
    "The difference is this group's coefficient less the other's, from one model of both",
    if (isTRUE(vcov$classical)) " with HC1 errors", "."
  )
  list(contrast = contrast, note = note)
}
