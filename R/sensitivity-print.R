# What the sensitivity analyses say, as sentences and as tables.

value_name <- function(beta0) {
  if (beta0 == 0) "zero" else format_number(beta0)
}

# A set as the end of a sentence.
set_clause <- function(intervals, set) {
  start <- paste("the", format_level(set$level), "set for", set$term, "is")
  shape <- set_shape(intervals)
  if (shape == "empty") {
    return(paste(start, "empty: the instruments disagree by more than that."))
  } else if (shape == "whole line") {
    return(paste(start, "the whole line."))
  }
  inside <- holds(intervals, set$beta0)
  both <- !inside && min(intervals) < set$beta0 && max(intervals) > set$beta0
  paste0(
    start, " ", format_intervals(intervals), ", which ", if (inside) "includes " else "excludes ",
    value_name(set$beta0), if (both) " but holds values on both sides of it", "."
  )
}

direct_clause <- function(x) {
  each <- by_count(x$model, "the instrument's", "each instrument's")
  effect <- paste("If", each, "direct effect on", x$model$names$outcome)
  alike <- function(values) nrow(unique(as.matrix(values))) == 1L
  if (!is.null(x$prior)) {
    moments <- cbind(x$prior$mean, sqrt(diag(x$prior$variance)))
    words <- paste(c("mean", "and standard deviation"), format_number(moments[1L, ]))
    words <- if (alike(moments)) paste(words, collapse = " ") else "the stated prior"
    paste0(effect, " is normal with ", words, ",")
  } else if (is.null(x$direct)) {
    paste(effect, "is zero,")
  } else if (alike(x$direct)) {
    paste0(effect, " is between ", paste(format_number(x$direct[1L, ]), collapse = " and "), ",")
  } else {
    paste(effect, "is within its stated bounds,")
  }
}

breakdown_sentence <- function(x) {
  value <- value_name(x$beta0)
  if (x$breakdown == 0) {
    return(paste("The data do not rule out", value, "even with no direct effect."))
  } else if (is.infinite(x$breakdown)) {
    return(paste0("The instruments that have no direct effect rule out ", value, " by themselves."))
  }
  size <- format_number(x$breakdown, 3L)
  share <- format_percent(x$breakdown_share)
  paste0(
    "The breakdown value is ", size, ": ",
    by_count(x$model, "a direct effect of that size", "direct effects of up to that size"),
    if (any(x$scale != 1)) ", in the proportions of the bounds,", " would bring ", value,
    " into the set. ",
    if (length(x$scale) == 1L) {
      paste("That is", share, "of the reduced form.")
    } else if (is.finite(x$breakdown_share)) {
      paste("So would direct effects of up to", share, "of each reduced form.")
    }
  )
}

sensitivity_lines <- function(x, title, sentences) {
  c(title, "", wrap(paste(sentences, collapse = " ")), "", inference_lines(x$model, x$reference))
}

#' @export
print.iv_exclusion <- function(x, ...) {
  local_digits(...)
  sentences <- c(direct_clause(upgrade(x)), set_clause(x$intervals, x), breakdown_sentence(x))
  title <- paste0("Sensitivity to exclusion (", known_test(x$test)$title, ")")
  print_lines(x, sensitivity_lines(x, title, sentences))
}

# Partial R2 are often far below one percent.
format_r2 <- function(share) {
  paste0(format_number(100 * share, 3L), "%")
}

robustness_sentence <- function(x) {
  value <- value_name(x$beta0)
  if (x$xrv == 0) {
    fault <- if (holds(x$plain, x$beta0)) paste("includes", value) else "is unbounded"
    return(paste("The set", fault, "even with no omitted variable."))
  }
  paste0(
    "To bring ", value, " into the set, or to make it unbounded, an omitted variable must explain ",
    "at least ", format_r2(x$rv), " of the residual variance of the instrument or of the outcome ",
    "(the robustness value). One that explains under ", format_r2(x$xrv),
    " of the instrument's cannot, whatever it does to the outcome."
  )
}

adjusted_sentence <- function(name, x) {
  r2 <- paste(format_r2(x$strengths[, name]), c("of the instrument", "of the outcome"))
  r2 <- paste("up to", paste(r2, collapse = " and "))
  start <- if (is.null(x$times)) {
    paste0("If it explains ", r2, ",")
  } else {
    times <- paste(format_number(unique(x$times)), collapse = " and ")
    strong <- paste0(if (times != "1") paste(times, "times "), "as strong as ", name)
    paste0("If it is ", strong, ", it explains ", r2, ", and")
  }
  paste(start, set_clause(x$adjusted[[name]], x))
}

