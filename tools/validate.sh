#!/bin/sh
# Reproduces the tables of docs/validation.md, or those of the parts that are named. `coverage` is
# the first. Only `papers` and the placebo in `robustness` read GIRTEST_REFERENCE.
set -eu
run() {
  printf '\n## Rscript %s\n' "$*"
  Rscript "$@"
}
[ $# -gt 0 ] || set -- coverage several applied defaults checks single robustness strength papers
for part in "$@"; do
  case $part in
  coverage) run bench/level-average.R 120 1 20 one ;;
  several)
    run bench/level-average.R 360 1 20 two
    run bench/level-average.R 320 1 20 contrasts
    ;;
  applied) run bench/level-average.R 1000 1 1 applied ;;
  defaults)
    run bench/level-random.R 600 1 30 defaults
    run bench/level-random.R 30 201 230 verdicts
    run bench/level-defaults.R 600
    ;;
  checks)
    run bench/level-checks.R 200 1 16 joint
    run bench/level-checks.R 100 101 12 compliers
    run bench/level-checks.R 1000 1 1 examiners
    ;;
  single)
    run bench/level.R 1000 fixed
    run bench/level.R 600 one
    run bench/level.R 2000 judges
    ;;
  robustness) run bench/level-robustness.R 2000 ;;
  strength)
    run bench/level.R 500 diagnostics
    run bench/level-strength.R 200 bounds wright
    run bench/level-strength.R 100 nonlinear
    ;;
  papers)
    run bench/grammar.R 1001 3000
    run tools/validate.R
    ;;
  *) echo "There is no part called $part." && exit 1 ;;
  esac
done
