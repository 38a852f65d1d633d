PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint install

demo: install
	$(BIN)/cpstream run testdata/sample.vcf.gz --genes testdata/genes.gtf --bands testdata/cytoBand.txt -o demo --force

test: $(VENV)/test.stamp
	$(BIN)/cpstream compile
	KERNELS_ARE_COMPILED=1 $(BIN)/python -m pytest

lint: $(VENV)/lint.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: $(VENV)/plot.stamp

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cpstream needs Python 3.11 or later: add PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# One stamp per extra of pyproject.toml.
$(VENV)/%.stamp: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[$*]'
	@$(BIN)/python -m compileall -q cpstream
	@touch $@
