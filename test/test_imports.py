"""Imports point one way, and only nodes know of ROS."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "uvms_vision"
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))

BASICS, OPTICS, ALGORITHMS, SERVICES, PROGRAMS = range(5)
LAYERS = {
    **dict.fromkeys(["__init__", "arrays", "errors", "frames", "settings", "tuning", "version"], BASICS),
    "optics": OPTICS,
    **dict.fromkeys(["console", "io", "pipeline", "reports", "replay", "sim"], SERVICES),
    **dict.fromkeys(["__main__", "cli", "nodes", "msg", "srv"], PROGRAMS),
}


def layer(part):
    return LAYERS.get(part.removesuffix(".py"), ALGORITHMS)


def imported_by(module):
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def test_no_module_imports_from_a_layer_above_it():
    upward = [
        f"{module} imports {'.'.join(name)}"
        for module in MODULES
        for name in imported_by(module)
        if name[0] == "uvms_vision" and len(name) > 1 and layer(name[1]) > layer(module.parts[0])
    ]
    assert not upward


def test_only_nodes_import_ros():
    users = {
        module.parts[0]
        for module in MODULES
        for name in imported_by(module)
        if name[0] == "rclpy" or {"msg", "srv"} & set(name[1:2])
    }
    assert users == {"nodes"}


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("uvms_vision.tracking", ("numba", "matplotlib")),
        ("uvms_vision.io, uvms_vision.cli.track", ("rosbags", "mcap", "aiohttp", "dask", "matplotlib")),
    ],
)
def test_optional_and_slow_libraries_load_only_when_used(module, unwanted):
    program = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert not set(unwanted) & set(loaded.stdout.split())
