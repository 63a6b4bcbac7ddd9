# Which covariance the arguments or the fit ask for.

# The covariance that the arguments ask for, or NULL if they leave it to the fit. It may still lack
# the setting that it needs. A formula's columns are looked for in `data`.
stated_vcov <- function(vcov, cluster = NULL, lag = NULL, data = NULL) {
  if (!is.null(lag) && !identical(lag, "auto")) {
    check_count(lag, "lag", 0)
  }
  given <- c("cluster", "lag")[c(!is.null(cluster), !is.null(lag))]
  if (length(given) > 1L) {
    abort("Give `cluster` or `lag`, not both.")
  } else if (rlang::is_formula(vcov)) {
    refuse_arguments(rlang::set_names(nzchar(given), given), "with a formula for `vcov`")
    return(spelled_vcov(vcov, data))
  }
  needs_it <- function(kind) identical(names(kind$needs), given)
  fitting <- if (length(given) > 0L) names(Filter(needs_it, vcov_kinds()))
  if (is.null(vcov)) {
    return(if (length(fitting) > 0L) new_vcov(fitting[[1L]], cluster = cluster, lag = lag))
  }
  type <- vcov_type(vcov)
  if (length(given) > 0L && !type %in% fitting) {
    abort(
      "`vcov = \"", vcov, "\"` conflicts with `", given, "`. With `", given, "`, use `vcov = \"",
      fitting[[1L]], "\"` or leave `vcov` out."
    )
  }
  new_vcov(type, cluster = cluster, lag = lag)
}

vcov_type <- function(vcov) {
  types <- rlang::set_names(names(vcov_kinds()))
  aliases <- c(types, hetero = "HC1", white = "HC1", standard = "iid")
  type <- if (rlang::is_string(vcov)) aliases[match(tolower(vcov), tolower(names(aliases)))]
  if (is.function(vcov) || is.matrix(vcov)) {
    abort(
      "`vcov` cannot be a function or a matrix, since the tests need the covariance of the ",
      "reduced forms too. ", sandwich_spelling(vcov)
    )
  } else if (is.null(type) || is.na(type)) {
    plain <- Filter(function(kind) is.null(kind$spelled), vcov_kinds())
    abort(
      "`vcov` must be one of ", paste0("\"", names(plain), "\"", collapse = ", "),
      "; or a formula such as `~firm`, `NW(4) ~ id + year`, `DK(4) ~ year` or ",
      "`conley(100) ~ lat + lon`."
    )
  }
  unname(type)
}

sandwich_spellings <- c(
  vcovHC = "`vcov = \"HC3\"`, which is its default type, or \"HC0\" to \"HC2\"",
  sandwich = "`vcov = \"HC0\"`",
  vcovCL = "`cluster = ~id`",
  NeweyWest = "`lag = 4` or `lag = \"auto\"`, which do not prewhiten",
  vcovHAC = "`lag = \"auto\"`, which takes Bartlett's kernel",
  vcovPL = "`vcov = DK(4) ~ year`"
)

# Our spelling of one of sandwich's functions, or else of the commonest.
sandwich_spelling <- function(vcov) {
  is_it <- function(name) identical(vcov, getExportedValue("sandwich", name))
  found <- if (isNamespaceLoaded("sandwich")) Find(is_it, names(sandwich_spellings))
  names <- found %||% c("vcovHC", "vcovCL", "NeweyWest")
  paste0("For sandwich::", names, "(), use ", sandwich_spellings[names], ".", collapse = " ")
}

cluster_spellings <- c("cluster", "twoway", "threeway", "fourway")

# A formula in fixest's spelling. Its left side is read and not run.
spelled_vcov <- function(formula, data) {
  left <- rlang::f_lhs(formula) %||% quote(cluster)
  left <- if (is.call(left) && !rlang::is_call(left, "::")) left else as.call(list(left))
  name <- tolower(rlang::call_name(left) %||% "")
  if (name %in% cluster_spellings) {
    return(new_vcov("cluster", cluster = formula_columns(formula, data)))
  }
  kind <- Filter(function(kind) name %in% kind$spelled$names, vcov_kinds())
  if (length(kind) == 0L) {
    abort("The left of a `vcov` formula must be empty, `NW()`, `DK()` or `conley()`.")
  }
  spelled <- kind[[1L]]$spelled
  arguments <- explain_errors(
    lapply(as.list(match.call(spelled$arguments, left))[-1L], eval, environment(formula)),
    "Cannot read `vcov`"
  )
  spelled$read(arguments, formula_columns(formula, data))
}

is_complete <- function(vcov) {
  is.null(vcov$needs) || !is.null(vcov[[names(vcov$needs)]])
}

check_complete <- function(vcov) {
  if (!is_complete(vcov)) {
    abort("`vcov = \"", vcov$type, "\"` needs ", vcov$needs, ".")
  }
  vcov
}

can_give <- function(source, vcov) {
  is.null(vcov) || source %in% vcov$sources
}

# The stated covariance, or else the one that the fit chose, or else the default.
choose_vcov <- function(frame, request) {
  stated <- frame$vcov %||%
    stated_vcov(request$vcov, cluster_columns(request$cluster, frame$data), request$lag, frame$data)
  if (isTRUE(stated$classical) && !is.null(frame$covariance)) {
    # These are the fit's own classical errors, if it has them.
    own <- attempt(frame$covariance())
    stated$convention <- if (isTRUE(own$classical)) own$convention
  }
  vcov <- fit_vcov(stated, frame$covariance)
  if (is.null(vcov) && !is.null(frame$moments)) {
    new_vcov("iid")
  } else if (is.null(vcov) || isTRUE(vcov$unchosen)) {
    default_vcov(vcov)
  } else {
    c(vcov, list(shares_with = sharing_covariance(vcov, frame)))
  }
}

vcov_columns <- function(vcov) {
  Filter(Negate(is.null), c(vcov$cluster, vcov$places, list(vcov$unit, vcov$time)))
}

# The names of those columns that the fit did not keep, and that were read again.
reread_names <- function(vcov) {
  column_names(Filter(function(column) column$order != "frame", vcov_columns(vcov)))
}

# The fit's own covariance, if a stated one takes any column of it. Only reproducing the fit's shows
# that such a column is as it was.
sharing_covariance <- function(vcov, frame) {
  if (is.null(frame$covariance) || isTRUE(vcov$inherited) || length(vcov_columns(vcov)) == 0L) {
    return(NULL)
  }
  own <- attempt(frame$covariance())
  shared <- !failed(own) && any(reread_names(own) %in% column_names(vcov_columns(vcov)))
  if (shared) c(own, inherited = TRUE)
}

# A pretest would either miss heteroskedasticity or find it in half of all iid samples, so the
# default is always robust. It `replaces` any classical covariance of a fit.
default_vcov <- function(replaces = NULL) {
  new_vcov("HC1", default = if (is.null(replaces)) "formula" else "fit", replaces = replaces)
}

is_chosen <- function(model) {
  is.null(model$covariance$default)
}

# `inherit` is a function that reads the fit's covariance, if there is a fit. A stated type that
# lacks its clusters or lag takes the fit's.
fit_vcov <- function(stated, inherit) {
  if (!is.null(inherit) && (is.null(stated) || !is_complete(stated))) {
    inherited <- inherit()
    if (is.null(stated) || inherited$type == stated$type) {
      return(c(inherited, inherited = TRUE))
    }
    stated[[names(stated$needs)]] <- inherited[[names(stated$needs)]]
  }
  if (!is.null(stated)) check_complete(stated)
}
