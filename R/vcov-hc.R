# Covariances that are robust to heteroskedasticity.

vcov_hc <- function(adjusted = FALSE, leverage_power = 0) {
  plain <- leverage_power == 0
  list(
    sources = c("rows", if (plain) "table", if (plain && !adjusted) "gmm"),
    compressible = plain,
    label = function(vcov) vcov$type,
    recipe = function(vcov, reduction, model) {
      list(
        passes = list(new_pass("independent", leverage_power = leverage_power, measure = TRUE)),
        factors = if (adjusted) parameter_factors(model, vcov$convention) else c(1, 1),
        fields = list(label = vcov$label(vcov)),
        units = list(new_units(NULL, reduction$frame$row_noun %||% "row"))
      )
    }
  )
}
