"""What real nodes do when the user has said nothing, or has made a slip."""

import math
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from nodes.test_finder_node import detections
from nodes.test_overrides import parameter_file
from nodes.test_supervisor_node import Vehicle
from transforms3d.euler import euler2mat, euler2quat

from uvms_vision.errors import InputError
from uvms_vision.messages.detections import candidates_from
from uvms_vision.messages.target import header_fields, time_fields, transform_fields
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import Cause, Mode
from uvms_vision.nodes.support.spelling import check_sections, intended_name, names_of_all_nodes
from uvms_vision.optics.geometry import make_pose

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("approach.min_rnage", "approach.min_range"),
        ("aproach.min_range", "approach.min_range"),
        ("min_range", "approach.min_range"),
        ("trust.min_range", "approach.min_range"),
        ("approach.minimum_range", "approach.min_range"),
        ("requre_bridge", "require_bridge"),
        ("timeout.command", ""),
        ("robot_description", ""),
    ],
)
def test_a_near_miss_is_told_from_another_nodes_parameter(name, meant):
    assert intended_name(name, MissionSettings().rules()) == meant


def test_every_parameter_in_the_reference_is_known_to_be_some_nodes():
    tables = (ROOT / "docs" / "reference.md").read_text().split("| Parameter |")[1:]
    listed = {name for table in tables for name in re.findall(r"^\| `(.*?)`", table.split("\n\n")[0], re.M)}
    assert len(listed) > 100
    assert listed <= names_of_all_nodes()


@pytest.mark.parametrize(
    ("sections", "namespace", "cause"),
    [
        (["/**/supervisr"], "/", "did you mean supervisor"),
        (["supervisor"], "/rov", r"write /\*\*/supervisor"),
        (["supervisor"], "/", ""),
        (["supervisor", "/rov/supervisor"], "/rov", ""),
        (["/**/supervisor_2", "/**/tracker", "/**"], "/rov", ""),
    ],
)
def test_a_section_that_would_not_reach_its_node_is_refused(tmp_path, sections, namespace, cause):
    (path := tmp_path / "mine.yaml").write_text(
        "".join(f"{one}: {{ros__parameters: {{a: 1}}}}\n" for one in sections)
    )
    try:
        refusal = check_sections(["--params-file", str(path)], namespace, "supervisor") or ""
    except InputError as error:
        refusal = str(error)
    assert re.search(cause or "^$", refusal)


def test_a_mistyped_parameter_ends_the_node_in_one_line(ros):
    assert ros.start("supervisor", {"approach.min_rnage": 0.4}).wait(60) == 2
    assert (
        ros.log("supervisor")
        == "error: parameter approach.min_rnage: unknown; did you mean 'approach.min_range'?\n"
    )


def test_a_users_file_goes_on_top_of_the_shipped_one(ros):
    from rcl_interfaces.srv import GetParameters

    arguments = ["-p", f"launch.defaults:={ROOT / 'config' / 'bluerov2.yaml'}"]
    ros.start("supervisor", arguments=arguments + parameter_file(ros, "/**", {"approach.stand_off": 1.0}))
    names = ["require_bridge", "approach.min_range", "approach.stand_off"]
    bridge, *ranges = ros.call(GetParameters, "supervisor/get_parameters", names=names).values
    assert (bridge.bool_value, [one.double_value for one in ranges]) == (True, [0.4, 1.0])
    assert "WARN" not in ros.log("supervisor")


def test_a_stop_outlives_a_supervisor_that_was_given_no_file(ros):
    vehicle = Vehicle(ros)
    assert vehicle.order("stop").success
    vehicle.process.send_signal(signal.SIGINT)
    vehicle.assert_halts(Cause.SHUT_DOWN)
    ros.start("supervisor")
    assert vehicle.state(lambda state: state.cause != Cause.SHUT_DOWN).mode == Mode.STOPPED


