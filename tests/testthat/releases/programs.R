# A program for each release, which uses only what that release offered. Each returns what must not
# change; tools/save-release.R ran it there and saved the result beside this file. Each has since
# taken the upgrade steps of NEWS.md. Figures that are drawn hold only to simulation error.

release_data <- function() {
  withr::local_seed(1)
  n <- 1320
  data <- data.frame(
    z1 = rnorm(n), z2 = rnorm(n), z3 = rnorm(n), w = rnorm(n), u = rnorm(n), judge = gl(220, 6),
    firm = sample(12, n, TRUE), year = sample(40, n, TRUE)
  )
  data$x <- data$z1 + data$z2 / 2 + rnorm(220)[data$judge] + data$u + rnorm(n)
  data$x2 <- data$z3 + rnorm(n)
  data$y <- data$x / 2 + data$w + data$u
  data
}

release_reports <- function(data = release_data()) {
  report <- function(formula, ...) suppressMessages(girtest::iv_report(formula, data, ...))
  one <- y ~ w | x | z1 + z2
  two <- y ~ w | x + x2 | z1 + z2 + z3
  list(
    iid = report(one, vcov = "iid"),
    exact = report(y ~ w | x | z1, vcov = "HC1"),
    clustered = report(one, cluster = ~firm),
    serial = report(one, lag = 3),
    two_way = report(one, cluster = ~ firm + year),
    several = report(two, vcov = "iid"),
    several_clustered = report(two, cluster = ~firm),
    several_two_way = report(two, cluster = ~ firm + year),
    wide = report(y ~ w | x | judge, vcov = "HC1")
  )
}

# The ends of the named sets that a report has.
set_ends <- function(report, names) {
  ends <- function(set) if (is.data.frame(set)) c(set$lower, set$upper) else c(set$intervals)
  lapply(report$sets[intersect(names, names(report$sets))], ends)
}

release_programs <- list(
  "1.0.0" = function(reports) {
    wide <- girtest::iv_model(y ~ w | x | judge, release_data(), vcov = "HC1")
    first <- girtest::first_stage(wide, dist = "F")
    list(
      sets = lapply(reports[-c(6, 9)], set_ends, c("AR", "K", "CLR", "tF")),
      subvector = set_ends(reports$several, "Subvector"),
      wald = lapply(reports, function(report) unlist(report$wald[-1])),
      wide = c(
        girtest::ar_confset(wide, dist = "F")$intervals, first$regressors$robust_f,
        first$overidentification, girtest::wright_id(wide, dist = "chisq")$statistic, coef(wide),
        girtest::ar_test(wide, dist = "F")$p.value
      )
    )
  },
  "1.1.0" = function(reports) {
    chosen <- function(report, name) set_ends(girtest::iv_report(report, method = name), name)
    list(
      sets = lapply(reports[-9], set_ends, c("AR", "K", "CLR", "tF", "Subvector")),
      drawn = list(
        clustered = chosen(reports$clustered, "Bootstrap CLR"),
        several_clustered = chosen(reports$several_clustered, "Bootstrap LC")
      ),
      combination = chosen(reports$several_two_way, "LC"),
      jackknife = c(reports$wide$sets$Jackknife$intervals, coef(reports$wide)),
      table = girtest::iv_table(reports$iid)[1:3, 1]
    )
  },
  "1.2.0" = function(reports) {
    formula <- y ~ w | x | z1
    data <- release_data()
    leaky <- girtest::exclusion_confset(formula, data, vcov = "iid", direct = c(-0.1, 0.1))
    confounded <- girtest::confounding_confset(formula, data, vcov = "iid", benchmark = "w")
    list(
      recommended = lapply(reports[-9], function(report) {
        name <- grep("^(Boot|Calib|Comb)", names(report$sets), value = TRUE)
        name <- c(setdiff(report$recommended, "Average"), name)[[1]]
        if (report$recommended == "Average" && nrow(report$wald) > 1) {
          name <- sub("AR$", "LC", name)
          report <- girtest::iv_report(report, method = name)
        }
        set_ends(report, name)
      }),
      chosen = confint(reports$clustered, method = "AR"),
      sensitivity = c(leaky$intervals, leaky$breakdown, confounded$rv, confounded$xrv),
      influence = girtest::iv_influence(formula, data, cluster = ~firm, dist = "F")$units$estimate
    )
  },
  "2.0.0" = function(reports) {
    data <- release_data()
    one <- y ~ w | x | z1 + z2
    model <- girtest::iv_model(one, data)
    list(
      strength = girtest::girtest(one, data, vcov = "iid")$size,
      sets = c(girtest::ar_confset(model)$intervals, girtest::clr_confset(model)$intervals),
      average = c(girtest::average_confset(model, dist = "F")$intervals),
      hull = c(confint(model), confint(model, method = "Wald")),
      projection = unlist(girtest::proj_ci(model, parm = c("x", "w"))[c("lower", "upper")]),
      bounds = girtest::kstat_bounds(model, beta0 = 0.45)$robust$p.value,
      drawn = c(girtest::ar_confset(one, data, cluster = ~firm)$intervals)
    )
  }
)
