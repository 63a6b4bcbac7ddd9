way <- function(count = 1000, effective = count, guarded = effective, serial = FALSE, ...) {
  list(count = count, effective = effective, guarded = guarded, serial = serial, controls = 2, ...)
}

# The facts of a design whose source gives every part, unless `held` says otherwise.
facts_of <- function(..., ways = list(way()), held = c("bootstrap", "calibrated")) {
  facts <- utils::modifyList(
    list(
      gmm = FALSE, regressors = 1L, instruments = 3L, controls = 2L, named = 0L, flips = TRUE,
      columns = 3, compressed = FALSE, rows = 1000, in_memory = TRUE, iid = FALSE, chosen = TRUE,
      df = 990, stated = length(ways) > 1, singular = FALSE, skewed = FALSE, jackknife = TRUE
    ),
    list(...)
  )
  facts$ways <- if (!facts$iid) ways
  facts$held <- rep(list(c(held, "known")), length(facts$ways))
  facts
}

planned <- function(..., level = 0.95) make_plan(facts_of(...), level)

test_that("each design has its set for a single effect, default law and claim", {
  one <- function(...) planned(instruments = 1L, ways = list(...))
  few <- list(way(20))
  designs <- list(
    list(planned(iid = TRUE), "CLR", "F", "iid"),
    list(planned(iid = TRUE, df = 100), "Small-sample CLR", "F", "normal"),
    list(planned(iid = TRUE, df = 20), "AR", "F", "iid"),
    list(planned(iid = TRUE, instruments = 1L), "AR", "F", "iid"),
    list(planned(iid = TRUE, regressors = 2L), "CLR", "F", "iid"),
    list(planned(iid = TRUE, regressors = 2L, df = 20), "Subvector", "F", "iid"),
    list(planned(iid = TRUE, instruments = 60L), "Jackknife", "F", "many"),
    list(planned(), "CLR", "F", "level"),
    list(planned(regressors = 2L), "AR", "F", "level"),
    list(planned(regressors = 5L), "AR", "F", "level"),
    list(planned(skewed = TRUE), "Combined CLR", "combined", "units"),
    list(planned(ways = list(way(60))), "Bootstrap CLR", "bootstrap", "units"),
    list(planned(ways = few), "Calibrated CLR", "calibrated", "units"),
    list(planned(ways = list(way(5))), "Calibrated AR", "calibrated", "units"),
    list(planned(ways = few, held = "bootstrap"), "Bootstrap CLR", "bootstrap", "units"),
    list(planned(ways = few, regressors = 2L), "Calibrated AR", "calibrated", "units"),
    list(planned(ways = list(way(190, 5.5, 1.5))), "Bootstrap CLR", "bootstrap", "dominated"),
    list(one(way(12)), "Bootstrap AR", "bootstrap", "units"),
    list(one(way(8)), "Calibrated AR", "calibrated", "units"),
    list(one(way(40, 3.5)), "Calibrated AR", "calibrated", "scarce"),
    list(one(way(40, 17, 11)), "Calibrated AR", "calibrated", "units"),
    list(one(way(serial = TRUE)), "Bootstrap AR", "bootstrap", "units"),
    list(one(way(serial = TRUE, persistence = 0.5)), "Calibrated AR", "calibrated", "units"),
    list(one(way(30), way(12)), "Bootstrap AR", "bootstrap", "units"),
    list(one(way(30), way(8)), "Combined AR", "combined", "units"),
    list(one(way(), way(30)), "Combined AR", "combined", "units"),
    list(planned(singular = TRUE), "Jackknife", "F", "few_judges")
  )
  for (design in designs) {
    plan <- design[[1]]
    name <- setdiff(plan$ranking, "Average")[[1]]
    claim <- plan$claims[[set_law(name, plan)]]
    expect_identical(list(name, plan$dists[["AR"]], claim), design[-1])
    expect_true(all(plan$ranking[[1]] %in% plan$sets) && all(plan$sets %in% names(known_tests())))
  }
  expect_identical(planned(gmm = TRUE)$ranking, "S")
})

test_that("the Average set leads with several instruments and robust errors", {
  several <- function(count) planned(regressors = count, instruments = 45L)
  for (plan in list(planned(), planned(ways = list(way(20))), several(2L), several(40L))) {
    expect_identical(plan$ranking[[1]], "Average")
  }
  others <- list(
    planned(iid = TRUE), planned(instruments = 1L), several(41L), planned(instruments = 60L)
  )
  expect_false("Average" %in% unlist(lapply(others, `[[`, "sets")))
  # The fitted instrument's own shares choose its law.
  law <- function(...) planned(ways = list(way(20, shares = list(count = 20, ...))))$law
  expect_identical(law(effective = 15, guarded = 12), "bootstrap")
  expect_identical(law(effective = 4, guarded = 3), "calibrated")
})

test_that("with iid errors AR is exact, K is bounded, and the others allow for few rows", {
  expect_identical(
    planned(iid = TRUE, instruments = 20L, df = 39)$dists,
    c(AR = "F", K = "bound", CLR = "small-sample", LC = "small-sample", tF = "small-sample")
  )
  expect_identical(planned(iid = TRUE)$dists, replace(textbook_dists, "K", "bound"))
})

test_that("a model without the scores that it needs has no default and no recommended set", {
  for (plan in list(planned(ways = NULL), planned(ways = list(way(20)), held = NULL))) {
    expect_identical(unique(unname(plan$dists)), "none")
    expect_length(plan$ranking, 0)
    expect_identical(plan$sets, c("AR", "K", "CLR"))
  }
})

test_that("a model keeps the parts that its purpose needs", {
  parts <- function(purpose, ..., averaged = FALSE) {
    facts <- facts_of(...)
    plan_parts(facts, make_plan(facts), purpose, averaged)
  }
  expect_length(parts("model")[[1]], 0)
  expect_identical(parts("model", chosen = FALSE), list("calibrated"))
  expect_identical(parts("default", ways = list(way(60))), list("bootstrap"))
  expect_setequal(parts("model", ways = list(way(60)))[[1]], setdiff(kept_parts, "jackknife"))
  expect_identical(parts("default", ways = list(way(60)), averaged = TRUE), list("average"))
  expect_length(parts("stated", ways = list(way(60)))[[1]], 0)
})

test_that("wide instruments leave out the usual sets, and tF is for one level", {
  plan <- planned(instruments = 300L, columns = 300)
  expect_identical(plan$ranking, "Jackknife")
  expect_identical(plan$sets, "Jackknife")
  expect_identical(planned(instruments = 1L)$sets, c("AR", "tF"))
  expect_identical(planned(instruments = 1L, level = 0.9)$sets, "AR")
  expect_identical(
    mapply(plan_compression, c(201, 200, 10, 10, 9), c(Inf, Inf, 10, 11, 5)),
    c(TRUE, FALSE, TRUE, FALSE, FALSE)
  )
})
