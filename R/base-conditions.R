# Every error and message is raised here. The parts are pasted, never used as a format.

# An error's `reason` is its cause alone, without the advice: its first sentence, unless it says.
abort <- function(..., kind = "input", fields = list()) {
  classes <- c(paste0("girtest_error_", kind), "girtest_error", "error", "condition")
  message <- paste0(...)
  fields$reason <- fields$reason %||% first_sentence(message)
  stop(structure(c(list(message = message, call = NULL), fields), class = classes))
}

first_sentence <- function(text) {
  sub("(?s)[.:] .*", ".", text, perl = TRUE, useBytes = !all(validUTF8(text)))
}

unsupported <- function(...) {
  abort(..., kind = "unsupported")
}

inform <- function(...) {
  condition <- list(message = paste0(..., "\n"), call = NULL)
  message(structure(condition, class = c("girtest_message", "message", "condition")))
}

# Evaluates code that is not ours, and gives its errors our class and some context.
explain_errors <- function(code, ..., kind = "input") {
  withCallingHandlers(code, error = function(error) {
    if (!inherits(error, "girtest_error")) abort(..., ": ", conditionMessage(error), kind = kind)
  })
}

# The value of `code`, or the girtest error that it raised.
attempt <- function(code) {
  tryCatch(code, girtest_error = identity)
}

failed <- function(value) {
  inherits(value, "girtest_error")
}

# Text that R can print and measure, with any bytes that are not UTF-8 spelled out.
valid_text <- function(x) {
  iconv(enc2utf8(x), "UTF-8", "UTF-8", sub = "byte")
}

quote_names <- function(names, most = 6L) {
  names <- valid_text(as.character(names))
  shown <- ifelse(grepl("`", names, fixed = TRUE), names, paste0("`", names, "`"))
  if (length(names) > most) {
    shown <- c(shown[seq_len(most - 1L)], paste("and", length(names) - most + 1L, "more"))
  }
  paste(shown, collapse = ", ")
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("Install the ", package, " package to ", purpose, ".")
  }
}
