"""The bridge and the video as processes. With UVMS_SITL set, the bridge also meets the real autopilot."""

import math
import statistics
import time
from contextlib import closing

import pytest
from nodes.test_supervisor_node import PATIENT

from tools.ardusub_sitl import PROGRAM, sitl
from uvms_vision.messages.target import header_fields, nanoseconds
from uvms_vision.mission.state import Cause

SLOWED = {f"timeout.{name}": 60.0 for name in ("station", "autopilot", "heartbeat")}
"""So that a busy machine passes. test/ardusub has the defaults."""


@pytest.fixture(params=["stand-in", *["sitl"] * bool(PROGRAM)])
def pilot(request):
    pytest.importorskip("pymavlink")
    from tools.ardusub_pilot import Pilot
    from tools.ardusub_stand_in import StandIn

    start = sitl if request.param == "sitl" else lambda port: closing(StandIn(port))
    with closing(Pilot()) as pilot, start(pilot.autopilot_port):
        pilot.stream("RC_CHANNELS", 50)
        yield pilot


def pulses(pilot):
    """Ahead, right, up and clockwise, as the autopilot has mostly had them of late."""
    recent = [said for _, said in list(pilot.heard["RC_CHANNELS"])[-15:]]
    return [statistics.median(getattr(one, f"chan{n}_raw") - 1500 for one in recent) for n in (5, 6, 3, 4)]


def is_neutral(pilot):
    return max(map(abs, pulses(pilot))) < 10


def notices(pilot):
    return "".join(said.text for said in list(pilot.from_bridge) if said.get_type() == "STATUSTEXT")


def test_a_hand_over_is_refused_with_reasons_then_flown_and_ended_by_the_stick(ros, pilot):
    from tools.ardusub_pilot import ALT_HOLD, AT_REST
    from uvms_vision import msg

    ros.start("supervisor", {"rig": "bluerov2", **PATIENT, "timeout.bridge": 600.0, "require_bridge": True})
    options = {"connection": pilot.connection, "station.hand_over_button": 15, "timeout.command": 60.0}
    bridge = ros.start("ardusub", {"rig": "bluerov2", **SLOWED, **options})
    states, send = (
        ros.collect(msg.MissionState, "mission/state"),
        ros.sender(msg.TargetRange, "target/range", listeners=2),
    )
    stamps = iter(range(time.time_ns(), 2**63, 10**8))

    def frame():
        place = {"position": {"y": 1.2, "z": 1.6}, "ray_direction": {"y": 0.6, "z": 0.8}, "range": 2.0}
        send({"header": header_fields(next(stamps)), "target_id": 1, "status": 1, **place})

    def press():
        frame()
        pilot.buttons ^= 1 << 15

    def fly():
        ros.until(lambda: states[-1].autonomous, press)
        pilot.buttons = 0
        ros.until(lambda: pulses(pilot)[0] > 25, frame)

    ros.until(lambda: states)
    ros.until(lambda: "refused: the vehicle is disarmed" in notices(pilot), press)
    pilot.arm()
    ros.until(lambda: "is in MANUAL" in states[-1].hand_over_refusal, frame)
    pilot.set("FS_GCS_ENABLE", 0)
    pilot.set_mode(ALT_HOLD)
    ros.until(lambda: "FS_GCS_ENABLE is switched off" in states[-1].hand_over_refusal, frame)
    pilot.set("FS_GCS_ENABLE", 2)
    fly()

    pilot.sticks = (-600, 0, 500, 0)
    ros.until(lambda: states[-1].cause == Cause.STICK_MOVED and pulses(pilot)[0] == -120, frame)
    ros.until(lambda: "you have control; the pilot moved a stick" in notices(pilot))
    pilot.sticks = AT_REST
    fly()

    bridge.kill()
    ros.until(lambda: is_neutral(pilot))
    pilot.sticks = (-600, 0, 500, 0)
    ros.until(lambda: pulses(pilot)[0] == -120)


