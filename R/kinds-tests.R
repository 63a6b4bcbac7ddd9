# The kinds of set. Each file's entry has:
#   title, phrase  its name in a heading, and in a sentence if that is not its name here
#   style      its place among the plots' colours and line types
#   law        how it gets its critical value, if not by taking the covariance as known. That is
#              also the part of a model that it needs
#   set        a function of an analysis and the level. If it does not cover the case, it says why
#   p_values   a function of such a set and a row of values; none if it has one level only
#   analysis   a function of a model's analysis that gives the one whose plan is its law, if it has
#              one of its own
#   combinations  a function of an analysis, the level, the columns of some weights and a value for
#              each: the table of their sets, with its p-values `at` those values
#   cutoffs    whether a report that is asked for it also holds the distortion cutoffs
#   any_law    whether `p_values` also serves the laws that draw, given an analysis
#   source     what to cite for it, in words
#   cites      a function of a model: the keys of those works, as in references()
#   reference  a function of a set: its reference in a few words, if not its label
#   advice     a function of a set: what its shape should be taken to mean, if anything more
#   together   whether its sets for several coefficients hold together
#   far_pieces whether its set may have pieces that should not set a plot's scale
# plan.R says when a report holds and recommends each.

known_tests <- function() {
  session$tests <- session$tests %||% c(
    list(Jackknife = test_jackknife(), Average = test_average()),
    unlist(lapply(names(drawn_dists), drawn_entries), recursive = FALSE),
    list(
      AR = test_ar(),
      Subvector = test_subvector(),
      "Small-sample CLR" = small_sample_entry(test_clr("small-sample")),
      K = test_k(),
      CLR = test_clr(),
      LC = test_lc(),
      tF = test_tf(),
      S = test_s(),
      AKM0 = test_akm(),
      Projection = list(title = "projected Anderson-Rubin"),
      Wald = test_wald()
    )
  )
}

known_test <- function(name) {
  known_tests()[[name]]
}

# The law of a set in this plan.
set_law <- function(name, plan) {
  test <- known_test(name)
  if (is.null(test$analysis)) test$law %||% "known" else plan$law
}

# The name of the set that a user's `method` asks for.
read_method <- function(method, also = NULL) {
  if (is.null(method)) {
    return(NULL)
  }
  names <- names(Filter(function(test) !is.null(test$set), known_tests()))
  found <- if (rlang::is_string(method)) names[tolower(names) == tolower(method)]
  choose_one(c(found, NA)[[1L]], "method", c(names, also))
}

# A set's name within a sentence.
set_phrase <- function(name) {
  known_test(name)$phrase %||% name
}
