# Card's 3,010 rows: what the methods cost once the rows are reduced.

data <- reference_data("card.csv")
if (!is.null(data) && has("ivmodel")) {
  controls <- c("exper", "expersq", "black", "south")
  model <- iid_model(lwage ~ exper + expersq + black + south | educ | nearc2 + nearc4, data)
  two <- iid_model(lwage ~ black + south | educ + exper | nearc2 + nearc4 + smsa66 + reg662, data)
  peer <- function() {
    ivmodel::ivmodel(data$lwage, data$educ, data[c("nearc2", "nearc4")], data[controls])
  }
  agree(ar_confset(model)$intervals, peer()$AR$ci)
  agree(clr_confset(model)$intervals, peer()$CLR$ci, 1e-3)
  times <- seconds(
    peer = peer,
    "`ar_confset()`" = function() ar_confset(model),
    "`k_confset()`" = function() k_confset(model, dist = "chisq"),
    "`k_confset(dist = \"bound\")`" = function() k_confset(model, dist = "bound"),
    "`clr_confset()`" = function() clr_confset(model),
    "`kstat_bounds()`" = function() kstat_bounds(model),
    "`girtest()`, two regressors" = function() girtest(two)
  )
  stopifnot(girtest(two)$mc_error < 0.002)
  for (name in names(times)[-1]) {
    target <- if (grepl("two", name)) 3 else 1 / 20
    show(paste("Card:", name), times[[name]], "`ivmodel::ivmodel()`", times[["peer"]], target)
  }

  several <- reference_data("stata_two_regressors.csv")
  formula <- y ~ x1 + x2 | endo1 + endo2 | z1 + z2 + z3 + z4
  reduced <- iid_model(formula, several)
  times <- seconds(
    peer = peer,
    "report" = function() iv_report(formula, several, vcov = "HC1"),
    "`first_stage()`" = function() first_stage(formula, several, vcov = "HC1"),
    subvector = function() clr_confset(formula, several, parm = "endo1", vcov = "iid"),
    from_model = function() clr_confset(reduced, parm = "endo1")
  )
  for (name in names(times)[2:3]) {
    work <- paste("Two regressors, HC1:", name)
    show(work, times[[name]], "`ivmodel::ivmodel()` on Card", times[["peer"]], 1)
  }
  theirs <- ivmodels("subvector", "stata_two_regressors.csv")
  if (!is.null(theirs)) {
    agree(clr_confset(reduced, parm = "endo1")$intervals, theirs[2:3], 1e-3)
    show("Two regressors: subvector CLR set", times[["subvector"]], "ivmodels", theirs[[1]], 1 / 20)
    show("The same, from an `iv_model`", times[["from_model"]], "ivmodels", theirs[[1]], 1 / 20)
  }
}
