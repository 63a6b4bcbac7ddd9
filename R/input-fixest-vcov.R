# The covariance of a fit by fixest::feols(), with its small-sample factors.

# The covariance that the fit prints. Attributes and options have had other names in the past.
fixest_covariance <- function(fit, data) {
  covariance <- rereading(suppressWarnings(stats::vcov(fit, attr = TRUE)))
  attribute <- function(name) attr(covariance, name, exact = TRUE)
  label <- attribute("vcov_type") %||% attribute("type") %||% "of an unknown kind"
  ssc <- unclass(attribute("ssc"))
  by_clusters <- ssc[["G.adj"]] %||% ssc[["cluster.adj"]] %||% TRUE
  each <- identical(ssc[["G.df"]] %||% ssc[["cluster.df"]], "conventional")
  slopes_alone <- length(fit$fixef_id) > 0L && !has_intercepts(fixest_effects(fit))
  settings <- list(
    variances = unname(diag(covariance)),
    fault = if (slopes_alone) "fixest's is off when every fixed effect is a slope alone",
    convention = list(
      parameters = if (!slopes_alone) attribute("df.K") %||% attribute("dof.K"),
      residual_df = if (!slopes_alone) attribute("df.t"),
      adjust_parameters = ssc[["K.adj"]] %||% ssc[["adj"]] %||% TRUE,
      adjust_clusters = if (!by_clusters) "none" else if (each) "each" else "fewest",
      df = switch(
        class(ssc$t.df)[[1L]],
        character = if (ssc$t.df == "conventional") "residual",
        ssc$t.df
      )
    )
  )
  c(Filter(Negate(is.null), settings), fixest_kind(label, settings$convention, fit, data))
}

fixest_kind <- function(label, convention, fit, data) {
  request <- fit$summary_flags$vcov
  if (!inherits(request, "fixest_vcov_request")) {
    request <- list(vcov = request)
  }
  details <- sub("^[^(]*\\((.*)\\)$", "\\1", label)
  lag <- function() list(lag = as.numeric(sub("L=", "", details, fixed = TRUE)))
  spelled <- function(type, arguments, usual) {
    vcov_kinds()[[type]]$spelled$read(arguments, fixest_vcov_columns(request, usual, fit, data))
  }
  if (label %in% c("IID", "Standard")) {
    new_vcov("iid", unchosen = is.null(fit$summary_flags$vcov))
  } else if (label == "Heteroskedasticity-robust") {
    new_vcov(if (convention$adjust_parameters) "HC1" else "HC0")
  } else if (grepl("^(Clustered|Two-way|Three-way|Four-way)", label)) {
    names <- strsplit(details, " & ", fixed = TRUE)[[1L]]
    new_vcov("cluster", cluster = fixest_clusters(names, request, fit, data))
  } else if (grepl("^Newey-West", label)) {
    at_longest_lag(spelled("NW", lag(), fit$panel.id))
  } else if (grepl("^Driscoll-Kraay", label)) {
    at_longest_lag(spelled("DK", lag(), fit$panel.id[2L]))
  } else if (grepl("^Conley \\(", label)) {
    spelled("Conley", fixest_conley(request, details), place_names(names(data)))
  } else {
    lacking_covariance(label)
  }
}

at_longest_lag <- function(vcov) {
  last <- vcov$lag == length(unique(vcov$time$values)) - 1L
  c(vcov, fault = if (last) "At this lag fixest leaves out the farthest pair of periods")
}

# Vectors that the fit was given follow the data as they were then, or the rows that it used.
fixest_stored <- function(request, fit) {
  of_fit <- function(x) if (length(x) == fit$nobs_origin) x[fixest::obs(fit)] else x
  lapply(Filter(Negate(is.null), request$vcov_vars), of_fit)
}

fixest_clusters <- function(names, request, fit, data) {
  stored <- fixest_stored(request, fit)
  if (length(stored) > 0L) {
    return(kept_columns(
      if (length(names) == length(stored)) stats::setNames(stored, names) else stored
    ))
  }
  combining <- rlang::env(
    fit$call_env,
    combine_fixef_keep_names = combine_groups,
    combine_fixef_drop_names = combine_groups
  )
  lapply(names, function(name) {
    if (name %in% names(fit$fixef_id)) {
      return(new_column(fit$fixef_id[[name]], name, "frame"))
    }
    expr <- if (name %in% names(data)) as.name(name) else str2lang(name)
    values <- rereading(id_columns(expr, data, combining))[[1L]]$values
    new_column(values, sub("^combine_fixef_[a-z_]*", "", name), "data")
  })
}

# The times or places of a covariance: those that its request gives, after any of the `usual` names
# that it leaves out.
fixest_vcov_columns <- function(request, usual, fit, data) {
  columns <- kept_columns(fixest_stored(request, fit))
  if (length(columns) == 0L && rlang::is_formula(request$vcov)) {
    ids <- read_ids(rlang::f_rhs(request$vcov))
    ids <- Filter(function(id) !rlang::is_call(id$factors[[1L]], "ssc"), ids)
    columns <- rereading(lapply(ids, id_column, data, environment(request$vcov)))
  }
  usual <- usual[seq_len(max(0L, length(usual) - length(columns)))]
  if (length(c(usual, columns)) == 0L || anyNA(usual)) {
    lacking_covariance("one whose columns it does not name")
  }
  c(rereading(lapply(usual, named_column, data)), columns)
}

fixest_conley <- function(request, cutoff) {
  left <- if (rlang::is_formula(request$vcov)) rlang::f_lhs(request$vcov)
  arguments <- if (is.call(left)) {
    matched <- as.list(match.call(vcov_kinds()$Conley$spelled$arguments, left))
    matched <- matched[intersect(c("pixel", "distance"), names(matched))]
    rereading(lapply(matched, eval, environment(request$vcov)))
  }
  arguments <- c(arguments, request$extra_args)
  distances <- names(km_a_radian)
  list(
    cutoff = cutoff,
    pixel = arguments$pixel,
    distance = distances[pmatch(arguments$distance %||% "t", distances)]
  )
}

# The columns that fixest takes for latitude and longitude when none are named.
place_names <- function(names) {
  first <- function(patterns) {
    found <- lapply(patterns, grep, names, value = TRUE)
    c(unlist(found[lengths(found) == 1L]), NA)[[1L]]
  }
  c(first(c("^lat(itude)?$", "^lat_")), first(c("^(lng|lon|long|longitude)$", "^(lng|lon|long)_")))
}

# fixest's two distances, so that the same pairs count as neighbours. Its flat map has 111 km to a
# degree of 3.14159 / 180 radians, and its globe a radius of 6,376 km.
km_a_radian <- c(triangular = 111 * 180 / 3.14159, spherical = 6376)
