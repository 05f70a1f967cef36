PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-all lint docs benchmark

demo: .venv/installed
	$(BIN)/stjax run configs/meuse.toml --out out/meuse
	@echo "The maps are the PNG files in out/meuse."

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup -m "not slow and not manual"

test-all: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev .venv/installed-docs
	$(BIN)/mkdocs build --strict
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m manual tests/test_docs.py

# The two variables, where a machine sets them, slow LAPACK for every contestant.
benchmark: .venv/installed-benchmarks
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m benchmarks $(ONLY)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
