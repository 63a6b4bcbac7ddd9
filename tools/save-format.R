# Saves one object of each class in the current format, for tests/testthat/test-base-saved.R. Run it
# when the format version rises. Files of earlier versions stay, and are never written again.

library(girtest)
data <- transform(mtcars, group = rep(1:16, 2))
shares <- abs(sin(outer(1:32, 1:12)))
data$z <- drop(shares %*% cos(1:12))
one <- iv_model(mpg ~ hp | wt | disp + drat, data, vcov = "iid")
unchosen <- iv_model(mpg ~ hp | wt | disp + drat, data)
two <- iv_model(mpg ~ 1 | wt + hp | disp + carb + cyl, data, vcov = "HC1")
moments <- function(theta, x) cbind(x - theta[1], (x - theta[1])^2 - theta[2], (x - theta[1])^3)
nonlinear <- gmm_model(moments, mtcars$qsec, c(mean = 18, variance = 3), lower = 0, upper = 30)

objects <- list(
  iid = one,
  robust = two,
  clustered = suppressMessages(iv_model(mpg ~ hp | wt | disp + drat, data, cluster = group)),
  moments = iv_moments(mtcars),
  gmm = nonlinear,
  girtest = girtest(one),
  first_stage = first_stage(one),
  test = clr_test(one),
  set = k_confset(one, dist = "chisq"),
  joint = ar_confset(two),
  projection = proj_ci(two),
  quadric = quadric(diag(2), c(1, 0), -1),
  bounds = kstat_bounds(one),
  wright = wright_id(one),
  searched = s_confset(nonlinear, draws = 200),
  report = iv_report(one),
  bootstrap = clr_confset(mpg ~ hp | wt | disp + drat, data, vcov = "HC1", dist = "bootstrap"),
  jackknife = jive_confset(mpg ~ hp | wt | disp + drat, data),
  combination = lc_confset(two, parm = "wt"),
  several = iv_report(two),
  summary = summary(iv_report(one)),
  table = iv_table(list(one, two)),
  calibrated = iv_report(mpg ~ hp | wt | disp + drat, data, cluster = ~ group + carb),
  exclusion = exclusion_confset(one, direct = c(-0.01, 0.01)),
  confounding = confounding_confset(mpg ~ hp | wt | drat, data, benchmark = "hp"),
  influence = iv_influence(mpg ~ hp | wt | disp + drat, data),
  shift_share = shift_share(mpg ~ wt | z, data, shares = shares, shocks = cos(1:12)),
  akm = akm_confset(mpg ~ wt | z, data, shares = shares),
  unchosen = unchosen,
  average = average_confset(unchosen),
  average_report = iv_report(unchosen),
  default_set = ar_confset(unchosen),
  default_bounds = kstat_bounds(unchosen),
  default_report = iv_report(mpg ~ 1 | wt + hp | disp + carb + cyl, data),
  contrast = iv_contrast(two, w = "wt - hp"),
  panels = iv_table(mpg ~ wt | disp, data, by = ~am, panels = "ols"),
  methods = iv_methods(unchosen),
  balance = iv_balance(mpg ~ wt | disp, data, covariates = ~ qsec + factor(gear)),
  compliers = iv_compliers(mpg ~ am | vs, data, covariates = ~qsec),
  simulation = iv_simulate(one, reps = 100, seed = 1)
)
file <- paste0("tests/testthat/saved/format-", one$format_version, ".rds")
if (file.exists(file)) {
  stop(file, " exists, and must not change.")
}
saveRDS(objects, file, compress = "xz")
