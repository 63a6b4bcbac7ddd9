#' Tests that keep their level with few or unequal units
#'
#' With robust errors the usual AR, K and CLR tests take the covariance as known. They reject a true
#' value far too often when clusters are few or unequal, leverage is high, instruments are many
#' beside the clusters, or errors are correlated in time or space. `dist = "bootstrap"` and
#' `dist = "calibrated"` correct that, in [ar_test()], [k_test()], [clr_test()], their sets,
#' [average_confset()], [lc_confset()] and [proj_ci()]. By default they choose between the two as
#' [iv_report()] does.
#'
#' Each part of these tests is known, but the combinations are girtest's own. Their support is
#' simulation, whose results are in the package's validation page.
#'
#' @section Units and ways:
#' A covariance is read as one or more *ways* of cutting the rows into nearly independent *units*.
#'
#' | Covariance | Units |
#' |---|---|
#' | HC0 to HC3 | The rows |
#' | Clusters, CR2, CR3, panel Newey-West | The clusters or the panel's units, in each way |
#' | HAC, Driscoll-Kraay | Blocks of consecutive periods |
#' | Conley | Compact regions |
#'
#' With \eqn{T} periods and \eqn{k} instruments there are \eqn{0.4 T^{2/3} + 1} blocks; fewer if a
#' block would be no longer than the lag; and at least \eqn{2k + 2}. The regions number one over the
#' share of pairs within the cutoff, at most 40, and at least 6 and \eqn{2k + 2}. They are drawn on
#' the globe, so the date line and the poles are like anywhere else.
#'
#' With multiway clusters or Conley's covariance, a value is rejected only if every way and the
#' usual test reject it. The set is the union of theirs, so a further way cannot shorten it. Where
#' the usual covariance is singular its test accepts nothing. With three ways or more, that
#' covariance is raised by the sum, over the ways, of one over the effective units. A test shows the
#' statistic behind its largest p-value.
#'
#' @section The bootstrap:
#' 1. The residuals are those of \eqn{y - X\beta_0} and of \eqn{X} on the controls alone, which
#'    imposes the null. Within each unit they are multiplied by \eqn{(I - H_{gg})^{-1/2}}, where
#'    \eqn{H} projects on the controls and fixed effects.
#' 2. Their products with the instruments, summed by unit, are the scores. The sum of the scores'
#'    outer products is the covariance, with no other factor. So the statistics differ from the
#'    usual ones, and are the same whichever of HC0 to HC3, or CR2 and CR3, the model has.
#' 3. Each draw flips the scores' signs, which leaves the covariance as it is, and recomputes the
#'    statistic. Every hypothesis gets the same draws. With few units all the patterns are used.
#'
#' Its statistic is at most about the number of units. So with few of them, or several instruments,
#' its set can be unbounded however strong the instruments are.
#'
#' @section The calibrated tests:
#' 1. The residuals are those on the controls and the instruments, with each unit left out of its
#'    own fit, as in CR3. These statistics grow without limit with the strength.
#' 2. Their null law is simulated for the design, from each unit's share \eqn{A_g = Q_g'Q_g} of the
#'    instruments. A unit's score is drawn as \eqn{N(0, w_g A_g)}, and the covariance is estimated
#'    again from the scores.
#' 3. That is done with equal variances, and with variances that rise with leverage:
#'    \eqn{w_g = 1/2 + G\,tr(A_g)/(2k)}. The larger p-value counts.
#'
#' They cannot be computed if one unit alone decides an instrument's coefficient.
#'
#' A default joint set that names controls takes a *pooled* calibrated law. Its draws need only the
#' units' moments, so a model can serve any of its controls without keeping the rows.
#'
#' @section Sets:
#' The calibrated AR set is exact for its critical value, and so is the bootstrap's with one
#' instrument for its draws. The other sets are searched for. The test is made at every turning
#' point of the statistic and at 48 even steps round the circle of coefficients, infinity included,
#' and each end is solved for between two of those. A piece can be missed only if the simulated
#' critical value alone crosses the statistic twice within one step. A bounded gap or piece is left
#' out if the p-value stays within two simulation errors of the level throughout it.
#'
#' A joint bootstrap set uses one critical value, the largest that a search finds among the accepted
#' hypotheses, so it is a little conservative. Where the joint covariance of both reduced forms is
#' singular, as with no more than two units an instrument, CLR is AR.
#'
#' @section What a model keeps:
#' [iv_model()] keeps what the defaults would use, and whatever `keep` names. The size does not
#' grow with the data: beyond 1,000 units for the bootstrap, and 200 for the calibrated tests, those
#' of least leverage are drawn together as normal. If fixed effects other than the largest have
#' thousands of levels, their leverage is spread evenly over the rows. So it is, from 100,000 rows
#' on, for one of several ways in whose clusters they are nested.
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
#' clr_confset(mpg ~ hp | wt | disp + drat, mtcars, vcov = "HC1", dist = "calibrated")
#' @name iv_bootstrap
#' @aliases iv_calibrated
NULL

