#' The paragraph on methods that a paper needs
#'
#' A few sentences that say which set was used, under which covariance, with how many draws and
#' which seed, what it assumes, how strong the instruments are, and which version of girtest made
#' it. They are written from what the report did, and cite only that. Where the method is girtest's
#' own, they say so.
#'
#' @param x A report, an [iv_table()], or anything that [iv_report()] takes. For the methods, the
#'   result.
#' @param ... For `iv_methods()`, passed to [iv_report()].
#' @param format `"text"`, or `"latex"`, which escapes the text and names the works in `\nocite`.
#' @param object The result.
#' @return One string. `toBibtex()` gives the works that it cites.
#' @examples
#' methods <- iv_methods(mpg ~ hp | wt | disp + drat, mtcars)
#' methods
#' toBibtex(methods)
#' @export
iv_methods <- function(x, ...) {
  facts <- if (!missing(x) && inherits(x, "iv_table")) {
    check_unused(...)
    lapply(attr(x, "columns"), `[[`, "methods")
  } else if (!missing(x) && inherits(x, "iv_report") && ...length() == 0L) {
    list(method_facts(upgrade(x)))
  } else {
    list(method_facts(iv_report(x, ...)))
  }
  facts <- Filter(length, facts)
  if (length(facts) == 0L) {
    abort(
      "This table does not hold its reports' methods. Pass the fits or the reports to iv_table()."
    )
  }
  each <- lapply(facts, function(column) unlist(lapply(column, `[[`, "sentences")))
  if (length(each) > 1L) {
    # The table has each column's count.
    each <- lapply(each, gsub, pattern = " \\([0-9, ]+ clusters\\)", replacement = "")
  }
  all <- unlist(unname(facts), recursive = FALSE)
  version <- toString(all_of(all, "version"))
  sentences <- c(
    column_sentences(each), strength_sentence(all),
    paste0("All were computed with the R package girtest, version ", version, cite("girtest"), ".")
  )
  cited_paragraph(unquoted(paste(sentences, collapse = " ")), version)
}

# Each sentence once, with the columns that it is for unless that is all.
column_sentences <- function(each) {
  sentence <- function(text) {
    own <- vapply(each, is.element, NA, el = text)
    if (all(own)) {
      return(text)
    }
    start <- if (grepl("^[A-Z][a-z]* ", text)) {
      tolower(substr(text, 1L, 1L))
    } else {
      substr(text, 1L, 1L)
    }
    paste0(
      "In column", if (sum(own) > 1L) "s", " ", toString(names(each)[own]), ", ", start,
      substring(text, 2L)
    )
  }
  all <- unlist(unname(each))
  all <- all[order(
    match(names(all), c("estimate", "errors", "set", "law", "own", "assumes", "limit"))
  )]
  vapply(unique(unname(all)), sentence, "", USE.NAMES = FALSE)
}

# Each run of keys from cite() becomes a citation in brackets.
cited_paragraph <- function(text, version) {
  runs <- gregexpr(paste0("(", cite_mark, "[a-z0-9]+)+"), text)
  cited <- strsplit(substring(regmatches(text, runs)[[1L]], 2L), cite_mark, fixed = TRUE)
  bracket <- function(own) paste0("(", paste(vapply(own, citation_text, ""), collapse = "; "), ")")
  regmatches(text, runs) <- list(vapply(cited, bracket, ""))
  structure(
    text, keys = unique(unlist(cited)), version = version, format_version = format_version,
    class = c("iv_methods", "character")
  )
}

# A control character, so that no name of the user's reads as a citation.
cite_mark <- "\001"

cite <- function(keys) {
  if (length(keys) > 0L) paste0(" ", paste0(cite_mark, keys, collapse = ""))
}

