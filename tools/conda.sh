#!/bin/sh
# Makes, in a given folder, an environment from conda-forge: the newest R with the packages that
# Debian lacks, and the oldest Rust that girtest allows, with its library for macOS and Windows.
set -eu
[ -d "$1/lib/R/library/tinytable" ] && [ -d "$1/lib/R/library/mice" ] && exit 0
command -v micromamba >/dev/null || { echo "Install micromamba first."; exit 1; }
rust=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' src/rust/Cargo.toml)
verb=$([ -d "$1/conda-meta" ] && echo install || echo create)
micromamba "$verb" --quiet --yes --prefix "$1" --override-channels --channel conda-forge \
  r-base=4.5 c-compiler "rust=$rust" "rust-std-x86_64-apple-darwin=$rust" \
  "rust-std-x86_64-pc-windows-msvc=$rust" r-aer r-broom r-car r-data.table r-dbplyr r-duckdb \
  r-estimatr r-fixest r-generics r-haven r-ivreg r-knitr r-lfe r-marginaleffects r-mice \
  r-modelsummary r-plm r-rsqlite r-sandwich r-testthat r-tinytable r-withr
