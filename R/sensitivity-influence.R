#' Does one cluster or row decide the result?
#'
#' The 2SLS estimate, the first-stage F and the robust p-value without each unit in turn, as a
#' refit would give them. The conclusion *survives* if every removal gives the full sample's
#' verdict on `beta0`.
#'
#' The units are the clusters of each way, the units of a panel under Newey-West's covariance, its
#' periods under Driscoll and Kraay's, and otherwise the rows. A unit may take a fixed effect or an
#' instrument with it; the ranks are counted again. If it takes every instrument, its row is `NA`.
#' Small-sample factors count parameters as [iv_model()] does for a formula.
#'
#' Where refitting for every unit would be slow, the units are *screened*: each one's own score is
#' dropped from the statistics, and only those that move a result most are done exactly. The
#' estimates are exact even then, unless fixed effects cut across the units.
#'
#' Each p-value is that of the test that [iv_report()] would recommend without the unit. With over
#' 200 units that test is made for the leaders, and the others' p-values are interpolated by their
#' estimates.
#'
#' Survival is not a test. A result that is only just significant will often be lost with some unit
#' though no unit is unusual: with 48 normal rows and power of 50%, about 70% of the significant
#' samples do not survive.
#'
#' @inheritParams exclusion_confset
#' @param x A fitted model, a formula or a report with a data frame, or a [shift_share()] model.
#' @param dist `"F"` gives the p-values of [ar_test()] with its textbook law.
#' @return An `iv_influence`. Its `units` has a row for each `unit` left out, with the `estimate`,
#'   `f` and `p.value` without it, the `instruments` that are left, and whether the row is `exact`.
#'   With multiway clusters it names the `way` too. `full` has the same for the whole sample, `test`
#'   names the test, and `survives` is the verdict. `tidy()` gives `units`, and `plot()` labels the
#'   leaders.
#' @references Young, A. (2022). Consistency without inference: instrumental variables in practical
#'   application. *European Economic Review* 147, 104112.
#' @examples
#' influence <- iv_influence(mpg ~ hp | wt | disp + drat, mtcars)
#' influence
#' plot(influence)
#' @export
iv_influence <- function(x, ..., beta0 = 0, level = 0.95, dist = NULL) {
  dist <- read_dist(dist, "F")
  check_probability(level, "level")
  check_number(beta0, "beta0")
  own_frame <- design_kind(x)$frame
  read <- function(frame, request) {
    vcov <- choose_vcov(frame, request)
    c(reduce_model(frame, vcov, keep_rows = TRUE), list(vcov = vcov))
  }
  whole <- if (is.null(own_frame)) {
    on_rows(x, ..., .what = "iv_influence()", .read = read)
  } else {
    read(own_frame(model_for(x, ...)), new_request())
  }
  model <- one_regressor(whole$model, "iv_influence()", "a model `x` for each")
  full <- refit_summary(model, beta0)
  ways <- influence_ways(whole$vcov, whole$reduction$frame)
  units <- lapply(ways, way_removals, whole, full, beta0)
  test <- if (is.null(dist)) recommendation(add_parts(whole, new_need("report")), level, at = beta0)
  if (failed(test)) {
    unsupported(conditionMessage(test), " `dist = \"F\"` gives the textbook AR test.")
  } else if (isTRUE(test$name != "AR")) {
    full[["p.value"]] <- test$p[[1L]]
    units <- Map(retested, units, ways, list(whole), list(full), beta0, level)
  }
  if (length(ways) > 1L) {
    units <- list(do.call(rbind, Map(cbind, units, way = column_names(ways))))
  }
  units <- units[[1L]]
  rejects <- function(p) !is.na(p) & p < 1 - level
  fields <- list(
    units = units, survives = all(rejects(units$p.value) == rejects(full[["p.value"]])),
    full = full, noun = ways[[1L]]$noun, unit_name = ways[[1L]]$name, beta0 = as.double(beta0),
    level = level, model = model, test = test$name, reference = test$set$reference
  )
  new_result(fields, "iv_influence")
}

refit_summary <- function(model, beta0) {
  c(
    estimate = endogenous_estimates(model)[[1L]], f = wald_first_stage(model)$robust_f,
    p.value = ar_test(model, beta0 = beta0, dist = "F")$p.value,
    instruments = model$rank[["instruments"]]
  )
}

# For each way of cutting the rows: the `ids` of those in use, and the units' `labels`.
influence_ways <- function(vcov, frame) {
  columns <- vcov$cluster %||% switch(vcov$type, NW = list(vcov$unit), DK = list(vcov$time))
  if (is.null(columns)) {
    rows <- data_rows(frame)
    own <- if (!is.null(frame$row_labels)) take_rows(frame$row_labels(), frame$rows)
    labels <- own %||% rows$names[rows$used] %||% rows$used
    labels <- if (is.character(labels)) valid_text(labels) else labels
    return(list(list(labels = labels, noun = frame$row_noun %||% "row")))
  }
  lapply(columns, function(column) {
    ids <- suppressMessages(used_groups(column, frame))
    first <- match(seq_len(max(ids)), ids)
    label <- function(values) {
      own <- used_values(replace(column, "values", list(values)), frame, "id", function(x, ...) x)
      own <- attr(values, "fixef_names")[own[first]] %||% own[first]
      if (is.object(own) || is.character(own)) valid_text(as.character(own)) else own
    }
    labels <- lapply(column$parts %||% list(column$values), label)
    labels <- if (length(labels) > 1L) do.call(paste, c(labels, sep = "_")) else labels[[1L]]
    noun <- switch(vcov$type, NW = "unit", DK = "period", "cluster")
    list(ids = ids, labels = labels, name = column$name, noun = noun)
  })
}
