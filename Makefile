# Every target sets up what it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# cython-lint and the scripts in tools/ find their programs by name.
export PATH := $(abspath $(BIN)):$(PATH)
KERNELS := $(shell find formats compiler runtime/mapdisc -name '*.pyx' -o -name '*.pxd')
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet

.PHONY: demo test lint bench fuzz wheels runtime-wheel test-arm test-install clean

demo: $(VENV)/kernels $(VENV)/extra-gps
	$(BIN)/mapdisc demo demo
	@echo; echo "To use mapdisc in this shell, first run: . $(BIN)/activate"

test: lint $(VENV)/kernels
	@tools/system-packages test
	$(BIN)/python -m pytest --numprocesses auto $(PYTEST_ARGS)

lint: $(VENV)/extras
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(BIN)/cython-lint $(KERNELS)
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

bench: $(VENV)/kernels $(VENV)/extras
	$(BIN)/python benchmarks/run.py $(BENCH_ARGS)

fuzz: $(VENV)/kernels $(VENV)/extras
	tools/fuzz

# For fewer wheels or tests: make test-arm ARCH=arm64 PI_PYTHON=3.13
ARCH ?= amd64 arm64 armhf
PI_PYTHON ?= 3.11 3.13
ARM := $(filter arm%,$(ARCH))
for-each = set -e; for arch in $(1); do for version in $(PI_PYTHON); do $(2) $$arch $$version; done; done

wheels: $(VENV)/builders
	@set -e; for arch in $(ARM); do tools/system-packages $$arch; done
	@$(call for-each,$(ARCH),tools/wheels)

# For this machine and its Python alone, on any processor.
runtime-wheel: $(BIN)/pip
	$(PIP) wheel --no-deps --wheel-dir dist ./runtime
	@ls dist/mapdisc_runtime-*.whl

test-arm: $(VENV)/kernels $(VENV)/extras
	$(MAKE) wheels ARCH="$(ARM)"
	@$(call for-each,$(ARM),tools/test-arm)

test-install: $(BIN)/pip
	tools/test-install $(PYTHON)

clean:
	rm -rf $(VENV) build dist demo runtime/build *.egg-info runtime/*.egg-info
	find formats compiler runtime \( -name '*.c' -o -name '*.so' \) -delete

$(BIN)/pip:
	@tools/system-packages build $(PYTHON)
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml setup.py | $(BIN)/pip
	@echo "Installing mapdisc and compiling its kernels. This takes a few minutes."
	$(PIP) install --editable .
	@touch $(VENV)/kernels $@ && touch -r $@ $(VENV)/kernels

$(VENV)/kernels: $(KERNELS) | $(VENV)/installed
	@if [ -n "$$(find $(KERNELS) -newer $@)" ]; then \
		$(PIP) install cython 'setuptools>=77' && $(BIN)/python setup.py --quiet build_ext --inplace; \
	fi
	@touch $@

$(VENV)/builders: | $(BIN)/pip
	$(PIP) install 'cython>=3.1' 'setuptools>=77' wheel
	@touch $@

# The packages of an extra are named one by one, since `pip install ".[dev]"` would compile every kernel again.
define install-extras
	@$(BIN)/python -c 'import tomllib; extras = tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]; \
	print(*$(1), sep="\n")' > $@.txt
	$(PIP) install --requirement $@.txt
	@touch $@
endef

$(VENV)/extras: $(VENV)/installed
	$(call install-extras,sum(extras.values(), []))

$(VENV)/extra-gps: $(VENV)/installed
	$(call install-extras,extras["gps"])
