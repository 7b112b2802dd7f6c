PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal

# The peers hold far more modules than the tests import, so bytecode is written on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-long test-lowest lint site calibration benchmarks

demo: .venv/.base
	$(BIN)/gpulp demo --overwrite

test: .venv/.test
	$(PYTEST)

test-slow test-long: test-%: .venv/.test
	$(PYTEST) -m $*

# The oldest releases that pyproject.toml allows, in an environment of their own.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install -q $$($(PYTHON) tests/lowest.py) pytest hypothesis
	.venv-lowest/bin/python -m pytest -q tests/cli tests/ensemble tests/catalog/test_fdsn.py

site: .venv/.test
	$(BIN)/mkdocs build --strict

calibration: .venv/.test
	$(BIN)/python -m tests.calibration

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/.bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.test .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e '.[$*]'
	touch $@
