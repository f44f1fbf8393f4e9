PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-system lint test-install bench constraints

run: $(VENV)/.installed
	$(BIN)/hwcal run

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

test-system: $(VENV)/.installed-dev
	$(BIN)/pytest -q -m system tests/system

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-install: $(VENV)/.installed-dev
	$(BIN)/pytest -q -m install tests/install

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(PARTS)

# Pins whatever the environment holds now.
constraints:
	$(BIN)/pip list --format freeze --exclude-editable --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check -c constraints.txt -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check -c constraints.txt -e '.[dev,dask,s3]'
	touch $@ $(VENV)/.installed
