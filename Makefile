# Every target sets up what it needs in .venv. Another Python: make test PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo fava test lint matrix bench screenshot clean
.NOTPARALLEL:
.SECONDARY:

demo: $(VENV)/installed
	$(BIN)/bean-lazyalloc example.beancount 2500 --date 2026-01-05

# On a copy, so that "Add to ledger" can be tried without changing the example.
fava: $(VENV)/installed
	mkdir -p build && cp example.beancount build/
	$(BIN)/fava build/example.beancount

test: $(VENV)/with-test
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

matrix: $(VENV)/installed
	$(BIN)/python -m scripts.matrix

bench: $(VENV)/with-bench
	$(BIN)/python -m benchmarks.orders
	$(BIN)/python -m benchmarks.households
	$(BIN)/python -m benchmarks.speed

screenshot: $(VENV)/with-test
	$(BIN)/python -m scripts.screenshot

clean:
	rm -rf $(VENV) build *.egg-info

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	@touch $@

$(VENV)/with-%: $(VENV)/installed
	$(INSTALL) '.[$*]'
	@touch $@
