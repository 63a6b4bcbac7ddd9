# The sensitivity analyses: against iv.sensemakr, and against the report on the same model.

card <- reference_data("card.csv")
if (!is.null(card) && has("iv.sensemakr")) {
  controls <- c("exper", "expersq", "black", "south", "smsa", paste0("reg66", 1:8), "smsa66")
  formula <- stats::as.formula(paste(
    "lwage ~", paste(controls, collapse = " + "), "| educ | nearc4"
  ))
  benchmarks <- c("black", "smsa")
  ours <- function() confounding_confset(formula, card, vcov = "iid", benchmark = benchmarks)
  theirs <- function() {
    fit <- iv.sensemakr::iv_fit(card$lwage, card$educ, card$nearc4, as.matrix(card[controls]))
    sensemakr::sensemakr(fit, benchmark_covariates = benchmarks)
  }
  agree(ours()$rv, theirs()$sensitivity_stats$iv$rv_qa, 1e-4)
  model <- iid_model(formula, card)
  times <- seconds(ours, theirs, function() confounding_confset(model, benchmark = benchmarks))
  show("Card: the same from an `iv_model`", times[[3]], "iv.sensemakr", times[[2]])
  show("Card: `confounding_confset()`", times[[1]], "iv.sensemakr", times[[2]], 1 / 50)
}

against_report <- function(work, target, ...) {
  times <- seconds(function() iv_influence(...), function() iv_report(...))
  show(paste0(work, ": `iv_influence()`"), times[[1]], "the report", times[[2]], target)
}
adh <- reference_data("adh.csv")
if (!is.null(adh)) {
  formula <- d_sh_empl_mfg ~ t2 + l_shind_manuf_cbp + l_sh_popedu_c + l_sh_popfborn + l_sh_empl_f +
    l_sh_routine33 + l_task_outsource + factor(division) | shock | IV
  against_report("ADH, 48 states", 3, formula, adh, weights = ~weights, cluster = ~statefip)
  census <- reference_data("angrist_evans_1980.csv.xz")
  formula <- weeks ~ age + agefstm + boy1st + black + hispanic + other |
    morekids | twoboys + twogirls
  against_report("Angrist-Evans, iid rows", 20, formula, census, vcov = "iid")
  against_report("Angrist-Evans, HC1 rows", 20, formula, census, vcov = "HC1")
}

wide <- dense_problem(2000, controls = 2, instruments = 20)
wide$data$x <- wide$data$x + 0.1 * rowSums(wide$data[paste0("z", 1:20)])
for (vcov in c("iid", "HC1")) {
  set <- function() exclusion_confset(wide$formula, wide$data, vcov = vcov, direct = c(-0.02, 0.02))
  work <- paste0("20 instruments, ", vcov, ": `exclusion_confset()`")
  show(work, seconds(set), "the budget", 1, 1)
}
