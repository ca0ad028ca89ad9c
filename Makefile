PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: serve lab test test-slow test-install lint bench

serve: $(VENV)/.has-base
	$(BIN)/eegkit serve $(ARGS)

lab: $(VENV)/.has-base
	$(BIN)/eegkit lab $(ARGS)

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 -m "not slow" $(ARGS)

test-slow: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 -m slow $(ARGS)

test-install: $(VENV)/.has-install
	tests/check_install.sh $(BIN)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
