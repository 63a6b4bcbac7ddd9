# Until the calling test ends, a call that chooses nothing gets the textbook's choices: iid errors,
# and the usual law of its test. Published figures and most oracles are for those.
local_textbook <- function(env = parent.frame()) {
  dists <- c(
    ar_test = "F", ar_confset = "F", proj_ci = "F", k_test = "chisq", k_confset = "chisq",
    clr_test = "conditional", clr_confset = "conditional", lc_confset = "chisq", tf_confset = "tF",
    first_stage = "F", iv_influence = "F", wright_id = "chisq"
  )
  others <- c(
    "iv_model", "iv_report", "girtest", "kstat_bounds", "s_test", "s_confset",
    "exclusion_confset", "confounding_confset", "jive_test", "jive_confset"
  )
  for (name in c(names(dists), others)) {
    assign(name, with_textbook(getExportedValue("girtest", name), unname(dists[name])), env)
  }
}

with_textbook <- function(f, dist) {
  force(f)
  force(dist)
  function(x, ...) {
    if (missing(x)) {
      return(f(...))
    }
    given <- names(Filter(Negate(rlang::quo_is_null), rlang::enquos(...)))
    unchosen <- inherits(x, c("formula", "ivreg", "plm"))
    reduced <- inherits(x, c("iv_quadric", "iv_joint_set", "iv_confset", "gmm_model"))
    choices <- c(
      if (unchosen && !any(c("vcov", "cluster", "lag") %in% given)) list(vcov = "iid"),
      if (!is.na(dist) && !reduced && !"dist" %in% given) list(dist = dist)
    )
    rlang::inject(f(x, ..., !!!choices))
  }
}
