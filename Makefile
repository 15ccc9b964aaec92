PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
NATIVE_SOURCES := $(wildcard groundstation/onboard/core/*.* groundstation/onboard/core/laws/* groundstation/onboard/*.cdef groundstation/sim/c/*)
C_FILES := $(filter %.c %.h,$(NATIVE_SOURCES) $(wildcard groundstation/onboard/*.c groundstation/onboard/firmware/* tests/onboard/*))
C_WARNINGS := -std=c11 -O2 -Wall -Wextra -Wpedantic -Wshadow -Werror -fsyntax-only
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --dist worksteal

.PHONY: demo test test-slow coverage lint format

demo: .venv/installed
	$(BIN)/groundstation demo

test: .venv/installed-dev
	$(PYTEST) -n 2 -m "not slow"

test-slow: .venv/installed-dev
	$(PYTEST) -n 2 -m slow

coverage: .venv/installed-dev
	$(PYTEST) -n 2 --cov --cov-report=term --cov-report=html

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(CC) $(C_WARNINGS) -Wconversion -Wdouble-promotion -Igroundstation/onboard/core groundstation/onboard/core/*.c
	$(CC) $(C_WARNINGS) -Igroundstation/onboard/core groundstation/sim/c/*.c

format: .venv/installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

# Reinstalling is what rebuilds the C.
.venv/installed: pyproject.toml build_native.py $(NATIVE_SOURCES)
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml build_native.py $(NATIVE_SOURCES)
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
