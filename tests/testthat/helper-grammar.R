# Formulas and columns drawn at random, for comparisons with other packages. bench/grammar.R runs
# them by the thousand.

grammar_data <- function() {
  n <- 240
  data <- data.frame(
    id = rep(1:24, each = 10), t = seq(2000, 2018, 2), a = sample(5, n, TRUE),
    b = sample(4, n, TRUE), g = sample(letters[1:3], n, TRUE), h = factor(sample(3, n, TRUE)),
    w = stats::rnorm(n), v = stats::runif(n, 1, 2), z = stats::rnorm(n, 1), z2 = stats::rnorm(n),
    flag = stats::runif(n) < 0.4, day = as.Date("2020-01-01") + sample(50, n, TRUE),
    j = sample(4, n, TRUE)
  )
  data$x <- 1 + data$z + data$z2^2 + data$j + data$a / 2 + stats::rnorm(n)
  data$y <- data$x + data$w * data$v + data$b + stats::rnorm(n)
  data$w[sample(n, 3)] <- NA
  data[sample(n, n - 12), ]
}

shared_grammar <- list(
  controls = c(
    "w", "v", "g", "h", "flag", "log(v)", "w:v", "w * g", "g:h", "v:h", "I(w^2)", "factor(a)",
    "g / v", "(w + v):g", "poly(v, 2)", "day", "w:flag"
  ),
  endogenous = c("x", "x", "x", "I(x / 2)", "x + x:v"),
  instruments = c(
    "z", "z2", "z:g", "z * z2", "factor(j)", "factor(j):g", "I(z > 1)", "z:w", "z2 %in% h"
  )
)

fixest_grammar <- list(
  controls = c(
    "w^2", "(w - v)^2", "log(v)^2", "v^2:g", "i(a)", "i(a, ref = 3)", "i(g, v)", "i(a, g)",
    "i(a, i.b)", "i(a, keep = 2:4)", "i(g, w, ref = 'b')", "i(a, 2)", "i(a, g, ref2 = 'a')",
    "l(v)", "l(v, 1:2)", "f(v, 1)", "d(v)", "l(w, -1:1)", "l(v, 2, fill = 0)", "log(l(v))",
    "l(v, 0:1):g", "i(g):v", "0", "-1"
  ),
  endogenous = c("d(x)", "x + x^2", "0 + x", "i(flag, x)"),
  instruments = c(
    "z2^2", "(z + z2)^2", "0 + z", "z - 1", "i(j)", "i(j, z)", "i(j, ref = 2)", "i(j, keep = 1:2)",
    "l(z, 0:2)", "d(z, 2)", "f(z2)"
  ),
  effects = c(
    "a", "id", "a + b", "(a + b)", "a^b", "a + b - 1", "g^h + a", "a[v]", "a^g[v]", "day", "flag",
    "a * b", "a:b", "a / b", "id + t", "a + b[[v]]"
  ),
  clusters = c("id", "(id)", "id + t", "(id + t)", "a^b", "a * b", "id - 1", "a^g + id", "day")
)

some_terms <- function(terms, most) {
  paste(sample(terms, sample(most, 1)), collapse = " + ")
}

# "equal", "refused" or "wrong"; or "none" if the peer has no answer to compare with.
judge_draw <- function(ours, theirs) {
  theirs <- tryCatch(quietly(theirs), error = function(error) NULL)
  ours <- tryCatch(quietly(ours), girtest_error = function(error) NULL)
  if (is.null(theirs) || anyNA(theirs)) {
    "none"
  } else if (is.null(ours)) {
    "refused"
  } else if (length(ours) == length(theirs) && all(abs(ours / theirs - 1) < 1e-5)) {
    "equal"
  } else {
    "wrong"
  }
}

endogenous_summary <- function(model) {
  terms <- model$names$endogenous
  c(nobs(model), sort(coef(model)[terms]), sort(diag(vcov(model))[terms]))
}

draw_against_aer <- function(seed) {
  withr::local_seed(seed)
  data <- grammar_data()
  parts <- Map(some_terms, shared_grammar, c(3, 1, 3))
  spelling <- sample(c("y ~ %2$s + %1$s | %1$s + %3$s", "y ~ %s | %s | %s", "y ~ %s | %s ~ %s"), 1)
  text <- do.call(sprintf, c(spelling, unname(parts)))
  # fixest's spelling codes each part by itself, and ivreg's codes each side.
  theirs <- function() {
    data <- data[!grepl("\\bw\\b", toString(parts)) | !is.na(data$w), ]
    design <- function(...) stats::model.matrix(stats::reformulate(c(...)), data)
    sides <- lapply(parts[2:3], function(part) {
      if (endsWith(spelling, "~ %s")) cbind(design(parts[[1]]), design(part)[, -1, drop = FALSE])
    })
    regressors <- sides[[1]] %||% design(parts[[2]], parts[[1]])
    fit <- AER::ivreg.fit(regressors, data$y, sides[[2]] %||% design(parts[[1]], parts[[3]]))
    own <- grep("\\bx\\b", colnames(regressors), value = TRUE)
    variances <- fit$sigma^2 * diag(fit$cov.unscaled)[own]
    c(nrow(data), sort(fit$coefficients[own], na.last = TRUE), sort(variances))
  }
  ours <- function() endogenous_summary(iv_model(stats::as.formula(text), data, vcov = "iid"))
  found <- judge_draw(ours(), theirs())
  stats::setNames(found, text)
}

draw_against_fixest <- function(seed) {
  withr::local_seed(seed)
  data <- grammar_data()
  parts <- Map(some_terms, Map(c, shared_grammar, fixest_grammar[1:3]), c(3, 1, 3))
  effects <- if (stats::runif(1) < 0.4) paste(some_terms(fixest_grammar$effects, 1), "|")
  text <- paste("y ~", parts[[1]], "|", effects, parts[[2]], "~", parts[[3]])
  by <- if (stats::runif(1) < 0.4) paste("~", some_terms(fixest_grammar$clusters, 1))
  args <- list(stats::as.formula(text), data, vcov = if (is.null(by)) "iid" else stats::formula(by))
  args$panel.id <- if (grepl("\\b[lfd]\\(", text)) ~ id + t
  theirs <- function() {
    withr::local_package("fixest")
    fit <- do.call(fixest::feols, c(args, fixef.tol = 1e-10))
    variances <- diag(stats::vcov(fit, vcov = args$vcov, vcov_fix = FALSE))
    own <- fit$iv_endo_names_fit
    c(fit$nobs, sort(stats::coef(fit)[own], na.last = TRUE), sort(variances[own]))
  }
  found <- judge_draw(endogenous_summary(do.call(iv_model, args)), theirs())
  stats::setNames(found, paste(text, by))
}
