# Each target builds .venv first. PYTHON chooses the interpreter, which must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
# pip compiles nothing here, so without cached bytecode every start would take three times as long.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slurm test-exhaustive test-versions lint bench docs figures clean

demo: .venv/.has-base
	$(BIN)/hxsweep run configs/demo.toml
	$(BIN)/hxsweep plot configs/demo.toml
	$(BIN)/hxsweep compare demo.zarr

test: .venv/.has-test
	$(BIN)/pytest -n 3 --dist worksteal

# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
test-slurm: .venv/.has-test
	.ci/with_slurm $(BIN)/pytest -m slurm

# Every function of ht, fluids and psychrolib, and every fluid of CoolProp, of which `test` takes a sample.
test-exhaustive: .venv/.has-test
	$(BIN)/pytest -n 2 -m exhaustive -rP

# A quick part of the tests on the lowest versions that pyproject.toml allows, and on the newest Python.
# It needs uv, which finds or fetches the interpreters.
NEWEST_PYTHON ?= 3.14
QUICK := tests/sweeps/python tests/sweeps/config tests/sweeps/tables tests/sweeps/cubes tests/sweeps/cli \
	tests/sweeps/test_*.py tests/sweeps/store/test_format.py tests/kernels/compiler
TEST_TOOLS := pytest pytest-xdist ht mpmath openpyxl psutil psychrolib xlwt SALib cf-units
test-versions:
	uv venv --quiet --clear --python 3.11 .venv-lowest
	uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable '.[fluids]'
	uv pip install --quiet --python .venv-lowest $(TEST_TOOLS)
	.venv-lowest/bin/pytest -n 2 $(QUICK)
	uv venv --quiet --clear --python $(NEWEST_PYTHON) .venv-newest
	uv pip install --quiet --python .venv-newest --editable '.[fluids]' $(TEST_TOOLS)
	.venv-newest/bin/pytest -n 2 $(QUICK)

lint: .venv/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.has-bench
	$(BIN)/python benchmarks/run.py

docs: .venv/.has-base
	$(BIN)/python docs/model_tables.py

figures: .venv/.has-base
	@mkdir -p figures
	@for config in configs/figures/*.toml; do $(BIN)/hxsweep plot $$config --output figures/ || exit; done

clean:
	rm -rf .venv .venv-lowest .venv-newest dist figures demo.zarr demo.png demo.html

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hxsweep needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.$(if $(filter base,$*),,[$*])'
	@touch $@
