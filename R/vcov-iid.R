# The classical covariance, which the triangular factor gives with no further pass.

vcov_iid <- function() {
  list(
    sources = c("rows", "table", "moments"),
    classical = TRUE,
    compressible = TRUE,
    recipe = function(vcov, reduction, model) {
      list(fields = iid_covariance(model, vcov$convention), units = list(new_units(NULL, "row")))
    }
  )
}
