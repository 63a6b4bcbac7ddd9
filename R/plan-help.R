#' What a call that chooses nothing gets
#'
#' Every function's default keeps its level in the design at hand. Where girtest has no such result,
#' the set is the whole line or the call stops, and says what would work. The textbook's results are
#' asked for by name, with `vcov = "iid"` and a `dist` from the table below.
#'
#' @section The covariance:
#' With none chosen it is HC1. A fit has chosen one if its call states one, or if its own is not
#' classical. [iv_moments()] has iid errors. No pretest decides this, since one either misses
#' harmful heteroskedasticity or switches on half of iid samples.
#'
#' Some methods exist only for iid errors: [girtest()] with several regressors, joint sets of more
#' than four coefficients, the subvector AR and CLR sets, and [confounding_confset()]. With no
#' covariance chosen, they multiply the classical covariance of the reduced forms by \eqn{\lambda}.
#' That is the greatest eigenvalue of the leave-one-out robust covariance over the classical one,
#' and at least 1. It costs power where the errors are iid, so the result prints it.
#'
#' @section The law:
#' | Test | Textbook `dist` | With iid errors, `dist = NULL` is |
#' |---|---|---|
#' | AR, [proj_ci()], [first_stage()], [iv_influence()] | `"F"` | the same, which is exact |
#' | K | `"chisq"` | `"bound"`, of [kstat_bounds()] |
#' | CLR | `"conditional"` | `"small-sample"` |
#' | LC | `"chisq"` | `"small-sample"` |
#' | tF | `"tF"` | the least interval that also holds the AR set |
#'
#' The last three are the textbook's from 200 degrees of freedom on, if there are 50 for each
#' instrument. The small-sample laws allow for a covariance that is estimated with the model's
#' degrees of freedom. They are girtest's own, and rest on simulation.
#'
#' Under a robust covariance, `dist = NULL` is the textbook's law if the covariance can be taken as
#' known. Otherwise it is the [bootstrap or the calibrated law][iv_bootstrap], by the rule in
#' `vignette("average")`, and the tF interval is widened to hold that AR set.
#'
#' @section Models that lack the scores:
#' Those two laws need scores, which [iv_model()] keeps wherever a default needs them. A model
#' from an earlier release may lack them, and so does one of a database table that is past its
#' limits. A default test or set then stops. [iv_report()] and [first_stage()] give the textbook
#' results by name and recommend none, and `confint()` gives the whole line.
#' @examples
#' formula <- mpg ~ hp | wt | disp + drat
#' ar_confset(formula, mtcars)
#' ar_confset(formula, mtcars, vcov = "iid", dist = "F")
#' @name iv_defaults
NULL
