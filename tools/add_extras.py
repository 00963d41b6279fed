"""Adds extras' libraries to this virtual environment, and leaves the NumPy and OpenCV that it sees alone.

    python tools/add_extras.py find bags

ROS 2 was built against the system's NumPy and OpenCV, and `pip install '.[find]'` would replace both.
"""

from __future__ import annotations

import re
import subprocess
import sys
from ast import literal_eval
from pathlib import Path

import numpy

_PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


def extras() -> dict[str, list[str]]:
    """Python 3.10 reads no TOML, and each of these lists is one line that is Python too."""
    section = _PROJECT.read_text().partition("[project.optional-dependencies]")[2].partition("\n[")[0]
    lists = {
        name: literal_eval(values) for name, values in re.findall(r"^(\w+) = (.*)", section, re.MULTILINE)
    }
    parts = lists["all"][0].partition("[")[2].rstrip("]").split(",")
    return {**lists, "all": [requirement for part in parts for requirement in lists[part]]}


def main(names: list[str]) -> int | str:
    known = extras()
    if not names or set(names) - known.keys():
        return f"error: name one or more of {', '.join(known)}"
    if sys.prefix == sys.base_prefix:
        return "error: first run 'python3 -m venv --system-site-packages ~/uvms && . ~/uvms/bin/activate'"
    wanted = [requirement for name in names for requirement in known[name]]
    return subprocess.call([sys.executable, "-m", "pip", "install", f"numpy=={numpy.__version__}", *wanted])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
