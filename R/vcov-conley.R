# Conley's covariance for rows that are correlated when they lie near each other.

km_a_mile <- 1.60934

vcov_conley <- function() {
  list(
    needs = c(cutoff = "a formula: `vcov = conley(100) ~ lat + lon`"),
    sources = "rows",
    spelled = list(
      names = "conley",
      arguments = function(cutoff, pixel, distance) NULL,
      read = read_conley
    ),
    recipe = conley_recipe
  )
}

read_conley <- function(arguments, columns) {
  cutoff <- arguments$cutoff
  if (rlang::is_string(cutoff) && grepl("^[0-9.]+ *(km|mi)$", cutoff)) {
    cutoff <- as.numeric(sub(" *(km|mi)$", "", cutoff)) *
      if (endsWith(cutoff, "mi")) km_a_mile else 1
  }
  if (!is_number(cutoff) || cutoff <= 0 || length(columns) != 2L) {
    abort("Write Conley's covariance as `conley(100) ~ lat + lon`, with a positive cutoff in km.")
  } else if (isTRUE(arguments$pixel > 0)) {
    unsupported("girtest does not pool places into pixels. Use `conley(cutoff) ~ lat + lon`.")
  }
  distance <- choose_one(arguments$distance %||% "triangular", "distance", names(km_a_radian))
  new_vcov("Conley", cutoff = cutoff, distance = distance, places = columns)
}

used_angle <- function(column, frame, what, limits) {
  degrees <- used_values(column, frame, what, read_variable)
  if (!is.numeric(degrees) || min(degrees) < limits[[1L]] || max(degrees) > limits[[2L]]) {
    abort(
      "The ", what, " ", quote_names(column$name), " must be in degrees from ", limits[[1L]],
      " to ", limits[[2L]], ". Latitude comes first: `conley(100) ~ lat + lon`."
    )
  }
  as.double(degrees) / 180 * pi
}

conley_recipe <- function(vcov, reduction, model) {
  latitude <- used_angle(vcov$places[[1L]], reduction$frame, "latitude", c(-90, 90))
  longitude <- used_angle(vcov$places[[2L]], reduction$frame, "longitude", c(-360, 360))
  reach <- vcov$cutoff / km_a_radian[[vcov$distance]]
  pass <- new_pass(
    "spatial",
    latitude = latitude,
    longitude = longitude,
    reach = reach,
    spherical = vcov$distance == "spherical"
  )
  cut <- function(k) core(rs_regions(pass, k, runtime()))
  regions <- cut(model$rank[["instruments"]])
  list(
    passes = list(pass),
    factors = parameter_factors(model, vcov$convention),
    fields = list(label = paste0("Conley (", format_number(vcov$cutoff), " km)")),
    units = list(new_units(regions, "region", truncated = TRUE, cut = cut)),
    indefinite = "Conley"
  )
}
