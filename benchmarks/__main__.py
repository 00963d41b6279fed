"""Prints the README's figures, or runs studies: a study is any module here that has a `main`."""

import argparse
from importlib import import_module
from pathlib import Path

from uvms_vision.pipeline.process_setup import tune_process

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help="run the studies whose names start with this")
parser.add_argument("--studies", action="store_true", help="run every study, unless some are named")
arguments = parser.parse_args()

stems = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
for name in arguments.names:
    if not any(stem.startswith(name) for stem in stems):
        topics = ", ".join(sorted({stem.split("_")[0] for stem in stems}))
        parser.error(f"nothing here starts with {name!r}; there are {topics}")

tune_process()
if arguments.names or arguments.studies:
    for stem in stems:
        if stem.startswith(tuple(arguments.names) or ""):
            module = import_module(f"benchmarks.{stem}")
            if hasattr(module, "main"):
                module.main()
else:
    import_module("benchmarks.headlines").print_headlines()
