#' Jackknife test and confidence set for many instruments
#'
#' For judge and examiner designs, and any other with one endogenous regressor and many instruments.
#' There 2SLS is biased towards OLS, and the robust AR test rejects too often. These leave each row,
#' or each cluster, out of its own first stage.
#'
#' Let \eqn{P} project on the instruments after the controls, \eqn{M} leave the residuals on both,
#' and \eqn{e = y - x\beta_0}. The default test compares the squared score \eqn{(e'Cx)^2} with a
#' variance, on one degree of freedom. It allows for heteroskedasticity whatever the model's `vcov`,
#' for many controls, and for effects that vary. Its set is exact, from polynomials in
#' \eqn{\beta_0}. The result names which of three variants it used:
#'
#' * **FEJIV**: \eqn{C = P - M diag(\theta) M} is symmetric with a zero diagonal (Chao, Swanson and
#'   Woutersen). The variance is the larger of one that imposes a constant effect (Matsushita and
#'   Otsu) and one that lets it vary (Yap).
#' * **UJIVE** (Kolesár), with a variance that counts the many-instrument part twice. It is used
#'   once a leverage reaches one half, where \eqn{\theta} may not exist, unless each cell of
#'   identical rows has its own dummy. It is also used if the distinct rows, or twenty times the
#'   columns, times the squared number of columns outside the largest factor, exceed 6e9.
#' * **Leave-cluster-out UJIVE**, with clusters. Each judge needs cases in several of them. With
#'   several ways, a value is rejected only if each way rejects it, and so does the test that leaves
#'   out all the ways at once.
#'
#' Many papers cluster by examiner, or by school with an offer dummy for each school. Leaving out
#' the own cluster then leaves no instrument. With ten instruments or more, the score that leaves
#' out the own row is then summed within the clusters, and those sums get random signs. The set is
#' the union of that test's and the rows' own. It assumes that rows were assigned one by one, and
#' lets the effect differ between clusters. The standard error is the greater of the two.
#'
#' UJIVE is applied to the outcome and the regressor after the controls, so that no offset can move
#' it; the published UJIVE changes with the outcome's origin. The ManyIV package gives the same on
#' such data, and differs on raw ones. Rows of leverage one, such as a judge's only case, are
#' dropped and counted; so are a minority of judges whose cases lie in one cluster.
#' Weights multiply the rows by their roots.
#'
#' Taking the larger variance, and the clustered form, are supported by simulation alone; see the
#' package's validation page. Both tend to be conservative, but with few instruments and
#' varying effects FEJIV can reject a little too often.
#'
#' `method = "mikusheva-sun"` is their jackknife AR test on data with the controls partialled out,
#' as in Stata's manyweakiv. Above 4.14, their \eqn{\tilde F} says that the jackknife t test has
#' size at most 10%. It takes no clusters, and rejects too often if controls are many or effects
#' vary. Beyond about 20,000 distinct rows, its variance uses a close approximation for pairs of
#' unlike rows.
#'
#' An instrument given as one factor may have a million levels. Other factors, unless they are
#' coarser than the largest, may have 5,000 together.
#'
#' @inheritParams ar_test
#' @param beta0 The value under the null.
#' @param method `"score"` or `"mikusheva-sun"`.
#' @return `jive_test()` returns an `htest`, and `jive_confset()` an [iv_confset]. Both also hold
#'   the jackknife `estimate`, its `std.error`, the `variant` and the number of rows `dropped`; and
#'   for Mikusheva and Sun's method, `f_tilde`. The standard error needs strong instruments.
#' @references Chao, J. C., Swanson, N. R. and Woutersen, T. (2023). Jackknife estimation of a
#'   cluster-sample IV regression model with many weak instruments. *Journal of Econometrics* 235,
#'   1747-1769.
#'
#'   Kolesár, M. (2013). Estimation in an instrumental variables model with treatment effect
#'   heterogeneity. Working paper, Princeton University.
#'
#'   Matsushita, Y. and Otsu, T. (2024). A jackknife Lagrange multiplier test with many weak
#'   instruments. *Econometric Theory* 40, 447-470.
#'
#'   Mikusheva, A. and Sun, L. (2022). Inference with many weak instruments. *Review of Economic
#'   Studies* 89, 2663-2686.
#'
#'   Yap, L. (2024). Inference with many weak instruments and heterogeneity. Working paper.
#' @examples
#' set.seed(1)
#' cases <- data.frame(judge = gl(60, 15), error = rnorm(900))
#' cases$jailed <- rnorm(60, sd = 0.4)[cases$judge] + cases$error + rnorm(900)
#' cases$earnings <- -0.5 * cases$jailed + cases$error
#' jive_confset(earnings ~ 1 | jailed | judge, cases)
#' @export
jive_test <- function(x, ..., beta0 = 0, method = c("score", "mikusheva-sun")) {
  method <- choose_one(method, "method", c("score", "mikusheva-sun"))
  model <- jackknife_model(x, ..., .method = method)
  each_value(beta0, model$names$endogenous, jackknife_result, model, method)
}

