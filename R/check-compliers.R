#' Whom does the instrument move? Compliers and monotonicity
#'
#' For a binary treatment, 2SLS is an average of the effects for *compliers*, whose treatment the
#' instrument changes. This says who they are, and tests what that reading assumes. Each mean is a
#' coefficient of the same design with another outcome, so it gets the set that [iv_report()]
#' recommends, and is weighted as the estimate weights the compliers.
#'
#' The treatment may be 0 and 1, any other two numbers, logical, or a factor or text with two
#' levels. The greater number or the second level counts as treated.
#'
#' * **Shares** of compliers, always-takers and never-takers are defined for one binary instrument
#'   with no controls or fixed effects. Otherwise they are `NA`.
#' * **Means.** That of a covariate \eqn{v} is the coefficient of \eqn{2x - 1} for the outcome
#'   \eqn{v(2x - 1)}. Those of the outcome with and without treatment come from \eqn{yx} and
#'   \eqn{y(1 - x)}.
#' * **Monotonicity and exclusion** imply that compliers' probabilities are not negative, for each
#'   value or decile of the outcome, with and without treatment. The test takes the most negative
#'   under common signs, as in [iv_balance()], and rejects only if it does for either direction of
#'   the first stage. It tests this on average, and has little power: passing it is weak evidence.
#' * **The first stage within groups.** Each covariate is cut by its values, or with over ten
#'   numbers at its median. Several instruments enter as their one fitted first stage. A sign that
#'   is opposite to the whole sample's suggests defiers.
#' * **RESET.** With controls, 2SLS is a complier average only if the instrument's mean is linear in
#'   them. Ramsey's test adds the square and the cube of the instrument's fit. It is made for up to
#'   five instruments, and saturated controls pass by construction.
#'
#' @inheritParams iv_balance
#' @return An `iv_compliers`, with the methods of [iv_balance()]. It has:
#' * `covariates`: a data frame of each `term` with the sample's `mean`, the compliers' `estimate`,
#'   and the `lower` and `upper` ends of its set; and `outcomes`, the same for the two outcomes.
#' * `shares`: `c(compliers, always, never)`.
#' * `monotonicity`: the p-value.
#' * `first_stages`: a data frame of each `group` with its `estimate`, `std.error`, `p.value`,
#'   `nobs` and whether it is `reversed`.
#' * `reset`: a data frame of each `instrument` with the classical `statistic`, and the `p.value`
#'   under the design's covariance and law.
#' @references Abadie, A. (2003). Semiparametric instrumental variable estimation of treatment
#'   response models. *Journal of Econometrics* 113, 231-263.
#'
#'   Blandhol, C., Bonney, J., Mogstad, M. and Torgovitsky, A. (2022). When is TSLS actually LATE?
#'   NBER Working Paper 29709.
#'
#'   Kitagawa, T. (2015). A test for instrument validity. *Econometrica* 83, 2043-2063.
#' @seealso `vignette("experiment")`
#' @examples
#' set.seed(1)
#' trial <- data.frame(offer = rbinom(500, 1, 0.5), age = rnorm(500, 40, 10), taste = rnorm(500))
#' trial <- transform(trial, took = 1.5 * offer + (40 - age) / 20 + taste > 1)
#' trial <- transform(trial, earnings = took + taste + rnorm(500))
#' iv_compliers(earnings ~ took | offer, trial, covariates = ~age)
#' @export
iv_compliers <- function(x, ..., covariates = NULL, level = 0.95) {
  check_probability(level, "level")
  covariates <- explain_errors(covariates, unread_covariates)
  design <- check_design(x, ..., .what = "iv_compliers()", .within = environment())
  treatment <- read_treatment(design$frame)
  design$frame <- treatment_frame(design$frame, treatment)
  frame <- design$frame
  given <- if (!is.null(covariates)) read_covariates(covariates, frame)
  columns <- covariate_columns(given, frame)
  x <- treatment$values
  y <- as.double(unclass(frame$response))
  own <- list(treated = y * x, untreated = y * (x - 1))
  outcomes <- c(
    stats::setNames(own, paste0("\r", names(own))),
    lapply(columns, function(v) v$values * (x - 0.5))
  )
  found <- over_outcomes(
    design, outcomes, vector("list", length(outcomes)),
    function(own) outcome_rows(own, design, level)
  )
  rows <- gathered_rows(
    stats::setNames(found, c(paste(names(own), "outcome"), names(columns))), "mean"
  )
  facts <- lapply(list(x == 1, x == 0), function(arm) {
    as.list(column_facts(ifelse(arm, y, NA), frame))
  })
  rows <- with_facts(rows, c(stats::setNames(facts, paste(names(own), "outcome")), columns))
  is_outcome <- seq_len(nrow(rows)) <= sum(!vapply(found[1:2], failed, NA))
  plan <- joint_plan(design$whole)
  fields <- c(
    list(
      outcomes = rows[is_outcome, c(
        "term", "mean", "estimate", "lower", "upper", "sd", "nobs", "method"
      )],
      outcome_sets = rows$set[is_outcome], treated = treatment$label, shares = type_shares(frame, x)
    ),
    monotonicity_test(design, plan, x, y, level),
    if (is.null(design$places)) {
      list(
        first_stages = group_first_stages(design, plan, given),
        reset = instrument_resets(design$whole)
      )
    }
  )
  rows <- list2DF(lapply(rows, `[`, !is_outcome))
  new_check(rows, NULL, design, level, fields, "iv_compliers")
}

