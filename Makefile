PYTHON ?= python3
BIN := .venv/bin
# Without this mode, a plain folder called experiments/ beside a user's script would hide the package.
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=compat --editable
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4

.PHONY: demo test test-slow lint docs bench lowest platforms

demo: .venv/has-core
	$(BIN)/latticesim ber --scheme cof --lattice E8 --q 4 --gains ar=1,br=1,ad=1,bd=2,rd=1.5 \
		--snr 8:1:20 --max-errors 500 --max-frames 4e6 --out results/demo
	@echo "The figure is results/demo/ber.png"

test: .venv/has-dev
	$(PYTEST) --dist loadfile -m "not slow"

test-slow: .venv/has-dev .venv/has-cluster
	$(PYTEST) -m slow

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-docs
	$(BIN)/python -m mkdocs build --strict
	@echo "The manual is site/index.html. Its search needs a server: $(BIN)/python -m mkdocs serve"

bench: .venv/has-bench .venv/has-cluster
	$(BIN)/python -m benchmarks $(ONLY)

lowest:
	PYTHON=$(PYTHON) bash .ci/lowest

platforms: | $(BIN)/python
	PYTHON=$(BIN)/python bash .ci/platforms $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml Makefile | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/has-%: pyproject.toml Makefile | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
