# Reference distributions.

# A reference distribution for a Wald-type statistic, held on the chi-square scale.
# Against F it is first multiplied by `scale`.
reference <- function(dist, df1, df2, scale = NULL) {
  scale <- if (dist == "F" && isTRUE(scale < 1)) scale
  label <- if (dist == "F") {
    paste0(if (!is.null(scale)) "Hotelling, as ", "F(", format_df(df1), ", ", format_df(df2), ")")
  } else {
    sprintf("chi-square(%.0f)", df1)
  }
  law <- list(dist = dist, df1 = df1, df2 = if (dist == "F") df2 else Inf, label = label)
  c(law, scale = scale)
}

critical_value <- function(reference, level) {
  reference$df1 * f_critical(level, reference$df1, reference$df2) / (reference$scale %||% 1)
}

p_value <- function(reference, statistic) {
  f_tail(statistic * (reference$scale %||% 1) / reference$df1, reference$df1, reference$df2)
}

# A law with this `label` that takes the covariance as known, or else allows for its `df`.
allowing_for_df <- function(label, model, dist) {
  if (dist != "small-sample") {
    return(list(label = label))
  } else if (!is_iid(model)) {
    unsupported("The small-sample law needs `vcov = \"iid\"`. For others, leave `dist` out.")
  }
  df <- model$covariance$df
  list(label = paste0(label, ", for ", format_df(df), " degrees of freedom"), df = df)
}
