SHELL := bash
IN_ENV := . tools/env.sh &&

.PHONY: demo sim test lint bench setup clean

demo: setup
	$(IN_ENV) python tools/simulate.py demo $(ARGS)

sim: setup
	$(IN_ENV) python tools/simulate.py sim $(ARGS)

test: setup
	$(IN_ENV) python -m pytest $(ARGS)

lint: setup
	$(IN_ENV) ruff check . && ruff format --check . && mypy

bench: setup
	$(IN_ENV) OPENBLAS_NUM_THREADS=1 python -m benchmarks $(ARGS)

setup:
	@tools/setup.sh

clean:
	rm -rf .venv *.egg-info
