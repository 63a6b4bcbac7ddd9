# A shift-share model, whose units are the shocks. It is otherwise a linear model of rows.

design_shocks <- function() {
  utils::modifyList(design_rows(), list(
    holds = function(x) inherits(x, "iv_model") && !is.null(x[["shock_rows"]]),
    trouble = "few or unequal shocks",
    notes = shock_notes,
    frame = function(model) shock_frame(model$shock_rows)
  ))
}

# What a reader must know of a model of shocks.
shock_notes <- function(model) {
  places <- model[["places"]]
  if (is.null(places)) {
    return(NULL)
  }
  weights <- model$rotemberg
  top <- utils::head(weights[order(-abs(weights$weight)), ], 3L)
  c(
    paste0(
      "The shocks reach ", count_of(places$nobs, "row"), ". By exposure there are in effect ",
      format_number(model$effective_shocks, 3L),
      if (!is.null(model$shock_rows$cluster)) " clusters of",
      " shocks. The largest Rotemberg weights are ",
      toString(paste0(format_number(top$weight, 2L), " (", top$shock, ")")), "."
    ),
    if (places$changed) {
      paste0(
        "The rows' own estimate is ", format_number(places$estimate, 3L), ". It becomes ",
        format_number(endogenous_estimates(model), 3L), " here because their total shares, or ",
        "their exposure to the shocks' controls, differ and must be controlled for."
      )
    }
  )
}
