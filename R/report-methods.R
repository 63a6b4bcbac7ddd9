#' The paragraph on methods that a paper needs
#'
#' A few sentences that say which set was used, under which covariance, with how many draws and
#' which seed, what it assumes, how strong the instruments are, and which version of girtest made
#' it. They are written from what the report did, and cite only that. Where the method is girtest's
#' own, they say so.
#'
#' @param x A report, an [iv_table()], an [iv_contrast()], or anything that [iv_report()] takes. For
#'   the methods, the result.
#' @param ... For `iv_methods()`, passed to [iv_report()].
#' @param format `"text"`, or `"latex"`, which escapes the text and names the works in `\nocite`.
#' @param object The result.
#' @return One string. `toBibtex()` gives the works that it cites.
#' @examples
#' methods <- iv_methods(mpg ~ hp | wt | disp + drat, mtcars)
#' methods
#' toBibtex(methods)
#' @export
iv_methods <- function(x, ...) {
  facts <- if (!missing(x) && inherits(x, "iv_table")) {
    check_unused(...)
    lapply(attr(x, "columns"), `[[`, "methods")
  } else if (!missing(x) && inherits(x, "iv_contrast")) {
    check_unused(...)
    list(contrast_facts(upgrade(x)))
  } else if (!missing(x) && inherits(x, "iv_report") && ...length() == 0L) {
    list(method_facts(upgrade(x)))
  } else {
    list(method_facts(iv_report(x, ...)))
  }
  facts <- Filter(length, facts)
  if (length(facts) == 0L) {
    abort(
      "This table does not hold its reports' methods. Pass the fits or the reports to iv_table()."
    )
  }
  each <- lapply(facts, function(column) unlist(lapply(column, `[[`, "sentences")))
  if (length(each) > 1L) {
    # The table has each column's count.
    each <- lapply(each, gsub, pattern = " \\([0-9, ]+ clusters\\)", replacement = "")
  }
  all <- unlist(unname(facts), recursive = FALSE)
  version <- toString(all_of(all, "version"))
  sentences <- c(
    column_sentences(each), strength_sentence(all),
    paste0("All were computed with the R package girtest, version ", version, cite("girtest"), ".")
  )
  cited_paragraph(unquoted(paste(sentences, collapse = " ")), version)
}

# Each sentence once, with the columns that it is for unless that is all.
column_sentences <- function(each) {
  sentence <- function(text) {
    own <- vapply(each, is.element, NA, el = text)
    if (all(own)) {
      return(text)
    }
    paste0(
      "In column", if (sum(own) > 1L) "s", " ", toString(names(each)[own]), ", ",
      lower_start(text)
    )
  }
  all <- unlist(unname(each))
  topics <- c("estimate", "errors", "set", "law", "own", "contrast", "assumes", "limit", "beside")
  all <- all[order(match(names(all), topics))]
  vapply(unique(unname(all)), sentence, "", USE.NAMES = FALSE)
}

lower_start <- function(sentence) {
  sub("^([A-Z])([a-z]* )", "\\L\\1\\E\\2", sentence, perl = TRUE)
}

# Each run of keys from cite() becomes a citation in brackets.
cited_paragraph <- function(text, version) {
  runs <- gregexpr(paste0("(", cite_mark, "[a-z0-9]+)+"), text)
  cited <- strsplit(substring(regmatches(text, runs)[[1L]], 2L), cite_mark, fixed = TRUE)
  bracket <- function(own) paste0("(", paste(vapply(own, citation_text, ""), collapse = "; "), ")")
  regmatches(text, runs) <- list(vapply(cited, bracket, ""))
  structure(
    text, keys = unique(unlist(cited)), version = version, format_version = format_version,
    class = c("iv_methods", "character")
  )
}

# A control character, so that no name of the user's reads as a citation.
cite_mark <- "\001"

cite <- function(keys) {
  if (length(keys) > 0L) paste0(" ", paste0(cite_mark, keys, collapse = ""))
}

strength_sentence <- function(facts) {
  span <- function(x, format) paste(unique(format(range(x))), collapse = " to ")
  kinds <- all_of(Filter(function(own) length(own$f) > 0L, facts), "f_kind")
  each <- vapply(kinds, function(kind) {
    f <- all_of(Filter(function(own) own$f_kind == kind, facts), "f")
    paste0(
      "The ", kind, " first-stage F statistic", if (kind == "conditional") cite("sanderson2016"),
      " is ", span(f, function(x) vapply(x, format_fixed, "", 1L)), "."
    )
  }, "")
  sizes <- vapply(facts, function(own) as.double(own$size %||% NA), 0)
  c(each, if (!anyNA(sizes)) {
    paste0(
      "With ", format_level(facts[[1L]]$level),
      " confidence, weak instruments raise the rejection rate of a 5% t test by at most ",
      format_points(ceiling(1000 * max(sizes, 1e-9)) / 1000),
      if (identical(kinds, "classical")) {
        cite("ganics2021")
      } else {
        paste0(", by girtest's robust form of the published interval", cite("ganics2021"))
      },
      "."
    )
  })
}

#' @export
print.iv_methods <- function(x, ...) {
  check_unused(...)
  print_lines(x, wrap(c(unclass(x))))
}

#' @rdname iv_methods
#' @export
format.iv_methods <- function(x, format = c("text", "latex"), ...) {
  check_unused(..., .passed = names(formals(format.default)))
  text <- c(unclass(x))
  if (choose_one(format, "format", c("text", "latex")) == "text") {
    return(text)
  }
  text <- gsub("\"([^\"]*)\"", "``\\1''", latex_text(text))
  as_markup(paste0(text, "\\nocite{", paste(attr(x, "keys"), collapse = ","), "}"))
}

#' @rdname iv_methods
#' @importFrom utils toBibtex
#' @export
toBibtex.iv_methods <- function(object, ...) {
  toBibtex(do.call(c, lapply(attr(object, "keys"), reference_entry, attr(object, "version"))))
}

#' @exportS3Method knitr::knit_print
knit_print.iv_methods <- function(x, ...) { # nolint: object_name_linter.
  knitr::asis_output(markdown_text(c(unclass(x))))
}
