PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# These run again with Numba's bounds checks on, compiled into a cache of their own.
BOUNDS_CHECKED := $(addprefix tests/test_,pinned.py learning.py ends.py connection.py fuzz.py radio.py link_files.py decoder.py window.py ber.py soft_buffer.py traffic.py standard.py random_codes.py rare_outages.py)

.PHONY: demo test lint test-quick test-slow benchmark pin clean

demo: .venv/.core
	$(BIN)/ems-phy run demo --out results/demo
	@echo "The plots are in results/demo; start with throughput.png."

test: .venv/.all
	$(MAKE) --no-print-directory --jobs 2 lint test-quick

lint: .venv/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-quick: .venv/.all
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow"

test-slow: .venv/.all
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m slow
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$$(mktemp -d) $(BIN)/pytest --numprocesses 2 --dist worksteal $(BOUNDS_CHECKED)

# Sionna 2 cannot share an environment with Sionna 1.2. TORCH chooses the build of PyTorch, as pip's arguments.
SIONNA2 ?= .venv/sionna2
TORCH ?= torch
.PHONY: test-sionna2
test-sionna2:
	test -d $(SIONNA2) || $(PYTHON) -m venv $(SIONNA2)
	$(SIONNA2)/bin/python -m pip install --quiet $(TORCH)
	$(SIONNA2)/bin/python -m pip install --quiet --editable . 'sionna-no-rt>=2,<3' hypothesis pytest
	$(SIONNA2)/bin/pytest tests/test_sionna.py

benchmark: .venv/.all
	$(BIN)/python experiments/against_release.py
	$(BIN)/python experiments/benchmark.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.all: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[sionna,cluster,dev]'
	touch $@ .venv/.core

pin:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate \
		--output-file constraints.txt

clean:
	find ems_phy -name __pycache__ -prune -exec rm -r {} +