jackknife_result <- function(model, method, beta0) {
  values <- read_hypothesis(model, beta0)$values
  found <- least_favourable(model, jackknife_reference(model, method), values)
  score <- method == "score"
  test <- new_test(
    stats::setNames(found$statistic, if (score) "score" else "AR"), if (score) c(df = 1),
    found$p_value, values,
    if (score) "Jackknife score test" else "Mikusheva and Sun's jackknife AR test", model,
    jackknife_reference(model, method)
  )
  fields <- jackknife_fields(model, method)
  test[names(fields)] <- fields
  test$estimate <- stats::setNames(fields$estimate, names(values))
  test
}

#' @rdname jive_test
#' @export
jive_confset <- function(x, ..., level = 0.95, method = c("score", "mikusheva-sun")) {
  method <- choose_one(method, "method", c("score", "mikusheva-sun"))
  check_probability(level, "level")
  jackknife_set(jackknife_model(x, ..., .method = method), level, method)
}

jackknife_model <- function(x, ..., .method) {
  model_for(x, ..., .need = new_need("jackknife", c("jackknife", .method[.method != "score"])))
}

# The parts whose score is summed in clusters that hold whole examiners or sites.
summed_parts <- function(model) {
  Filter(function(part) !is.null(part$summed), model$jackknife$ways %||% list(model$jackknife))
}

flipped_jackknife <- function(part, alpha, values = NULL) {
  core(rs_summed_jackknife(part, list(draws = 9999), alpha, as.double(values), runtime()))
}

# At each value, the result of the test with the largest p-value among those that a set unites.
least_favourable <- function(model, reference, values) {
  of_way <- function(part) core(rs_jackknife_test(part, part$score, as.double(values)))
  classical <- if (isTRUE(reference$classical)) {
    list(core(rs_clr(problem(assuming_iid(model), df = model$residual_df), t(as.double(values)))))
  }
  found <- jackknife_tests(model, reference$method, values)
  summed <- lapply(summed_parts(model), function(part) flipped_jackknife(part, NULL, values)$tests)
  for (other in c(lapply(model$jackknife$ways, of_way), summed, classical)) {
    larger <- other$p_value > found$p_value
    found$statistic[larger] <- other$statistic[larger]
    found$p_value[larger] <- other$p_value[larger]
  }
  found
}

jackknife_note <- function(model, method = "score") {
  part <- model$jackknife
  instruments <- count_of(part$rank[[2L]], "instrument")
  c(
    if (isTRUE(part$dropped > 0)) {
      paste0(
        "The jackknife drops ", count_of(part$dropped, "row"), " whose first stage no other ",
        if (part$variant == "LeaveClusterOut") "cluster" else "row", " can predict, which leaves ",
        instruments, "."
      )
    },
    if (!is.null(part$summed)) {
      paste(
        "Each instrument lies within one cluster, so this set assumes that rows were assigned one",
        "by one. It lets the effect differ between clusters."
      )
    } else if (method != "score") {
      "This method rejects too often if controls are many or effects vary."
    } else if (part$variant == "Fejiv" && part$rank[[2L]] < many_instruments) {
      paste0("With ", instruments, ", the jackknife can reject too often if effects vary.")
    }
  )
}

jackknife_reference <- function(model, method) {
  classical <- method == "score" && is_skewed(model)
  law <- if (method == "score") {
    paste0(jackknife_fields(model)$variant, ", chi-square(1)")
  } else {
    "Mikusheva-Sun, normal"
  }
  summed <- if (length(summed_parts(model)) > 0L) "signs of its sums by cluster"
  list(
    label = paste(c(law, summed, if (classical) "iid errors, for skewness"), collapse = "; or "),
    classical = classical,
    calibrated = TRUE,
    method = method,
    notes = jackknife_note(model, method),
    robust = TRUE
  )
}

jackknife_set <- function(model, level, method = "score") {
  kept <- jackknife_polynomials(check_jackknife(model), method)
  reference <- jackknife_reference(model, method)
  of_part <- function(part, kept = part$score) core(rs_jackknife_set(part, kept, 1 - level))
  sets <- c(
    list(of_part(model$jackknife, kept)), lapply(model$jackknife$ways, of_part),
    lapply(summed_parts(model), function(part) flipped_jackknife(part, 1 - level)$pieces),
    if (reference$classical) {
      list(clr_set(new_analysis(assuming_iid(model)), 1L, level, "small-sample")$intervals)
    }
  )
  pieces <- core(rs_union(do.call(rbind, sets)))
  new_confset(pieces, model, "Jackknife", level, reference, jackknife_fields(model, method))
}

test_jackknife <- function() {
  list(
    title = "jackknife",
    phrase = "jackknife",
    style = 4L,
    source = "see ?jive_test",
    cites = function(model) if (model$jackknife$variant == "Fejiv") "chao2023" else "kolesar2013",
    law = "jackknife",
    set = function(analysis, level) jackknife_set(analysis$model, level),
    p_values = function(set, values) least_favourable(set$model, set$reference, values)$p_value,
    advice = function(set) {
      paste0(
        "The jackknife estimate is ", format_estimate(set$estimate, set$std.error),
        if (!is.null(set$f_tilde)) paste0(", and F-tilde is ", format_number(set$f_tilde)), "."
      )
    }
  )
}
