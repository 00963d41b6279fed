"""The programs as colcon installed them, with the checkout out of reach."""

import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from replay.dives import messages, write_bag

ROOT = Path(__file__).parents[2]
LAUNCHED = {
    node.get("exec")
    for file in ROOT.glob("launch/*.xml")
    for node in ElementTree.parse(file).iterfind(".//node[@pkg='uvms_vision']")
}


@pytest.fixture
def installed(rclpy, tmp_path):
    from ament_index_python import get_package_prefix

    paths = [path for path in os.environ["PYTHONPATH"].split(os.pathsep) if Path(path).resolve() != ROOT]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}

    def run(program, *words):
        command = [Path(get_package_prefix("uvms_vision"), program), *words]
        return subprocess.run(
            command, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=120
        )

    return run


@pytest.mark.parametrize("node", sorted(LAUNCHED))
@pytest.mark.slow
def test_each_launched_node_starts_and_names_a_bad_parameter(installed, node):
    name = {"demo": "seconds", "finder": "eye", "flow": "eye", "video": "source"}.get(node, "rig")
    done = installed(f"lib/uvms_vision/{node}", "--ros-args", "-p", f"{name}:=nonsense")
    assert done.returncode == 2
    assert done.stderr.startswith("error: ")
    assert "nonsense" in done.stderr


def test_the_command_finds_the_shipped_rigs(installed):
    assert "head_tilt_joint" in installed("bin/uvms-vision", "urdf", "paper_head").stdout


def test_the_command_can_start_worker_processes(installed, tmp_path):
    for name in ("one", "two"):
        write_bag(tmp_path / "cruise" / name, messages())
    done = installed("bin/uvms-vision", "replay", "cruise", "--out", "results", "--no-video", "--jobs", "2")
    assert "2 replayed" in done.stdout, done.stderr
