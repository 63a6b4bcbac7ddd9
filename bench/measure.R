# Timing, memory and reporting for the benchmarks.

# The median seconds of each function. They take turns, so that a busy spell slows them alike, and
# each runs at least once and for about `budget` seconds.
seconds <- function(..., budget = 3, pause = 0.2) {
  work <- list(...)
  once <- function(f) {
    start <- Sys.time()
    f()
    as.numeric(Sys.time() - start, units = "secs")
  }
  gc()
  first <- vapply(work, once, 0)
  times <- lapply(first, function(time) if (time > budget) time)
  for (turn in 1:5) {
    for (i in which(first <= budget)) {
      # OpenBLAS's threads spin for a moment after a call, on the cores that the next one needs.
      Sys.sleep(pause)
      repeats <- min(200, ceiling(budget / 5 / first[[i]]))
      times[[i]] <- c(times[[i]], replicate(repeats, once(work[[i]])))
    }
  }
  vapply(times, stats::median, 0)
}

# The MB that `f` needs: the rise in resident memory, or in R's heap if that is more, since R may
# reuse pages that it already holds. Linux only.
extra_megabytes <- function(f) {
  status <- function(field) {
    line <- grep(field, readLines("/proc/self/status"), value = TRUE)
    as.numeric(gsub("\\D", "", line)) / 1024
  }
  if (!file.exists("/proc/self/clear_refs")) {
    return(NA)
  }
  heap <- sum(gc(reset = TRUE)[, 2])
  writeLines("5", "/proc/self/clear_refs")
  before <- status("VmRSS")
  f()
  max(status("VmHWM") - before, sum(gc()[, 6]) - heap)
}

show <- function(work, ours, against, theirs, target = NA, unit = "s") {
  figure <- function(x) format(signif(x, 3), scientific = FALSE, big.mark = ",")
  ratio <- function(x) if (x < 0.5) paste0("1/", figure(1 / x)) else figure(x)
  verdict <- if (!is.na(target)) {
    paste(ratio(target), if (ours / theirs <= target) "met" else "MISSED")
  }
  cat(
    "|", work, "|", figure(ours), unit, "|", against, "|", figure(theirs), unit, "|",
    ratio(ours / theirs), "|", verdict, "|\n"
  )
}

# Stops the benchmark unless what was timed agrees with the peer.
agree <- function(ours, theirs, tolerance = 1e-7) {
  same <- all.equal(as.vector(ours), as.vector(theirs), tolerance = tolerance)
  if (!isTRUE(same)) stop("girtest and its peer disagree: ", same)
}

has <- function(package) {
  found <- suppressMessages(requireNamespace(package, quietly = TRUE))
  if (!found) {
    message("Skipped: ", package, " is not installed.")
  }
  found
}

reference_data <- function(file) {
  folder <- Sys.getenv("GIRTEST_REFERENCE")
  if (folder == "") {
    message("Skipped: ", file, " needs GIRTEST_REFERENCE.")
    return(NULL)
  }
  utils::read.csv(file.path(folder, "data", file))
}

# The seconds that Python's ivmodels takes for some `work` on a reference file, and its results.
ivmodels <- function(work, file) {
  python <- Sys.getenv("GIRTEST_PYTHON", "python3")
  file <- shQuote(file.path(Sys.getenv("GIRTEST_REFERENCE"), "data", file))
  output <- suppressWarnings(system2(python, c("bench/ivmodels_peer.py", work, file), TRUE, FALSE))
  if (is.null(attr(output, "status"))) {
    return(scan(text = output, quiet = TRUE))
  }
  message("Skipped: ivmodels is not installed for ", python, "; set GIRTEST_PYTHON.")
  NULL
}

# The machine's limits as OpenBLAS reaches them: bytes read and operations done in a second.
hardware <- function() {
  old <- options(matprod = "blas")
  on.exit(options(old))
  long <- matrix(1, 1e4, 1e4)
  square <- matrix(stats::runif(9e6), 3000)
  times <- seconds(
    read = function() crossprod(long, long[, 1]),
    multiply = function() square %*% square
  )
  c(bytes = 8e8 / times[["read"]], operations = 2 * 3000^3 / times[["multiply"]])
}

# The time that reading the columns once, or the dense cross-products, must take.
show_limit <- function(work, ours, columns, limits, dense = length(columns)) {
  bytes <- sum(vapply(columns, function(x) length(x) * if (is.double(x)) 8 else 4, 0))
  floors <- c(
    "reading the data" = bytes / limits[["bytes"]],
    "the cross-products" = NROW(columns[[1]]) * dense * (dense + 1) / limits[["operations"]]
  )
  show(work, ours, paste("hardware limit for", names(which.max(floors))), max(floors))
}

# `n` rows with `controls` and `instruments` standard normal columns, and the model's formula.
dense_problem <- function(n, controls, instruments) {
  names <- c(paste0("w", seq_len(controls)), paste0("z", seq_len(instruments)))
  data <- list2DF(sapply(names, function(name) stats::rnorm(n), simplify = FALSE))
  error <- stats::rnorm(n)
  data$x <- 0.05 * data$z1 + data$w1 + 0.5 * error + stats::rnorm(n)
  data$y <- data$x - data$w1 + error
  parts <- vapply(split(names, substr(names, 1, 1)), paste, "", collapse = " + ")
  list(data = data, formula = stats::as.formula(paste("y ~", parts[["w"]], "| x |", parts[["z"]])))
}

# For work whose peer assumes iid errors.
iid_model <- function(...) iv_model(..., vcov = "iid")
iid_report <- function(...) iv_report(..., vcov = "iid")
