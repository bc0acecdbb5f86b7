PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo docs test

demo: .venv/.installed
	$(BIN)/optinv optimize models/mesh15.toml --time-limit 10

docs: .venv/.installed-dev
	$(BIN)/mkdocs build

test: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch .venv/.installed $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch .venv/.installed .venv/.installed-test $@
