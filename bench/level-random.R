# Rates of the sets for a single effect, and of the verdicts, on designs that are drawn at random.
# Usage: Rscript bench/level-random.R SAMPLES FIRST_SEED LAST_SEED [suite ...]

source("bench/rates.R")
source("bench/designs/random.R")
seeds <- seq(as.integer(arguments[[2]]), as.integer(arguments[[3]]))

# The means of `f` over some samples, whose first stages are in turn irrelevant, weak and strong.
over_strengths <- function(count, design, f) {
  rowMeans(rbind(sapply(seq_len(count), function(i) {
    set.seed(i)
    f(c(0, sqrt(3 * design$k), 20)[[i %% 3 + 1]])
  })))
}

# A row of `rates` for each design of a family.
over_designs <- function(family, rates) {
  of_seed <- function(seed) rates(family_design(family, seed))
  do.call(rbind, parallel::mclapply(seeds, of_seed, mc.cores = 2, mc.preschedule = FALSE))
}

# For each family, the mean of each rate over its designs, and the worst of the first.
by_family <- function(names, rates) {
  do.call(header, as.list(c("Family", "Designs", names[[1]], "Worst", names[-1])))
  for (family in names(families)) {
    each <- over_designs(family, rates)
    means <- percent(each)
    row(family, nrow(each), means[[1]], percent(max(each[, 1])), means[-1])
  }
}

one_regressor <- function(design) {
  pieces <- function(...) recommended_pieces(with_data(design, design$sample(...)))$pieces
  strong <- sqrt(30 * design$k)
  c(
    over_strengths(samples, design, function(strength) misses_zero(pieces(strength))),
    mean(replicate(samples / 4, misses_zero(pieces(strong, sample(c(-3, 3), 1) / strong)))),
    mean(replicate(samples / 10, any(is.infinite(pieces(20)))))
  )
}

# The four sets that a call gives when it chooses nothing, with no covariance stated for rows. A
# refusal is a miss.
default_sets <- function(design) {
  if (identical(design$args$vcov, "HC1")) design$args$vcov <- NULL
  sets <- function(...) {
    model <- on_sample(iv_model, with_data(design, design$sample(...)))
    lapply(c(ar_confset, proj_ci, k_confset, clr_confset), function(set) {
      tryCatch(
        as.matrix(tidy(set(model))[c("conf.low", "conf.high")]),
        girtest_error = function(error) matrix(NA, 1, 2)
      )
    })
  }
  misses <- function(...) vapply(sets(...), function(ends) !isFALSE(misses_zero(ends)), NA)
  strong <- sqrt(30 * design$k)
  c(
    over_strengths(samples, design, misses),
    rowMeans(replicate(samples / 10, vapply(sets(20), function(ends) any(is.infinite(ends)), NA))),
    rowMeans(replicate(samples / 10, misses(strong, sample(c(-3, 3), 1) / strong)))
  )
}

defaults <- function() {
  header("Family", "`ar_confset()`", "`proj_ci()`", "`k_confset()`", "`clr_confset()`")
  for (family in names(families)) {
    each <- over_designs(family, default_sets)
    means <- matrix(percent(each), 4)
    worst <- percent(t(apply(each[, 1:4, drop = FALSE], 2, max)))
    row(family, paste(means[, 1], worst, means[, 2], means[, 3], sep = " / "))
  }
}

# How often a report says that valid instruments disagree, or that irrelevant ones are not.
verdicts <- function(design) {
  report <- function(strength) {
    on_sample(iv_report, with_data(design, design$sample(strength)), draws = 999)
  }
  rates <- over_strengths(samples, design, function(strength) {
    found <- report(strength)
    certified <- found$verdict$strength %in% c("strong", "unconfirmed")
    irrelevant <- c(isTRUE(found$strength$concentration[[1]] > 0), certified) * (strength == 0)
    c(3 * irrelevant, found$verdict$disagree)
  })
  replace(rates, 3, if (design$k > 1) rates[[3]] else NA)
}

run_suites(arguments[-(1:3)], list(
  defaults = defaults,
  one = function() by_family(c("Size", "Power", "Blind"), one_regressor),
  verdicts = function() by_family(c("False strength", "Called strong", "Disagree"), verdicts)
))
