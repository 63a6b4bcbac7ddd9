# Everything that is built goes under .build, including the library that girtest is installed into.
BUILD := $(CURDIR)/.build
ENGINES_PYTHON := $(BUILD)/engines/bin/python
CONDA := env -u R_LIBS micromamba run --prefix "$(BUILD)/conda" env R_LIBS="$(BUILD)/conda-lib" \
  GIRTEST_TARGET_DIR="$(BUILD)/conda-cargo" CARGO_TARGET_DIR="$(BUILD)/conda-cargo"
MANIFEST := --manifest-path src/rust/Cargo.toml

export PATH := $(PATH):$(HOME)/.cargo/bin
export R_LIBS := $(BUILD)/lib$(if $(R_LIBS),:$(R_LIBS))
export GIRTEST_TARGET_DIR := $(BUILD)/cargo
export CARGO_TARGET_DIR := $(BUILD)/cargo

.PHONY: demo test test-engines test-peers cross lint check generate bench validate dist site install clean
.NOTPARALLEL:

demo: setup-demo install
	Rscript tools/demo.R

test: setup-test install
	sh tools/test.sh

test-engines: setup-engines install
	sh tools/engines.sh $(BUILD)/engines
	GIRTEST_ENGINES_PYTHON="$(ENGINES_PYTHON)" sh tools/with-postgres.sh sh tools/test.sh "database|outcomes"

# The files that have tests of ivreg, fixest, lfe, modelsummary or duckdb.
test-peers:
	sh tools/conda.sh "$(BUILD)/conda"
	mkdir -p "$(BUILD)/conda-lib"
	$(CONDA) R CMD INSTALL --preclean --clean --library="$(BUILD)/conda-lib" .
	$(CONDA) sh tools/test.sh "^($$(sh tools/peer-tests.sh))$$"

cross:
	sh tools/conda.sh "$(BUILD)/conda"
	$(CONDA) cargo check $(MANIFEST) --locked -p girtest-core \
	  --target x86_64-apple-darwin --target x86_64-pc-windows-msvc

lint: setup-check install
	cargo fmt $(MANIFEST) --all --check
	cargo clippy $(MANIFEST) --locked --workspace --all-targets -- -D warnings
	Rscript tools/lint.R

check: setup-check
	sh tools/check.sh

generate: setup-check install
	Rscript tools/generate.R

bench: setup-test install
	GIRTEST_ENGINES_PYTHON="$(ENGINES_PYTHON)" Rscript bench/run.R $(ONLY)

validate: setup-test install
	sh tools/validate.sh $(ONLY)

dist: setup-check
	sh tools/dist.sh "$(BUILD)"

site: setup-site install
	Rscript tools/site.R "$(BUILD)/site"

install:
	R CMD INSTALL --library="$(BUILD)/lib" .

setup-%:
	@sh tools/check-rust.sh
	@mkdir -p "$(BUILD)/lib"
	@command -v Rscript >/dev/null || command -v apt-get >/dev/null || \
	  { echo "Install R 4.2 or newer from https://www.r-project.org first."; exit 1; }
	@command -v Rscript >/dev/null || sh tools/apt-install.sh libopenblas0-pthread r-base-dev
	@Rscript tools/setup.R $*

clean:
	rm -rf .build src/*.o src/*.so
