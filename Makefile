# Each target installs what it needs into .venv first.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# A new folder for each run, so that none overwrites another.
OUT ?= out/run-$(shell $(PYTHON) -c "import time; print(time.strftime('%Y%m%d-%H%M%S'))")

.PHONY: run test lint figures notebooks benchmark

run: $(VENV)/installed
	$(BIN)/bec-jumps run examples/rb87.toml --out "$(OUT)"

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

figures: $(VENV)/installed
	$(BIN)/python -m analysis.paper
	$(BIN)/python -m analysis.collisions
	$(BIN)/python -m analysis.fits
	$(BIN)/python -m analysis.leaping

notebooks: $(VENV)/installed-dev
	$(BIN)/python -m analysis.notebooks

benchmark: $(VENV)/installed-benchmark
	$(BIN)/python -m analysis.benchmark
	$(BIN)/python -m analysis.benchmark.fit
	$(BIN)/python -m analysis.benchmark.lindblad

# pip would compile on one core, and the libraries' own tests too.
define install
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable "$(1)"
	-$(BIN)/python -m compileall -qq -j 0 -x '[/\\]tests[/\\]' $(VENV)
	touch $(VENV)/installed $@
endef

$(VENV)/installed: pyproject.toml
	$(call install,.)

$(VENV)/installed-%: pyproject.toml
	$(call install,.[$*])