@pytest.mark.slow
def test_cmd_vel_and_the_tilt_are_obeyed_until_silence_and_a_lost_station_is_not_hidden(ros, pilot):
    from geometry_msgs.msg import PointStamped, Twist
    from sensor_msgs.msg import Imu, JointState

    from tools.ardusub_pilot import ALT_HOLD
    from uvms_vision import msg

    ros.start(
        "ardusub", {"rig": "bluerov2", "connection": pilot.connection, **SLOWED, "timeout.command": 1.0}
    )
    joints, imus = ros.collect(JointState, "joint_states"), ros.collect(Imu, "imu")
    depths = ros.collect(PointStamped, "depth")
    drive, tell = ros.sender(Twist, "cmd_vel"), ros.sender(msg.MissionState, "mission/state")
    pilot.set_mode(ALT_HOLD)
    pilot.arm()

    def command():
        drive({"linear": {"x": 0.2, "y": 0.2, "z": -0.1}, "angular": {"z": 0.1}})
        tell({"operator_present": True, "tilt_rate": -0.3})

    def is_driven():
        ahead, right, up, clockwise = pulses(pilot)
        return ahead > 20 and right < -20 and up < -50 and clockwise < -20

    ros.until(lambda: joints and depths)
    ros.until(lambda: imus and abs(imus[-1].orientation.w) > 0.99)  # It faces east.
    assert abs(depths[-1].point.z) < 1
    ros.until(lambda: is_driven() and joints[-1].position[0] < -math.radians(20), command)
    ros.until(lambda: is_neutral(pilot))
    ros.until(is_driven, command)
    pilot.is_present = False
    ros.until(lambda: not pilot.is_armed, command)


@pytest.mark.slow
def test_a_leak_that_only_warns_ends_the_thrust(ros, pilot):
    from geometry_msgs.msg import Twist

    from tools.ardusub_pilot import ALT_HOLD
    from uvms_vision import msg

    ros.start("ardusub", {"connection": pilot.connection, **SLOWED, "timeout.command": 60.0})
    states, drive = ros.collect(msg.VehicleState, "vehicle/state"), ros.sender(Twist, "cmd_vel")
    pilot.set_mode(ALT_HOLD)
    pilot.arm()
    ros.until(lambda: pulses(pilot)[0] > 25, lambda: drive({"linear": {"x": 0.2}}))
    pilot.set("LEAK1_LOGIC", 1)
    ros.until(lambda: "a leak" in states[-1].reason and is_neutral(pilot))
    assert (pilot.is_armed, states[-1].mode) == (True, "ALT_HOLD")


@pytest.mark.slow
def test_a_box_from_the_station_is_tracked_in_the_vehicles_video(ros):
    pytest.importorskip("pymavlink")
    from sensor_msgs.msg import Image
    from streamed_camera import Camera

    from tools.ardusub_pilot import Pilot

    def said(name):
        return [message for message in list(pilot.from_bridge) if message.get_type() == name]

    with closing(Pilot()) as pilot, closing(Camera("udp", sway=2)) as camera:
        ros.start("video", {"source": camera.address, "delay": 2.0, "width": 160})
        ros.start("tracker")
        ros.start("ardusub", {"connection": pilot.connection})
        images = ros.collect(Image, "left/image_raw", 1)
        ros.until(lambda: images)
        assert (images[0].width, images[0].height) == (160, 120)
        assert time.time_ns() - nanoseconds(images[-1].header.stamp) > 2e9

        def box():
            pilot.command(2005, 0.4, 0.4, 0.6, 0.7, component=105)

        ros.until(lambda: any(ack.result == 0 for ack in said("COMMAND_ACK")), box)
        shown = ros.until(
            lambda: [one for one in said("CAMERA_TRACKING_IMAGE_STATUS") if one.tracking_status == 1]
        )
        assert (shown[0].rec_top_x, shown[0].rec_bottom_y) == pytest.approx((0.4, 0.7), abs=0.05)
        ros.until(
            lambda: not said("CAMERA_TRACKING_IMAGE_STATUS")[-1].tracking_status,
            lambda: pilot.command(2010, component=105),
        )
    ros.diagnosis("video", "nothing arrives")
    ros.diagnosis("ardusub", "the autopilot is not heard")