#' @export
print.iv_confounding <- function(x, ...) {
  local_digits(...)
  sentences <- c(
    "With no omitted variable,", set_clause(upgrade(x)$plain, x), robustness_sentence(x),
    vapply(colnames(x$strengths), adjusted_sentence, "", x)
  )
  title <- "Sensitivity to an omitted variable (Cinelli and Hazlett 2025)"
  print_lines(x, sensitivity_lines(x, title, sentences))
}

#' @export
tidy.iv_confounding <- function(x, ...) {
  strengths <- upgrade(x)$strengths %||% cbind(None = x$r2)
  row <- function(name) {
    set <- structure(x, class = "iv_confset")
    set$intervals <- x$adjusted[[name]] %||% x$intervals
    cbind(
      tidy(set, ...), benchmark = name, r2.instrument = strengths[[1L, name]],
      r2.outcome = strengths[[2L, name]], rv = x$rv, xrv = x$xrv
    )
  }
  do.call(rbind, lapply(colnames(strengths), row))
}

unit_names <- function(x, rows) {
  paste(x$units[["way"]][rows] %||% x$unit_name %||% x$noun, x$units$unit[rows])
}

# The exact rows that move the estimate, the F and the p-value most.
influence_leaders <- function(x) {
  units <- x$units
  top <- function(values) which.max(replace(values, !units$exact, NA))
  rejected <- x$full[["p.value"]] < 1 - x$level
  c(
    low = top(-units$estimate), high = top(units$estimate), f = top(-units$f),
    p = top(if (rejected) units$p.value else -units$p.value)
  )
}

influence_test <- function(x) {
  set_phrase(x[["test"]] %||% "AR")
}

survival_sentence <- function(x) {
  alpha <- 1 - x$level
  rejected <- x$full[["p.value"]] < alpha
  verdict <- paste(
    "The", influence_test(x), "test", if (rejected) "rejects" else "does not reject",
    value_name(x$beta0), "at", format_level(alpha), paste0("(", format_p(x$full[["p.value"]]), ")")
  )
  if (x$survives) {
    return(paste0(verdict, ", and that conclusion survives the removal of any one ", x$noun, "."))
  }
  changed <- which(((x$units$p.value < alpha) %in% TRUE) != rejected)
  named <- if (length(changed) <= 3L) {
    paste(unit_names(x, changed), collapse = " or ")
  } else {
    about <- if (!all(x$units$exact[changed])) "about "
    paste0("any one of ", about, count_of(length(changed), x$noun))
  }
  paste0(verdict, ", but that conclusion does not survive the removal of ", named, ".")
}

influence_sentences <- function(x) {
  units <- x$units
  leaders <- influence_leaders(x)
  without <- function(column, leader, format = format_number) {
    paste(format(units[[column]][leaders[leader]]), "without", unit_names(x, leaders[leader]))
  }
  lost <- function(rows, what) {
    names <- toString(c(unit_names(x, utils::head(rows, 3L)), if (length(rows) > 3L) "others"))
    if (length(rows) > 0L) paste0("Without ", names, ", ", what, ".")
  }
  left <- units$instruments
  c(
    survival_sentence(x),
    if ("p" %in% names(leaders)) {
      paste0("The least favourable result is ", without("p.value", "p", format_p), ".")
    },
    if ("low" %in% names(leaders)) {
      paste0(
        "The estimate, ", format_number(x$full[["estimate"]]), ", ranges from ",
        without("estimate", "low"), " to ", without("estimate", "high"), "."
      )
    },
    if ("f" %in% names(leaders)) {
      whole <- format_number(x$full[["f"]])
      paste0("The first-stage F, ", whole, ", falls as low as ", without("f", "f"), ".")
    },
    lost(which(left == 0), "nothing identifies the coefficient"),
    lost(which(left > 0 & left < x$full[["instruments"]]), "an instrument is lost")
  )
}

#' @export
print.iv_influence <- function(x, ...) {
  local_digits(...)
  model <- upgrade(x)$model
  screened <- if (!all(x$units$exact)) {
    paste0(
      "All ", count_of(nrow(x$units), x$noun), " were screened, and the ", sum(x$units$exact),
      " that matter most were done exactly."
    )
  }
  reference <- x[["reference"]] %||% ar_reference(problem(model), "F")
  title <- paste0("Influence of each ", x$noun, " on the coefficient of ", model$names$endogenous)
  sentences <- c(influence_sentences(x), screened)
  print_lines(x, sensitivity_lines(list(model = model, reference = reference), title, sentences))
}

#' @export
tidy.iv_influence <- function(x, ...) {
  check_tidy(...)
  upgrade(x)$units
}

#' @export
tidy.iv_exclusion <- function(x, ...) {
  set <- structure(x, class = "iv_confset")
  cbind(tidy(set, ...), unclass(x)[c("breakdown", "breakdown_share")])
}
