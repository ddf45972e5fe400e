PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(shell find src/wasmtrail/runtime -name '*.?pp')
DEBIAN_PACKAGES := binaryen binutils chromium libclang-rt-dev libstd-rust-dev-wasm32 lld rustc cargo \
  clang wasi-libc libclang-rt-dev-wasm32 libc++-dev-wasm32
# An editable install brings no bytecode, and Python may be told not to write any as it runs.
PRECOMPILE := $(BIN)/python -m compileall -q src

.PHONY: demo test system-tools lint sanitize bench format clean

# Exit code 1 means that a bug was found, and the demo has one.
demo: $(VENV)/.plain
	$(BIN)/wasmtrail explore examples/demo.wat; test $$? -eq 1

test:
	$(MAKE) --jobs 2 lint system-tools
	$(BIN)/pytest -n auto --dist worksteal
	$(MAKE) sanitize

# Only root can install them. Without them, the tests that need Rust, a browser or clang are skipped.
system-tools:
	@dpkg -s $(DEBIAN_PACKAGES) >/dev/null 2>&1 || { [ "$$(id -u)" = 0 ] && apt-get update -qq && \
	  DEBIAN_FRONTEND=noninteractive apt-get install -qq $(DEBIAN_PACKAGES) >/dev/null; } || \
	  echo "For all the tests, install these or their like: $(DEBIAN_PACKAGES)"

lint: $(VENV)/.development
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python tests/runtime_layers.py
	@$(BIN)/clang-format --dry-run --Werror $(NATIVE)

sanitize: $(VENV)/.development
	$(BIN)/python tests/sanitize.py build/sanitize

bench: $(VENV)/.development
	$(BIN)/python -m benchmarks $(ARGUMENTS)

format: $(VENV)/.development
	$(BIN)/ruff format
	@$(BIN)/clang-format -i $(NATIVE)

clean:
	rm -rf $(VENV) build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml CMakeLists.txt $(NATIVE) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	$(PRECOMPILE)
	touch $@

$(VENV)/.development: pyproject.toml CMakeLists.txt $(NATIVE) | $(BIN)/python
	SKBUILD_CMAKE_DEFINE=WASMTRAIL_WERROR=ON $(BIN)/pip install --quiet --editable '.[c,z3,cluster,dev]'
	$(PRECOMPILE)
	touch $@ $(VENV)/.plain
