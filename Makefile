PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCHMARKS := flow rules timetables diagnosis pareto workers sizes resources machines reading messy pipeline ui history kills
PYTEST := $(BIN)/pytest -n 2 --dist loadgroup

# uv leaves it to Python to cache the bytecode of what is imported, which is a small part of what is installed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run night test test-all lint docs bench bench-full

run: $(VENV)/.runtime
	@$(MAKE) --no-print-directory -j 2 $(VENV)/.compiled night

night:
	$(BIN)/allot run data/students

# Solve the example once, so that its kernels compile while Prefect's server starts. The pipe keeps to plain lines.
$(VENV)/.compiled:
	@$(BIN)/allot solve data/students --out $@ 2>&1 >/dev/null | cat

# Two workers already fill two cores, and on tiny tables Polars' threads only get in each other's way.
test: $(VENV)/.dev
	POLARS_MAX_THREADS=1 $(PYTEST) -m "not slow"

test-all: $(VENV)/.dev
	$(PYTEST)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every page is read afresh, and a warning fails the build, so no broken link or anchor gets by.
docs: $(VENV)/.dev
	$(BIN)/python -m docs.generate
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/site
	@echo "Open build/site/index.html"

bench: $(VENV)/.dev
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name --short; done

bench-full: $(VENV)/.dev
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
UV := $(BIN)/uv pip install --python $(BIN)/python -c constraints.txt

$(BIN)/uv:
	@echo "Making a virtual environment in $(VENV), with the installer uv"
	@$(PYTHON) -m venv $(VENV)
	@$(PIP) uv

# uv does not read pip's configuration, so pip takes over where only it knows the way to the packages.
$(VENV)/.runtime: $(BIN)/uv pyproject.toml constraints.txt
	@echo "Installing allotflow and the libraries that it needs"
	@$(UV) -e . || $(PIP) -e .
	@touch $@

$(VENV)/.dev: $(BIN)/uv pyproject.toml constraints.txt
	@echo "Installing allotflow, with the tools for testing it"
	@$(UV) --quiet --compile-bytecode -e ".[dev]" || $(PIP) -e ".[dev]"
	@touch $@
