# The set that a report would recommend, without the rest of the report.

# The first set of the plan's ranking that can be computed, or else `method`'s: its `name`, the
# `set`, and each term's p-value `at` a value. Where there is none, the error that says why.
recommendation <- function(model, level, method = NULL, at = 0) {
  plan <- model_plan(model, level)
  found <- first_set(new_analysis(model, NULL, plan), level, method %||% plan$ranking, at)
  if (!failed(found) && any(found$edge)) {
    again <- first_set(new_analysis(model, more_draws(model), plan), level, found$name, at)
    found <- if (failed(again)) found else again
  }
  found
}

first_set <- function(analysis, level, names, at) {
  failure <- NULL
  for (name in names) {
    set <- named_set(name, analysis, level)
    if (!failed(set)) {
      p <- p_values_at(set, at, analysis)
      return(list(name = name, set = set, p = p, edge = at_edge(p, name, level, analysis)))
    }
    failure <- failure %||% set
  }
  failure %||% attempt(refuse_default(analysis))
}

# A conclusion must not hang on the seed.
more_draws <- function(model, drawing = list()) {
  replace(drawing, "draws", 10 * default_draws(model) + 9)
}

# The p-value of one `value` for each term of a set, in a list; NA if its method has none. The
# `analysis` that made the set spares drawing again.
p_values_at <- function(set, value = 0, analysis = NULL) {
  if (!is.null(attr(set, "p_values")) && value == 0) {
    return(attr(set, "p_values"))
  }
  each <- if (inherits(set, "iv_confset")) list(set) else attr(set, "sets")
  one <- function(set) {
    p <- if (!is.null(set)) {
      attempt(set_p_values(set, value, analysis %||% new_analysis(set$model, set$reference)))
    }
    if (is.numeric(p)) p else NA_real_
  }
  lapply(unname(each) %||% vector("list", length(sets_by_term(set))), one)
}

# Says why there is no set, and gives each term the whole line.
whole_lines <- function(model, reason) {
  inform("No set here keeps its level, so this is the whole line. ", reason)
  lapply(rlang::set_names(model$names$endogenous), function(term) as_intervals(cbind(-Inf, Inf)))
}

# The Wald table, in which the endogenous terms have the hull and the p-value of a robust set.
coefficient_table <- function(model, level, method) {
  table <- wald_table(model, level, coef(model), vcov(model))
  if (!is_linear(model) || identical(tolower(method), "wald")) {
    return(table)
  }
  found <- recommendation(upgrade(model), level, read_method(method, also = "Wald"))
  if (failed(found) && !is.null(method)) {
    stop(found)
  }
  reason <- if (failed(found)) conditionMessage(found)
  sets <- if (is.null(reason)) sets_by_term(found$set) else whole_lines(model, reason)
  with_robust_sets(table, sets, found$p)
}

with_robust_sets <- function(table, sets, p_values) {
  rows <- match(names(sets), table$term)
  table[rows, c("conf.low", "conf.high")] <- t(vapply(sets, hull, numeric(2L)))
  table$p.value[rows] <- unlist(p_values) %||% NA_real_
  table
}

#' @rdname coef.iv_model
#' @export
confint.iv_model <- function(object, parm, level = 0.95, ..., method = NULL) {
  level <- passed_level(level, ...)
  terms <- names(coef(object))
  if (!missing(parm)) {
    terms <- terms[match_names(if (is.numeric(parm)) terms[parm] else parm, terms, "parm")]
  }
  method <- if (any(terms %in% object$names$endogenous)) method else "Wald"
  table <- coefficient_table(object, level, method)
  table <- table[match(terms, table$term), ]
  limits <- paste(format(100 * (1 + c(-1, 1) * level) / 2, digits = 3L, trim = TRUE), "%")
  matrix(c(table$conf.low, table$conf.high), ncol = 2L, dimnames = list(table$term, limits))
}

#' @export
confint.gmm_model <- function(object, parm, level = 0.95, ...) {
  confint.iv_model(object, parm, level, ...)
}

# A p-value within this many simulation errors of the level is at the edge.
edge_errors <- 4

at_edge <- function(p_values, name, level, analysis) {
  own <- if (!is.na(name)) known_test(name)$analysis
  analysis <- if (is.null(own)) analysis else own(analysis)
  dist <- set_law(name, analysis$plan)
  alpha <- 1 - level
  draws <- if (is_drawn(dist)) law_of(analysis, dist)$draws else Inf
  distance <- abs(unlist(p_values) - alpha)
  !is.na(distance) & distance < edge_errors * sqrt(alpha * (1 - alpha) / draws)
}
