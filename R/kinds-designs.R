# The kinds of design. Each file's entry has:
#   holds      whether an object is such a model, or a fit or report of one
#   model      a function of that object, the user's arguments and a `.need`, which gives its model
#   linear     whether it has instruments and a first stage
#   estimator, quantity  what its conventional estimate is called, and what that is of
#   trouble    what a test that draws allows for, if its units are rows
#   parts, sets  those that its report can hold, if not all
#   notes      a function of a model: what it says of itself besides
#   says       any sentences that take the place of those on instruments: the `disagreement` of its
#              moments, what its sets `assume`, and for each verdict how far to `trust` Wald's
#   method     how a paper names its estimator
#   frame      a function of a model that holds its own units, which gives their frame
# and these functions of a model: its `moments`, counted; its `estimates` by each method; the
# `efficient` one, with its covariance; its `wald` table at a level; its `s_statistics` at some
# values; the independent `units` that it has in effect; the `volumes` of Wright's two sets; and the
# `lines` that describe it. Its `overidentification` test is a function of an analysis, and its
# `s_set` of what the user gave.

design_kinds <- function() {
  session$designs <- session$designs %||% list(design_moments(), design_shocks(), design_rows())
}

design_kind <- function(x) {
  if (missing(x)) {
    return(design_rows())
  }
  x <- if (inherits(x, "iv_report")) x$model else x
  for (kind in design_kinds()) {
    if (kind$holds(x)) return(kind)
  }
}

gmm_classes <- c("gmm", "sysGmm", "gmm_model")

is_linear <- function(x) {
  design_kind(x)$linear
}

# The model of whichever kind `x` is.
any_model <- function(x, ..., .need) {
  design_kind(x)$model(x, ..., .need = .need)
}
