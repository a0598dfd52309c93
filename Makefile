PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
UV := $(BIN)/uv
COMPILE := $(UV) pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --generate-hashes

.PHONY: demo test lint bench lock

demo: $(VENV)/.runtime
	$(BIN)/edge-mlu demo $(ARGS)

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# One at a time. `make bench BENCHMARKS=coverage` runs just one.
# A benchmark is a module that can be run, but for bare_relay, which service_load starts.
RUNNABLE = $(basename $(notdir $(shell grep -l '^if __name__ == "__main__"' benchmarks/*.py)))
# Those that time come last, so the machine need be idle only for them.
TIMED = $(filter %_speed %_scaling %_cost %_load workbooks,$(RUNNABLE))
BENCHMARKS ?= $(filter-out bare_relay $(TIMED),$(RUNNABLE)) $(TIMED)
bench: $(VENV)/.dev
	@for name in $(BENCHMARKS); do \
		printf '\n## %s, from %s\n\n' $$name $$(date +%H:%M); \
		OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.$$name || exit; \
	done

lock: $(UV)
	$(COMPILE) pyproject.toml --all-extras --group dev --group bench -o requirements/dev.lock
	$(COMPILE) pyproject.toml --constraint requirements/dev.lock -o requirements/runtime.lock

$(UV):
	@echo "Making a virtual environment in $(VENV), and fetching its installer"
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check "uv>=0.9,<1"

$(VENV)/.%: requirements/%.lock pyproject.toml | $(UV)
	@echo "Installing the libraries in $<. This is done once, and can take a minute or two"
	@$(UV) pip install --python $(BIN)/python --compile-bytecode -r $<
	@echo "Installing edge-mlu"
	@$(UV) pip install --quiet --python $(BIN)/python --no-deps --editable .
	@touch $@
