#' The bootstrap that keeps a test's level
#'
#' With robust errors the usual AR, K and CLR tests take the covariance as known. They reject a true
#' value far too often when clusters are few or unequal, leverage is high, instruments are many
#' beside the clusters, or errors are serially correlated. `dist = "bootstrap"` corrects that, in
#' [ar_test()], [k_test()], [clr_test()], their sets, and [proj_ci()].
#'
#' @section The method:
#' 1. The residuals are those of \eqn{y - X\beta_0} and of \eqn{X} on the controls alone, which
#'    imposes the null. Within each cluster, or each row if there are none, they are multiplied by
#'    \eqn{(I - H_{gg})^{-1/2}}, where \eqn{H} projects on the controls and fixed effects.
#' 2. Their products with the instruments, summed by cluster, are the scores. The sum of the scores'
#'    outer products is the covariance, with no other factor. So the statistics differ from the
#'    usual ones, and are the same whichever of HC0 to HC3, or CR2 and CR3, the model has.
#' 3. Each draw flips the scores' signs, which leaves the covariance as it is, and recomputes the
#'    statistic. Every hypothesis gets the same draws. With few clusters all the patterns of signs
#'    are used, and with six or fewer a 95% set is nearly always the whole line.
#'
#' A time series' scores are replaced by their first \eqn{\max(0.4 n^{2/3}, k + 2)} cosine
#' transforms, 400 at most, whatever the model's lag. AR is then Hotelling's statistic, and K and
#' CLR are simulated from a Wishart law. That is honest but can be much less sharp than the HAC set.
#' Driscoll-Kraay treats the periods' sums so, and panel Newey-West flips the units. Multiway
#' clusters and Conley's covariance have no bootstrap.
#'
#' Flipping signs makes the scores symmetric. If a few rows or clusters dominate and the errors are
#' very skewed, the test still rejects too often; [iv_report()] says when that can happen.
#'
#' Each part is known, but the combination is girtest's own. Its support is simulation, whose
#' results are in the package's validation page.
#'
#' @section Sets:
#' They need no grid, and keep their unbounded pieces. A bounded gap or piece is left out if the
#' p-value stays within two simulation errors of the level throughout it. A joint set uses one
#' critical value, the largest that a search finds among the accepted hypotheses, so it is a little
#' conservative. Where the joint covariance of both reduced forms is singular, as with no more than
#' two clusters an instrument, CLR is AR.
#'
#' @section What a model keeps:
#' [iv_model()] keeps the scores when [iv_report()] would use them, or with `keep = "bootstrap"`.
#' Beyond 1,000 clusters or rows, those of least leverage are kept as their covariance and their sum
#' is drawn as normal, so the size does not grow with the data. If fixed effects other than the
#' largest have thousands of levels, their leverage is spread evenly over the rows.
#'
#' @section Stata's boottest:
#' Its AR test flips the residuals of the reduced form with the instruments in it. Those are too
#' small where the instruments have leverage, so its sets are shorter: about \[0.06, 1.26\] for the
#' first NLSW model of its manual, with 12 clusters, against \[-0.07, 1.9\] here.
#'
#' @references Kline, P. and Santos, A. (2012). A score based approach to wild bootstrap inference.
#'   *Journal of Econometric Methods* 1, 23-41.
#'
#'   Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR inference:
#'   recommendations for practice. *Journal of Business & Economic Statistics* 36, 541-559.
#' @examples
#' clr_confset(mpg ~ hp | wt | disp + drat, mtcars, vcov = "HC1", dist = "bootstrap")
#' @name iv_bootstrap
NULL

read_drawing <- function(draws, seed) {
  if (!is.null(draws)) {
    check_count(draws, "draws", 19, 1e7)
  }
  list(draws = draws, seed = if (!is.null(seed)) choose_seed(seed))
}

# The analysis for a test or set against `.dist`, whose hypothesis names `.named`.
analysis_for <- function(x, ..., .dist, draws, seed, .named = NULL) {
  drawn <- .dist == "bootstrap"
  given <- c(draws = !is.null(draws), seed = !is.null(seed))
  refuse_arguments(given & !drawn, "without `dist = \"bootstrap\"`")
  drawing <- read_drawing(draws, seed)
  new_analysis(model_for(x, ..., .use = list(parts = .dist[drawn], named = .named)), drawing)
}

with_default_draws <- function(drawing, model) {
  list(
    draws = drawing$draws %||% if (model$rank[["instruments"]] <= 10L) 9999 else 1999,
    seed = drawing$seed
  )
}

# Rust's draws, with the `reference` that a result records of them.
new_bootstrap <- function(model, drawing) {
  drawing <- with_default_draws(drawing, model)
  found <- core(rs_bootstrap(model, drawing, runtime()))
  label <- if (model$scores$flipped == 0) {
    paste("null-imposed,", count_of(nrow(model$scores$scores), "cosine"))
  } else {
    how <- if (found$enumerated) "all %s sign patterns" else "%s draws"
    paste("bootstrap,", sprintf(how, format_count(found$draws)))
  }
  reference <- c(list(dist = "bootstrap", label = label, calibrated = TRUE), drawing)
  least <- if (!found$enumerated && model$scores$flipped > 0) 1 / (found$draws + 1)
  list(handle = found$handle, reference = reference, least = least)
}

is_bootstrap <- function(reference) {
  identical(reference$dist, "bootstrap")
}

# `values` has a hypothesis in each column.
bootstrap_tests <- function(bootstrap, test, values, model) {
  identified(rs_bootstrap_test(bootstrap$handle, test, rbind(1, -values), runtime()), model)
}

bootstrap_test <- function(analysis, test, values, title) {
  model <- analysis$model
  found <- bootstrap_tests(analysis$bootstrap, test, as.matrix(values), model)
  new_test(
    stats::setNames(found$statistic, test),
    c(
      k = ncol(model$scores$scores) / max(length(values) + 1, 3),
      r = if (test == "CLR") found$rank
    ),
    found$p_value,
    values,
    title,
    model,
    analysis$bootstrap$reference
  )
}

bootstrap_set <- function(analysis, test, level) {
  bootstrap <- analysis$bootstrap
  pieces <- as_intervals(core(rs_bootstrap_set(bootstrap$handle, test, 1 - level, runtime())))
  fields <- list(bounded = all(is.finite(pieces)), empty = nrow(pieces) == 0L)
  new_confset(pieces, analysis$model, test, level, bootstrap$reference, fields)
}

# The joint set's one critical value. With too few patterns of signs nothing can be rejected, and
# any value beyond AR's bound will do.
bootstrap_critical <- function(handle, level) {
  min(core(rs_bootstrap_critical(handle, 1 - level, runtime())), 1e8)
}

# The entries of the usual tests against a `dist` that draws, whose names start with `prefix`.
drawn_tests <- function(dist, prefix) {
  tests <- list(LC = test_lc, AR = test_ar, CLR = test_clr, K = test_k)
  entry <- function(test, name, style) {
    own <- list(phrase = paste(dist, name), style = style, law = dist)
    c(own, test(dist)[intersect(c("set", "together", "far_pieces"), names(test(dist)))])
  }
  stats::setNames(Map(entry, tests, names(tests), c(6L, 5L, 5L, 7L)), paste(prefix, names(tests)))
}

# For a method that has no bootstrap of its own.
use_ar_bootstrap <- "Use ar_confset() with `dist = \"bootstrap\"`."
