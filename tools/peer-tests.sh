#!/bin/sh
# Prints, as a pattern, the test files that use a package which Debian lacks.
grep -lE '(^|[^:])ivreg::|"(ivreg|fixest|lfe|modelsummary|marginaleffects|mice|tinytable|duckdb)"|fixest::|lfe::|names\(engines\)' \
  tests/testthat/test-*.R | sed 's/.*test-\(.*\)\.R/\1/' | paste -s -d '|' -
