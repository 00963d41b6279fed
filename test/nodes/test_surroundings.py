"""A node among other software: a launch that dies, a container, a network, a controller, a camera driver."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from nodes.ports import remove_port

from tools.hosts import Host, Tether
from tools.processes import Nodes, free_port
from uvms_vision.messages.target import header_fields

CONFIG = Path(__file__).parents[2] / "config"

LAUNCH = """
import os, subprocess, sys
os.environ["UVMS_LAUNCH_PID"] = str(os.getpid())
subprocess.run(sys.argv[1:])
"""
FIND_NODE = """
import sys, time, rclpy
rclpy.init()
node, deadline = rclpy.create_node("probe"), time.monotonic() + float(sys.argv[2])
while sys.argv[1] not in node.get_node_names() and time.monotonic() < deadline:
    time.sleep(0.05)
print(sys.argv[1] in node.get_node_names())
"""
LOSES_ITS_PORT = """
import os, sys
from pathlib import Path
sys.path.append({tests!r})
from nodes.ports import remove_port
from uvms_vision.nodes.support.base import run
from uvms_vision.nodes.{module} import {kind}

def make():
    node = {kind}()
    with open("starts", "a") as starts:
        starts.write("+")
    if len(Path("starts").read_text()) <= {times}:
        remove_port(os.getpid())
    return node

