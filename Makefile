PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench

run: .venv/installed
	$(BIN)/procuresim run

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadgroup

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev .venv-peers/installed
	$(BIN)/python tests/benchmarks/peers.py .venv-peers/bin/python
	$(BIN)/python tests/benchmarks/pairs.py .venv-peers/bin/python
	$(BIN)/python tests/benchmarks/release.py
	$(BIN)/python tests/benchmarks/scale.py
	$(BIN)/python tests/benchmarks/history.py
	$(BIN)/python tests/benchmarks/items.py
	$(BIN)/python tests/benchmarks/patterns.py
	$(BIN)/python tests/benchmarks/decisions.py
	$(BIN)/python tests/benchmarks/search.py .venv-peers/bin/python

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# The peers pin their own dependencies, so they get an environment of their own.
.venv-peers/installed: tests/benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet -r $<
	touch $@
