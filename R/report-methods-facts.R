# The sentences that say what one report, or one column of a table, did.

# What the paragraph needs of a report, in a list of one: its `sentences` by topic, its `test`, its
# strength, and the `version` that made it.
method_facts <- function(report) {
  model <- report$model
  plan <- model_plan(model, report$level)
  regressors <- if (!isTRUE(model$leniency)) report$first_stage$regressors
  several <- NROW(regressors) > 1L
  f <- if (several) regressors$conditional_f else regressors$robust_f
  test <- if (!is.na(report$recommended)) inverted_test(report$recommended, model)
  sentences <- c(
    estimate = estimate_sentence(report), errors = errors_sentence(model),
    if (is.null(test)) {
      c(set = "No confidence set that allows for weak instruments could be computed.")
    } else {
      set_sentences(report, plan, test)
    }
  )
  list(list(
    sentences = sentences, version = report[["version"]] %||% "1.2.0 or earlier", f = f[!is.na(f)],
    f_kind = if (several) "conditional" else if (is_iid(model)) "classical" else "robust",
    size = report$verdict$size, level = report$level, test = test
  ))
}

# Those of a contrast. Beside a column's `own` facts, it adds only a set that was made otherwise.
contrast_facts <- function(contrast, own = NULL) {
  name <- attr(contrast, "method")
  facts <- method_facts(list(
    model = attr(contrast, "model"), level = attr(contrast, "level"), recommended = name,
    sets = stats::setNames(list(contrast), name), version = attr(contrast, "version")
  ))
  if (is.null(own)) {
    return(facts)
  }
  said <- facts[[1L]]$sentences
  before <- own[[1L]]$sentences
  test <- facts[[1L]]$test
  if (identical(test, own[[1L]]$test) && identical(said["law"], before["law"])) {
    return(own)
  }
  terms <- paste0("\"", unique(contrast$term), "\"", collapse = ", ")
  added <- c(
    paste0("For ", terms, " we invert ", test, "."),
    if ("law" %in% names(said)) paste("There", lower_start(said[["law"]])),
    if (!"own" %in% names(before)) said[names(said) == "own"]
  )
  with_sentence(own, c(contrast = paste(added, collapse = " ")))
}

# The textbook's sets of these `names` stand beside a column's own.
beside_facts <- function(own, names, model) {
  set <- function(name) {
    test <- undrawn_test(name)
    paste0("the ", test$title, " set", cite(test$cites(model)))
  }
  sets <- paste(vapply(names, set, ""), collapse = " and ")
  with_sentence(own, c(beside = if (length(names) > 0L) paste0("We also give ", sets, ".")))
}

with_sentence <- function(facts, sentence) {
  facts[[1L]]$sentences <- c(facts[[1L]]$sentences, sentence)
  facts
}

undrawn_test <- function(name) {
  known_test(sub("^(Bootstrap|Calibrated|Combined|Small-sample) ", "", name))
}

# The test that a set of this `name` inverts, with its citations.
inverted_test <- function(name, model) {
  test <- undrawn_test(name)
  projected <- length(model$names$endogenous) > 1L && isTRUE(test$together)
  paste0("the ", test$title, " test", cite(c(test$cites(model), if (projected) "dufour2007")))
}

estimate_sentence <- function(report) {
  model <- report$model
  paste0(
    "We estimate the model by ", design_kind(model)$method,
    if (!is.null(model[["places"]])) paste0(", at the level of the shocks", cite("borusyak2022")),
    if (identical(report$recommended, "Jackknife")) {
      ", and by a jackknife estimator that allows for many instruments"
    },
    "."
  )
}

