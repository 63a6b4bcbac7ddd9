layers <- c(
  "extendr", "girtest", "base", "plan", "kinds", "input", "database", "reduce", "vcov", "model",
  "gmm", "infer", "strength", "sensitivity", "shift", "design", "check", "simulate",
  "report", "plot", "saved"
)

# For each name that `R/` defines: its file, and the names that its code uses.
definitions <- function(folder) {
  of_file <- function(file) {
    assigned <- Filter(function(code) rlang::is_call(code, "<-"), as.list(parse(file)))
    each <- lapply(assigned, function(code) {
      body <- eval(call("function", NULL, code[[3]]))
      list(file = basename(file), uses = codetools::findGlobals(body))
    })
    stats::setNames(each, vapply(assigned, function(code) as.character(code[[2]]), ""))
  }
  unlist(lapply(list.files(folder, full.names = TRUE), of_file), recursive = FALSE)
}

test_that("calls go down the layers, but for those from the lists of kinds to their entries", {
  folder <- test_path("..", "..", "R")
  skip_if_not(file.exists(file.path(folder, "plan.R")), "the sources are not at hand")
  skip_if_not_installed("codetools")
  defined <- definitions(folder)
  expect_identical(anyDuplicated(names(defined)), 0L)
  files <- vapply(defined, `[[`, "", "file")
  layer <- stats::setNames(match(sub("[-.].*", "", files), layers), names(defined))
  expect_false(anyNA(layer))
  upward <- lapply(names(defined)[!startsWith(files, "kinds-")], function(name) {
    used <- intersect(defined[[name]]$uses, names(defined))
    sprintf("%s -> %s", name, used[layer[used] > layer[[name]]])
  })
  expect_identical(unlist(upward), character())
})

test_that("the constructors of the frame and the model list every field that is used", {
  folder <- test_path("..", "..", "R")
  skip_if_not(file.exists(file.path(folder, "plan.R")), "the sources are not at hand")
  listed <- function(file) {
    entries <- grep("^#   \\w", readLines(file.path(folder, file)), value = TRUE)
    unlist(strsplit(sub("^#   (.*?)  .*", "\\1", entries, perl = TRUE), ", "))
  }
  used <- function(name, except) {
    files <- grep(except, list.files(folder), value = TRUE, invert = TRUE)
    code <- unlist(lapply(file.path(folder, files), readLines))
    pattern <- paste0("\\b", name, "(\\$|\\[\\[\")\\K\\w+")
    unique(unlist(regmatches(code, gregexpr(pattern, code, perl = TRUE))))
  }
  expect_identical(setdiff(used("frame", "^saved"), listed("input-frame.R")), character())
  nonlinear <- names(readRDS(test_path("saved", "format-4.rds"))$gmm)
  fields <- c(listed("reduce-model.R"), nonlinear)
  expect_identical(setdiff(used("model", "^saved|^database-(frame|rows)"), fields), character())
})
