# Coverage of exclusion_confset() and of shift-share sets, as rows of Markdown tables.
# Usage: Rscript bench/level-robustness.R SAMPLES [suite ...]

source("bench/rates.R")

exclusion <- function() {
  header("Errors", "Instruments", "Missed, weak", "Missed, strong", "Plain set, strong")
  for (clustered in c(FALSE, TRUE)) {
    for (k in c(1, 3)) {
      rates <- function(strength) {
        percent(repeated(samples, function() {
          sample <- leaky_sample(clustered, k, strength, 0.3)
          set <- on_sample(exclusion_confset, sample, direct = c(0, 0.3), draws = 1999)
          c(misses_zero(set$intervals), set$breakdown > 0)
        }))
      }
      row(if (clustered) "30 unequal clusters" else "iid", k, rates(2)[[1]], rates(200))
    }
  }
}

# The recommended set alone, which is AR's with one instrument.
shock_misses <- function(model) {
  plan <- girtest:::model_plan(model)
  c(ar_test(model)$p.value < 0.05, !plan$claims[[plan$law]] %in% c("units", "level"))
}

simulated <- function() {
  kinds <- list(normal = stats::rnorm, skewed = function(n) exp(stats::rnorm(n)))
  header("Shocks", "Kind", "Missed", "Warned", "Rows with HC1")
  for (size in list(c(300, 20, 0.3), c(400, 2000, 0.01))) {
    for (kind in names(kinds)) {
      row(size[[2]], kind, percent(repeated(samples, function() {
        sample <- shift_share_sample(size[[1]], size[[2]], 0.5, kinds[[kind]], size[[3]])
        rows <- ar_test(sample$formula, sample$data, vcov = "HC1", dist = "F")$p.value < 0.05
        c(shock_misses(on_sample(shift_share, sample)), rows)
      })))
    }
  }
}

# Autor, Dorn and Hanson's outcome and shares, with shocks that are drawn and so have no effect.
placebo <- function() {
  if (Sys.getenv("GIRTEST_REFERENCE") == "") {
    return(message("Skipped: the placebo needs GIRTEST_REFERENCE."))
  }
  read <- function(file) utils::read.csv(file.path(Sys.getenv("GIRTEST_REFERENCE"), "data", file))
  data <- read("adh.csv")
  sectors <- read("adh_shocks.csv")
  shares <- with(read("adh_shares.csv.xz"), Matrix::sparseMatrix(row, sector, x = share))
  group <- as.integer(factor(sectors$sic %/% 10))
  kinds <- list(
    independent = function() stats::rnorm(770),
    clustered = function() (stats::rnorm(max(group))[group] + stats::rnorm(770)) / sqrt(2),
    shuffled = function() stats::ave(sectors$shock, sectors$period, FUN = sample)
  )
  header("Shocks", "Missed", "Warned")
  for (kind in names(kinds)) {
    row(kind, percent(repeated(samples, function() {
      shocks <- kinds[[kind]]()
      data$IV <- as.vector(shares %*% shocks)
      shock_misses(suppressMessages(shift_share(
        adh_formula, data,
        weights = ~weights, shares = shares, shocks = shocks,
        shock_controls = factor(sectors$period), shock_cluster = if (kind == "clustered") group
      )))
    })))
  }
}

run_suites(arguments[-1], list(exclusion = exclusion, placebo = placebo, simulated = simulated))
