#' Shift-share instruments: inference at the level of the shocks
#'
#' A shift-share, or Bartik, instrument is \eqn{z_i = \sum_n s_{in} g_n}: each place's shares times
#' common shocks. If the shocks are what is random, places with like shares are dependent wherever
#' they lie, and clusters of places do not help. `shift_share()` turns the model into an equivalent
#' one whose rows are the shocks (Borusyak, Hull and Jaravel 2022). [iv_report()], every test and
#' set, [iv_table()] and [iv_influence()] then work on it as on any [iv_model()].
#'
#' The places' exposure to the shocks' controls, \eqn{\sum_n s_{in} q_n}, joins their own controls.
#' What all those leave of the outcome and the regressor is averaged for each shock, with the shares
#' and any weights. The shocks then instrument those means, weighted by their exposure. Where the
#' shares do not sum to one, the added control changes the estimate, and both are printed.
#'
#' The *effective number of shocks* is one over the sum of the squared exposures, by cluster if
#' there are any. It ignores the shocks' sizes, which the report's effective units do not. The
#' *Rotemberg weights* (Goldsmith-Pinkham, Sorkin and Swift 2020) serve the other view, that the
#' shares are exogenous: the estimate is the weighted sum of each share's own.
#'
#' @section The long form:
#' `shares` may have a row for each place and shock, and a pair that is not listed is zero. Its
#' column `share`, or else its last, holds the numbers. Columns that the data have too name the
#' place; without any, `row` or the first column holds row numbers. The one column that is left
#' holds the names of `shocks`, or their positions. If it holds names, so must whatever has an entry
#' for each shock, unless that follows named `shocks`. In a panel, each period's shock is its own.
#'
#' @param x A fitted model, or a formula with a data frame. It has one regressor and one instrument.
#' @param ... Passed to [iv_model()]: `data`, `weights`, `subset` and `keep`. A `vcov` is that of
#'   the shocks: `"HC1"` by default, another HC, or with `shock_cluster` CR2 or CR3. A fit's own
#'   covariance is not used.
#' @param shares A matrix, data frame or sparse Matrix, with a row for each row of the data and a
#'   column for each shock; or the long form. Rows and shocks that have names are matched by name.
#' @param shocks The shocks, as a vector or anything with one column. With `shares` they must give
#'   the instrument, to a thousandth of its standard deviation.
#' @param shock_controls A vector, factor, matrix or data frame with an entry for each shock, such
#'   as its period in a panel. A constant is added; `FALSE` says that the shocks have mean zero.
#' @param shock_cluster The cluster of each shock.
#' @return An `iv_model` with `effective_shocks`, and `rotemberg`: a data frame with each `shock`,
#'   its `weight` and its own `estimate`. `plot()` shows them. Shocks with no exposure are dropped.
#' @references Borusyak, K., Hull, P. and Jaravel, X. (2022). Quasi-experimental shift-share
#'   research designs. *Review of Economic Studies* 89, 181-213.
#'
#'   Goldsmith-Pinkham, P., Sorkin, I. and Swift, H. (2020). Bartik instruments: what, when, why,
#'   and how. *American Economic Review* 110, 2586-2624.
#' @seealso [akm_confset()], `vignette("shift-share")`
#' @examples
#' set.seed(1)
#' shares <- prop.table(matrix(rexp(200 * 40)^3, 200), 1)
#' shocks <- rnorm(40)
#' places <- data.frame(z = drop(shares %*% shocks), u = rnorm(200, sd = 0.3))
#' places <- transform(places, x = z + u + rnorm(200, sd = 0.3), y = z + 2 * u)
#' model <- shift_share(y ~ x | z, places, shares = shares, shocks = shocks)
#' iv_report(model)
#' plot(model)
#' @export
shift_share <- function(x, ..., shares, shocks, shock_controls = NULL, shock_cluster = NULL) {
  build <- function(x, ..., vcov = NULL, keep = NULL) {
    of_places <- shock_builder(shares, shocks, shock_controls, shock_cluster, vcov, keep)
    of_places(read_places(x, ..., .what = "shift_share()"))
  }
  if (missing(shares) || missing(shocks)) {
    abort("Give `shares` and `shocks`, by name.")
  }
  build(x, ...)
}

