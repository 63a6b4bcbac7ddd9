# The border with Rust. Rust returns failures as values, and holds any jump out of R code that it
# calls back. Here, after the call has returned, a failure is raised and a jump is resumed.

session <- new.env(parent = emptyenv())

# The value of a call into Rust. `...` may hold functions, named by kind of failure, that word it.
core <- function(value, ...) {
  force(value)
  if (!is.null(session$progress_shown)) {
    cat("\r", strrep(" ", 40L), "\r", sep = "", file = stderr())
    session$progress_shown <- NULL
  }
  if (!inherits(value, "girtest_failure")) {
    return(value)
  }
  if (value$kind == "interrupted") {
    .External(girtest_resume, value$token)
  }
  reword <- list(...)[[value$kind]]
  abort(if (is.null(reword)) value$message else reword(value), kind = value$kind)
}

# What long work needs: its threads, and a function to call about ten times a second.
runtime <- function() {
  threads <- getOption("girtest.threads")
  if (is.null(threads)) threads <- 2L else check_count(threads, "options(girtest.threads)")
  polls <- 0L
  poll <- function(done) {
    .External(girtest_check_interrupt)
    polls <<- polls + 1L
    if (polls >= 15L && interactive()) {
      state <- if (is.na(done)) strrep(".", polls %/% 3L %% 4L) else paste0(floor(100 * done), "%")
      cat("\rgirtest is working ", format(state, width = 4L), sep = "", file = stderr())
      session$progress_shown <- TRUE
    }
  }
  list(threads = min(threads, 256L), poll = poll)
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