errors_sentence <- function(model) {
  covariance <- model$covariance
  lags <- if (!is.null(covariance$lag)) paste0(", with ", count_of(covariance$lag, "lag"))
  ways <- paste0(covariance$cluster_names, " (", format_count(covariance$clusters), " clusters)")
  how <- switch(
    covariance$type,
    iid = "assume independent errors with equal variances",
    cluster = ,
    CR2 = ,
    CR3 = paste0(
      "are clustered by ", paste(ways, collapse = " and "),
      if (covariance$type != "cluster") paste(", with the", covariance$type, "correction")
    ),
    HAC = ,
    NW = paste0("allow for serial correlation", lags, cite("newey1987")),
    DK = paste0("allow for serial and cross-sectional correlation", lags, cite("driscoll1998")),
    Conley = paste0(
      "allow for spatial correlation within ", gsub("Conley \\(|\\).*", "", covariance$label),
      cite("conley1999")
    ),
    paste0("are robust to heteroskedasticity (", covariance$type, ")")
  )
  paste0("Standard errors ", how, ".")
}

set_sentences <- function(report, plan, test) {
  model <- report$model
  name <- report$recommended
  set <- recommended_set(report)
  several <- length(model$names$endogenous) > 1L
  reference <- if (is.data.frame(set)) table_reference(set) else set$reference
  own <- name %in% c("Average", "Jackknife", plan$scaled) || is_drawn(reference$dist) ||
    needs_iid(known_test(name)$law)
  c(
    set = paste0(
      "We report ", format_level(report$level), " confidence sets that invert ", test,
      ", and so hold however weak the instruments are",
      if (several) {
        if (isTRUE(undrawn_test(name)$together)) {
          "; they are projections, and hold together"
        } else {
          "; they hold for one coefficient at a time"
        }
      },
      "."
    ),
    law = law_sentence(reference, model, name %in% plan$scaled),
    own = if (own) {
      paste0(
        "This form of the test is girtest's own, and its support is simulation",
        cite("girtestaverage"), "."
      )
    },
    assumes = assumption_sentence(report),
    limit = gsub("CI", "set", claim_note(set_claim(name, plan), model), fixed = TRUE)
  )
}

law_sentence <- function(reference, model, scaled) {
  if (scaled) {
    return(paste0(
      "The test takes the classical covariance ",
      format_number(classical_model(model)$covariance$inflation, 3L),
      " times, to allow for heteroskedasticity."
    ))
  } else if (!is_drawn(reference$dist)) {
    summed <- isTRUE(reference$robust) && length(summed_parts(model)) > 0L
    return(
      if (summed) {
        paste(
          "The score is also summed by cluster, and tested by random signs, with at most 9,999",
          "draws from the package's fixed seed."
        )
      }
    )
  }
  tests <- unique(c(reference$tests, if (isTRUE(model$covariance$design$stated)) "known"))
  how <- c(
    bootstrap = "a wild bootstrap of the scores that imposes the null",
    calibrated = "a simulation of the leave-out statistic in this design",
    known = "the usual large-sample law"
  )
  how <- c(
    how[tests],
    if (isTRUE(reference$classical)) "the test with equal variances, as the outcome is skewed"
  )
  patterns <- regmatches(reference$label, regexpr("all [0-9, ]+ sign patterns", reference$label))
  seed <- if (is.null(reference$seed)) {
    "the package's fixed seed"
  } else {
    paste("seed", sprintf("%.0f", reference$seed))
  }
  draws <- c(
    patterns,
    if (grepl("draws", reference$label)) paste(format_count(reference$draws), "draws and", seed)
  )
  paste0(
    if (length(how) > 1L) {
      "A value is rejected only if it is by each of "
    } else {
      "Critical values come from "
    },
    paste(how, collapse = ", and "),
    if (length(draws) > 0L) paste0(", with ", paste(draws, collapse = " or ")), "."
  )
}

assumption_sentence <- function(report) {
  model <- report$model
  own <- design_kind(model)$says$assume
  if (!is.null(own)) {
    return(own)
  }
  jackknife <- report$recommended == "Jackknife"
  effects <- if (is_for_average(report) || jackknife) {
    ", but not that the effect is the same for everyone: they are for a weighted average of effects"
  } else if (is_overidentified(model)) {
    ", and that the effect is the same for everyone"
  }
  assigned <- if (jackknife && length(summed_parts(model)) > 0L) {
    " and assigned to observations one by one"
  }
  paste0("The sets assume that the instruments are exogenous", assigned, effects, ".")
}
