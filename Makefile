PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: compare test lint install docs lessons mutation test-lowest

compare: $(VENV)/.plain
	$(BIN)/cran-opt compare

install: $(VENV)/.plain

test: $(VENV)/.dev
	$(BIN)/python -m compileall -q cran_opt validation
	$(BIN)/python -c "import cran_opt.algorithms.exact as fast, cran_opt.algorithms.slicing, cran_opt.uplink.listing; fast.prepare()"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 \
		--dist loadfile --no-loadscope-reorder

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutation: $(VENV)/.dev
	$(BIN)/python -m pip install -q -e ".[mutation]"
	$(BIN)/python -m validation.mutation

# The tests on the lowest version of each dependency that pyproject.toml allows.
test-lowest:
	mkdir -p build
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > build/lowest.txt
	PIP_CONSTRAINT=build/lowest.txt $(MAKE) test VENV=build/lowest

# Rewrites docs/reference/ from the code, and builds site/index.html.
docs: $(VENV)/.docs
	$(BIN)/python -m docs.tools.reference
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build

lessons: $(VENV)/.dev
	$(BIN)/python -m models.notebooks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[docs]"
	touch $@ $(VENV)/.plain

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/.plain $(VENV)/.docs
