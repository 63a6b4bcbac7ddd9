# The border with Rust. Rust returns failures as values, and R code that it calls back must not
# raise a condition across it; both are raised here, after the call has returned.

session <- new.env(parent = emptyenv())

# The value of a call into Rust. `...` may hold functions, named by kind of failure, that word it.
core <- function(value, ...) {
  force(value)
  if (isTRUE(session$progress_shown)) {
    cat("\r", strrep(" ", 40L), "\r", sep = "", file = stderr())
    session$progress_shown <- FALSE
  }
  if (!inherits(value, "girtest_failure")) {
    return(value)
  }
  if (value$kind == "interrupted") {
    resume_condition()
  }
  reword <- list(...)[[value$kind]]
  abort(if (is.null(reword)) value$message else reword(value), kind = value$kind)
}

resume_condition <- function() {
  condition <- session$condition
  session$condition <- NULL
  if (inherits(condition, "error")) stop(condition) else rlang::interrupt()
}

save_condition <- function(condition) {
  session$condition <- condition
  NULL
}

# Makes a function safe for Rust to call: it returns NULL in place of raising a condition.
callback <- function(f) {
  function(...) tryCatch(f(...), error = save_condition, interrupt = save_condition)
}

# What long work needs: its threads, and a function to call about ten times a second.
runtime <- function() {
  threads <- getOption("girtest.threads", 2L)
  check_count(threads, "options(girtest.threads)")
  polls <- 0L
  poll <- function(done) {
    Sys.sleep(0) # R looks for an interrupt here.
    polls <<- polls + 1L
    if (polls >= 15L && interactive()) {
      state <- if (is.na(done)) strrep(".", polls %/% 3L %% 4L) else paste0(floor(100 * done), "%")
      cat("\rgirtest is working ", format(state, width = 4L), sep = "", file = stderr())
      session$progress_shown <- TRUE
    }
    TRUE
  }
  list(threads = min(threads, 256L), poll = callback(poll))
}

f_tail <- function(f, df1, df2 = Inf) {
  core(rs_f_tail(as.double(f), df1, df2))
}

f_critical <- function(level, df1, df2 = Inf) {
  core(rs_f_critical(1 - level, df1, df2))
}

chisq_tail <- function(x, df) {
  f_tail(x / df, df)
}