sys.exit(run(make))
"""


def start_unlucky(ros, name, times, parameters):
    """A node that loses its port in its first so many starts."""
    tests, kind = str(Path(__file__).parents[1]), f"{name.title()}Node"
    Path("unlucky.py").write_text(LOSES_ITS_PORT.format(tests=tests, module=name, kind=kind, times=times))
    ros.start("unlucky.py", parameters)


@pytest.fixture
def root(rclpy):
    if os.geteuid():
        pytest.skip("namespaces need root")


def test_a_killed_launch_ends_the_supervisor(ros):
    from uvms_vision.msg import MissionState

    states = ros.collect(MissionState, "mission/state")
    node = [sys.executable, "-m", "uvms_vision.nodes.supervisor", "--ros-args", "-p", "rig:=paper_head"]
    command = [sys.executable, "-c", LAUNCH, *node, "-r", f"__ns:={ros.namespace}"]
    with subprocess.Popen(command, start_new_session=True) as launch:
        try:
            ros.until(lambda: states)
            launch.kill()
            ros.until(lambda: states[-1].cause == MissionState.SHUT_DOWN)
            ros.until(lambda: not ros.node.count_publishers(f"{ros.namespace}/cmd_vel"))
        finally:
            os.killpg(launch.pid, signal.SIGKILL)  # The launch is not yet reaped, so the group is still ours.


@pytest.mark.parametrize("name", ["supervisor", "console"])
def test_a_node_whose_port_is_removed_as_it_starts_is_not_left_deaf(ros, monkeypatch, name):
    from rcl_interfaces.srv import ListParameters

    monkeypatch.chdir(ros.folder)
    start_unlucky(ros, name, 1, {"port": free_port()} if name == "console" else {"rig": "paper_head"})
    ros.diagnosis(name, "")
    assert ros.call(ListParameters, f"{name}/list_parameters").result.names
    assert ros.log("unlucky.py").count("lost its shared-memory port") == 1


def test_a_supervisor_whose_port_is_removed_later_signs_off_and_comes_back_still_stopped(ros):
    from std_srvs.srv import Trigger
    from uvms_vision.msg import MissionState

    states = ros.collect(MissionState, "mission/state")
    node = ros.start("supervisor", {"rig": "paper_head", "stop_file": str(ros.folder / "stop")})
    assert ros.call(Trigger, "mission/stop").success
    remove_port(node.pid)
    ros.until(lambda: any(state.cause == MissionState.SHUT_DOWN for state in states))
    ros.until(lambda: states[-1].cause != MissionState.SHUT_DOWN)
    assert states[-1].mode == MissionState.STOPPED
    assert ros.call(Trigger, "mission/stop", insists=True).success
    assert ros.log("supervisor").count("lost its shared-memory port") == 1


def test_a_node_that_always_loses_its_port_says_so_and_stops_trying(ros, monkeypatch):
    monkeypatch.chdir(ros.folder)
    start_unlucky(ros, "head", 99, {"rig": "paper_head"})
    ros.diagnosis("head", "may hear nothing")
    assert Path("starts").read_text() == "+++"


@pytest.mark.usefixtures("root")
def test_a_containers_small_shared_memory_is_named(ros):
    log = ros.folder / "log"
    with Host("192.168.2.1") as host, Nodes() as nodes, log.open("w") as output:
        host.do(subprocess.run, ["mount", "-o", "remount,size=30M", "/dev/shm"], check=True)
        host.do(nodes.start, "compressor", log=output)
        ros.until(lambda: "/dev/shm has under 40 MiB free" in log.read_text())


@pytest.mark.usefixtures("root")
@pytest.mark.slow
def test_the_localhost_profile_keeps_a_desk_from_a_vehicle():
    """Even from one that has the desk as a static peer; and with discovery left open, as it is on Humble."""

    def network(profile, reach="SUBNET", peers=""):
        dds = "FASTRTPS" if "FASTRTPS_DEFAULT_PROFILES_FILE" in os.environ else "FASTDDS"
        ours = {"ROS_AUTOMATIC_DISCOVERY_RANGE": reach, "ROS_LOCALHOST_ONLY": "0", "ROS_STATIC_PEERS": peers}
        return {**os.environ, **ours, f"{dds}_DEFAULT_PROFILES_FILE": str(CONFIG / profile)}

    def sees(node, seconds, environment):
        command = [sys.executable, "-c", FIND_NODE, node, str(seconds)]
        return desk.do(subprocess.check_output, command, env=environment, text=True) == "True\n"

    with (
        Host("192.168.2.2") as vehicle,
        Host("192.168.2.1") as desk,
        Tether(vehicle, desk, 0, 0),
        Nodes() as on,
    ):
        calling = network("fastdds.xml", peers="192.168.2.1")
        vehicle.do(on.start, "supervisor", {"rig": "paper_head"}, environment=calling)
        assert sees("supervisor", 60, network("fastdds.xml", "LOCALHOST"))
        for reach in ("SUBNET", "LOCALHOST"):
            assert not sees("supervisor", 5, network("localhost_fastdds.xml", reach))
        desk.do(on.start, "compressor", environment=network("localhost_fastdds.xml"))
        assert sees("compressor", 60, network("localhost_fastdds.xml"))


def test_the_head_warns_while_nothing_listens_for_its_type(ros):
    from diagnostic_msgs.msg import DiagnosticArray
    from trajectory_msgs.msg import JointTrajectory

    ros.start("head", {"rig": "paper_head", "head_command": "trajectory"})
    ros.diagnosis("head", f"nothing listens for a JointTrajectory on {ros.namespace}/head/commands")
    ros.collect(JointTrajectory, "head/commands")
    arrays, name = ros.collect(DiagnosticArray, "/diagnostics"), f"{ros.namespace}/head"
    ros.until(
        lambda: any(s.name == name and "listens" not in s.message for array in arrays for s in array.status)
    )


@pytest.mark.slow
def test_a_camera_that_stamps_early_is_named_though_its_frames_pair(ros):
    from sensor_msgs.msg import Image

    from uvms_vision.nodes.support.message_builder import image_message

    ros.start("tracker", {"sync.max_skew": 0.05, "rig": "flat_stereo"})
    senders = {eye: ros.sender(Image, f"{eye}/image_raw") for eye in ("left", "right")}

    def expose():
        now_ns = time.time_ns()
        for eye, early_ns in [("left", 0), ("right", 200_000_000)]:
            header = header_fields(now_ns - early_ns, eye)
            senders[eye](image_message(np.full((48, 64, 3), 99, np.uint8), header))

    ros.diagnosis("tracker", "the right camera's delay is 0.2", expose)
