# `make run` and `make test` need only Python 3.11 or later: they build their own environment in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test kernels lint hooks benchmark

run: .venv/.bytecode
	$(BIN)/python -m fleetopt app $(ARGS)

test: .venv/.ready
	$(MAKE) --no-print-directory -j 2 .venv/.ready-dev kernels
	$(BIN)/python -m pytest -n 2 --dist loadgroup $(ARGS)

# Compiled before the tests, or else each of their processes would compile them all.
kernels: .venv/.ready
	$(BIN)/python -m fleetopt.precompile

lint: .venv/.ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hooks: .venv/.ready-dev
	$(BIN)/pre-commit install

benchmark: .venv/.ready-dev
	$(BIN)/python -m benchmarks $(ARGS)

.venv/.ready: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fleetopt needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -r requirements.txt -e .
	touch $@

# pip would do this on one core, while the kernels wait. The packages' own tests, and files not meant for this Python, are passed over.
.venv/.bytecode: .venv/.ready
	nice $(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib fleetopt || true
	touch $@

.venv/.ready-dev: .venv/.bytecode requirements-dev.txt
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@
