PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test test-slow lint types bench firmware test-systemd

demo: $(VENV)/.run
	$(BIN)/sparsescope demo

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 4 -m "not slow and not live_systemd"

test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -n 3 -m "slow and not live_systemd"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' package-dir, so it is shown the installed layout through links.
types: $(VENV)/.dev
	mkdir -p build/types/sparsescope
	for part in algo drivers daemon; do ln -sfn $(CURDIR)/$$part build/types/sparsescope/$$part; done
	ln -sf $(CURDIR)/toplevel/*.py build/types/sparsescope/
	cd build/types && $(BIN)/mypy --strict --config-file $(CURDIR)/pyproject.toml -p sparsescope

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

firmware:
	$(MAKE) -C drivers/serial_adc/firmware

test-systemd: $(VENV)/.dev
	$(BIN)/pytest -q -m live_systemd

$(VENV)/.run: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(VENV)/.run
	$(BIN)/pip install -q -e ".[dev,$*]"
	touch $@
