PYTHON ?= python3
BIN := .venv/bin
# Development only. The pin takes a CPU wheel where pip has been given one; see the README.
TORCH := torch==2.13.0

.PHONY: install demo test test-processes test-install test-libraries test-versions lint reference docs benchmarks

install: .venv/installed

.venv/installed: pyproject.toml Makefile
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "$(TORCH)" --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/bdris demo BDRIS-Mobile-v1 --steps 500000 --episodes 8 --jobs 2

test: install
	$(BIN)/pytest -n 2 --dist worksteal -m "not processes"

test-processes: install
	$(BIN)/pytest -n 2 --dist worksteal -m processes

test-install:
	PYTHON="$(PYTHON)" TORCH="$(TORCH)" tests/install.sh

test-libraries: install
	TORCH="$(TORCH)" tests/libraries.sh

test-versions: install
	PYTHON="$(PYTHON)" tests/versions.sh

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

.venv/docs-installed: .venv/installed
	$(BIN)/pip install --quiet "$(TORCH)" --editable ".[docs]"
	touch $@

reference: install
	cd docs && ../$(BIN)/python -m _reference

# The tasks' pictures follow from the code, so all pages are read anew. A tutorial runs again if its cells have changed.
docs: .venv/docs-installed
	$(BIN)/sphinx-build --fresh-env --write-all --fail-on-warning --quiet --builder html docs docs/_build/html --doctree-dir docs/_build/doctrees
	@echo "Open docs/_build/html/index.html"

benchmarks: install
	for script in benchmarks/*.py; do $(BIN)/python $$script || exit 1; done
