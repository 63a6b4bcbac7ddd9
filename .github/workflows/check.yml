# R CMD check of the tarball that CRAN would get, on three systems. This workflow has never been run.
name: check

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  dist:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - uses: r-lib/actions/setup-pandoc@v2
      - run: rustup update stable
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::jsonlite
      - run: mkdir -p .build && sh tools/dist.sh "$PWD/.build"
      - uses: actions/upload-artifact@v4
        with:
          name: tarball
          path: .build/girtest_*.tar.gz
          include-hidden-files: true

  check:
    needs: dist
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - uses: r-lib/actions/setup-pandoc@v2
      - run: rustup update stable
      - if: runner.os == 'Windows'
        shell: bash
        run: rustup target add "$(sh tools/rust-target.sh)"
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::rcmdcheck
          needs: check
      - uses: actions/download-artifact@v4
        with:
          name: tarball
          path: .build
      - shell: Rscript {0}
        run: |
          Sys.unsetenv("NOT_CRAN")
          tarball <- Sys.glob(".build/girtest_*.tar.gz")
          rcmdcheck::rcmdcheck(tarball, args = c("--as-cran", "--no-manual"), error_on = "warning")
