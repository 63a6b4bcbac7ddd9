# Serial correlation in panels: within each unit (Newey-West), and across them too (Driscoll-Kraay).

spelled_lag <- function(arguments) {
  lag <- arguments$lag %||% "auto"
  if (!identical(lag, "auto")) {
    check_count(lag, "lag", 0)
  }
  lag
}

vcov_panel <- function() {
  read <- function(arguments, columns) {
    lag <- spelled_lag(arguments)
    switch(
      min(length(columns), 3L),
      new_vcov("HAC", lag = lag, time = columns[[1L]]),
      new_vcov("NW", lag = lag, unit = columns[[1L]], time = columns[[2L]]),
      abort("Write Newey-West as `NW(4) ~ time` or `NW(4) ~ unit + time`.")
    )
  }
  list(
    needs = c(time = "a formula: `vcov = NW(4) ~ unit + time`"),
    sources = "rows",
    spelled = list(names = c("nw", "newey_west"), arguments = function(lag) NULL, read = read),
    label = function(vcov) {
      paste0("Newey-West within ", vcov$unit$name, " (", count_of(vcov$lag, "lag"), ")")
    },
    recipe = panel_recipe
  )
}

vcov_driscoll_kraay <- function() {
  read <- function(arguments, columns) {
    if (length(columns) != 1L) {
      abort("Write Driscoll-Kraay as `DK(4) ~ time`.")
    }
    new_vcov("DK", lag = spelled_lag(arguments), time = columns[[1L]])
  }
  list(
    needs = c(time = "a formula: `vcov = DK(4) ~ time`"),
    sources = "rows",
    spelled = list(names = c("dk", "driscoll_kraay"), arguments = function(lag) NULL, read = read),
    label = function(vcov) {
      paste0("Driscoll-Kraay over ", vcov$time$name, " (", count_of(vcov$lag, "lag"), ")")
    },
    recipe = driscoll_kraay_recipe
  )
}

# By default the fourth root of the number of periods, as in fixest.
panel_lag <- function(lag, periods) {
  if (identical(lag, "auto")) {
    return(floor(periods^0.25))
  } else if (lag >= periods) {
    abort("The lag must be less than the number of periods, which is ", periods, ".")
  }
  lag
}

panel_recipe <- function(vcov, reduction, model) {
  units <- used_groups(vcov$unit, reduction$frame, "unit")
  if (max(units) == 1L) {
    series <- new_vcov("HAC", lag = vcov$lag, time = vcov$time, convention = vcov$convention)
    return(hac_recipe(series, reduction, model))
  }
  periods <- used_periods(vcov$time, reduction$frame)
  count <- max(periods)
  vcov$lag <- panel_lag(vcov$lag, count)
  line <- (units - 1) * (count + vcov$lag + 1) + periods
  if (anyDuplicated(line)) {
    refuse_repeated_times(vcov$time, paste(" within a level of", quote_names(vcov$unit$name)))
  }
  # The units are independent, so flipping them holds for any serial correlation.
  period_recipe(vcov, model, line, count, new_units(units, "unit", truncated = TRUE))
}

driscoll_kraay_recipe <- function(vcov, reduction, model) {
  periods <- used_periods(vcov$time, reduction$frame)
  vcov$lag <- panel_lag(vcov$lag, max(periods))
  if (max(periods) <= model$rank[["instruments"]]) {
    abort("Driscoll and Kraay's covariance needs more periods than instruments.")
  }
  period_recipe(vcov, model, periods, max(periods), time_blocks(periods, vcov, model))
}
