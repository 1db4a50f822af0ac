# docs/contributing.md describes each target. All output goes under target/.

PREFIX ?= /usr/local
PYTHON ?= python3
INPUTS ?= 1000000
KEYS ?= target/demo-keys.txt

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
export CARGO_TARGET_DIR := $(CURDIR)/target
LIB := target/c
STAGE := $(CURDIR)/target/stage
VENV := $(CURDIR)/.venv
export PATH := $(VENV)/bin:$(CURDIR)/node_modules/.bin:$(PATH)

WARNINGS := -Wall -Wextra -Wpedantic -Werror
C_SOURCES := include/dxhash.hpp $(wildcard $(foreach folder,dxhash-sys/tests/c examples/c integrations/* tests/*,$(folder)/*.[ch] $(folder)/*.cpp))
C_SOURCES := $(filter-out tests/released/%.h,$(C_SOURCES))
FILL_IN := sed -e 's|@VERSION@|$(VERSION)|' -e 's|@PREFIX@|$(abspath $(PREFIX))|'

.NOTPARALLEL:
.PHONY: all install stage header demo python wasm nginx-module node test test-rust test-c test-python test-node test-together \
	test-fuzz test-avx512 lint format bench evaluate fuzz clean

all:
	cargo build --release --locked -p dxhash-sys
	@$(MAKE) --no-print-directory $(LIB)/libdxhash.a

# One object whose only global symbols are ours, so that it links beside other Rust libraries.
$(LIB)/libdxhash.a: target/release/libdxhash.a
	mkdir -p $(LIB)
	$(LD) -r --gc-sections --force-group-allocation -o $(LIB)/dxhash.o \
		$$(nm -D --defined-only target/release/libdxhash.so | awk '{print "-u", $$3}') $<
	objcopy --wildcard --keep-global-symbol='dxhash_*' -R .llvmbc -R .llvmcmd $(LIB)/dxhash.o
	rm -f $@ && $(AR) rcs $@ $(LIB)/dxhash.o

# Builds only where it can, so that `make && sudo make install` needs no Rust for root.
install: ROOT = $(DESTDIR)$(abspath $(PREFIX))
install: $(if $(shell command -v cargo),all)
	install -d "$(ROOT)/include" "$(ROOT)/lib/pkgconfig" "$(ROOT)/lib/cmake/dxhash"
	install -m 644 include/dxhash.h include/dxhash.hpp "$(ROOT)/include"
	install -m 644 $(LIB)/libdxhash.a "$(ROOT)/lib"
	install -m 755 target/release/libdxhash.so "$(ROOT)/lib/libdxhash.so.$(VERSION)"
	ln -sf libdxhash.so.$(VERSION) "$(ROOT)/lib/libdxhash.so.0"
	ln -sf libdxhash.so.0 "$(ROOT)/lib/libdxhash.so"
	$(FILL_IN) dxhash-sys/install/dxhash.pc.in > "$(ROOT)/lib/pkgconfig/dxhash.pc"
	$(FILL_IN) dxhash-sys/install/dxhashConfig.cmake.in > "$(ROOT)/lib/cmake/dxhash/dxhashConfig.cmake"
	$(FILL_IN) dxhash-sys/install/dxhashConfigVersion.cmake.in > "$(ROOT)/lib/cmake/dxhash/dxhashConfigVersion.cmake"

# An installed copy, for the demo, the tests and the benchmarks.
stage:
	@$(MAKE) --silent install PREFIX="$(STAGE)" DESTDIR=

header:
	DXHASH_WRITE_HEADER=1 cargo test --locked -p dxhash-sys --test header

demo: stage $(KEYS)
	$(CC) -std=c99 -O2 $(WARNINGS) examples/c/demo.c -I"$(STAGE)/include" -L"$(STAGE)/lib" -ldxhash \
		-Wl,-rpath,"$(STAGE)/lib" -o target/demo
	target/demo "$(KEYS)"

# Real text that every clone has: the distinct lines of this project's sources.
target/demo-keys.txt:
	mkdir -p target
	find dxhash-core dxhash-sys include -type f -exec cat {} + | LC_ALL=C sort -u > $@

$(VENV)/ready: requirements-dev.txt
	$(PYTHON) -m venv "$(VENV)"
	pip install --quiet -r $<
	touch $@

node_modules/ready: package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	touch $@

python: $(VENV)/ready
	VIRTUAL_ENV="$(VENV)" maturin develop --release --quiet

wasm:
	$(PYTHON) tools/cross.py wasm32-unknown-unknown cargo rustc --locked --profile wasm -p dxhash-sys --crate-type cdylib
	mkdir -p target/wasm
	cp -p target/wasm32-unknown-unknown/wasm/dxhash.wasm target/wasm/dxhash.wasm

nginx-module: stage
	integrations/nginx/build

node: node_modules/ready wasm
	node node/build.js

test: test-rust test-c test-python test-node test-together test-fuzz

test-rust:
	cargo test --locked -p dxhash-core -p dxhash-sys

test-c: stage $(VENV)/ready
	pytest dxhash-sys/tests

test-python: python
	pytest python/tests

test-node: node
	npm test

test-together: stage python node
	pytest tests

test-fuzz:
	fuzz/run 10000

fuzz:
	fuzz/run $(INPUTS)

# For a machine without AVX-512; one that has it runs that kernel in test-rust.
test-avx512:
	DXHASH_KERNEL=avx512 CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER="$(CURDIR)/tools/emulate-avx512" \
		cargo test --locked -p dxhash-core --test suite -- kernels::

lint: python node_modules/ready
	for manifest in Cargo.toml bench/Cargo.toml fuzz/Cargo.toml; do \
		cargo fmt --all --check --manifest-path $$manifest && \
		cargo clippy --locked --workspace --all-targets --manifest-path $$manifest -- -D warnings || exit 1; \
	done
	clang-format --dry-run --Werror $(C_SOURCES)
	ruff check
	ruff format --check
	mypy
	biome ci --error-on-warnings
	tsc

format: $(VENV)/ready node_modules/ready
	for manifest in Cargo.toml bench/Cargo.toml fuzz/Cargo.toml; do cargo fmt --all --manifest-path $$manifest; done
	clang-format -i $(C_SOURCES)
	ruff check --fix-only
	ruff format
	biome check --write

bench: stage node $(VENV)/ready
	bench/run targets

evaluate: stage $(VENV)/ready
	bench/run paper

clean:
	rm -rf target .venv node_modules bench/node_modules node/*.node python/dxhash/*.so
