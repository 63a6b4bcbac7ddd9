#' AKM's standard error and confidence set for a shift-share design
#'
#' Adão, Kolesár and Morales's (2019) standard error allows for the dependence between places that
#' have like shares. Their AKM0 set imposes the null on it, and so holds with a weak instrument too.
#' Neither needs the shocks, which are recovered by regressing the instrument on the shares. So the
#' shares must have full column rank, and there can be no more shocks than rows. Beyond 20, the
#' controls and fixed effects may number a tenth of the rows; with more the set is too short.
#'
#' Both hold in large samples of shocks. The Wald interval from the standard error is too short when
#' a few shocks dominate; report the set, or that of [shift_share()] if you have the shocks.
#'
#' @inheritParams shift_share
#' @inheritParams ar_test
#' @param ... Passed to [iv_model()]: `data`, `weights` and `subset`.
#' @param shock_controls As for [shift_share()]: the places' exposure to them joins the controls. By
#'   default nothing does.
#' @return An [iv_confset] of the AKM0 set, with the 2SLS `estimate` and AKM's `std.error`.
#' @references Adão, R., Kolesár, M. and Morales, E. (2019). Shift-share designs: theory and
#'   inference. *Quarterly Journal of Economics* 134, 1949-2010.
#' @examples
#' set.seed(1)
#' shares <- prop.table(matrix(rexp(200 * 40)^3, 200), 1)
#' places <- data.frame(z = drop(shares %*% rnorm(40)), u = rnorm(200, sd = 0.3))
#' places <- transform(places, x = z + u + rnorm(200, sd = 0.3), y = z + 2 * u)
#' akm_confset(y ~ x | z, places, shares = shares)
#' @export
akm_confset <- function(x, ..., shares, shock_cluster = NULL, level = 0.95, shock_controls = NULL) {
  check_probability(level, "level")
  if (missing(shares)) {
    abort("Give `shares`, by name.")
  }
  places <- read_places(x, ..., .what = "akm_confset()")
  shock_cluster <- as_entries(shock_cluster, "shock_cluster")
  shares <- read_shares(shares, places$frame, shock_cluster, "shock_cluster")
  cluster <- read_shock_cluster(shock_cluster, shares)
  codes <- group_codes(cluster %||% seq_len(shares$shape[[2L]]))
  check_akm_design(places$model, length(codes))
  if (max(codes) < 3L) {
    abort("There are too few shocks, or clusters of them: ", max(codes), ". AKM needs many.")
  }
  adjusted <- with_exposure(places, shares, shock_design(shock_controls %||% FALSE, shares))
  law <- reference("chisq", 1)
  found <- core(
    rs_akm(shares, adjusted, codes, critical_value(law, level), runtime()),
    ill_conditioned = function(failure) {
      shock <- (shares$names %||% seq_along(codes))[[failure$location + 1L]]
      paste0(
        "AKM needs `shares` of full column rank, but that of shock ", quote_names(shock), " is a ",
        "combination of the others. Pool such shocks, or use shift_share(), which allows them."
      )
    }
  )
  if (found$unexplained > 1e-3) {
    abort(
      "No shocks make `shares` give the instrument ", quote_names(places$instrument_name),
      ". Check that their rows are in the order of the data, and that no shock is left out."
    )
  }
  model <- adjusted$model
  model$covariance$label <- paste0(
    "AKM, ", count_of(length(codes), "shock"),
    if (!is.null(cluster)) paste(" in", count_of(max(codes), "cluster"))
  )
  fields <- list(estimate = found$sums$estimate, std.error = found$error, sums = found$sums)
  set <- new_confset(found$pieces, model, "AKM0", level, law, fields)
  set$wald <- akm_wald(set)
  set
}

# AKM recovers the shocks from what the controls leave of the instrument. Many controls take a
# share of it that is no combination of the shocks, and the variance is then too small.
check_akm_design <- function(model, shocks) {
  controls <- model$rank[["controls"]] + model$rank[["absorbed"]]
  if (shocks > max_columns) {
    abort("AKM allows ", count_of(max_columns, "shock"), ". Use shift_share().", kind = "too_large")
  } else if (shocks > model$nobs) {
    unsupported(
      "AKM needs at least as many rows as shocks, and has ", format_count(model$nobs), " for ",
      format_count(shocks), ". Use shift_share(), which allows any number."
    )
  } else if (controls > max(20, 0.1 * model$nobs)) {
    unsupported(
      "AKM's set is too short when controls or fixed effects are many, as those of places are in ",
      "a short panel. Here they are ", format_count(controls), " for ",
      count_of(model$nobs, "row"), ". Use shift_share(), which allows them."
    )
  }
}

# What a plot shows as the Wald set, in place of the model's.
akm_wald <- function(set) {
  wald <- list(
    centre = set$estimate, covariance = matrix(set$std.error^2), test = "Wald",
    reference = set$reference, critical = critical_value(set$reference, set$level)
  )
  c(wald, list(intervals = core(rs_wald_set(wald))))
}

test_akm <- function() {
  list(
    title = "AKM0",
    style = 1L,
    p_values = function(set, values) {
      p_value(set$reference, core(rs_akm_statistics(set$sums, c(values))))
    },
    advice = function(set) {
      estimate <- format_estimate(set$estimate, set$std.error)
      paste0("The estimate, with AKM's error, is ", estimate, ". Both need many shocks.")
    }
  )
}
