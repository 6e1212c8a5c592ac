PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

DEMO := --env ICN-Margin-v0 --action robust --top-speed-mps 3

EXTRAS_demo := train
EXTRAS_test := train,cluster,multiagent,offline,dev
EXTRAS_all := $(EXTRAS_test),integrations

.PHONY: demo test test-integrations setup

demo: .venv/installed-demo
	$(BIN)/icn train $(DEMO) --algo ppo --steps 400000 --out runs/demo --overwrite
	$(BIN)/icn compare $(DEMO) --policies mvr vr robust-margin runs/demo \
		--episodes 4000 --plot runs/demo/comparison.png

test: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(PYTEST) -m "not integration"

test-integrations: .venv/installed-all
	$(PYTEST) -m integration

setup: .venv/installed-all

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt torch
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[$(EXTRAS_$*)]"
	touch $@
