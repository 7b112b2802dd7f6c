PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long lint benchmarks

demo: .venv/.base
	$(BIN)/gpulp demo --overwrite

test: .venv/.test
	$(BIN)/pytest -q -n auto

test-long: .venv/.test
	$(BIN)/pytest -q -n auto -m long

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
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@
