PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

# More workers than two cores, since many tests wait for a server or the clock. Each worker takes
# whole files, so that what a file's tests share is set up once.
WORKERS ?= 4
PYTEST := $(BIN)/python -m pytest -q -n $(WORKERS) --dist loadfile --no-loadscope-reorder

.PHONY: demo quick test lowest lint lint-js install bytecode

demo: install
	$(BIN)/sunsoak demo

quick: lint bytecode
	$(PYTEST) -m "not slow"

test: .venv/has-test bytecode
	$(PYTEST)

# The tests start hundreds of interpreters. With PYTHONDONTWRITEBYTECODE set, each would compile this.
bytecode: install
	$(BIN)/python -m compileall -q analysis daq drivers schedules

# The quick tests, on the oldest version of each dependency that pyproject.toml allows.
lowest: .venv/has-lowest
	$(BIN)/python -m venv --clear --without-pip .venv/lowest
	$(BIN)/uv pip install --quiet --system-certs --python .venv/lowest --resolution lowest-direct \
		--editable '.[test]'
	.venv/lowest/$(notdir $(BIN))/python -m pytest -q -m "not slow"

lint: .venv/has-lint .venv/has-test lint-js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

ifneq ($(shell command -v npm),)
lint-js: node_modules/has-eslint
	node_modules/.bin/eslint --max-warnings 0 .
else ifdef CI
lint-js:
	@echo "npm is not installed, and CI must lint the JavaScript." >&2; exit 1
else
lint-js:
	@echo "Skipping the JavaScript lint, because npm is not installed."
endif

node_modules/has-eslint: package.json
	npm install --include=dev --no-audit --no-fund --loglevel=error
	touch $@

install: .venv/has-sunsoak

.venv/has-sunsoak: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

# One rule for each extra in pyproject.toml: test, lint, lowest and bench.
.venv/has-%: .venv/has-sunsoak
	$(INSTALL) '.[$*]'
	touch $@
