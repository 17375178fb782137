PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
INSTALLED := $(VENV)/.installed

export PATH := $(BIN):$(PATH)

.PHONY: install demo test test-slurm lint clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py $(wildcard cython_src/*/*)
	test -x "$(BIN)/python" || $(PYTHON) -m venv "$(VENV)"
	"$(BIN)/python" -m pip install --quiet --editable ".[mpich,test,dev]"
	touch "$@"

demo: install
	"$(BIN)/mpirun" -n 2 "$(BIN)/zwmpi" run jobs/quick.toml
	"$(BIN)/zwmpi" fss results/quick.nc

test: install
	"$(BIN)/python" -m pytest -q -n logical --maxprocesses 4 --dist worksteal --ignore tests/mpi_tests
	"$(BIN)/mpirun" -n 3 "$(BIN)/python" -m pytest -q -p no:cacheprovider --with-mpi tests/mpi_tests

# Starts and stops a Slurm of its own, in namespaces. It needs root, and says what else it lacks.
test-slurm: install
	@"$(BIN)/python" -m tests.slurm_tests.slurm
	"$(BIN)/python" -m pytest -q tests/slurm_tests/test_slurm.py

lint: install
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/cython-lint" cython_src
	"$(BIN)/mypy"

clean:
	rm -rf build dist zwmpi/_kernels/*.so zwmpi/_kernels/sources.sha256 "$(INSTALLED)"
