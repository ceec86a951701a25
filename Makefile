# Every target first creates its own environment in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long lint docs compile clean

demo: $(VENV)/.base
	$(BIN)/python examples/business_cycle.py $(FILE)

PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

test: $(VENV)/.dev compile
	$(PYTEST) -m "not slow"

# The long runs, and a sample of the faults that the sampler's tests must catch.
test-long: $(VENV)/.dev compile
	$(PYTEST) -m slow
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/faults.py --sample 4

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict --quiet

# Fills numba's cache, so that the test workers do not each compile the sampler.
compile: $(VENV)/.dev
	$(BIN)/python -m bpvar compile

clean:
	rm -rf $(VENV) build dist figures site bpvar.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.base
