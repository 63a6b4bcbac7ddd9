# The columns of an iv_table: from what the user gave to reports, and from those to plain numbers.

# What the table is `asked` for: its `level` and `method`, and whether each model must be `whole`,
# with what every default needs and not only what its report does. Gives a column for each of the
# `models`, or several for one that has outcomes or groups.
table_columns_of <- function(models, ..., .asked) {
  given <- ...names() %||% character(...length())
  if (any(given %in% c("", NA)) && !is.data.frame(..1) && !inherits(..1, c("tbl", "iv_moments"))) {
    abort("Put the models in one list, as in `iv_table(list(first, second))`.")
  }
  reduced <- vapply(models, inherits, NA, c("iv_report", "iv_model", "gmm_model", "iv_contrast"))
  reduced <- reduced & is.null(.asked$by)
  if (all(reduced)) {
    check_unused(...)
  }
  heads <- table_heads(names(models))
  each <- lapply(seq_along(models), function(i) {
    in_column(heads[[i]], if (reduced[[i]]) {
      list(reduced_entry(models[[i]], .asked))
    } else {
      fresh_entries(models[[i]], ..., .asked = .asked)
    })
  })
  for (i in which(reduced)) {
    check_agrees(each[[i]][[1L]], unlist(each[!reduced], recursive = FALSE), given, heads[[i]])
  }
  entries <- unlist(each, recursive = FALSE)
  names(entries) <- entry_heads(entries, rep(names(models), lengths(each)))
  samples <- rep(attr(models, "samples") %||% "", length.out = length(models))
  column <- function(entry, name, sample) {
    own <- in_column(name, entry_column(entry, .asked))
    sample <- paste(c(sample[nzchar(sample)], entry$group), collapse = ", ")
    c(own, list(sample = if (sample != name) sample))
  }
  Map(column, entries, names(entries), rep(samples, lengths(each)))
}

in_column <- function(name, code) {
  withCallingHandlers(code, girtest_error = function(error) {
    error$message <- paste0("In column ", name, ": ", error$message)
    stop(error)
  })
}

table_heads <- function(names) {
  unnamed <- is.na(names) | names == ""
  make.unique(replace(names, unnamed, sprintf("(%d)", which(unnamed))), " ")
}

# Groups head their columns, if that tells them apart.
entry_heads <- function(entries, names) {
  groups <- unlist(lapply(entries, `[[`, "group"))
  own <- length(groups) == length(entries) && !anyDuplicated(groups) && !any(nzchar(names))
  table_heads(if (own) groups else names)
}

# A named list. Those of a fixest_multi have any `samples`, which head them if that tells them
# apart.
table_models <- function(x) {
  samples <- NULL
  if (inherits(x, "fixest_multi")) {
    need_package("fixest", "read its fits")
    parts <- fixest::models(x)
    samples <- if (!is.null(parts[["sample"]])) group_label(parts$sample.var, parts[["sample"]])
    x <- lapply(seq_along(x), function(i) x[[i]])
    names(x) <- if (!anyDuplicated(samples)) samples
  } else if (!is.list(x) || is.object(x)) {
    x <- if (!is.null(x)) list(x)
  }
  if (length(x) == 0L) {
    abort("`x` must be a list of fits, formulas or reports.")
  }
  structure(x, names = rlang::names2(x), samples = samples)
}

# A value that is a word names its group, and any other needs its variable.
group_label <- function(variable, values) {
  values <- valid_text(as.character(values))
  bare <- !is.na(as_numbers(values)) | tolower(values) %in% c("true", "false", "yes", "no")
  ifelse(bare, paste(unquoted(variable), "=", values), values)
}

# An entry has a `report`, a `contrast` or both; and any `group`.
reduced_entry <- function(x, asked) {
  if (inherits(x, "iv_contrast")) {
    check_own_level(attr(x, "level"), level = asked$level)
    list(contrast = x)
  } else if (inherits(x, "iv_report")) {
    list(report = revise_report(x, asked$level, asked$method))
  } else {
    list(report = iv_report(x, level = asked$level, method = asked$method))
  }
}

fresh_entries <- function(x, ..., draws = NULL, seed = NULL, .asked) {
  need <- report_need(.asked$method)
  need$purpose <- if (.asked$whole) "model" else need$purpose
  drawing <- read_drawing(draws, seed)
  report <- function(model) {
    if (failed(model)) stop(model)
    new_report(model, .asked$level, .asked$method, drawing)
  }
  outcomes <- if (inherits(x, "formula")) formula_outcomes(x)
  if (!is.null(.asked$by)) {
    each <- if (length(outcomes) > 1L) lapply(outcomes, with_left, formula = x) else list(x)
    settings <- c(.asked, list(need = need, drawing = drawing))
    return(unlist(lapply(each, group_entries, ..., .settings = settings), recursive = FALSE))
  }
  models <- if (length(outcomes) > 1L) {
    outcome_models(x, ..., .need = need)
  } else {
    list(any_model(x, ..., .need = need))
  }
  unname(lapply(models, function(model) list(report = report(model))))
}

entry_model <- function(entry) {
  entry$report$model %||% attr(entry$contrast, "model")
}

