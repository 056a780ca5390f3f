PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint install

demo: install
	$(BIN)/sunsoak demo

test: .venv/has-test
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: .venv/has-lint .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/has-sunsoak

.venv/has-sunsoak: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

# One rule for each extra in pyproject.toml: test, lint and bench.
.venv/has-%: .venv/has-sunsoak
	$(INSTALL) '.[$*]'
	touch $@
