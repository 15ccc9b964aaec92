PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
C_FILES := $(wildcard groundstation/onboard/core/*.* groundstation/onboard/core/laws/* groundstation/onboard/*.cdef groundstation/sim/c/*)
C_WARNINGS := -std=c11 -O2 -Wall -Wextra -Wpedantic -Wshadow -Werror -fsyntax-only

.PHONY: demo test lint

demo: .venv/installed
	$(BIN)/groundstation demo

test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 3 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(CC) $(C_WARNINGS) -Wconversion -Wdouble-promotion -Igroundstation/onboard/core groundstation/onboard/core/*.c
	$(CC) $(C_WARNINGS) -Igroundstation/onboard/core groundstation/sim/c/*.c

# Reinstalling is what rebuilds the C.
.venv/installed: pyproject.toml build_native.py $(C_FILES)
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml build_native.py $(C_FILES)
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
