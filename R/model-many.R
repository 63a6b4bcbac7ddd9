# Designs with many instruments, which Rust reads as factors and never as a matrix.
#
# Such a model may be *compressed*: its controls are partialled out, and its instruments stand as
# their fits of the regressor and the outcome. That gives every iid result and 2SLS under any
# covariance, but not the robust covariance of the instruments.

max_compressed_columns <- 1e6
# Once effects are absorbed no dummy stays coded. Wide instruments may then have so many numbers.
max_swept <- 1e8

is_compressed <- function(model) {
  isTRUE(model$compressed)
}

# A function of the number of columns of instruments that says whether they should be compressed;
# NULL if they cannot be.
compression_rule <- function(frame, vcov, use) {
  if (!is.null(frame$nobs) || !isTRUE(vcov$compressible) || length(vcov$cluster) > 1L) {
    return(NULL)
  }
  for_report <- isTRUE(use$report) && !isTRUE(vcov$classical) && all(use$parts == "jackknife")
  clusters <- function() {
    complete <- code_effects(drop_incomplete(frame))
    length(unique(suppressMessages(used_groups(vcov$cluster[[1L]], complete))))
  }
  function(columns) {
    isTRUE(use$compress) ||
      (for_report && plan_compression(columns, if (is.null(vcov$cluster)) Inf else clusters()))
  }
}

wants_compression <- function(frame, widths) {
  total <- sum(widths)
  if (is.null(frame$compresses) || widths[["endogenous"]] != 1 || total > max_compressed_columns) {
    return(FALSE)
  }
  too_large <- total > max_columns || (frame$robust && 2 * (total - 1) > max_robust_size) ||
    (!is.null(frame$effects) && total * row_count(frame) > max_swept)
  columns <- widths[["instruments"]]
  (too_large && columns > wide_instruments) || frame$compresses(columns)
}

# Whether a term's columns, with those of `others`, span a dummy for each of its cells. R's coding
# sees to that whenever the term's margins are in the model.
spans_cells <- function(term, pieces, others, frame, constant) {
  numbers <- function(variables) {
    Filter(function(x) !is_categorical(frame$variables[[x]]), variables)
  }
  has_margin <- function(i) {
    margin <- term$variables[-i]
    holds <- function(other) {
      !identical(other, term) && all(margin %in% other$variables) &&
        setequal(numbers(other$variables), numbers(margin))
    }
    pieces[[i]]$width == pieces[[i]]$levels - 1L &&
      ((length(margin) == 0L && constant) || any(vapply(others, holds, NA)))
  }
  all(vapply(which(!term$full & !vapply(pieces, is_numeric_piece, NA)), has_margin, NA))
}

# A term as a factor, perhaps with slopes, or else as columns.
term_span <- function(term, pieces, others, frame, constant) {
  coded <- !vapply(pieces, is_numeric_piece, NA)
  if (length(pieces) > 0L && (!any(coded) || !spans_cells(term, pieces, others, frame, constant))) {
    return(list(columns = term_columns(pieces, frame)))
  }
  codes <- lapply(pieces[coded], function(piece) take_rows(piece$values, frame$rows))
  factor <- list(
    codes = if (length(codes) > 0L) do.call(combine_groups, codes) else rep(1L, row_count(frame)),
    intercept = all(coded),
    slopes = if (all(coded)) list() else term_columns(pieces[!coded], frame)
  )
  list(factors = list(factor))
}

# What Rust needs of the rows in use.
many_design <- function(design, frame) {
  terms <- frame_terms(frame)
  role <- rep(names(frame$roles), lengths(frame$roles))
  constant <- design$intercept || has_intercepts(frame$effects)
  span <- function(own, within) {
    parts <- Map(
      term_span,
      terms[own],
      design$terms[which(own)],
      list(terms[within]),
      list(frame),
      constant
    )
    lapply(c(factors = "factors", columns = "columns"), function(name) {
      as.list(unlist(lapply(parts, `[[`, name), recursive = FALSE))
    })
  }
  controls <- span(role == "controls", role == "controls")
  controls$factors <- c(controls$factors, coded_effects(frame))
  instruments <- span(role == "instruments", role != "endogenous")
  list(
    controls = controls,
    all = Map(c, instruments, controls),
    judges = length(instruments$factors),
    weights = if (!is.null(frame$weights)) as.double(take_rows(unclass(frame$weights), frame$rows)),
    outcome = as.double(take_rows(unclass(frame$response), frame$rows)),
    regressor = term_columns(design$terms[[which(role == "endogenous")]], frame)[[1L]]
  )
}

many_rows <- function(many, rows) {
  of_factor <- function(factor) {
    list(
      codes = group_codes(factor$codes[rows]),
      intercept = factor$intercept,
      slopes = lapply(factor$slopes, `[`, rows)
    )
  }
  of_span <- function(span) {
    list(factors = lapply(span$factors, of_factor), columns = lapply(span$columns, `[`, rows))
  }
  many[c("controls", "all")] <- lapply(many[c("controls", "all")], of_span)
  vectors <- intersect(c("weights", "outcome", "regressor", "clusters"), names(many))
  many[vectors] <- lapply(many[vectors], take_rows, rows)
  many
}

