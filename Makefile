# Each target makes .venv and installs what it needs. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo install test bench lint format pins clean

demo: install ## Run a word-frequency report over this repository
	PATH="$(abspath $(BIN)):$$PATH" SKIRRET_URL= $(BIN)/skirret run examples/word-report.yaml

install: $(VENV)/.installed ## Put the skirret command in .venv/bin

test: $(VENV)/.installed-dev ## Run the tests; ARGS goes to pytest
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

bench: $(VENV)/.installed-bench ## Compare speed with Celery's canvas and Dask; ARGS goes to the benchmark
	$(BIN)/python -m benchmarks.compare $(ARGS)

lint: $(VENV)/.installed-dev ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.installed-dev ## Mend what ruff can
	$(BIN)/ruff check --fix
	$(BIN)/ruff format

# Existing pins are kept; add ARGS=--upgrade to move them.
COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
pins: $(BIN)/python ## Rewrite requirements/ from pyproject.toml
	$(PIP) uv
	$(COMPILE) pyproject.toml --all-extras --group dev --output-file requirements/dev.txt $(ARGS)
	$(COMPILE) pyproject.toml --constraint requirements/dev.txt --output-file requirements/base.txt
	$(COMPILE) --group bench --constraint requirements/dev.txt --output-file requirements/bench.txt

clean: ## Remove .venv and the caches
	rm -rf $(VENV) dist .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Skirret needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.installed: requirements/base.txt pyproject.toml | $(BIN)/python
	$(PIP) --no-deps --requirement requirements/base.txt --editable .
	$(BIN)/python -m compileall -q skirret orchestrator workers api
	touch $@

$(VENV)/.installed-dev: requirements/dev.txt $(VENV)/.installed
	$(PIP) --no-deps --requirement requirements/dev.txt
	touch $@

$(VENV)/.installed-bench: requirements/bench.txt $(VENV)/.installed-dev
	$(PIP) --no-deps --requirement requirements/bench.txt
	touch $@
