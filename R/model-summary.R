# What a table or a plot says of a model's design, beyond its columns' names.

# The outcome's `mean`; the written terms of the `controls` and `instruments`; whether there is a
# `constant`; the controls that are `factors`; the `variables` whose levels name columns; the name
# of any `weights`; and any `path`.
design_summary <- function(reduction, model) {
  frame <- reduction$frame
  common <- shared(reduction, "summary", {
    labels <- lapply(frame$roles, function(terms) {
      valid_text(vapply(Filter(Negate(is_intercept), terms), written_label, ""))
    })
    list(
      controls = setdiff(frame$control_terms %||% labels$controls, c("0", "1")),
      constant = model$layout$intercept || any(vapply(frame$roles$controls, is_intercept, NA)),
      instruments = labels$instruments,
      factors = factor_controls(frame, model),
      variables = factor_variables(frame),
      weights = frame$weighting,
      path = time_path(model$names$endogenous, frame)
    )
  })
  c(list(mean = outcome_mean(reduction)), common)
}

factor_variables <- function(frame) {
  columns <- if (is.null(frame$control_terms)) frame$variables else as.list(frame$data)
  names <- valid_text(names(Filter(is_categorical, columns)))
  written <- valid_text(names(frame$variables))
  Filter(function(name) any(grepl(name, written, fixed = TRUE)), names)
}

# It is weighted if the model is.
outcome_mean <- function(reduction) {
  frame <- reduction$frame
  if (reduction$design$intercept) {
    return(reduction$factor[1L, ncol(reduction$factor)] / reduction$factor[[1L]])
  }
  known <- frame$moments$means[[frame$outcome]] %||%
    reduction$source$outcome_means[reduction$outcome]
  values <- take_rows(unclass(frame$response), frame$rows)
  weights <- take_rows(unclass(frame$weights), frame$rows)
  known %||% if (is.null(weights)) {
    sum(as.double(values)) / length(values)
  } else {
    stats::weighted.mean(values, weights)
  }
}

# The controls that give each level of a variable a dummy. A fit that writes out its own columns has
# only their names to go by.
factor_controls <- function(frame, model) {
  if (!is.null(frame$control_terms)) {
    spread <- function(label) {
      !label %in% model$names$controls && !grepl(
        "^(?!(as[._])?factor|i\\()\\w+\\(|[:*^,]", label, perl = TRUE
      )
    }
    return(Filter(spread, setdiff(frame$control_terms, c("0", "1"))))
  }
  is_factor <- function(term) {
    length(term$variables) == 1L && is.factor(frame$variables[[term$variables]])
  }
  valid_text(vapply(Filter(is_factor, frame$roles$controls), written_label, ""))
}

# For an event study or a local projection: the `terms` that differ in one number alone, in its
# order; those `times`; the `variable` that holds them; and the `reference` times that have no term.
time_path <- function(names, frame) {
  if (length(names) < 3L) {
    return(NULL)
  }
  pattern <- "^(.*?)(?:::)?(-?[0-9]+(?:\\.[0-9]+)?)(:.*|)$"
  cores <- sub("^.*:", "", gsub("::", "", names, fixed = TRUE))
  joined <- names[grepl(pattern, names, perl = TRUE) & cores != gsub("::", "", names, fixed = TRUE)]
  if (length(joined) < 3L) {
    return(NULL)
  }
  # A number may end the other variable's name too, so the pattern that most terms share decides.
  patterns <- c(pattern, "^(.*[^-0-9.:])(?:::)?(-?[0-9]+(?:\\.[0-9]+)?)()$")
  found <- lapply(patterns, function(own) sub(own, "\\1\r\\3", joined, perl = TRUE))
  best <- which.max(vapply(found, function(stems) max(table(stems)), 0L))
  stem <- names(which.max(table(found[[best]])))
  terms <- joined[found[[best]] == stem]
  if (length(terms) < 3L) {
    return(NULL)
  }
  times <- as.numeric(sub(patterns[[best]], "\\2", terms, perl = TRUE))
  written <- sub("^.*:", "", sub("\r.*", "", stem))
  variable <- unwrapped(written)
  values <- frame$variables[[written]] %||% frame$data[[variable]][data_rows(frame)$used]
  seen <- as_numbers(as.character(unique(values)))
  list(
    terms = terms[order(times)], times = sort(times), variable = variable,
    reference = if (all(times %in% seen)) sort(setdiff(seen, times))
  )
}

# The variable behind a column's name, which may be that of one of these `factors` and a level.
variable_of <- function(name, factors) {
  starts <- factors[startsWith(name, factors %||% character())]
  unwrapped(c(starts[which.max(nchar(starts))], name)[[1L]])
}