read_drawing <- function(draws, seed) {
  if (!is.null(draws)) {
    check_count(draws, "draws", 19, 1e7)
  }
  list(draws = draws, seed = if (!is.null(seed)) choose_seed(seed))
}

read_dist <- function(dist, choices) {
  if (!is.null(dist)) choose_one(dist, "dist", choices)
}

# The analysis for a test or set against `.dist`, whose hypothesis names `.named`. It may be of a
# `.classical` method, which exists only for iid errors, or of the `.average` effect.
analysis_for <- function(
  x, ..., .dist, draws = NULL, seed = NULL, .named = NULL, .classical = needs_iid(.dist),
  .average = FALSE, .frame = parent.frame()
) {
  drawn <- is_drawn(.dist)
  given <- c(draws = !is.null(draws), seed = !is.null(seed))
  refuse_arguments(
    given & !drawn & !is.null(.dist), "without `dist = \"bootstrap\"` or `\"calibrated\"`"
  )
  drawing <- read_drawing(draws, seed)
  purpose <- if (.classical) "classical" else if (is.null(.dist)) "default" else "stated"
  model <- model_for(x, ..., .need = new_need(purpose, .dist[drawn], .named, .average))
  new_analysis(model, drawing, frame = .frame)
}

needs_iid <- function(dist) {
  isTRUE(dist %in% c("bound", "small-sample"))
}

# The `dist` that was named, or else the plan's for this test.
dist_for <- function(analysis, test, dist = NULL) {
  dist <- dist %||% analysis$plan$dists[[test]]
  if (dist == "none") {
    textbook <- paste0(" `dist = \"", textbook_dists[[test]], "\"` gives the textbook law, which")
    refuse_default(analysis, textbook, " can reject a true value too often.")
  }
  dist
}

# For a model with no test that keeps its level.
refuse_default <- function(analysis, ...) {
  model <- analysis$model
  wanted <- unique(c(setdiff(unlist(analysis$plan$wanted), "known"), "bootstrap"))
  what <- paste("the scores for a test that keeps its level with", design_fault(model))
  refuse_test(model, wanted, what, ...)
}

default_draws <- function(model) {
  if (model$rank[["instruments"]] <= 10L) 9999 else 1999
}

# Rust's draws for each way, with the `reference` that a result records of them. No p-value is below
# the `least`, and each has the simulation error of so many `draws`. Such a reference may stand as
# the `drawing`, and then gives the same law again.
new_law <- function(model, dist, drawing, plan = model_plan(model)) {
  model <- upgrade(model)
  mixture <- law_mixture(model, dist, drawing, plan)
  tests <- mixture$tests
  drawing <- list(draws = drawing$draws %||% default_draws(model), seed = drawing$seed)
  alone <- identical(tests, "known")
  kept <- function(way, test) way[names(way) %in% c(way$only %||% test, "equation", "rest")]
  ways <- if (!alone) Map(kept, model$ways, tests)
  df <- if (dist == "chisq") Inf else model$covariance$df
  settings <- c(drawing, list(
    model = model,
    averaged = model$averaged,
    named = as.integer(model$named),
    ways = c(list(), ways, if (mixture$classical) list(list(classical = model$residual_df))),
    stated = if (alone || isTRUE(model$covariance$design$stated)) {
      list(df = df, scale = if (is_drawn(dist)) stated_scale(model) else 1)
    }
  ))
  found <- if (isTRUE(model$averaged) && !has_one_regressor(model)) {
    # Each combination has draws of its own, which are made with its set.
    draws <- drawing$draws * (c(tests, if (mixture$classical) "known") == "calibrated")
    list(draws = draws, enumerated = logical(length(draws)), instruments = 1)
  } else {
    core(rs_ways(settings, runtime()))
  }
  random <- any(found$draws > 0 & !found$enumerated)
  list(
    handle = found$handle,
    settings = settings,
    instruments = found$instruments,
    reference = if (is_drawn(dist)) {
      label <- law_label(settings, tests, found, mixture$classical)
      c(list(dist = dist, label = label, calibrated = TRUE), drawing, mixture)
    } else {
      reference(dist, found$instruments, df)
    },
    draws = if (random) drawing$draws else Inf,
    least = if (random) 1 / (drawing$draws + 1)
  )
}

