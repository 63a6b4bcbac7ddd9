# What iv_balance() and iv_compliers() print, and their tables.

check_labels_of <- function(x) {
  rows <- x$covariates
  if (is.null(rows$regressor)) rows$term else paste0(rows$term, ", on ", rows$regressor)
}

check_grid <- function(labels, rows, sets, x, heads, more = list()) {
  numbers <- function(x) mapply(format_ends, x, 3L, sets)
  columns <- list(
    numbers(rows$mean), numbers(rows$estimate), vapply(sets, format_intervals, "", 3L)
  )
  names(columns) <- c(heads, paste(format_level(x$level), "set"))
  grid_lines(labels, c(columns, more))
}

p_cells <- function(p) {
  vapply(p, function(own) gsub("p = |p | ", "", format_p(signif(own, 2L))), "")
}

# The counts of rows, if any covariate is missing in some.
own_counts <- function(x) {
  if (any(x$covariates$nobs < x$nobs)) list(N = format_count(x$covariates$nobs))
}

check_footer <- function(x) {
  methods <- unique(c(x$covariates$method, x$outcomes$method))
  c(
    wrap(
      paste0(
        "The sets are ", toString(vapply(methods, set_phrase, "")), " sets, and hold one at a time."
      )
    ),
    about_lines(x$about)
  )
}

joint_p <- function(p) {
  bounded_p(structure(p, least = 1 / (joint_draws + 1)))
}

balance_sentences <- function(x) {
  rows <- x$covariates
  labels <- check_labels_of(x)
  rejected <- rows$p.adjusted <= 1 - x$level
  reach <- pmax(abs(rows$lower), abs(rows$upper)) / rows$sd
  finding <- if (any(rejected)) {
    paste0("Balance is rejected (", joint_p(x$joint), "), by ", quote_names(labels[rejected]), ".")
  } else if (x$blind) {
    "There are so few independent groups of rows that the joint test can detect nothing."
  } else {
    paste0("The joint test does not reject balance (", joint_p(x$joint), "), which shows little.")
  }
  allowed <- if (any(is.infinite(reach))) {
    paste0("The sets rule out no large imbalance in ", quote_names(labels[is.infinite(reach)]), ".")
  } else if (!all(is.na(reach))) {
    paste0(
      "The sets allow an imbalance of up to ", format_number(max(reach, na.rm = TRUE), 2L),
      " standard deviations for each unit of ",
      if (length(x$regressor) == 1L) x$regressor else "the regressor", ", in ",
      quote_names(labels[[which.max(reach)]]), "."
    )
  }
  paste(finding, allowed)
}

#' @export
print.iv_balance <- function(x, ...) {
  check_unused(...)
  rows <- upgrade(x)$covariates
  tests <- c(list(p = p_cells(rows$p.value), "Adj. p" = p_cells(rows$p.adjusted)), own_counts(x))
  print_lines(x, c(
    wrap(paste0("Balance: each covariate as the outcome of ", toString(x$regressor))), "",
    check_grid(check_labels_of(x), rows, x$sets, x, c("Mean", "Estimate"), tests), "",
    wrap(balance_sentences(x)), "", check_footer(x)
  ))
}

shares_sentence <- function(shares) {
  if (anyNA(shares)) {
    return(
      "The share of compliers is defined only for one binary instrument with no controls."
    )
  }
  shares <- format_percent(shares)
  paste0(
    "Compliers are ", shares[[1L]], " of the sample, always-takers ", shares[[2L]],
    " and never-takers ", shares[[3L]], "."
  )
}

monotonicity_sentence <- function(x) {
  if (x$monotonicity <= 1 - x$level) {
    paste0(
      "Monotonicity and exclusion are rejected together (", joint_p(x$monotonicity),
      "): some of the compliers' probabilities come out negative."
    )
  } else if (x$blind) {
    "There are so few independent groups of rows that the test of monotonicity can detect nothing."
  } else {
    paste0(
      "Monotonicity and exclusion are not rejected (", joint_p(x$monotonicity),
      "). That test has little power."
    )
  }
}

# A reversed sign is beyond chance by Bonferroni's bound, on one side.
reversal_sentence <- function(stages, level) {
  if (is.null(stages) || nrow(stages) == 1L) {
    return(NULL)
  }
  stages <- stages[-1L, ]
  reversed <- which(stages$reversed)
  clear <- intersect(reversed, which(stages$p.value / 2 * nrow(stages) <= 1 - level))
  within <- setdiff(reversed, clear)
  c(
    if (length(clear) > 0L) {
      paste0(
        "The first stage is reversed for ", quote_names(stages$group[clear]),
        ", beyond chance, which suggests defiers."
      )
    },
    if (length(within) > 0L) {
      paste0(
        "The first stage's sign is reversed for ", quote_names(stages$group[within]),
        ", within chance."
      )
    },
    if (length(reversed) == 0L) {
      paste(
        "The first stage has the same sign in each of",
        count_of(sum(!is.na(stages$reversed)), "group"), "of the covariates."
      )
    }
  )
}

