"""What the launch files start. ROS 2's wheels have no `ros2 launch`, so they are read as XML."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[2]


def launch(name):
    return ElementTree.parse(ROOT / "launch" / f"{name}.launch.xml")


@pytest.mark.parametrize("node", ["supervisor", "console", "markers", "flow", "current"])
def test_each_optional_node_is_behind_an_argument_of_its_name(node):
    vehicle = launch("vehicle")
    assert vehicle.find(f"arg[@name='{node}']").get("default") == (
        "true" if node == "supervisor" else "false"
    )
    assert vehicle.find(f"group/node[@exec='{node}']").get("if") == f"$(var {node})"
    assert "\ndef main(" in (ROOT / "uvms_vision" / "nodes" / f"{node}.py").read_text()


def test_a_replay_never_writes_cmd_vel():
    assert launch("replay").find("include/arg[@name='supervisor']").get("value") == "false"
