# Everything that is built goes under .build, including the library that girtest is installed into.
BUILD := $(CURDIR)/.build
MANIFEST := --manifest-path src/rust/Cargo.toml

export PATH := $(PATH):$(HOME)/.cargo/bin
export R_LIBS := $(BUILD)/lib$(if $(R_LIBS),:$(R_LIBS))
export GIRTEST_TARGET_DIR := $(BUILD)/cargo
export CARGO_TARGET_DIR := $(BUILD)/cargo

.PHONY: demo test lint check generate bench install clean
.NOTPARALLEL:

demo: setup-demo install
	Rscript tools/demo.R

test: setup-test install
	sh tools/test.sh

lint: setup-check install
	cargo fmt $(MANIFEST) --all --check
	cargo clippy $(MANIFEST) --locked --workspace --all-targets -- -D warnings
	Rscript tools/lint.R

check: setup-check
	sh tools/check.sh

generate: setup-check install
	Rscript tools/generate.R

bench: setup-test install
	Rscript bench/run.R $(ONLY)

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
