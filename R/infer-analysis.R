# What the sets and diagnostics of one model share.

# A model with what several of its results share. Each part is computed when first used. Its draws
# last as long as the call whose `frame` it has. It keeps each of its `laws`, and whatever else is
# remembered() in its `memory`. `classical`, `average` and `of_first_stage` are its variants.
new_analysis <- function(model, drawing = NULL, plan = model_plan(model), frame = parent.frame()) {
  model <- upgrade(model)
  fields <- list(model = model, drawing = drawing, frame = frame, laws = list(), memory = list())
  analysis <- list2env(fields)
  delayedAssign("plan", plan, assign.env = analysis)
  delayedAssign("classical", classical_analysis(analysis), assign.env = analysis)
  delayedAssign("average", average_analysis(analysis), assign.env = analysis)
  delayedAssign("of_first_stage", first_stage_analysis(analysis), assign.env = analysis)
  delayedAssign("inverter", core(rs_inverter(problem(model))), assign.env = analysis)
  delayedAssign("spectrum", core(rs_spectrum(model)), assign.env = analysis)
  delayedAssign("first_stage", wald_first_stage(model), assign.env = analysis)
  analysis
}

# A `value` that several results share, computed once for an analysis.
remembered <- function(analysis, name, value) {
  if (is.null(analysis$memory[[name]])) {
    force(value)
    analysis$memory[[name]] <- value
  }
  analysis$memory[[name]]
}

# A set by its name, or the error that says why there is none.
named_set <- function(name, analysis, level) {
  kind <- design_kind(analysis$model)
  attempt({
    if (!name %in% (kind$sets %||% name)) {
      unsupported("The ", name, " set needs a linear model. A GMM model has the S set.")
    }
    known_test(name)$set(analysis, level)
  })
}

# For a method that exists only for iid errors.
classical_analysis <- function(analysis) {
  model <- analysis$model
  if (is_chosen(model)) analysis else new_analysis(classical_model(model), frame = analysis$frame)
}

# For tests in which a regressor takes the outcome's place.
first_stage_analysis <- function(analysis) {
  model <- analysis$model
  skewed <- is_skewed(model, first_stage = TRUE)
  if (skewed == is_skewed(model)) {
    return(analysis)
  }
  new_analysis(model, analysis$drawing, model_plan(model, skewed = skewed), analysis$frame)
}

# The first-stage statistics of a model whose own F must exist.
robust_first_stage <- function(analysis) {
  statistics <- analysis$first_stage
  if (anyNA(statistics$robust_f) && is_compressed(analysis$model)) {
    unsupported(compressed_reason(analysis$model))
  } else if (anyNA(statistics$robust_f)) {
    abort(singular_first_stage, kind = "singular")
  }
  statistics
}

singular_first_stage <- paste(
  "The covariance of the first stage is singular. This happens when an instrument singles out one",
  "row or one cluster. Drop or pool such instruments, or assume equal variances with",
  "`vcov = \"iid\"`."
)