# The treatment's `name`, its `values` as 0 and 1, and the `label` of the second.
read_treatment <- function(frame) {
  columns <- role_columns(frame, "endogenous")
  values <- sort(unique(take_rows(columns[[1L]], frame$rows)))
  if (length(columns) > 1L || length(values) != 2L) {
    unsupported(
      "Compliers need one treatment with two values, and ", quote_names(names(columns)),
      if (length(columns) > 1L) " are several" else paste(" has", format_count(length(values))),
      ". iv_balance() takes any regressor."
    )
  }
  name <- names(columns)
  variable <- frame$variables[[frame$roles$endogenous[[1L]]$variables[[1L]]]]
  x <- as.double(columns[[1L]] == values[[2L]])
  label <- paste(name, "=", format_number(values[[2L]]))
  if (is_categorical(variable) && length(frame$roles$endogenous[[1L]]$variables) == 1L) {
    name <- written_label(frame$roles$endogenous[[1L]])
    level <- if (is.logical(variable)) TRUE else labels_of(variable, frame$rows)[[2L]]
    x <- as.double(variable == level)
    label <- paste(name, "=", valid_text(as.character(level)))
  }
  list(name = name, values = x, label = label)
}

# A treatment and its opposite are the same regressor only beside a constant.
treatment_frame <- function(frame, treatment) {
  if (!has_intercepts(frame$effects) && !any(vapply(frame$roles$controls, is_intercept, NA))) {
    frame$roles$controls <- c(list(c(new_term(character()), place = 0L)), frame$roles$controls)
  }
  with_columns(frame, "endogenous", stats::setNames(list(treatment$values), treatment$name))
}

type_shares <- function(frame, x) {
  shares <- c(compliers = NA_real_, always = NA_real_, never = NA_real_)
  plain <- is.null(frame$effects) && length(frame$roles$controls) == 1L &&
    length(frame$roles$instruments) == 1L &&
    term_width(term_pieces(frame$roles$instruments[[1L]], frame)) == 1
  z <- if (plain) role_columns(frame, "instruments")[[1L]]
  arms <- unique(take_rows(z, frame$rows))
  if (length(arms) == 2L) {
    taken <- sort(
      vapply(arms, function(arm) column_facts(ifelse(z == arm, x, NA), frame)[["mean"]], 0)
    )
    shares[] <- c(diff(taken), taken[[1L]], 1 - taken[[2L]])
  }
  shares
}
