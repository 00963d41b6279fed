"""The worked example: alone, and with the simulator, the surface node and the supervisor."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from uvms_vision.messages.target import header_fields, transform_fields, vector_from
from uvms_vision.mission.state import Mode
from uvms_vision.optics.geometry import make_pose

ROOT = Path(__file__).parents[2]


@pytest.mark.ros
@pytest.mark.slow
def test_the_tool_lands_on_the_starfish_and_the_example_reports_done(rclpy, tmp_path):
    options = ["simulator:start_range:=0.55", "simulator:fish.every:=0.0", f"demo:picture:={tmp_path}/a.png"]
    options += ["supervisor:approach.square.max_look_down:=0.75", "supervisor:approach.ready_time:=0.3"]
    command = [sys.executable, ROOT / "tools" / "simulate.py", "arm"]
    run = subprocess.run(
        [*command, *(word for option in options for word in ("-p", option))],
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Traceback" not in run.stderr
    assert float(re.search(r"The tool landed (\S+) cm", run.stdout)[1]) < 3


def test_the_example_lets_go_when_ready_ends_or_the_supervisor_falls_silent(ros, monkeypatch):
    from geometry_msgs.msg import PointStamped
    from std_msgs.msg import Bool
    from tf2_msgs.msg import TFMessage

    from uvms_vision import msg

    monkeypatch.chdir(ROOT / "examples")
    ros.start("reach.py")
    goals, grips = ros.collect(PointStamped, "tool/goal"), ros.collect(Bool, "tool/grip")
    tf, tip = ros.sender(TFMessage, "/tf"), ros.sender(PointStamped, "tool/tip")
    state = ros.sender(msg.MissionState, "mission/state")
    pose, stamps = make_pose(np.diag([1, -1, -1]), (0.0, 0.0, 0.5)), iter(range(10**8, 10**12, 10**8))

    def frame(mode):
        """The frames' stamps go by tenths of a second, however slow the machine is."""
        stamp_ns, now = next(stamps), ros.node.get_clock().now().nanoseconds
        later = header_fields(stamp_ns)["stamp"]
        tf({"transforms": [transform_fields(stamp_ns + 10**8, "rig_optical_frame", "panel", pose)]})
        tip(goals[-1] if goals else {})
        state({"header": header_fields(now), "mode": int(mode), "marker": "panel", "range_stamp": later})

    def has_withdrawn():
        return not grips[-1].data and goals[-1].point.z < 0.1

    for ending in (lambda: frame(Mode.COASTING), None):
        ros.until(lambda: grips and grips[-1].data, lambda: frame(Mode.READY))
        assert any(vector_from(goal.point) == pytest.approx([0, 0, 0.42]) for goal in goals)
        ros.until(has_withdrawn, ending)
