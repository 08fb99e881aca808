PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint bench reference

demo: $(VENV)/installed
	@run=runs/demo-$$(date +%Y%m%d-%H%M%S); set -e; \
	(set -x; $(BIN)/flow run explore --fast --out $$run); \
	echo "The robot's map is $$run/map.yaml, and $$run/route.png shows the way it drove."; \
	(set -x; $(BIN)/flow replay $$run)

test: $(VENV)/installed-test
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: $(VENV)/installed-test
	$(BIN)/pytest -n 2 -m slow

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-test $(VENV)/installed-bench
	PYTHONPATH=tools $(BIN)/python -m bench $(ONLY)

reference: $(VENV)/installed
	PYTHONPATH=tools $(BIN)/python -m reference

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Flow needs Python 3.11 or newer: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
