PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
INSTALLED := $(VENV)/.installed

export PATH := $(BIN):$(PATH)

.PHONY: install demo test lint clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py $(wildcard cython_src/*/*)
	test -x "$(BIN)/python" || $(PYTHON) -m venv "$(VENV)"
	"$(BIN)/python" -m pip install --quiet --editable ".[mpich,test,dev]"
	touch "$@"

demo: install
	"$(BIN)/mpirun" -n 2 "$(BIN)/python" -m zwmpi.run jobs/quick.toml
	"$(BIN)/python" -m analysis.fss results/quick.nc

test: install
	"$(BIN)/python" -m pytest -q --ignore tests/mpi_tests
	"$(BIN)/mpirun" -n 3 "$(BIN)/python" -m pytest -q -p no:cacheprovider --with-mpi tests/mpi_tests

lint: install
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/cython-lint" cython_src
	"$(BIN)/mypy"

clean:
	rm -rf build dist zwmpi/_kernels/*.so zwmpi/_kernels/sources.sha256 "$(INSTALLED)"
