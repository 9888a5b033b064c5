# Every target builds .venv from the pinned versions first. The README has the commands without make.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# One test process a core, so threads in NumPy would only compete with them.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4

.PHONY: figures test test-fast test-released lab bench lint notebooks test-browser

figures: .venv/.installed  ## every run whose data is there
	$(BIN)/rps run

test: .venv/.installed  ## the tests, and the notebooks under nbval
	$(PYTEST)

test-fast: .venv/.installed  ## while editing: no slow tests, and few cases of the others
	RPS_EXAMPLES=5 $(PYTEST) --fast --durations 3 tests

test-released: .venv/.installed  ## every release's notebooks, on today's package; needs git's history
	$(PYTEST) --dist load -m released tests/test_released_notebooks.py

lab: .venv/.installed  ## the notebooks in JupyterLab
	$(BIN)/jupyter lab

bench: .venv/.with-bench  ## the speed figures of docs/performance.md
	$(BIN)/python -m benchmarks

lint: .venv/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/.installed  ## store new outputs in the notebooks, after a change that was meant
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
		--ExecutePreprocessor.store_widget_state=False --coalesce-streams notebooks/*.ipynb

test-browser: .venv/.with-browser  ## the explorer in JupyterLab; needs Chromium on the PATH
	$(BIN)/python -m pytest -m browser tests/test_explorer.py

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one: make PYTHON=python3.13")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing into .venv. The first time takes a few minutes."
	@$(INSTALL) -e '.[test,entsoe,dask,grid]'
	@touch $@

.venv/.with-%: .venv/.installed
	$(INSTALL) -e '.[$*]'
	@touch $@
