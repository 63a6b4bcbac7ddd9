#' Conditional likelihood ratio test and confidence set
#'
#' The likelihood ratio test, with a critical value that depends on how strong the instruments look.
#' It is robust to weak instruments and, with one regressor and iid errors, nearly the most powerful
#' such test. Its set is never empty.
#'
#' With AR on the chi-square scale, K as in [k_test()], and the rank statistic
#' \eqn{r = D'\Psi^{-1}D}, where \eqn{\Psi} is the covariance of \eqn{D},
#' \deqn{CLR = \tfrac12 \left(AR - r + \sqrt{(AR + r)^2 - 4(AR - K) r}\right).}
#' The p-value given \eqn{r} is a one-dimensional integral, computed by quadrature for any number of
#' instruments and far into the tail. The law is asymptotic, and assumes that no relevant instrument
#' is left out.
#'
#' With several regressors, which needs iid errors, the statistic is AR less its minimum and
#' \eqn{r} is the smallest rank statistic. The test is then conservative. With clusters, there must
#' be more than twice as many of them as instruments.
#'
#' With `parm`, the other coefficients are left free (Kleibergen 2021). The statistic is then the
#' least AR over them, less the least over all. That needs iid errors, or with no covariance
#' chosen a [multiple of them][iv_defaults]; under others, use [average_confset()]. Such sets hold
#' one at a time, and are shorter than those of [proj_ci()].
#'
#' @inheritParams k_test
#' @param beta0 The values under the null: one for all the tested coefficients, or one for each.
#'   For one coefficient, several values give a p-value curve, as in [ar_test()].
#' @param parm The endogenous coefficients to test; by default all. A set needs exactly one.
#' @param dist By default, a law that [keeps the level][iv_defaults] in this design. The textbook's
#'   `"conditional"` takes the covariance as known, and `"small-sample"` allows for an estimated iid
#'   one. For `"bootstrap"` and `"calibrated"`, which need one regressor, see [iv_bootstrap].
#' @return `clr_test()` returns an `htest`, whose `parameter` holds the number of instruments and
#'   \eqn{r}. `clr_confset()` returns an [iv_confset].
#' @references Moreira, M. J. (2003). A conditional likelihood ratio test for structural models.
#'   *Econometrica* 71, 1027-1048.
#'
#'   Kleibergen, F. (2007). Generalizing weak instrument robust IV statistics towards multiple
#'   parameters, unrestricted covariance matrices and identification statistics. *Journal of
#'   Econometrics* 139, 181-216.
#'
#'   Kleibergen, F. (2021). Efficient size correct subset inference in homoskedastic linear
#'   instrumental variables regression. *Journal of Econometrics* 221, 78-96.
#' @examples
#' model <- iv_model(mpg ~ hp | wt | disp + drat, mtcars, vcov = "HC1")
#' clr_test(model, beta0 = -3)
#' clr_confset(model)
#' @export
clr_test <- function(x, ..., beta0 = 0, parm = NULL, dist = NULL, draws = NULL, seed = NULL) {
  dist <- read_dist(dist, clr_dists)
  analysis <- clr_analysis(analysis_for(x, ..., .dist = dist, draws = draws, seed = seed), dist)
  each_value(beta0, tested_regressors(analysis$model, parm), clr_result, analysis, dist, parm)
}

clr_result <- function(analysis, dist, parm, beta0) {
  model <- analysis$model
  tested <- tested_regressors(model, parm)
  if (length(tested) < model$layout$endogenous) {
    return(subvector_clr_test(analysis, tested, beta0, dist))
  } else if (!is_iid(model) || is_drawn(dist)) {
    one_regressor(model, "The robust CLR test", "girtest::ar_test() or k_test()")
  }
  dist <- dist_for(analysis, "CLR", dist)
  values <- read_hypothesis(model, name_by(beta0, parm))$values
  if (is_drawn(dist)) {
    return(drawn_test(analysis, dist, "CLR", values, "Conditional likelihood ratio test"))
  }
  reference <- clr_reference(model, dist)
  test <- identified(rs_clr(problem(model, df = reference[["df"]]), as.matrix(values)), model)
  new_test(
    c(CLR = test$statistic),
    c(k = model$rank[["instruments"]], r = if (is.nan(test$rank)) NA else test$rank), test$p_value,
    values, "Conditional likelihood ratio test", model, reference
  )
}

clr_dists <- c("conditional", "small-sample", "bootstrap", "calibrated")

# With several regressors, CLR exists only for iid errors.
clr_analysis <- function(analysis, dist) {
  classical <- needs_iid(dist) || (!has_one_regressor(analysis$model) && !is_drawn(dist))
  if (classical) analysis$classical else analysis
}

clr_reference <- function(model, dist) {
  allowing_for_df("conditional on the rank statistic", model, dist)
}

#' @rdname clr_test
#' @export
clr_confset <- function(x, ..., parm = NULL, level = 0.95, dist = NULL, draws = NULL, seed = NULL) {
  dist <- read_dist(dist, clr_dists)
  check_probability(level, "level")
  analysis <- analysis_for(x, ..., .dist = dist, draws = draws, seed = seed)
  tested <- one_tested(analysis$model, parm, "The CLR set")
  clr_set(analysis, tested, level, dist)
}

clr_set <- function(analysis, tested, level, dist) {
  analysis <- clr_analysis(analysis, dist)
  model <- analysis$model
  if (!has_one_regressor(model)) {
    return(subvector_clr_set(analysis, tested, level, dist))
  }
  dist <- dist_for(analysis, "CLR", dist)
  if (is_drawn(dist)) {
    return(drawn_set(analysis, dist, "CLR", level))
  }
  reference <- clr_reference(model, dist)
  df <- reference[["df"]]
  inverter <- if (is.null(df)) analysis$inverter else core(rs_inverter(problem(model, df = df)))
  pieces <- identified(rs_clr_set(inverter, 1 - level, runtime()), model)
  new_confset(pieces, model, "CLR", level, reference)
}

test_clr <- function(dist = "conditional") {
  list(
    title = "conditional likelihood ratio",
    style = 2L,
    source = "Moreira 2003",
    cites = function(model) if (has_one_regressor(model)) "moreira2003" else "kleibergen2021",
    set = each_regressor(clr_set, dist),
    combinations = clr_combinations(dist),
    p_values = function(set, values) {
      if (has_one_regressor(set$model)) {
        return(core(rs_clr(problem(set$model, df = set$reference[["df"]]), values))$p_value)
      }
      tested <- match(set$term, set$model$names$endogenous)
      subvector_clr(set$model, tested, values, set$reference)$p_value
    },
    reference = function(set) "conditional, so its critical value adapts to the strength"
  )
}

small_sample_entry <- function(test) {
  own <- list(phrase = "small-sample CLR", style = 5L, law = "small-sample")
  c(own, test[c("set", "combinations", "source")])
}