# A function of some places, as from read_places(), that gives their model of shocks.
shock_builder <- function(shares, shocks, controls, cluster, vcov, keep = NULL) {
  shocks <- as_entries(if (identical(nrow(shocks), 1L)) t(shocks) else shocks, "shocks")
  if (!is.null(dim(shocks))) {
    abort(
      "`shocks` must be a vector. In a panel each period's shock is one of its own, with its own ",
      "column of `shares`, which is zero in the other periods."
    )
  }
  check_numbers(shocks, "shocks")
  check_keep(keep)
  type <- shock_vcov(vcov, cluster)
  function(places) {
    shares <- read_shares(shares, places$frame, shocks)
    shocks <- per_shock(shocks, shares, "shocks")
    check_instrument(shares, shocks$values, places)
    controls <- shock_design(controls, shares, shocks$order)
    cluster <- read_shock_cluster(cluster, shares, shocks$order)
    shock_model(places, shares, shocks$values, controls, cluster, type, keep)
  }
}

shock_vcov <- function(vcov, cluster) {
  allowed <- if (is.null(cluster)) c("HC1", "HC0", "HC2", "HC3") else c("cluster", "CR2", "CR3")
  type <- if (is.null(vcov)) allowed[[1L]] else if (is.character(vcov)) vcov_type(vcov)
  choose_one(type %||% NA, "vcov", allowed)
}

check_instrument <- function(shares, shocks, places) {
  made <- core(rs_shares_times(shares, cbind(as.double(shocks))))[, 1L]
  z <- places$instrument
  gap <- sqrt(mean((made - z)^2)) / stats::sd(z)
  if (!isTRUE(gap <= 1e-3)) {
    scaled <- isTRUE(abs(suppressWarnings(stats::cor(made, z))) > 1 - 1e-6)
    abort(
      "`shares` times `shocks` does not give the instrument ", quote_names(places$instrument_name),
      ": they differ by ", format_number(gap, 2L), " of its standard deviation. ",
      if (scaled) {
        "They differ only in scale or origin, so use the instrument as the shocks make it."
      } else {
        "Check the order of the rows and of the shocks, and that `shares` is not transposed."
      }
    )
  }
}

shock_model <- function(places, shares, shocks, controls, cluster, type, keep) {
  adjusted <- with_exposure(places, shares, controls)
  level <- core(rs_shock_level(shares, adjusted, as.double(shocks), controls))
  exposed <- level$exposure > 0
  if (sum(exposed) < ncol(controls) + 3L) {
    abort(
      "There are too few shocks: ", sum(exposed), " with any exposure, for ",
      count_of(ncol(controls), "control"), ". Inference at their level needs many."
    )
  }
  labels <- (shares$names %||% names(shocks) %||% seq_along(shocks))[exposed]
  labels <- if (is.character(labels)) valid_text(labels) else labels
  level <- lapply(level, `[`, exposed)
  rows <- c(level[c("exposure", "outcome", "regressor")], list(
    shocks = as.double(shocks)[exposed], controls = controls[exposed, , drop = FALSE],
    cluster = cluster[exposed], labels = labels, type = type, exposed = exposed,
    names = c(places$model$names[c("outcome", "endogenous")], instrument = places$instrument_name)
  ))
  frame <- shock_frame(rows)
  need <- new_need("model", union(keep, c("bootstrap", "calibrated")))
  model <- build_model(frame, frame$vcov, need)
  totals <- rowsum(rows$exposure, group_codes(rows$cluster %||% seq_along(labels)))
  model$effective_shocks <- 1 / sum(totals^2)
  model$rotemberg <- data.frame(
    shock = labels, weight = level$rotemberg, estimate = level$outcome / level$regressor
  )
  model$shock_rows <- rows
  own <- design_summary(places$reduction, places$model)
  model$summary[c("mean", "controls", "weights")] <- own[c("mean", "controls", "weights")]
  model$places <- list(
    nobs = places$model$nobs, estimate = endogenous_estimates(places$model)[[1L]],
    changed = adjusted$changed, weighted = places$model$weighted,
    absorbed = places$model$names$absorbed
  )
  class(model) <- c("iv_shift_share", class(model))
  model
}

# The frame of the rows that a model of shocks keeps.
shock_frame <- function(rows) {
  named <- function(x, name) stats::setNames(list(x), name)
  own <- colnames(rows$controls)[-1L]
  names <- make.unique(c(unlist(rows$names), own))[-(1:3)]
  columns <- list(
    endogenous = named(rows$regressor, rows$names$endogenous),
    instruments = named(rows$shocks, rows$names$instrument),
    controls = stats::setNames(lapply(own, function(name) rows$controls[, name]), names)
  )
  frame <- columns_frame(rows$outcome, rows$names$outcome, columns, ncol(rows$controls) > 0L)
  cluster <- if (!is.null(rows$cluster)) list(new_column(rows$cluster, "shock cluster", "frame"))
  c(frame, list(
    weights = rows$exposure, vcov = new_vcov(rows$type, cluster = cluster), row_noun = "shock",
    data = structure(list(), row.names = as.character(rows$labels))
  ))
}
