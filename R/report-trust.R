# How far the usual interval can be trusted: the instruments' strength, and then the units.

bias_yardstick <- function(model, strength = NULL) {
  if (is_iid(model) || !is.null(strength$inflation)) "of that of OLS" else "of the worst-case bias"
}

# Under robust errors with several instruments, the size distortion is the worse of two cases.
roughly <- function(model) {
  if (!is_iid(model) && model$rank[["instruments"]] > 1L) "about "
}

strong_words <- function(verdict, model) {
  words <- c(
    if (!is.na(verdict$bias)) paste("the bias of 2SLS is at most 10%", bias_yardstick(model)),
    if (!is.na(verdict$size)) {
      paste0("the size distortion of a 5% t test is at most ", roughly(model), "5 points")
    }
  )
  paste(words %||% "by Lewis and Mertens's test the bias of 2SLS is under 10%", collapse = ", and ")
}

weak_words <- function(verdict, model) {
  # Only a concentration of zero makes a t test reject every time.
  if (isTRUE(verdict$size > 0.95 - 1e-9)) {
    return(paste(
      "the data cannot rule out that", by_count(model, "it is", "they are"), "irrelevant"
    ))
  }
  words <- c(
    if (isTRUE(verdict$bias >= 1)) {
      "2SLS could be badly biased"
    } else if (isTRUE(verdict$bias > tolerable_bias)) {
      paste("the bias of 2SLS could be", format_percent(verdict$bias), bias_yardstick(model))
    },
    if (isTRUE(verdict$size > tolerable_size)) {
      paste0(
        "a 5% t test could reject a true value ", roughly(model),
        format_percent(0.05 + verdict$size), " of the time (a size distortion of ",
        format_points(verdict$size), ")"
      )
    }
  )
  words <- words %||% "by Lewis and Mertens's test the bias of 2SLS could exceed 10%"
  paste(words, collapse = ", and ")
}

gmm_trust <- c(
  unidentified = "The estimate has no standard error, so there is no usual (Wald) interval.",
  weak = paste(
    "Identification may be weak: the S set is far from the usual (Wald) set, so do not trust the",
    "Wald interval."
  ),
  unknown = "The strength of identification is not known, so the usual (Wald) interval may mislead."
)

trust_sentence <- function(report) {
  verdict <- report$verdict
  model <- report$model
  if (is_gmm(model)) {
    return(gmm_trust[[verdict$strength]])
  } else if (verdict$strength == "unidentified") {
    return("The model is not identified, so it has no conventional estimate.")
  }
  few <- isFALSE(verdict$units)
  units <- paste0("with ", design_fault(model), ", the usual standard errors can be too small")
  also <- if (few) paste0(" Also, ", units, ".")
  allowed <- few && isTRUE(report$strength$calibrated)
  distrust <- " Do not rely on the usual (Wald) interval."
  switch(
    verdict$strength,
    strong = paste0(
      the_instruments(model, "looks", "look"), " strong: ", strong_words(verdict, model), ".",
      if (few) {
        paste0(" But ", units, ", so the Wald interval may be too short.")
      } else if (is.na(verdict$size)) {
        " The size distortion of the usual (Wald) interval is not known."
      } else if (!verdict$disagree) {
        " The usual (Wald) interval should be close to right."
      }
    ),
    unconfirmed = paste0(
      "The first stage looks strong, but ", units,
      ". So its F may be overstated, and the Wald interval too short."
    ),
    doubtful = paste0(
      "The first-stage F is large, but ", if (few) units else "its standard errors are unchecked",
      ". So that F may be overstated, and the Wald interval too short."
    ),
    untestable = paste0(
      "The first-stage F is large, but ", units, ". Once that is allowed for, the data cannot ",
      "show that there is a first stage at all.", distrust
    ),
    weak = paste0(
      the_instruments(model, "may be weak"),
      if (allowed) paste0(". Also, ", units, ". Allowing for both, ") else ": ",
      weak_words(verdict, model), ".", if (!allowed) also, distrust
    ),
    many = paste0(
      "With ", count_of(model$rank[["instruments"]], "instrument"),
      ", 2SLS may be biased towards OLS, and its usual (Wald) interval too short."
    ),
    unknown = paste0(
      "The strength of the instruments is not known",
      if (anyNA(report$first_stage$regressors$robust_f)) ": their robust covariance is singular",
      ".", also, distrust
    )
  )
}
