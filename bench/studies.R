# The 30 published specifications of the reference folder: a whole report, with its default draws,
# against feols() with the same covariance.

# feols() has no HAC in the order of the rows, so the rows are numbered.
fitter <- function(study) {
  args <- study$args
  data <- transform(study$data, row_number = seq_len(nrow(study$data)))
  if (!is.null(args$lag)) {
    args <- list(vcov = stats::as.formula(sprintf("NW(%d) ~ row_number", args$lag)))
  } else if (identical(args$vcov, "HC1")) {
    args$vcov <- "hetero"
  }
  if (inherits(args$vcov, "formula")) {
    environment(args$vcov) <- asNamespace("fixest")
  }
  args <- c(list(study$formula, data), args, notes = FALSE)
  function() suppressWarnings(do.call(fixest::feols, args))
}

folder <- Sys.getenv("GIRTEST_REFERENCE")
if (folder != "") {
  source(file.path(folder, "studies", "studies.R"), local = TRUE)
  several <- c("blp_cars", "mroz", "angrist_evans", "acconcia", "yogo")
  for (study in studies(folder)[several]) {
    set <- function(f) function() do.call(f, c(list(study$formula, study$data), study$args))
    pair <- suppressMessages(seconds(set(average_confset), set(clr_confset), budget = 0.3))
    work <- paste("`average_confset()`,", nrow(study$data), "rows")
    show(work, pair[[1]], "`clr_confset()`", pair[[2]], 1)
  }
}
if (folder != "" && has("fixest")) {
  times <- vapply(studies(folder), function(study) {
    report <- function() {
      suppressMessages(do.call(iv_report, c(list(study$formula, study$data), study$args)))
    }
    fit <- fitter(study)
    agree(report()$wald$estimate, stats::coef(fit())[startsWith(names(stats::coef(fit())), "fit_")])
    seconds(report, fit, budget = 0.3, pause = 0.02)
  }, numeric(2))
  ratios <- times[1, ] / times[2, ]
  for (name in names(sort(ratios))) {
    show(paste0("`", name, "`: report"), times[1, name], "`fixest::feols()`", times[2, name], 1)
  }
  show("The 30 studies: median ratio", stats::median(ratios), "`fixest::feols()`", 1, 1 / 3, "")
  show("The 30 studies: worst ratio", max(ratios), "`fixest::feols()`", 1, 1, "")
}