# The `tests` of the ways, and whether the `classical` test joins them.
law_mixture <- function(model, dist, drawing, plan) {
  if (!is_drawn(dist)) {
    return(list(tests = "known", classical = FALSE))
  } else if (dist != "combined") {
    check_ways(model, dist)
    return(list(tests = rep(dist, length(model$ways)), classical = FALSE))
  } else if (identical(drawing$dist, dist) && !is.null(drawing$tests)) {
    return(drawing[c("tests", "classical")])
  } else if (!is_drawn(plan$law) || !(plan$classical || model$covariance$design$stated)) {
    unsupported(
      "The combined sets are for multiway clusters, Conley's covariance or a skewed outcome."
    )
  }
  plan[c("tests", "classical")]
}

# The fit costs each way about one over its effective units of the variance. The usual factor makes
# up for that once, which with three ways or more is too little.
stated_scale <- function(model) {
  effective <- vapply(model$covariance$design$ways, `[[`, 0, "effective")
  shortfall <- if (length(effective) > 2L) sum(1 / effective) else 0
  (1 + shortfall) / (model$covariance$f_scale %||% 1)
}

law_label <- function(settings, tests, found, classical) {
  how <- ifelse(found$enumerated, "all %s sign patterns", "%s draws")
  pooled <- vapply(settings$ways, function(way) isTRUE(way$calibrated$pooled), NA)
  how <- sprintf(how, format_count(found$draws))
  each <- paste0(ifelse(pooled, "pooled ", ""), tests, ", ", how)
  labels <- c(
    unique(each[which(tests != "known")]),
    if (!is.null(settings$stated)) "the usual law",
    if (classical) "iid errors, for skewness"
  )
  paste(labels, collapse = "; or ")
}

# An analysis draws each law once. R does not see that memory and would collect it late, so it is
# let go when the analysis's call ends.
law_of <- function(analysis, dist) {
  if (is.null(analysis$laws[[dist]])) {
    analysis$laws[[dist]] <- new_law(analysis$model, dist, analysis$drawing, analysis$plan)
    release <- function() {
      handle <- analysis$laws[[dist]]$handle
      if (!is.null(handle)) core(rs_release_ways(handle))
      analysis$laws[[dist]] <- NULL
    }
    do.call(on.exit, list(as.call(list(release)), add = TRUE), envir = analysis$frame)
  }
  analysis$laws[[dist]]
}

# `weights` has a hypothesis in each column, as `(1, -beta)`.
drawn_results <- function(analysis, dist, test, weights) {
  identified(rs_ways_test(law_of(analysis, dist)$handle, test, weights, runtime()), analysis$model)
}

# For a row of `values`. Draws give none below their `least`.
drawn_p_values <- function(analysis, dist, test, values) {
  found <- drawn_results(analysis, dist, test, rbind(1, -values))
  structure(found$p_value, least = law_of(analysis, dist)$least)
}

drawn_test <- function(analysis, dist, test, values, title) {
  found <- drawn_results(analysis, dist, test, as.matrix(c(1, -values)))
  law <- law_of(analysis, dist)
  new_test(
    stats::setNames(found$statistic, test),
    c(k = law$instruments, r = if (test == "CLR") found$rank),
    found$p_value, values, title, analysis$model, law$reference
  )
}

drawn_set <- function(analysis, dist, test, level) {
  law <- law_of(analysis, dist)
  pieces <- core(rs_ways_set(law$handle, test, 1 - level, runtime()))
  fields <- list(bounded = all(is.finite(pieces)), empty = nrow(pieces) == 0L)
  new_confset(pieces, analysis$model, test, level, law$reference, fields)
}

# The entries of the usual tests against a `dist` that draws.
drawn_entries <- function(dist) {
  tests <- list(LC = test_lc(dist), AR = test_ar(dist), CLR = test_clr(dist), K = test_k(dist))
  shared_fields <- c("set", "combinations", "together", "far_pieces", "cutoffs", "source")
  entry <- function(test, name, style) {
    own <- list(phrase = paste(dist, name), style = style, law = dist)
    c(own, test[intersect(shared_fields, names(test))])
  }
  entries <- Map(entry, tests, names(tests), c(6L, 5L, 5L, 7L))
  stats::setNames(entries, paste(drawn_dists[[dist]], names(tests)))
}

# For a method that has no such law of its own.
use_default_ar <- "Use ar_confset(), whose default allows for that."