def test_the_consoles_token_is_no_parameter(ros, tmp_path):
    from rcl_interfaces.srv import GetParameters, ListParameters

    (tmp_path / "token").write_text(secret := "a-token-for-the-tests")
    ros.start("console", {"port": 0, "token_file": str(tmp_path / "token"), "token": secret})
    names = ros.call(ListParameters, "console/list_parameters").result.names
    assert secret not in {
        one.string_value for one in ros.call(GetParameters, "console/get_parameters", names=names).values
    }
    assert ("use token_file" in ros.log("console"), secret in ros.log("console")) == (True, False)


@pytest.mark.slow
def test_an_imus_mounting_comes_from_tf(ros):
    from sensor_msgs.msg import Imu
    from tf2_msgs.msg import TFMessage

    from uvms_vision.nodes.support.rig_input import LATCHED

    vehicle, send = Vehicle(ros, **{"trust.max_attitude_age": 600.0}), ros.sender(Imu, "imu")
    upside_down = dict(zip("wxyz", euler2quat(math.pi, 0, 0), strict=True))

    def frame(name):
        return lambda: (
            send({"header": header_fields(vehicle.stamp_ns, name), "orientation": upside_down}),
            vehicle.frame(),
        )

    name = f"imu{ros.namespace}"
    vehicle.state(lambda state: "upside down" in state.hand_over_refusal, frame("base_link"))
    ros.diagnosis("supervisor", f"/tf_static does not join {name} to base_link", frame(name))
    mounting = transform_fields(0, "base_link", name, make_pose(euler2mat(math.pi, 0, 0)))
    ros.sender(TFMessage, "/tf_static", LATCHED)({"transforms": [mounting]})
    vehicle.state(lambda state: not state.hand_over_refusal, frame(name))


@pytest.mark.slow
def test_simulated_watchdogs_wait_with_the_simulators_clock(ros):
    from rosgraph_msgs.msg import Clock

    limits = {
        "simulated_watchdogs": True,
        "use_sim_time": True,
        "timeout.range": 0.4,
        "trust.max_age": 3600.0,
    }
    vehicle = Vehicle(ros, ["-r", "/clock:=clock"], **limits, **{"timeout.operator": 0.35})
    tick, start_ns = ros.sender(Clock, "clock"), vehicle.stamp_ns
    ros.until(lambda: vehicle.states[-1].header.stamp.sec, lambda: tick({"clock": time_fields(start_ns)}))
    vehicle.fly()
    end = time.monotonic() + 1
    ros.until(lambda: time.monotonic() > end)
    assert vehicle.states[-1].autonomous
    vehicle.state(
        lambda state: state.cause == Cause.OPERATOR_SILENT,
        lambda: tick({"clock": time_fields(start_ns + 10**9)}),
    )


def test_too_many_detections_are_refused_before_they_are_unpacked(ros):
    from vision_msgs.msg import Detection2DArray

    ros.start("console", {"port": 0})
    send = ros.sender(Detection2DArray, "detections")
    ros.diagnosis("console", "send the best 200", lambda: send(detections(1, *[(9.0, 9.0, 9.0, 1.0)] * 700)))


@pytest.mark.usefixtures("rclpy")
def test_one_bad_detection_costs_no_other():
    from vision_msgs.msg import Detection2DArray

    from uvms_vision.nodes.support.message_builder import build

    message = build(Detection2DArray, detections(1, (np.nan, 9.0, 9.0, 1.0), (9.0, 9.0, 9.0, 0.7)))
    assert [one.score for one in candidates_from(message)] == [0.7]


def test_the_simulator_is_refused_on_the_network_in_domain_0(monkeypatch):
    """No node is started, since it would be on the network."""
    from uvms_vision.nodes.support.surroundings import check_private_domain

    monkeypatch.delenv("ROS_LOCALHOST_ONLY", raising=False)
    for domain, discovery in (("7", "SUBNET"), ("0", "LOCALHOST"), ("", "SUBNET")):
        monkeypatch.setenv("ROS_DOMAIN_ID", domain)
        monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", discovery)
        if domain:
            check_private_domain()
    with pytest.raises(InputError, match="domain 0"):
        check_private_domain()
