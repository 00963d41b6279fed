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


def test_the_two_tether_profiles_differ_only_in_the_name_that_fast_dds_changed():
    old, new = ((ROOT / "config" / f"tether_{dds}.xml").read_text() for dds in ("fastrtps", "fastdds"))
    assert old.replace("heartbeatPeriod", "heartbeat_period") == new


def test_every_node_on_the_vehicle_is_started_again_if_it_dies():
    nodes = launch("vehicle").findall("group/node[@pkg='uvms_vision']")
    assert {node.get("respawn") for node in nodes} == {"$(var respawn)"}


def test_a_replay_never_writes_cmd_vel():
    assert launch("replay").find("include/arg[@name='supervisor']").get("value") == "false"
