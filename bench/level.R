# How often the default 95% set for a single effect misses it, as rows of Markdown tables.
# Usage: Rscript bench/level.R SAMPLES [suite ...], with the suites named below. Size uses all the
# samples, and power and false strength a quarter of them.

source("bench/rates.R")
source("bench/designs/fixed.R")

# Each design is a function of the arguments that vary: `strength`, `beta` and `second`.
design <- function(layout, args, ...) {
  layout <- substitute(layout)
  fixed <- list(...)
  function(...) do.call(awkward_sample, c(list(eval(layout), args), fixed, list(...)))
}
by_id <- list(cluster = ~id)
hc1 <- list(vcov = "HC1")

single_effect_pieces <- function(sample) recommended_pieces(sample, without = "Average")

one_regressor <- function() {
  designs <- list(
    "Binary treatment, 40 unequal clusters" = design(
      cluster_layout(1000, 40, 30),
      by_id,
      k = 2,
      binary = TRUE
    ),
    "Binary treatment, rare binary instrument" = design(
      rows_layout(400),
      hc1,
      instruments = "binary",
      binary = TRUE
    ),
    "Skewed errors, 30 unequal clusters" = design(
      cluster_layout(600, 30, 30),
      by_id,
      k = 2,
      skewed = TRUE
    ),
    "Skewed errors and instrument, 200 rows" = design(
      rows_layout(200),
      hc1,
      instruments = "skewed",
      skewed = TRUE
    ),
    "Skewed instrument, 5,000 rows" = design(rows_layout(5000), hc1, instruments = "skewed"),
    "3 treated clusters of 40" = design(cluster_layout(800, 40), by_id, instruments = 3),
    "10 treated clusters of 40" = design(cluster_layout(800, 40), by_id, instruments = 10),
    "Just trusted: 30 treated clusters of 60" = design(
      cluster_layout(600, 60),
      by_id,
      instruments = 30
    ),
    "Just trusted: 4 instruments, 1,100 rows" = design(rows_layout(1100), hc1, k = 4),
    "Just trusted: skewed errors, 3 instruments, 900 rows" = design(
      rows_layout(900),
      hc1,
      k = 3,
      skewed = TRUE
    ),
    "Unit and period effects, 30 clusters" = design(
      panel_layout(30, 8, 0.6),
      by_id,
      k = 2,
      effects = "id + t"
    ),
    "CR2, 20 unequal clusters" = design(cluster_layout(600, 20, 30), c(by_id, vcov = "CR2")),
    "CR3, 20 unequal clusters" = design(cluster_layout(600, 20, 30), c(by_id, vcov = "CR3"), k = 2),
    "Panel Newey-West, 30 units, 20 periods" = design(
      panel_layout(30, 20, 0.7),
      list(vcov = NW(2) ~ id + t),
      effects = "id"
    ),
    "Driscoll-Kraay, 20 units, 60 periods" = design(
      panel_layout(20, 60, 0.5, TRUE),
      list(vcov = DK(3) ~ t),
      effects = "id"
    ),
    "Driscoll-Kraay, 30 units, 15 periods" = design(
      panel_layout(30, 15, 0.5, TRUE),
      list(vcov = DK(1) ~ t),
      effects = "id"
    ),
    "Automatic lag, 200 periods" = design(panel_layout(1, 200, 0.7), list(lag = "auto")),
    "Two-way, 30 by 15 clusters" = design(crossed_layout(900, c(30, 15)), list(cluster = ~ id + t)),
    "Two-way, 30 by 15, 3 instruments" = design(
      crossed_layout(900, c(30, 15)),
      list(cluster = ~ id + t),
      k = 3
    ),
    "Three-way, 30 by 30 by 20" = design(
      crossed_layout(900, c(30, 30, 20)),
      list(cluster = ~ id + t + third)
    ),
    "Conley, 1,000 places" = design(spatial_layout(1000), list(vcov = conley(100) ~ lat + lon))
  )
  header("Design", "Set", "Size", "Usual AR's size", "Warned", "Power", "False strength")
  for (name in names(designs)) {
    draw <- designs[[name]]
    sized <- repeated(samples, function() {
      found <- single_effect_pieces(draw())
      data.frame(
        name = found$name,
        miss = misses_zero(found$pieces),
        usual = ar_test(found$model, dist = "F")$p.value < 0.05,
        warned = found$warned
      )
    })
    others <- repeated(samples / 4, function() {
      strength <- tryCatch(
        on_sample(girtest, draw(strength = 0))$concentration[[1]],
        girtest_error = function(e) 0
      )
      c(misses_zero(single_effect_pieces(draw(beta = -0.7))$pieces), strength > 0)
    })
    row(name, commonest(sized$name), percent(sized[-1]), percent(others))
  }
}