# The reduction of the compressed design, whose `many` keeps the design as it was.
compress <- function(design, frame) {
  many <- many_design(design, frame)
  spaces <- core(rs_spaces(many, runtime()), non_finite = function(failure) check_finite(frame))
  found <- core(rs_compress(spaces$handle, many), non_finite = function(failure) {
    check_finite(frame)
  })
  columns <- unname(c(lapply(found, `[[`, "fitted"), lapply(found, `[[`, "left")))
  norms <- vapply(found, `[[`, 0, "norm", USE.NAMES = FALSE)
  source <- list(
    terms = lapply(columns, function(x) list(numeric_piece(x, ""))),
    n = row_count(frame),
    norms = c(vapply(columns[1:2], function(x) drop(crossprod(x)), 0), norms)
  )
  dummies <- Filter(
    length,
    Map(function(effect, codes) if (effect$intercept) codes, frame$effects, frame$codes)
  )
  absorbed <- if (length(dummies) > 0L) {
    sum(vapply(dummies, max, 0L)) - core(rs_redundant_dummies(dummies))
  } else {
    0
  }
  absorbed <- min(absorbed, spaces$rank[[1L]])
  compressed <- list(
    names = c("(first stage)", "(reduced form)", design$names[design$role == "endogenous"]),
    role = c("instruments", "instruments", "endogenous"),
    term = c(1L, 1L, 1L),
    place = c(NA, NA, 1L),
    intercept = FALSE,
    exogenous = length(design$role) - 1L,
    instrument_columns = design$instrument_columns,
    rank = c(
      controls = spaces$rank[[1L]] - absorbed,
      instruments = spaces$rank[[2L]],
      absorbed = absorbed
    )
  )
  done <- core(rs_factorise(source, FALSE, FALSE, TRUE, runtime()))
  c(list(frame = frame, design = compressed, source = source, many = many, spaces = spaces), done)
}

compressed_reason <- function(model) {
  count <- count_of(model$rank[["instruments"]], "instrument")
  paste("With", count, "their robust covariance is not formed.")
}

has_jackknife <- function(model) {
  !is.null(model$jackknife$score)
}

# The rows that no other row, or no other cluster, shares a level with.
isolated_rows <- function(many) {
  factors <- Filter(function(factor) factor$intercept, many$all$factors)
  alone <- if (length(factors) > 0L) core(rs_singletons(lapply(factors, `[[`, "codes")))
  if (length(alone) > 0L || is.null(many$clusters)) {
    return(alone)
  }
  confined <- function(factor) {
    codes <- factor$codes
    home <- replace(integer(max(codes)), codes, many$clusters)
    which(!(tabulate(codes[many$clusters != home[codes]], length(home)) > 0L)[codes])
  }
  unique(unlist(lapply(many$all$factors[seq_len(many$judges)], confined)))
}

# The polynomials, after dropping the rows for which the others can predict no first stage.
jackknife_part <- function(reduction, clusters, mikusheva_sun) {
  many <- reduction$many %||% many_design(reduction$design, reduction$frame)
  many$clusters <- clusters
  spaces <- reduction$spaces
  rows <- length(many$outcome)
  repeat {
    dropped <- isolated_rows(many)
    if (length(dropped) == 0L) {
      spaces <- spaces %||% core(rs_spaces(many, runtime()))
      found <- core(
        rs_jackknife(spaces$handle, many, many$clusters, mikusheva_sun, runtime()),
        unidentified = function(failure) {
          "No instrument is left once rows of leverage one are dropped."
        }
      )
      dropped <- found$exactly
    }
    left <- length(many$outcome) - length(dropped)
    if (length(dropped) == 0L) {
      return(c(found, list(nobs = left, dropped = rows - left, rank = spaces$rank)))
    } else if (left < if (is.null(clusters)) 3L else rows / 2) {
      unsupported(
        if (is.null(clusters)) "Each row has a leverage of one." else judges_within_clusters
      )
    }
    many <- many_rows(many, -dropped)
    spaces <- NULL
  }
}

judges_within_clusters <- paste(
  "Most levels of the instrument lie within one cluster, so no other cluster can predict their",
  "first stage. If cases are assigned one by one, use `vcov = \"HC1\"`; otherwise cluster at the",
  "level at which they are assigned, which must be finer than the judge."
)

# A model keeps the reason if the jackknife cannot be had, so that its report can give it.
add_jackknife <- function(model, reduction, recipe, use, planned) {
  asked <- "jackknife" %in% use$parts
  if (!asked && !(isTRUE(use$planned) && "jackknife" %in% planned)) {
    return(model)
  }
  units <- recipe$units[[1L]]
  part <- attempt({
    one_regressor(model, "The jackknife", "lc_confset() or proj_ci()")
    if (model$source != "rows" || !is.null(recipe$indefinite) || units$serial) {
      unsupported(
        "The jackknife needs rows in memory that are independent, or in independent clusters. Use ",
        "a data frame, with `vcov = \"HC1\"` or one way of clustering."
      )
    }
    theirs <- asked && is.null(units$ids) && !isFALSE(use$mikusheva_sun)
    jackknife_part(reduction, units$ids, theirs)
  })
  if (failed(part) && asked) {
    stop(part)
  }
  model$jackknife <- if (failed(part)) list(reason = conditionMessage(part)) else part
  model
}

check_jackknife <- function(model) {
  if (!is.null(model$jackknife$reason)) {
    unsupported(model$jackknife$reason)
  } else if (!has_jackknife(model)) {
    one_regressor(model, "The jackknife", "lc_confset() or proj_ci()")
    missing_part("the jackknife's sums", "jackknife")
  }
  model
}
