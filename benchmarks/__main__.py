"""`make bench`: runs every module here that has a `main`, or those whose names start with an argument."""

import sys
from importlib import import_module
from pathlib import Path

import cv2

cv2.setNumThreads(1)
for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
    if path.stem.startswith(tuple(sys.argv[1:]) or ""):
        module = import_module(f"benchmarks.{path.stem}")
        if hasattr(module, "main"):
            module.main()
