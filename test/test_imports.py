"""Imports point one way, and only nodes know of ROS."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "uvms_vision"
MODULES = sorted(PACKAGE.rglob("*.py"))

LAYERS = [
    "msg srv arrays errors version",
    "__init__ settings",
    "optics imaging",
    "rig flow",
    "ranging tracking markers ptv detection",
    "stereo head mission calibration",
    "messages ardusub",
    "io console",
    "pipeline reports",
    "sim replay",
    "nodes cli",
    "__main__",
]
"""Each imports only from those before it, so there can be no cycle."""
LAYER = {name: index for index, names in enumerate(LAYERS) for name in names.split()}


def package_of(module):
    return module.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_by(module):
    for node in ast.walk(ast.parse(module.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def ours(module):
    return [name[1:] for name in imported_by(module) if name[0] == "uvms_vision" and name[1:]]


def test_a_package_imports_only_from_lower_layers():
    wrong = [
        f"{module.relative_to(PACKAGE)} imports {'.'.join(name)}"
        for module in MODULES
        for name in ours(module)
        if name[0] != package_of(module) and LAYER[name[0]] >= LAYER[package_of(module)]
    ]
    assert not wrong


def test_only_nodes_import_ros():
    users = {
        package_of(module)
        for module in MODULES
        for name in imported_by(module)
        if name[0] == "rclpy" or {"msg", "srv"} & set(name[1:2])
    }
    assert users == {"nodes"}


def test_only_the_pipeline_wires_the_loop():
    parts = {"PointTracker", "SelfCalibration", "measure", "GazeController", "StallWatch", "OperatorLink"}
    callers = {
        package_of(module)
        for module in MODULES
        for node in ast.walk(ast.parse(module.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in parts
    }
    assert callers == {"pipeline"}


def test_a_folder_can_be_taken_in_at_a_glance():
    counts = Counter(module.parent for module in MODULES if module.name != "__init__.py")
    assert counts[PACKAGE] <= 8
    assert max(counts.values()) <= 18


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("uvms_vision.tracking", ("numba", "matplotlib")),
        ("uvms_vision.io, uvms_vision.cli.track", ("rosbags", "mcap", "aiohttp", "dask", "matplotlib")),
        ("uvms_vision.pipeline.supervision", ("uvms_vision.tracking",)),
    ],
)
def test_optional_and_slow_libraries_load_only_when_used(module, unwanted):
    program = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert not set(unwanted) & set(loaded.stdout.split())
