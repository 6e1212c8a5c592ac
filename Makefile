PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
SYSTEM := $(shell uname -sm)

EXTRAS_train := [train]
EXTRAS_test := [train,cluster,multiagent,offline,dev]
EXTRAS_all := [train,cluster,multiagent,offline,dev,integrations,docs]
EXTRAS_docs := [docs]

.PHONY: demo test test-integrations test-lowest docs setup fresh-venv

# torch has no build for Intel Macs, so there the demo compares only the rules.
ifeq ($(SYSTEM),Darwin x86_64)
TRAINED :=
demo: .venv/installed-base
else
TRAINED := runs/demo
demo: .venv/installed-train
endif
	@echo "The demo takes a minute or two, and ends in a table of outages."
	$(if $(TRAINED),$(BIN)/icn train --env ICN-Suite-Control-v1 --steps 200000 --out $(TRAINED) --overwrite)
	$(BIN)/python experiments/demo.py $(TRAINED)

test: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(PYTEST) -m "not integration and not slow"

test-integrations: .venv/installed-all
	$(PYTEST) -m "integration or slow"

# Every stated minimum but torch's, which stays at the build in constraints.txt.
test-lowest: .venv/installed-test
	$(PYTHON) -m venv --clear .venv/lowest
	$(BIN)/python tests/lowest.py > .venv/lowest/pins.txt
	$(call install-torch,.venv/lowest/bin/python)
	.venv/lowest/bin/python -m pip install -q -c .venv/lowest/pins.txt \
		-e ".[train,cluster,multiagent,offline]" hypothesis pytest pytest-xdist
	.venv/lowest/bin/pytest -q -n 2 tests/env tests/physics tests/surveys tests/agents/test_sb3.py tests/experiments/test_cli.py \
		tests/experiments/test_sweep.py tests/integrations/test_cluster.py \
		tests/integrations/test_multiagent.py tests/integrations/test_recording.py

docs: .venv/installed-docs
	$(BIN)/sphinx-build -q -W --keep-going -b html docs docs/_build/html

setup: .venv/installed-all

# On Linux, pip's usual torch brings gigabytes of CUDA. Unless pip knows a CPU build, uv finds it.
define install-torch
	@echo "Installing torch for the CPU, unless it is there. That can take a few minutes."
	@$(1) -c "import torch" 2>/dev/null \
	|| if [ "$(word 1,$(SYSTEM))" != Linux ] || $(1) -m pip index versions torch 2>/dev/null | grep -q '+cpu'; \
	then $(1) -m pip install -q -c constraints.txt torch; \
	else $(1) -m pip install -q uv && $(1) -m uv pip install -q --python $(1) --torch-backend cpu -c constraints.txt torch; fi
endef

# A .venv that was moved, half made, or has lost its Python is made again.
BROKEN := $(if $(shell $(BIN)/pip --version 2>/dev/null),,fresh-venv)

fresh-venv:
	@echo "Making a virtual environment in .venv."
	@$(PYTHON) -m venv --clear .venv

.venv/installed-%: pyproject.toml constraints.txt $(BROKEN)
	$(if $(findstring train,$(EXTRAS_$*)),$(call install-torch,$(BIN)/python))
	@echo "Installing icn-env$(EXTRAS_$*) into .venv. That happens once, and takes a minute or two."
	@$(PIP) install -q -c constraints.txt -e ".$(EXTRAS_$*)"
	@touch $@
