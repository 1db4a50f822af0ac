# docs/contributing.md describes each target. All output goes under target/, and the packages to dist/.
# Paths may hold spaces, so absolute ones stay out of rules' names and of make's functions.

PREFIX ?= /usr/local
PYTHON ?= python3
INPUTS ?= 1000000
KEYS ?= target/demo-keys.txt
TESTS ?= kernels:: vectors:: partitions::known plans::known
# A Rust target to build the C library for, in place of this machine. Only the command line sets it.
TARGET =
# The parts of `make test` leave their slow tests to `make test-slow`, unless this is set.
SLOW =
# Cargo's profile for the libraries. The tests take `dev`, which builds in a third of the time and checks more.
DXHASH_PROFILE ?= $(if $(filter-out check lint test test-%,$(or $(MAKECMDGOALS),all)),release,dev)
export DXHASH_PROFILE := $(DXHASH_PROFILE)

export CARGO_TARGET_DIR ?= $(CURDIR)/target
export PATH := $(CURDIR)/.venv/bin:$(CURDIR)/.venv/Scripts:$(CURDIR)/node_modules/.bin:$(PATH)
# Container images often set this, and each of the tests' processes would then compile pandas or Django anew.
unexport PYTHONDONTWRITEBYTECODE
# With the default shell, the make of macOS looks for programs on the PATH that it started with.
SHELL := sh

CROSS := $(PYTHON) tools/cross.py
FOR_TARGET := $(if $(TARGET),$(CROSS) $(TARGET))
BUILT := $(CARGO_TARGET_DIR)$(if $(TARGET),/$(TARGET))/$(DXHASH_PROFILE:dev=debug)
STAGE := target/stage$(if $(TARGET),-$(TARGET))

# bench/last-release/Cargo.toml names it too.
LAST_RELEASE := 83764d1

CARGO_TEST := cargo test --locked -p dxhash-core -p dxhash-sys
PYTEST := pytest $(if $(SLOW),,-m "not slow")
TOGETHER := tests --ignore tests/platforms --ignore tests/installs --ignore tests/examples/test_dask.py

