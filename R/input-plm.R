# Fits by plm::plm(), whose model frame holds the variables with any lags already taken.

plm_frame <- function(fit, data, request) {
  need_package("plm", "read its fits")
  model <- fit$args$model
  if (!model %in% c("within", "fd", "pooling")) {
    name <- c(random = "random-effects", ht = "Hausman-Taylor")[model]
    unsupported(
      "This is a ", if (is.na(name)) model else name, " fit. girtest reads plm's within, ",
      "first-difference and pooling models; refit with one of those."
    )
  } else if (length(split_call(unclass(fit$formula)[[3L]], "|")) != 2L) {
    abort("The fit has no excluded instrument, or several kinds. Refit it as `y ~ x + w | z + w`.")
  }
  index <- as.list(attr(fit$model, "index"))[1:2]
  rows <- seq_along(index[[1L]])
  if (model == "fd") {
    rows <- rows[duplicated(index[[1L]])]
  }
  terms <- plm_terms(fit$formula)
  check_written_terms(terms, fit$model)
  frame <- plm_columns(fit, if (model == "fd") "fd" else "pooling")
  if (model == "within") {
    absorbed <- switch(fit$args$effect, individual = 1L, time = 2L, 1:2)
    frame <- add_effects(frame, lapply(index[absorbed], new_effect))
  }
  frame$weights <- fit[["weights"]]
  frame$control_terms <- vapply(terms$controls, deparse1, "")
  frame$row_labels <- function() paste(index[[1L]], index[[2L]], sep = "-")[rows]
  frame$reported <- list(
    nobs = length(rows),
    coefficients = fit$coefficients,
    in_order = function(frame) TRUE
  )
  frame$covariance <- function() {
    convention <- list(parameters = length(rows) - fit$df.residual)
    new_vcov("iid", variances = unname(diag(fit$vcov)), convention = convention, unchosen = TRUE)
  }
  c(frame, plm_data(fit, data, request, lapply(index, `[`, rows)))
}

plm_terms <- function(formula) {
  labels <- lapply(read_formula(formula)$terms, attr, "term.labels")
  keys <- lapply(labels, interaction_keys)
  is_control <- keys$regressors %in% keys$instruments
  terms <- list(
    controls = labels$regressors[is_control], endogenous = labels$regressors[!is_control],
    instruments = labels$instruments[!keys$instruments %in% keys$regressors]
  )
  lapply(terms, lapply, str2lang)
}

plm_columns <- function(fit, transformation) {
  side <- function(rhs) {
    all <- stats::model.matrix(fit$model, rhs = rhs, model = transformation, effect = "individual")
    lapply(rlang::set_names(colnames(all)), function(name) as.vector(all[, name]))
  }
  sides <- lapply(1:2, side)
  keys <- lapply(sides, function(side) interaction_keys(names(side)))
  # The within transformation takes the constant out of both sides.
  count <- sum(unlist(keys) == "(Intercept)")
  constant <- count == 2L || (count == 1L && fit$args$model == "within")
  other <- lapply(keys, function(keys) !constant | keys != "(Intercept)")
  is_control <- keys[[1L]] %in% keys[[2L]]
  columns <- list(
    controls = sides[[1L]][other[[1L]] & is_control],
    endogenous = sides[[1L]][other[[1L]] & !is_control],
    instruments = sides[[2L]][other[[2L]] & !keys[[2L]] %in% keys[[1L]]]
  )
  response <- plm::pmodel.response(fit$model, model = transformation, effect = "individual")
  columns_frame(as.vector(unclass(response)), names(fit$model)[[1L]], columns, constant)
}

# plm makes its index into factors. One of numbers gets them back.
index_values <- function(x) {
  numbers <- if (is.factor(x)) as_numbers(levels(x))
  if (identical(as.character(numbers), levels(x))) numbers[x] else x
}

# Where stated columns are looked for. plm sorts its rows, so the data's are found by their index.
plm_data <- function(fit, data, request, index) {
  named <- requested_names(request)
  stated <- is_given(request$cluster) || isTRUE(request$from_data)
  if (all(named %in% names(index)) && (length(named) > 0L || !stated)) {
    return(list(data = lapply(index, index_values)))
  }
  env <- request$scope %||% environment(fit$formula)
  data <- data %||% fit_data(fit$call, env)
  key <- function(index) paste(index[[1L]], index[[2L]], sep = "\r")
  keys <- key(data_index(data, names(index), fit$call, env))
  rows <- match(key(index), keys)
  if (any(keys[duplicated(keys)] %in% keys[rows])) {
    unsupported(
      "Some pairs of ", quote_names(names(index)), " are repeated, so the fit's rows cannot be ",
      "told apart in the data. Pass the formula, as in `y ~ w | firm | x ~ z`, with the data."
    )
  } else if (anyNA(rows) || !has_plm_outcome(fit, data, rows, env)) {
    abort(
      "The fit's rows cannot be found in the data by ", quote_names(names(index)), ". Cluster on ",
      "those, or pass the pdata.frame that it was fitted on as `data =`.",
      kind = "data_changed"
    )
  }
  if (inherits(data, "pdata.frame")) {
    data <- list2DF(lapply(as.list(data), plain_values))
    shared <- intersect(names(index), names(data))
    data[shared] <- lapply(data[shared], index_values)
  }
  list(data = data, origin = list(n = nrow(data), rows = rows))
}

# The unit and time of each row of the data, as plm finds them.
data_index <- function(data, names, call, env) {
  own <- attr(data, "index") %||% as.list(data)[names]
  units <- if (is.null(own[[1L]])) tryCatch(eval(call$index, env), error = function(error) NULL)
  if (is_number(units) && nrow(data) %% units == 0) {
    own[[1L]] <- rep(seq_len(units), each = nrow(data) / units)
  }
  if (is.null(own[[2L]]) && !is.null(own[[1L]])) {
    own[[2L]] <- stats::ave(seq_along(own[[1L]]), own[[1L]], FUN = seq_along)
  }
  own
}

# Whether those rows of the data give the fit's outcome, if that can be told without plm's lags.
has_plm_outcome <- function(fit, data, rows, env) {
  expr <- unclass(fit$formula)[[2L]]
  kept <- as.vector(unclass(fit$model[[1L]]))
  if (length(rows) != length(kept) || any(c(lag_functions, "diff") %in% all.names(expr))) {
    return(TRUE)
  }
  outcome <- as.vector(unclass(rereading(eval(expr, data, env))))[rows]
  isTRUE(all.equal(outcome, kept))
}
