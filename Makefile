PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint package benchmark

# The welded beam, through an external program and its input deck. A second run resumes the first.
demo: $(VENV)/.product
	$(BIN)/voropt run examples/welded_beam/study.toml

test: $(VENV)/.tests
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -rs -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

package: $(VENV)/.linters
	$(BIN)/python .ci/check_package.py

benchmark: $(VENV)/.peers
	$(BIN)/python -m benchmarks.analyses

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.tests: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[viz,dask]" --group test
	touch $@

$(VENV)/.linters: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --group lint
	touch $@

$(VENV)/.peers: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --group peers
	touch $@
