# The first of these that is new enough.
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do \
  $$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && exit; done; echo python3)
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint package docs benchmark

# The welded beam, through an external program and its input deck. A second run resumes the first.
demo: $(VENV)/.product
	$(BIN)/voropt run examples/welded_beam/study.toml
	$(BIN)/voropt report examples/welded_beam/study.toml
	@echo "Open the report in a browser: file://$(CURDIR)/examples/welded_beam/study-report.html"

test: $(VENV)/.tests
	@# The tests start hundreds of interpreters, which must not each compile the source where caching is off.
	$(BIN)/python -m compileall -q problems surrogate optimizers voropt
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -rs -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

package: $(VENV)/.linters
	$(BIN)/python .ci/check_package.py

# The manual as a site. Every page is read afresh, so that no warning is lost to a cache.
docs: $(VENV)/.docs
	rm -rf build/docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

benchmark: $(VENV)/.peers
	$(BIN)/python -m benchmarks.analyses

$(VENV)/.product: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "voropt needs Python 3.11 or later, and '$(PYTHON)' is older or missing."; \
	  echo "Install a newer one, and name it: make $(or $(MAKECMDGOALS),demo) PYTHON=/path/to/python3.11"; exit 1; } >&2
	@$(PYTHON) -m venv $(VENV) || { \
	  echo "Cannot make a virtual environment. On Debian and Ubuntu, install python3-venv."; exit 1; } >&2
	@echo "Installing voropt into $(VENV). The first time, this takes a minute or two."
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.tests: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[viz,dask,parquet]" --group test
	touch $@

$(VENV)/.linters: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --group lint
	touch $@

$(VENV)/.docs: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --group docs
	touch $@

$(VENV)/.peers: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --group peers
	touch $@
