# The facts of a design, with every part that its plan would keep.
planned <- function(..., units = list(), level = 0.95) {
  facts <- utils::modifyList(
    list(
      gmm = FALSE, regressors = 1L, instruments = 3L, columns = 3, compressed = FALSE, rows = 1000,
      iid = FALSE, df = 990, held = c("bootstrap", "jackknife")
    ),
    list(...)
  )
  usual <- list(enough = TRUE, serial = FALSE, flips = TRUE, singular = FALSE, scores = 50)
  facts$units <- if (!is.null(units)) utils::modifyList(usual, units)
  make_plan(facts, level)
}

test_that("each design has its recommended set, kept parts and claim", {
  few <- list(enough = FALSE)
  designs <- list(
    list(planned(iid = TRUE), "CLR", NULL, "iid"),
    list(planned(iid = TRUE, df = 20), "AR", NULL, "iid"),
    list(planned(iid = TRUE, instruments = 1L), "AR", NULL, "iid"),
    list(planned(iid = TRUE, regressors = 2L), "CLR", NULL, "iid"),
    list(planned(iid = TRUE, regressors = 2L, df = 20), "Subvector", NULL, "iid"),
    list(planned(iid = TRUE, instruments = 60L), "Jackknife", "jackknife", "iid"),
    list(planned(), "CLR", NULL, "level"),
    list(planned(regressors = 2L), "LC", NULL, "level"),
    list(planned(regressors = 5L), "AR", NULL, "level"),
    list(planned(units = NULL), "CLR", NULL, "unmeasured"),
    list(planned(units = few), "Bootstrap CLR", "bootstrap", "too_short"),
    list(planned(units = few, held = character()), "CLR", "bootstrap", "too_short"),
    list(planned(units = few, regressors = 2L), "Bootstrap LC", "bootstrap", "too_short"),
    list(planned(units = list(singular = TRUE)), "Jackknife", "jackknife", "level"),
    list(planned(gmm = TRUE), "S", NULL, "large_samples")
  )
  for (design in designs) {
    plan <- design[[1]]
    expect_identical(list(plan$ranking[[1]], plan$keep, plan$claims[["known"]]), design[-1])
    expect_true(all(plan$ranking %in% plan$sets) && all(plan$sets %in% names(known_tests())))
  }
})

test_that("wide instruments defer the usual sets, and tF is for one level", {
  plan <- planned(instruments = 300L, columns = 300, units = list(enough = FALSE))
  expect_identical(plan$ranking, "Jackknife")
  expect_identical(plan$deferred, c("AR", "K", "CLR"))
  expect_identical(planned(instruments = 1L)$sets, c("AR", "tF"))
  expect_identical(planned(instruments = 1L, level = 0.9)$sets, "AR")
  expect_identical(
    mapply(plan_compression, c(201, 200, 60, 60, 40), c(Inf, Inf, 60, 61, 10)),
    c(TRUE, FALSE, TRUE, FALSE, FALSE)
  )
})
