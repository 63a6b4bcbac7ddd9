# The sentences of iv_report(). Its help page states these rules; change both together.

tolerable_bias <- 0.1
tolerable_size <- 0.05

# What is known of the bias or the size: whether it is `small`, TRUE, FALSE or NA, and in what
# words.
finding <- function(small, text = NULL) {
  list(small = small, text = text)
}

bias_finding <- function(report, size) {
  worst <- report$strength$bias[["upper"]] %||% NA
  test <- report$first_stage$lewis_mertens %||% NA
  if (isTRUE(worst > tolerable_bias)) {
    finding(FALSE, sprintf("the bias could be %.0f%%", ceiling(100 * worst - 1e-9)))
  } else if (!is.na(worst)) {
    finding(TRUE, "the bias is at most 10%")
  } else if (report$model$rank[["instruments"]] == 1L && !is.null(report$strength)) {
    # 2SLS has no mean. Its median bias is under 1% wherever its size is tolerable.
    if (isTRUE(size$small)) finding(TRUE, "the median bias is under 10%") else finding(NA)
  } else if (anyNA(test)) {
    finding(NA)
  } else if (test[["statistic"]] > test[["critical"]]) {
    finding(TRUE, "the bias is at most 10%")
  } else {
    finding(FALSE, "Lewis and Mertens's test allows a bias above 10%")
  }
}

size_finding <- function(report) {
  worst <- report$strength$size[["upper"]] %||% NA
  if (is.na(worst) && length(report$distortion) > 0L) {
    worst <- max(report$distortion)
  }
  if (is.na(worst)) {
    finding(NA)
  } else if (worst > tolerable_size) {
    finding(FALSE, paste("the Wald test's size could be", format_points(worst), "too high"))
  } else {
    finding(TRUE, "the Wald test's size is within 5 points of nominal")
  }
}

# Whether the instruments are `strong`, and the sentence that says so.
verdict <- function(report, plan) {
  model <- report$model
  if (is.null(report$wald)) {
    return(finding(FALSE, "The model is not identified, so it has no conventional estimate."))
  } else if (is_gmm(model)) {
    return(finding(FALSE, gmm_verdict(report)))
  } else if (plan$wide) {
    count <- count_of(model$rank[["instruments"]], "instrument")
    return(finding(
      FALSE,
      paste0("With ", count, ", 2SLS may be biased towards OLS, and its Wald interval too short.")
    ))
  }
  size <- size_finding(report)
  both <- list(bias = bias_finding(report, size), size = size)
  small <- vapply(both, `[[`, NA, "small")
  words <- function(which) {
    paste(vapply(both[small %in% which], `[[`, "", "text"), collapse = " and ")
  }
  strong <- isTRUE(all(small)) && isTRUE(plan$trusted)
  finding(strong, if (strong) {
    paste0("The instruments look strong: ", words(TRUE), ".")
  } else if (FALSE %in% small) {
    though <- if (TRUE %in% small) paste(", though", words(TRUE))
    paste0("The instruments may be weak: ", words(FALSE), though, ".")
  } else if (all(is.na(small))) {
    paste0(
      "The strength of the instruments is not known",
      if (anyNA(report$first_stage$regressors$robust_f)) ": their robust covariance is singular",
      "."
    )
  } else if (isTRUE(plan$trusted)) {
    unknown <- if (is.na(size$small)) "size distortion" else "bias"
    paste0("The ", unknown, " is not known, though ", words(TRUE), ".")
  } else {
    paste(
      "The first stage shows no sign of weakness, but the Wald interval needs a well-estimated",
      "covariance too, and that is not assured here."
    )
  })
}

gmm_verdict <- function(report) {
  if (isTRUE(report$wright$clear)) {
    paste(
      "Identification may be weak: the S-set is far from the Wald set, so the Wald interval is",
      "unreliable."
    )
  } else {
    "The strength of identification is not known, so the Wald interval may be unreliable."
  }
}

# What may be claimed for a kind of set, to follow "which".
level_claim <- function(test, model, plan) {
  large <- "holds at any strength, but in large samples only"
  switch(
    plan$claims[[test$law %||% "known"]],
    many = "allows for many weak instruments",
    units = paste(
      c(paste("allows for weak instruments and for", design_fault(model)), bootstrap_limit(model)),
      collapse = "; "
    ),
    iid = "holds at any strength, in large samples only and with iid errors",
    level = "keeps its level at any strength in a sample this large",
    large_samples = if (is_gmm(model)) "holds at any strength, in large samples only" else large,
    too_short = paste0(large, ": with ", design_fault(model), " it can be too short"),
    unmeasured = paste0(large, if (identical(model$source, "table")) {
      ", since this table gives no scores for the bootstrap"
    } else {
      ": this model lacks the bootstrap's scores, so build it again with `keep = \"bootstrap\"`"
    })
  )
}

# A set's name within a sentence.
set_phrase <- function(name) {
  known_test(name)$phrase %||% name
}

report_sentence <- function(report, plan) {
  if (is.na(report$recommended)) {
    return("No robust set could be computed, for the reason above.")
  }
  name <- set_phrase(report$recommended)
  test <- known_test(report$recommended)
  claim <- level_claim(test, report$model, plan)
  sets <- sets_by_term(recommended_set(report))
  unbounded <- any(is.infinite(unlist(sets)))
  default <- report$overruled
  start <- if (is.null(default)) "Report the " else "You chose the "
  instead <- if (isTRUE(default != report$recommended)) {
    paste0(" girtest would have recommended the ", set_phrase(default), " set.")
  } else if (isTRUE(default == report$recommended)) {
    " It is also the one that girtest recommends."
  }
  if (length(unlist(sets)) == 0L) {
    chosen <- paste0(start, name, " set, which is empty.", instead)
    return(if (is.null(default)) paste0("Report that the ", name, " set is empty.") else chosen)
  } else if (length(sets) > 1L) {
    return(paste0(
      start,
      if (isTRUE(test$together)) {
        paste("projections of the", name, "set, which hold together")
      } else {
        paste(name, "sets, which hold one at a time")
      },
      ". The method ", claim, ".",
      if (unbounded) " An unbounded set means that the data do not bound that coefficient.", instead
    ))
  }
  paste0(
    start, name, " set, which ", claim, ". It ",
    if (unbounded) "shows that the data do not bound the coefficient, and it ",
    if (holds(sets[[1L]], 0)) "includes" else "excludes", " zero.", instead
  )
}

exogeneity_sentence <- function(report, plan, strong) {
  empty <- !is.na(plan$agreement) && any(report$sets[[plan$agreement]]$empty)
  rejects <- isTRUE(report$overidentification[["p.value"]] < 1 - report$level)
  if (is.na(plan$agreement) || !(empty || rejects)) {
    "All of this assumes exogenous instruments, which no test here can show."
  } else if (empty || strong) {
    paste(
      "The overidentifying restrictions are rejected: some instrument may not be exogenous, or the",
      "effect may vary, and every set here assumes otherwise."
    )
  } else {
    "The overidentification test rejects, but it is unreliable unless the instruments are strong."
  }
}

report_advice <- function(report, plan) {
  found <- verdict(report, plan)
  c(found$text, report_sentence(report, plan), exogeneity_sentence(report, plan, found$small))
}
