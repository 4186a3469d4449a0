PYTHON ?= python3
RECIPE ?= coms
BIN := .venv/bin
READY := .venv/.installed

.PHONY: luts test lint slurm-luts

luts: $(READY)
	$(BIN)/lutgen build $(RECIPE)

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal

# Builds through a one-node Slurm cluster on loopback, which has no accounting database.
slurm-luts: $(READY)
	scripts/with-local-slurm $(BIN)/lutgen build $(RECIPE) --slurm -- --slurm-no-account \
		--slurm-status-command squeue --slurm-init-seconds-before-status-checks 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[dev,satpy,slurm]'
	touch $@
