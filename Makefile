# The first of these that is new enough.
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do \
  $$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && exit; done; echo python3)
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

# Compile only the modules that are used, and keep them: the tests start hundreds of interpreters.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE
# glibc otherwise hands each large array back to the system, which costs the tests 4 % of their time.
KEEP_MEMORY := GLIBC_TUNABLES=glibc.malloc.trim_threshold=1073741824:glibc.malloc.mmap_threshold=33554432
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(KEEP_MEMORY) $(BIN)/python -m pytest -q -n auto --maxprocesses 4

.PHONY: demo test test-windows quick lint package docs benchmark

# The welded beam, through an external program and its input deck. A second run resumes the first.
demo: $(VENV)/.product
	$(BIN)/voropt run examples/welded_beam/study.toml
	$(BIN)/voropt report examples/welded_beam/study.toml
	@echo "Open the report in a browser: file://$(CURDIR)/examples/welded_beam/study-report.html"

test: $(VENV)/.tests
	$(PYTEST) -rs --dist worksteal

# Windows' own Python under Wine, which this sets up. It is too slow and too large for .ci/run.
test-windows:
	.ci/windows

# Each of the packages' test files, from its end, until it has had its share of about a minute.
quick: $(VENV)/.tests
	$(PYTEST) --quick --dist loadfile tests/problems tests/surrogate tests/optimizers tests/voropt tests/released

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
	$(INSTALL) --upgrade "pip>=25.1"
	$(INSTALL) --editable .
	touch $@

$(VENV)/.tests: $(VENV)/.product
	$(INSTALL) --editable ".[viz,dask,parquet,onnx,openmdao]" --group test
	touch $@

$(VENV)/.linters: $(VENV)/.product
	$(INSTALL) --group lint
	touch $@

$(VENV)/.docs: $(VENV)/.product
	$(INSTALL) --group docs
	touch $@

$(VENV)/.peers: $(VENV)/.product
	$(INSTALL) --group peers
	touch $@
