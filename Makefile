SHELL := bash
IN_ENV := . tools/env.sh &&
PYTEST := $(IN_ENV) python -m pytest --dist loadfile

.PHONY: demo sim arm test test-slow test-all test-install lint bench studies soak mutants setup clean

demo: setup
	$(IN_ENV) python tools/simulate.py demo $(ARGS)

sim: setup
	$(IN_ENV) python tools/simulate.py sim $(ARGS)

arm: setup
	$(IN_ENV) python tools/simulate.py arm $(ARGS)

# A worker more than two cores, since these nodes' tests mostly wait. The slow ones' dives would starve.
test: setup
	$(PYTEST) --numprocesses 3 -m "not slow" $(ARGS)

test-slow: setup
	$(PYTEST) --numprocesses 2 -m slow $(ARGS)

test-all: setup
	$(PYTEST) --numprocesses 2 $(ARGS)

test-install: setup
	$(IN_ENV) tools/test_install.sh

lint: setup
	$(IN_ENV) ruff check . && ruff format --check . && mypy

bench: setup
	$(IN_ENV) OPENBLAS_NUM_THREADS=1 python -m benchmarks $(ARGS)

studies: setup
	$(IN_ENV) OPENBLAS_NUM_THREADS=1 python -m benchmarks --studies $(ARGS)

soak: setup
	$(IN_ENV) OPENBLAS_NUM_THREADS=1 python -m benchmarks.soak $(ARGS)

mutants: setup
	$(IN_ENV) OPENBLAS_NUM_THREADS=1 tools/mutants.sh $(ARGS)

setup:
	@tools/setup.sh

clean:
	rm -rf .venv .venv-* *.egg-info
