PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmarks calibration

demo: .venv/runtime.stamp
	$(BIN)/echelonlab validate

test: .venv/dev.stamp
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/runtime.stamp: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev.stamp: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/runtime.stamp

# stockpyl's optimizer needs numpy<2, so the peer has an environment of its own.
.venv-stockpyl:
	$(PYTHON) -m venv $@
	$@/bin/pip install --quiet "numpy<2" stockpyl

benchmarks: .venv/dev.stamp .venv-stockpyl
	$(BIN)/python benchmarks/simulation.py
	$(BIN)/python benchmarks/optimization.py
	$(BIN)/python benchmarks/sweep.py

calibration: .venv/dev.stamp
	$(BIN)/python benchmarks/calibration.py
