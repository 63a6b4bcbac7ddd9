# Designs with many instruments, which Rust reads as factors and never as a matrix.
#
# Such a model may be *compressed*: its controls are partialled out, and its instruments stand as
# their fits of the regressor and the outcome. That gives every iid result and 2SLS under any
# covariance, but not the robust covariance of the instruments.

# A function of the number of columns of instruments that says whether they should be compressed;
# NULL if they cannot be.
compression_rule <- function(frame, vcov, need) {
  if (!is.null(frame$nobs) || !isTRUE(vcov$compressible)) {
    return(NULL)
  }
  for_report <- need$purpose %in% c("report", "check") && !isTRUE(vcov$classical) &&
    all(need$parts == "jackknife")
  clusters <- function(columns) {
    # A glance at some rows spares counting where the clusters are plainly many.
    glance <- function(way) {
      length(unique(way$values[round(seq(1, length(way$values), length.out = 2000L))]))
    }
    if (is.null(frame$rows) && all(vapply(vcov$cluster, glance, 0L) > 2 * columns)) {
      return(Inf)
    }
    complete <- code_effects(drop_incomplete(frame))
    count <- function(way) length(unique(suppressMessages(used_groups(way, complete))))
    min(vapply(vcov$cluster, count, 0L), Inf)
  }
  function(columns) {
    need$purpose == "jackknife" || (for_report && plan_compression(columns, clusters(columns)))
  }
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
  vectors <- intersect(c("weights", "outcome", "regressor", "summed", "places"), names(many))
  many[vectors] <- lapply(many[vectors], take_rows, rows)
  lists <- intersect(c("clusters", "further"), names(many))
  many[lists] <- lapply(many[lists], lapply, take_rows, rows)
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

# A model was compressed for the jackknife's sake. If that failed, the whole one may still serve.
must_expand <- function(model, reduction) {
  is_compressed(model) && !is_iid(model) && !is.null(model$jackknife$reason) &&
    2 * reduction$design$exogenous <= max_robust_size &&
    all(model$covariance$clusters > model$rank[["instruments"]])
}

compressed_reason <- function(model) {
  paste(
    "With", count_of(model$rank[["instruments"]], "instrument"), "their robust covariance is not",
    "kept. Pass the fit or the formula, or use jive_confset()."
  )
}
