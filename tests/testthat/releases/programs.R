# A program for each release, which uses only what that release offered. Each returns what must not
# change; tools/save-release.R ran it there and saved the result beside this file.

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
    iid = report(one),
    exact = report(y ~ w | x | z1, vcov = "HC1"),
    clustered = report(one, cluster = ~firm),
    serial = report(one, lag = 3),
    two_way = report(one, cluster = ~ firm + year),
    several = report(two),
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
    wide <- reports$wide
    list(
      sets = lapply(reports[-6], set_ends, c("AR", "K", "CLR", "tF")),
      subvector = set_ends(reports$several, "Subvector"),
      wald = lapply(reports, function(report) unlist(report$wald[-1])),
      strength = c(reports$iid$strength$size, wide$strength$concentration, wide$strength$bias),
      wide = c(
        wide$sets$AR$intervals, wide$first_stage$regressors$robust_f, wide$overidentification,
        wide$wright$statistic, coef(wide$model), girtest::ar_test(wide$model)$p.value
      )
    )
  },
  "1.1.0" = function(reports) {
    drawn <- c("Bootstrap AR", "Bootstrap CLR", "Bootstrap LC")
    list(
      sets = lapply(reports[-9], set_ends, c("AR", "K", "CLR", "tF", "Subvector")),
      drawn = lapply(reports[c("clustered", "several_clustered")], set_ends, drawn),
      combination = set_ends(reports$several_two_way, "LC"),
      jackknife = c(reports$wide$sets$Jackknife$intervals, coef(reports$wide)),
      table = girtest::iv_table(reports$iid)[1:3, 1]
    )
  },
  "1.2.0" = function(reports) {
    formula <- y ~ w | x | z1
    leaky <- girtest::exclusion_confset(formula, release_data(), direct = c(-0.1, 0.1))
    confounded <- girtest::confounding_confset(formula, release_data(), benchmark = "w")
    list(
      recommended = lapply(reports[-9], function(report) set_ends(report, report$recommended)),
      chosen = confint(reports$clustered, method = "AR"),
      sensitivity = c(leaky$intervals, leaky$breakdown, confounded$rv, confounded$xrv),
      influence = girtest::iv_influence(formula, release_data(), cluster = ~firm)$units$estimate
    )
  }
)
