PYTHON ?= python3
RECIPE ?= coms
BIN := .venv/bin
READY := .venv/.installed

.PHONY: luts test lint

luts: $(READY)
	$(BIN)/lutgen build $(RECIPE)

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[dev,satpy,slurm]'
	touch $@
