SHELL := bash
IN_ENV := . tools/env.sh &&
# One worker more than two cores, since the nodes' tests mostly wait.
PYTEST := $(IN_ENV) python -m pytest --numprocesses 3 --dist loadfile

.PHONY: demo sim arm test test-slow test-all test-install lint bench studies soak mutants setup clean

demo: setup
	$(IN_ENV) python tools/simulate.py demo $(ARGS)

sim: setup
	$(IN_ENV) python tools/simulate.py sim $(ARGS)

arm: setup
	$(IN_ENV) python tools/simulate.py arm $(ARGS)

test: setup
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: setup
	$(PYTEST) -m slow $(ARGS)

test-all: setup
	$(PYTEST) $(ARGS)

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
