# What is common to reading fits: finding their data and their rows.
# A fit's frame has `reported`: its row count and 2SLS coefficients, a function that says whether a
# frame's rows are `in_order` as the fit had them, and perhaps the number of instruments that it
# kept, the columns that it `dropped`, and any `further` ones that it took.

fit_frame <- function(fit, data, request) {
  readers <- list(
    ivreg = ivreg_frame,
    fixest = fixest_frame,
    iv_robust = estimatr_frame,
    felm = felm_frame,
    plm = plm_frame
  )
  known <- intersect(class(fit), names(readers))
  if (inherits(fit, "fixest_multi")) {
    abort("This object holds several estimations. Pass one, as `fit[[1]]`, or use lapply().")
  } else if (inherits(fit, gmm_classes)) {
    unsupported("For a GMM model, use s_test(), s_confset(), proj_ci() or wright_id().")
  } else if (length(known) == 0L) {
    abort(
      "`x` must be a formula, an iv_model, or a fit by ivreg(), feols(), iv_robust(), felm() or ",
      "plm(), not an object of class ", quote_names(class(fit)[[1L]]), "."
    )
  }
  own <- c("weights", "subset", "offset", "panel.id")
  refuse_arguments(request$given[own], "with a fit, which has its own")
  if (inherits(data, c("iv_moments", "tbl_lazy"))) {
    abort("With a fit, `data` must be the data frame that it was fitted on. Or pass the formula.")
  }
  data <- check_data(data)
  readers[[known[[1L]]]](fit, data, request)
}

# A fit's call is evaluated where its formula was written. But a formula is often written in one
# place and fitted in another, so if that fails, the caller's scope is tried as `request$scope`.
# The check against the fit guards both.
in_either_scope <- function(x, data, request, read) {
  if (inherits(x, "formula")) {
    return(read(request))
  }
  callers <- Filter(function(frame) !isNamespace(parent.env(frame)), sys.frames())
  tryCatch(read(request), girtest_error_data_changed = function(error) {
    request$scope <- if (length(callers) > 0L) callers[[length(callers)]] else globalenv()
    tryCatch(read(request), girtest_error_data_changed = function(second) {
      useless <- !is.null(data) || is_forwarded(x[["call"]])
      error$message <- c(if (useless) error$without_data, error$message)[[1L]]
      stop(error)
    })
  })
}

# Whether a call got more than its formula and data through `...`, as from lapply() or Map().
is_forwarded <- function(call) {
  others <- as.list(call)[-1L][!names(call)[-1L] %in% c("formula", "fml", "data")]
  any(grepl("^(\\.\\.[0-9]+|dots)$", unlist(lapply(others, all.names))))
}

# The error also has its message `without_data`, for where giving them would not help.
data_changed <- function(..., or = NULL) {
  advice <- c(
    " Pass the data that it was fitted on as `data =`, or refit.",
    " Refit, or pass the formula with the data and any `weights` and `cluster` in place of the fit."
  )
  messages <- paste0(paste0(...), advice, or)
  abort(messages[[1L]], kind = "data_changed", fields = list(without_data = messages[[2L]]))
}

# Evaluates code that reads a fit's data again. A refusal of our own stands as it is.
rereading <- function(code) {
  tryCatch(code, error = function(error) {
    if (inherits(error, c("girtest_error_data_changed", "girtest_error_unsupported"))) {
      stop(error)
    }
    reason <- sub("[.\n]+$", "", conditionMessage(error))
    data_changed("The fit's variables cannot be read again (", reason, ").")
  })
}

fit_data <- function(call, env) {
  data <- tryCatch(check_data(eval(call$data, env)), error = identity)
  if (inherits(data, "error")) {
    data_changed(
      "The fit does not keep its data, and ", quote_names(rlang::as_label(call$data)),
      " is not to be found from here, as when it was a function's argument."
    )
  }
  data
}

# The frame of a fit's terms in its data, with the weights, subset and offset of its call, which
# `argument` may evaluate in the fit's own way. The terms see what `columns` makes of the data.
frame_from_call <- function(terms, call, data, request, argument = NULL, columns = identity) {
  env <- request$scope %||% environment(terms$regressors)
  data <- data %||% fit_data(call, env)
  argument <- argument %||% function(name) eval(call[[name]], data, env)
  rereading(new_frame(
    terms,
    evaluate_variables(terms, columns(data)),
    data,
    weights = argument("weights"),
    subset = argument("subset"),
    offset = argument("offset")
  ))
}

changed_rows <- function(before, now) {
  rows <- paste(count_of(before, "row"), "and now give", format_count(now))
  data_changed("The fit's data have changed: they gave ", rows, ".")
}

lacking_covariance <- function(name) {
  unsupported(
    "The fit's covariance is ", name, ", which girtest lacks. Choose one that it has with ",
    "`vcov =`, `cluster =` or `lag =`."
  )
}

# Whether a fit's outcome, as it can be put together from its parts, is the frame's.
same_outcome <- function(outcome, frame) {
  ours <- take_rows(unclass(frame$response), frame$rows)
  max(abs(take_rows(as.vector(outcome), frame$rows) - ours)) <=
    1e-6 * stats::sd(ours) + 1e-12 * max(abs(ours))
}
