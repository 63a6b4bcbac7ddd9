way <- function(count = 1000, effective = count, guarded = effective, serial = FALSE) {
  c(as.list(environment()), controls = 2)
}

# The plan for a design whose source gives every part, unless `held` says otherwise.
planned <- function(..., ways = list(way()), held = c("bootstrap", "calibrated"), level = 0.95) {
  facts <- utils::modifyList(
    list(
      gmm = FALSE, regressors = 1L, instruments = 3L, columns = 3, compressed = FALSE, rows = 1000,
      iid = FALSE, df = 990, stated = length(ways) > 1, singular = FALSE, jackknife = TRUE
    ),
    list(...)
  )
  facts$ways <- if (!facts$iid) ways
  facts$held <- rep(list(c(held, "known")), length(facts$ways))
  make_plan(facts, level)
}

test_that("each design has its recommended set, kept parts and claim", {
  one <- function(...) planned(instruments = 1L, ways = list(...))
  few <- list(way(20))
  both <- c("calibrated", "bootstrap")
  designs <- list(
    list(planned(iid = TRUE), "CLR", NULL, "iid"),
    list(planned(iid = TRUE, df = 20), "AR", NULL, "iid"),
    list(planned(iid = TRUE, instruments = 1L), "AR", NULL, "iid"),
    list(planned(iid = TRUE, regressors = 2L), "CLR", NULL, "iid"),
    list(planned(iid = TRUE, regressors = 2L, df = 20), "Subvector", NULL, "iid"),
    list(planned(iid = TRUE, instruments = 60L), "Jackknife", "jackknife", "many"),
    list(planned(), "CLR", NULL, "level"),
    list(planned(regressors = 2L), "LC", NULL, "level"),
    list(planned(regressors = 5L), "AR", NULL, "level"),
    list(planned(ways = NULL), "CLR", NULL, "unmeasured"),
    list(planned(ways = list(way(60))), "Bootstrap CLR", "bootstrap", "units"),
    list(planned(ways = few), "Calibrated CLR", both, "units"),
    list(planned(ways = list(way(5))), "Calibrated AR", both, "units"),
    list(planned(ways = few, held = "bootstrap"), "Bootstrap CLR", both, "units"),
    list(planned(ways = few, held = NULL), "CLR", both, "too_short"),
    list(planned(ways = few, regressors = 2L), "Calibrated LC", both, "units"),
    list(planned(ways = list(way(190, 5.5, 1.5))), "Bootstrap CLR", "bootstrap", "dominated"),
    list(one(way(12)), "Bootstrap AR", "bootstrap", "units"),
    list(one(way(8)), "Calibrated AR", both, "units"),
    list(one(way(40, 3.5)), "Calibrated AR", both, "scarce"),
    list(one(way(serial = TRUE)), "Bootstrap AR", "bootstrap", "units"),
    list(one(way(30), way(12)), "Bootstrap AR", "bootstrap", "units"),
    list(one(way(30), way(8)), "Combined AR", rev(both), "units"),
    list(one(way(), way(30)), "Combined AR", "bootstrap", "units"),
    list(planned(singular = TRUE), "Jackknife", "jackknife", "few_judges"),
    list(planned(gmm = TRUE), "S", NULL, "large_samples")
  )
  for (design in designs) {
    plan <- design[[1]]
    claim <- plan$claims[[known_test(plan$ranking[[1]])$law %||% "known"]]
    expect_identical(list(plan$ranking[[1]], plan$keep, claim), design[-1])
    expect_true(all(plan$ranking %in% plan$sets) && all(plan$sets %in% names(known_tests())))
  }
})

test_that("wide instruments leave out the usual sets, and tF is for one level", {
  plan <- planned(instruments = 300L, columns = 300)
  expect_identical(plan$ranking, "Jackknife")
  expect_identical(plan$sets, "Jackknife")
  expect_identical(planned(instruments = 1L)$sets, c("AR", "tF"))
  expect_identical(planned(instruments = 1L, level = 0.9)$sets, "AR")
  expect_identical(
    mapply(plan_compression, c(201, 200, 60, 60, 40), c(Inf, Inf, 60, 61, 10)),
    c(TRUE, FALSE, TRUE, FALSE, FALSE)
  )
})