# What the paragraph needs of a report, in a list of one: its `sentences` by topic, its strength,
# and the `version` that made it.
method_facts <- function(report) {
  model <- report$model
  plan <- model_plan(model, report$level)
  regressors <- if (!isTRUE(model$leniency)) report$first_stage$regressors
  several <- NROW(regressors) > 1L
  f <- if (several) regressors$conditional_f else regressors$robust_f
  sentences <- c(
    estimate = estimate_sentence(report), errors = errors_sentence(model),
    if (is.na(report$recommended)) {
      c(set = "No confidence set that allows for weak instruments could be computed.")
    } else {
      set_sentences(report, plan)
    }
  )
  list(list(
    sentences = sentences, version = report[["version"]] %||% "1.2.0 or earlier", f = f[!is.na(f)],
    f_kind = if (several) "conditional" else if (is_iid(model)) "classical" else "robust",
    size = report$verdict$size, level = report$level
  ))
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

set_sentences <- function(report, plan) {
  model <- report$model
  name <- report$recommended
  set <- recommended_set(report)
  test <- known_test(sub("^(Bootstrap|Calibrated|Combined|Small-sample) ", "", name))
  several <- length(model$names$endogenous) > 1L
  reference <- if (is.data.frame(set)) {
    attr(set, "law") %||% attr(set, "sets")[[1L]]$reference
  } else {
    set$reference
  }
  keys <- c(test$cites(model), if (several && isTRUE(test$together)) "dufour2007")
  own <- name %in% c("Average", "Jackknife", plan$scaled) || is_drawn(reference$dist) ||
    needs_iid(known_test(name)$law)
  c(
    set = paste0(
      "We report ", format_level(report$level), " confidence sets that invert the ", test$title,
      " test", cite(keys), ", and so hold however weak the instruments are",
      if (several) {
        if (isTRUE(test$together)) {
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

strength_sentence <- function(facts) {
  span <- function(x, format) paste(unique(format(range(x))), collapse = " to ")
  kinds <- all_of(Filter(function(own) length(own$f) > 0L, facts), "f_kind")
  each <- vapply(kinds, function(kind) {
    f <- all_of(Filter(function(own) own$f_kind == kind, facts), "f")
    paste0(
      "The ", kind, " first-stage F statistic", if (kind == "conditional") cite("sanderson2016"),
      " is ", span(f, function(x) vapply(x, format_fixed, "", 1L)), "."
    )
  }, "")
  sizes <- vapply(facts, function(own) as.double(own$size %||% NA), 0)
  c(each, if (!anyNA(sizes)) {
    paste0(
      "With ", format_level(facts[[1L]]$level),
      " confidence, weak instruments raise the rejection rate of a 5% t test by at most ",
      format_points(ceiling(1000 * max(sizes, 1e-9)) / 1000),
      if (identical(kinds, "classical")) {
        cite("ganics2021")
      } else {
        paste0(", by girtest's robust form of the published interval", cite("ganics2021"))
      },
      "."
    )
  })
}

#' @export
print.iv_methods <- function(x, ...) {
  check_unused(...)
  print_lines(x, wrap(c(unclass(x))))
}

#' @rdname iv_methods
#' @export
format.iv_methods <- function(x, format = c("text", "latex"), ...) {
  check_unused(..., .passed = names(formals(format.default)))
  text <- c(unclass(x))
  if (choose_one(format, "format", c("text", "latex")) == "text") {
    return(text)
  }
  text <- gsub("\"([^\"]*)\"", "``\\1''", latex_text(text))
  as_markup(paste0(text, "\\nocite{", paste(attr(x, "keys"), collapse = ","), "}"))
}

#' @rdname iv_methods
#' @importFrom utils toBibtex
#' @export
toBibtex.iv_methods <- function(object, ...) {
  toBibtex(do.call(c, lapply(attr(object, "keys"), reference_entry, attr(object, "version"))))
}

#' @exportS3Method knitr::knit_print
knit_print.iv_methods <- function(x, ...) { # nolint: object_name_linter.
  knitr::asis_output(markdown_text(c(unclass(x))))
}