judges <- function() {
  designs <- list(
    "100 judges of 20 cases, 25 courts" = list(100, 20, 25),
    "The same, varying effects" = list(100, 20, 25, varying = TRUE),
    "400 of 5, 200 courts" = list(400, 5, 200),
    "12 of 50, 3 courts, varying effects" = list(12, 50, 3, varying = TRUE),
    "300 of 2 to 8, 100 courts, a covariate (UJIVE)" = list(300, 2:8, 100, covariates = TRUE),
    "Clustered: shifts of 4 cases" = list(100, 20, 25, shifts = 4),
    "Clustered: shifts of 10, varying effects" = list(60, 40, 10, shifts = 10, varying = TRUE),
    "Clustered: 150 unequal days" = list(100, 20, 25, days = 150),
    "Clustered: 30 unequal days, a covariate" = list(60, 20, 10, days = 30, covariates = TRUE)
  )
  header(
    "Design",
    "Size, irrelevant",
    "Size, weak",
    "Size, strong",
    "Power, strong",
    "2SLS Wald's size, strong"
  )
  for (name in names(designs)) {
    run <- function(count, ...) {
      percent(repeated(count, function() {
        set <- on_sample(jive_confset, do.call(judge_sample, c(designs[[name]], list(...))))
        c(misses_zero(set$intervals), misses_zero(confint(set$model, "x", method = "Wald")))
      }))
    }
    strong <- run(samples, strength = 10)
    row(
      name, run(samples, strength = 0)[[1]], run(samples, strength = 1)[[1]], strong[[1]],
      run(samples / 4, strength = 10, beta = -0.3)[[1]], strong[[2]]
    )
  }
}

# The endogeneity test's size, and girtest()'s coverage of the concentration.
diagnostics <- function() {
  header("Design", "Strength", "Endogeneity test's size", "girtest() covers the concentration")
  layouts <- list(
    "50 unequal clusters" = cluster_layout(1500, 50, 30),
    "400 rows" = rows_layout(400)
  )
  for (name in names(layouts)) {
    for (k in c(1, 3)) {
      for (strength in c(10, 100)) {
        row(
          paste0(name, ", k = ", k),
          strength,
          percent(fixed_instruments(layouts[[name]], k, strength))
        )
      }
    }
  }
}

# With the instruments held fixed, the concentration is known from the scores' own variance.
fixed_instruments <- function(layout, k, strength) {
  set.seed(1)
  args <- if (is.null(layout$data$id)) hc1 else by_id
  sample <- awkward_sample(layout, args, k)
  data <- sample$data
  basis <- qr.Q(qr(cbind(1, data$w, data$z)))[, -(1:2), drop = FALSE]
  error <- function() sqrt(0.5 + 0.5 * c(scale(data$z[, 1]))^2) * layout$noise(0.3)
  trace <- mean(replicate(20000, sum(crossprod(basis, error())^2)))
  repeated(samples / 2, function() {
    sample$data <- transform(data, x = basis[, 1] * sqrt(strength * trace) + error(), y = error())
    model <- on_sample(iv_model, sample)
    ends <- girtest(model)$concentration
    c(
      girtest:::endogeneity_test(model)$p.value < 0.05,
      ends[[1]] <= strength && strength <= ends[[2]]
    )
  })
}

# A set holds zero if its test does not reject it, so the test alone is made. Power uses half the
# samples. The usual test takes the covariance as known.
fixed <- function() {
  usual <- function(sample) {
    model <- on_sample(iv_model, sample)
    one <- NCOL(sample$data$z) == 1 && !is.factor(sample$data$z)
    (if (one) ar_test(model, dist = "chisq") else clr_test(model, dist = "conditional"))$p.value
  }
  rejects <- function(sample) {
    model <- on_sample(iv_model, sample)
    name <- setdiff(girtest:::model_plan(model)$ranking, "Average")[[1]]
    test <- if (name == "Jackknife") {
      jive_test(model)
    } else {
      if (endsWith(name, "CLR")) clr_test(model) else ar_test(model)
    }
    test$p.value < 0.05
  }
  header("Design", "Usual", "Size", "Power", "False strength")
  for (name in names(fixed_designs)) {
    design <- fixed_designs[[name]]
    irrelevant <- utils::modifyList(design, list(strength = 0))
    far <- -0.9 / sqrt(design$k)
    row(
      name,
      percent(repeated(samples, function() usual(fixed_sample(design)) < 0.05)),
      percent(repeated(samples, function() rejects(fixed_sample(design)))),
      percent(repeated(samples / 2, function() rejects(fixed_sample(design, far)))),
      percent(repeated(samples / 4, function() {
        on_sample(girtest, fixed_sample(irrelevant))$concentration[[1]] > 0
      }))
    )
  }
}

run_suites(
  arguments[-1],
  list(fixed = fixed, one = one_regressor, judges = judges, diagnostics = diagnostics)
)