reset_sentence <- function(reset, level) {
  reset <- reset[!is.na(reset$p.value), ]
  if (NROW(reset) == 0L) {
    return(NULL)
  }
  worst <- reset[which.min(reset$p.value), ]
  p <- min(1, worst$p.value * nrow(reset))
  test <- paste0("(RESET ", format_number(worst$statistic, 3L), ", ", format_p(p), ")")
  if (p <= 1 - level) {
    paste0(
      "The mean of ", worst$instrument, " is not linear in the controls ", test,
      ", so 2SLS need not be an average for compliers alone."
    )
  } else {
    paste0(
      "Nothing shows that the instrument's mean is not linear in the controls ", test,
      ", as it must be for 2SLS to be an average for compliers."
    )
  }
}

complier_sentences <- function(x) {
  c(
    monotonicity_sentence(x), reversal_sentence(x$first_stages, x$level),
    reset_sentence(x$reset, x$level)
  )
}

#' @export
print.iv_compliers <- function(x, ...) {
  check_unused(...)
  rows <- rbind(upgrade(x)$covariates, x$outcomes)
  counts <- lapply(own_counts(x), function(own) format_count(rows$nobs))
  print_lines(x, c(
    wrap(paste0("Compliers, for the treatment ", x$treated, ". ", shares_sentence(x$shares))), "",
    check_grid(rows$term, rows, c(x$sets, x$outcome_sets), x, c("Sample", "Compliers"), counts), "",
    wrap(paste(complier_sentences(x), collapse = " ")), "", check_footer(x)
  ))
}

# A row for each covariate.
check_table <- function(x, style) {
  balance <- inherits(x, "iv_balance")
  rows <- rbind(x$covariates, x$outcomes)
  sets <- c(x$sets, x$outcome_sets)
  names <- c(check_labels_of(x), x$outcomes$term)
  notice_unused_labels(style, c(rows$term, x$regressor, x$covariance$cluster_names))
  labels <- paste0(
    show_names(rows$term, style),
    if (!is.null(rows$regressor)) paste(", on", show_names(rows$regressor, style))
  )
  row <- function(i) {
    digits <- block_digits(style, diff(hull(sets[[i]])) / 4)
    numbers <- vapply(c(rows$mean[[i]], rows$estimate[[i]]), format_fixed, "", digits)
    tests <- if (balance) vapply(c(rows$p.value[[i]], rows$p.adjusted[[i]]), format_p_cell, "")
    new_row(
      names[[i]], labels[[i]], "number",
      c(numbers, format_set_cell(sets[[i]], digits), tests, format_count(rows$nobs[[i]]))
    )
  }
  heads <- c(
    if (balance) c("Mean", "Coefficient") else c("Sample mean", "Compliers"),
    paste("Robust", format_level(x$level), "CI"), if (balance) c("p-value", "Adjusted p"),
    "Observations"
  )
  style$level <- x$level
  rows <- unlist(lapply(seq_along(names), row), recursive = FALSE)
  new_table(rows, rlang::rep_named(heads, list(list())), style, check_notes(x, style))
}

check_notes <- function(x, style) {
  regressor <- toString(show_names(x$regressor, style))
  own <- if (inherits(x, "iv_balance")) {
    c(
      paste0("Each coefficient is that of ", regressor, ", with the covariate as the outcome."),
      "Adjusted p-values allow for the number of covariates (Westfall and Young 1993).",
      if (x$blind) {
        "The joint test has no power in this sample."
      } else {
        paste0("Joint test of balance: ", joint_p(x$joint), ".")
      }
    )
  } else {
    c(
      paste0(
        "Compliers' means are weighted as 2SLS weights them, for the treatment ", x$treated, "."
      ),
      if (!anyNA(x$shares)) shares_sentence(x$shares), complier_sentences(x)
    )
  }
  c(
    own,
    paste0(
      "The CIs allow for weak instruments. Covariance: ", covariance_cell(x$covariance, style), "."
    )
  )
}

#' @rdname iv_balance
#' @export
format.iv_check <- function(x, ...) {
  format(iv_table(x), ...)
}