# A report has no rows left, so it must already be what the `given` arguments made of the `others`.
check_agrees <- function(entry, others, given, name) {
  covariance <- function(model) model$covariance[c("type", "cluster_names", "lag")]
  facts <- list(
    vcov = covariance, cluster = covariance, lag = covariance, subset = nobs,
    weights = function(model) model$weighted
  )
  differs <- function(fact) {
    !list(fact(entry_model(entry))) %in% lapply(others, function(x) fact(entry_model(x)))
  }
  refuse_arguments(
    c(vapply(facts[intersect(names(facts), given)], differs, NA), offset = "offset" %in% given),
    "with column ", name, ", which is already computed otherwise. Pass its fit or formula"
  )
}

# The numbers of an entry. Its `terms` are the coefficients, and then any combinations.
entry_column <- function(entry, asked) {
  if (is.null(entry_model(entry))) {
    return(list(rows = entry$rows, notes = entry$note))
  }
  model <- upgrade(entry_model(entry))
  column <- model_column(model)
  contrasts <- list(entry$contrast)
  if (!is.null(entry$report)) {
    report <- upgrade(entry$report)
    column <- with_diagnostics(
      c(report_column(report), column), report, asked$diagnostics, asked$digits %||% 3L
    )
    column$beside <- beside_sets(report, asked$beside)
    column$methods <- beside_facts(column$methods, names(column$beside), model)
    column$panels <- model_panels(model, asked$panels, asked$level)
    contrasts <- c(contrasts, list(if (!is.null(asked$w)) report_contrast(report, asked$w)))
  }
  column$notes <- c(column$notes, entry$note)
  Reduce(with_contrast, Filter(Negate(is.null), contrasts), column)
}

model_column <- function(model) {
  own <- model$summary
  c(own[setdiff(names(own), c("constant", "path"))], list(
    rows = model$nobs, places = model[["places"]]$nobs, clusters = model$covariance$clusters,
    outcome = model$names$outcome, effects = model[["places"]]$absorbed %||% model$names$absorbed,
    weighted = if (is.null(model[["places"]])) model$weighted else model$places$weighted,
    covariance = model$covariance[c("type", "label", "cluster_names")]
  ))
}

report_column <- function(report) {
  model <- report$model
  terms <- model$names$endogenous
  set <- recommended_set(report)
  regressors <- if (!isTRUE(model$leniency)) report$first_stage$regressors
  f <- if (length(terms) > 1L) regressors$conditional_f else regressors$robust_f
  classical <- length(terms) == 1L && anyNA(f)
  kind <- if (length(terms) > 1L) {
    "conditional"
  } else {
    if (is_iid(model) || classical) "classical" else "robust"
  }
  together <- length(terms) > 1L && !is.null(set) && isTRUE(known_test(report$recommended)$together)
  list(
    terms = terms,
    wald = report$wald,
    jackknife = report$sets[["Jackknife"]][c("estimate", "std.error")],
    sets = if (!is.null(set)) sets_by_term(set),
    method = if (is.null(set)) "none" else paste0(report$recommended, if (together) " projection"),
    f = if (classical) regressors$f else f,
    f_kind = if (!is.null(f)) kind,
    classical = classical,
    p = if (!is.null(set)) unlist(report[["at_zero"]] %||% p_values_at(set)),
    overidentification = report$agreement %||% report$overidentification[["p.value"]],
    notes = c(report_warnings(report), overidentification_note(report)),
    methods = method_facts(report)
  )
}

# The textbook's sets that are asked for `beside` the report's own, for each term.
beside_sets <- function(report, names) {
  analysis <- new_analysis(report$model, report$drawing)
  sets <- lapply(rlang::set_names(names %||% character()), function(name) {
    set <- report$sets[[name]] %||% named_set(name, analysis, report$level)
    if (failed(set)) inform("No ", name, " set. ", conditionMessage(set)) else sets_by_term(set)
  })
  Filter(Negate(is.null), sets)
}

report_contrast <- function(report, w) {
  chosen <- if (!is.null(report[["overruled"]])) report$recommended
  new_contrast(
    report$model, read_combinations(w, report$model), 0, report$level, chosen, report$drawing
  )
}

with_contrast <- function(column, contrast) {
  count <- length(column$terms)
  wald <- attr(contrast, "wald")
  p <- replace(unlist(attr(contrast, "p_values")), attr(contrast, "beta0") != 0, NA)
  column$terms <- c(
    column$terms, make.unique(c(column$terms, wald$term), " #")[count + seq_along(p)]
  )
  column$wald <- rbind(column$wald, wald)
  column$sets <- c(column$sets %||% vector("list", count), projection_sets(contrast))
  column$p <- c(column$p %||% rep(NA_real_, count), p)
  method <- attr(contrast, "method")
  if (!identical(sub(" projection$", "", column$method), method) && count > 0L) {
    column$notes <- c(
      column$notes,
      paste0("The ", method, " test is used for \"", paste(wald$term, collapse = "\", \""), "\".")
    )
  }
  column$methods <- contrast_facts(contrast, column[["methods"]])
  column$method <- column[["method"]] %||% method
  column
}