WARNINGS := -Wall -Wextra -Wpedantic -Werror
C_FOLDERS := dxhash-sys/tests/c examples/c integrations/* integrations/*/tests tests/*/* tools
C_SOURCES := $(wildcard include/*.hpp include/*/*.hpp $(foreach folder,$(C_FOLDERS),$(folder)/*.[ch] $(folder)/*.cpp))

.NOTPARALLEL:
.PHONY: all install stage header demo python wasm wasm-dev nginx-module node dist check test test-all test-rust \
	test-c test-python test-node test-together test-slow test-installs test-free-threaded test-newest test-dask \
	test-bundles test-nginx test-fuzz test-emulated test-avx512 test-aarch64 test-wasm test-release test-dist \
	test-big-endian lint format last-release bench evaluate fuzz clean

all:
	$(FOR_TARGET) cargo build --profile $(DXHASH_PROFILE) --locked -p dxhash-sys
	$(FOR_TARGET) sh dxhash-sys/install/merge-archive "$(BUILT)"

# Builds only where it can, so that `make && sudo make install` needs no Rust for root.
install: $(if $(shell command -v cargo),all)
	PREFIX="$(PREFIX)" DESTDIR="$(DESTDIR)" sh dxhash-sys/install/install "$(BUILT)"

# An installed copy, for the demo, the tests and the benchmarks.
stage: all
	PREFIX=$(STAGE) DESTDIR= sh dxhash-sys/install/install "$(BUILT)"

header:
	DXHASH_WRITE_HEADER=1 cargo test --locked -p dxhash-sys --test header

# The program goes in bin/, where Windows finds the DLL. Others find the library by the run path.
demo: SYSTEM = $(or $(TARGET),$(shell rustc --print host-tuple))
demo: PROGRAM = $(STAGE)/bin/demo$(if $(findstring windows,$(SYSTEM)),.exe)
demo: stage $(if $(filter file,$(origin KEYS)),$(KEYS))
	mkdir -p $(STAGE)/bin
	$(if $(TARGET),$(FOR_TARGET) cc,$(CC)) -std=c99 -O2 $(WARNINGS) examples/c/demo.c -I$(STAGE)/include -L$(STAGE)/lib \
		-ldxhash $(if $(findstring windows,$(SYSTEM)),,-Wl,-rpath,"$(CURDIR)/$(STAGE)/lib") -o $(PROGRAM)
	$(if $(TARGET),$(FOR_TARGET) run) $(PROGRAM) "$(KEYS)"

# Real text that every clone has: the distinct lines of this project's sources.
target/demo-keys.txt:
	mkdir -p target
	find dxhash-core dxhash-sys include -type f -exec cat {} + | LC_ALL=C sort -u > $@

.venv/ready-for-tests: requirements-test.txt
	$(PYTHON) -m venv .venv
	pip install --quiet --no-compile -r $<
	touch $@

.venv/ready: requirements-dev.txt .venv/ready-for-tests
	pip install --quiet --no-compile -r $<
	touch $@

node_modules/ready: package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	touch $@

# The benchmarks load the last release beside this one, to compare the two in one process.
last-release: target/last-release/$(LAST_RELEASE)
	@echo $<
target/last-release/$(LAST_RELEASE):
	@git cat-file -e $(LAST_RELEASE) || { echo "the benchmark beside a release needs a clone with its history"; exit 1; }
	mkdir -p $@.part
	git archive $(LAST_RELEASE) | tar -x -C $@.part
	mv $@.part $@

python: .venv/ready-for-tests
	VIRTUAL_ENV="$(CURDIR)/.venv" maturin develop --profile $(DXHASH_PROFILE) --quiet

# The module as it ships, and a larger one that builds sooner and checks more, for the tests.
wasm: PROFILE = wasm
wasm-dev: PROFILE = dev
wasm wasm-dev:
	$(CROSS) wasm32-unknown-unknown cargo rustc --locked --profile $(PROFILE) -p dxhash-sys --crate-type cdylib
	mkdir -p target/wasm
	cp -p "$(CARGO_TARGET_DIR)/wasm32-unknown-unknown/$(PROFILE:dev=debug)/dxhash.wasm" target/wasm/dxhash.wasm
	node node/build.js --embed target/wasm/dxhash.wasm

nginx-module: stage
	integrations/nginx/build

# Where Rust cannot get its target for WebAssembly, this builds the addon alone, and the tests say what they left out.
node: node_modules/ready
	node node/build.js --addon $(DXHASH_PROFILE)
	if $(CROSS) wasm32-unknown-unknown available; then $(MAKE) $(if $(filter dev,$(DXHASH_PROFILE)),wasm-dev,wasm); fi

dist: .venv/ready wasm
	TARGETS="$(TARGETS)" $(PYTHON) tools/dist.py

check: lint test-rust test-python test-node

test: test-rust test-c test-python test-node test-together

test-all: test test-slow test-installs test-free-threaded test-dask test-bundles test-nginx test-fuzz test-emulated test-release

# The tests within src/ are slow, since they compile the core a second time. So is `promises`, which runs a million
# keys through each stored file on each kernel.
test-rust:
	$(CARGO_TEST) $(if $(SLOW),,--test '*' -- --skip promises::)

test-c: stage .venv/ready-for-tests
	$(PYTEST) dxhash-sys/tests

test-python: python $(if $(SLOW),.venv/ready)
	$(PYTEST) python/tests

test-node: node
	$(if $(SLOW),,DXHASH_SKIP_SLOW=1) npm test

test-together: stage python node $(if $(SLOW),.venv/ready)
	$(PYTEST) $(TOGETHER)

test-slow: stage python node .venv/ready
	$(CARGO_TEST)
	pytest -m slow dxhash-sys/tests python/tests $(TOGETHER)
	DXHASH_BACKEND=addon node --test node/test/vectors.test.js
	if [ -e node/wasm/embedded.js ]; then DXHASH_BACKEND=wasm node --test node/test/vectors.test.js; fi

test-installs: stage python node
	pytest tests/installs --ignore tests/installs/test_free_threaded.py --ignore tests/installs/newest

test-free-threaded: python
	pytest tests/installs/test_free_threaded.py

# What this tests changes with other people's releases, so it is a step of our release and no part of test-all.
test-newest: python node wasm
	pytest tests/installs/newest

test-dask: python node .venv/ready
	pytest tests/examples/test_dask.py

test-emulated: test-aarch64 test-wasm $(if $(shell grep -w avx512dq /proc/cpuinfo 2>/dev/null),,test-avx512)

# The libraries as they ship, with link-time optimisation.
test-release:
	$(MAKE) DXHASH_PROFILE=release SLOW=1 test-c test-python test-node

test-bundles: node wasm
	npm run test:slow

test-nginx: stage python
	integrations/nginx/tests/build-nginx
	if [ -d /usr/share/nginx/src ]; then integrations/nginx/build; fi
	pytest integrations/nginx/tests

# Tests what `make dist` left.
test-dist: .venv/ready node_modules/ready
	TARGETS="$(TARGETS)" pytest tests/platforms

test-fuzz:
	fuzz/run 10000 30

fuzz:
	fuzz/run $(INPUTS)

# For a machine without AVX-512; one that has it runs that kernel in test-rust.
test-avx512:
	DXHASH_KERNEL=avx512 CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER="$(CURDIR)/tools/emulate-avx512" \
		cargo test --locked -p dxhash-core --test suite -- kernels::

# The kernels and the vectors, under qemu-user and under Node's WASI.
test-aarch64: OTHER = aarch64-unknown-linux-gnu
test-wasm: OTHER = wasm32-wasip1
test-aarch64 test-wasm:
	$(CROSS) $(OTHER) cargo test --locked -p dxhash-core --test suite --target-dir target/cross -- $(TESTS)

# The vectors and the stored files. It is a step of a release, since it builds Rust's standard library and runs for minutes.
test-big-endian:
	$(CROSS) s390x-unknown-linux-gnu cargo test --locked -p dxhash-core --test suite --target-dir target/cross -- \
		vectors:: known_answers promises:: plan_files::version

lint: python .venv/ready node_modules/ready
	for folder in . bench fuzz; do \
		(cd $$folder && cargo fmt --check && cargo clippy --locked --workspace --all-targets -- -D warnings) || exit 1; \
	done
	PYO3_CONFIG_FILE="$(CURDIR)/tools/free-threaded.cfg" \
		cargo clippy --locked -p dxhash-python --target-dir target/lint-free-threaded -- -D warnings
	clang-format --dry-run --Werror $(C_SOURCES)
	ruff check
	ruff format --check
	check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	mypy
	biome ci --error-on-warnings
	tsc

format: .venv/ready node_modules/ready
	for folder in . bench fuzz; do (cd $$folder && cargo fmt) || exit 1; done
	clang-format -i $(C_SOURCES)
	ruff check --fix-only
	ruff format
	biome check --write

bench: stage node .venv/ready
	bench/run targets

evaluate: stage .venv/ready
	bench/run paper

clean:
	rm -rf target dist .venv node_modules bench/node_modules node/*.node python/dxhash/*.so
