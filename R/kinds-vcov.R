# A covariance is one object, which `new_vcov()` makes from a kind and its settings. A kind has:
#   needs     the setting that it cannot do without, if any, and how a user gives it
#   sources   which of "rows", "table", "moments" and "gmm" can give it
#   classical whether it needs no scores
#   compressible  whether 2SLS has the same covariance once the controls are partialled out
#   spelled   if fixest has a formula for it: the `names` on its left, the `arguments` that they
#             take, and a function that turns those and the columns on its right into settings
#   arrange   a function of the object and a frame that readies the frame, if it must be
#   recipe    a function of the object, the reduction and the model. It gives the `passes` over the
#             rows, the small-sample `factors` of the reduced form and of 2SLS, the `fields` that
#             the model records, such as `label` and `df`, and the `units` that it takes to be
#             independent, one for each way. If it may be `indefinite`, that is its name in a
#             message, and its sets are the union of the ways' and its own.
# A fit's covariance also has the fit's `variances`, and its `convention`. That may give the `rows`,
# `clusters` and `parameters` that the fit counted, whether it adjusts for them
# (`adjust_parameters`, `adjust_clusters`), and its degrees of freedom: `df` is a number for every
# test, or "residual", for which it may give its own `residual_df`. It is `unchosen` if it is
# classical only because the fit's call states none.

vcov_kinds <- function() {
  session$kinds <- session$kinds %||% list(
    iid = vcov_iid(),
    HC0 = vcov_hc(),
    HC1 = vcov_hc(adjusted = TRUE),
    HC2 = vcov_hc(leverage_power = 1),
    HC3 = vcov_hc(leverage_power = 2),
    cluster = vcov_cluster(),
    CR2 = vcov_rescaled(leverage_power = 1),
    CR3 = vcov_rescaled(leverage_power = 2),
    HAC = vcov_hac(),
    NW = vcov_panel(),
    DK = vcov_driscoll_kraay(),
    Conley = vcov_conley()
  )
}

new_vcov <- function(type, ...) {
  c(list(type = type), Filter(Negate(is.null), list(...)), vcov_kinds()[[type]])
}
