"""The supervisor alone, through topics and services, as another console would use it."""

import math
import signal
import time

import pytest
from nodes.tank import freezing

from uvms_vision.io import read_rig
from uvms_vision.messages.target import header_fields, joint_state_fields
from uvms_vision.mission.state import Cause, Mode

PATIENT = {
    **{f"timeout.{name}": 600.0 for name in ("operator", "range", "joints")},
    "trust.max_age": 600.0,
    "progress.max_blind_travel": 100.0,
    "progress.patience": 600.0,
}
"""Watchdogs that neither a busy machine nor a still scene trips. The bench measures the defaults."""


class Vehicle:
    """Everything round the supervisor."""

    def __init__(self, ros, arguments=(), **parameters):
        from geometry_msgs.msg import Twist, TwistStamped
        from sensor_msgs.msg import JointState, Joy
        from std_msgs.msg import Empty

        from uvms_vision import msg

        self.ros, self.stamp_ns = ros, time.time_ns()
        self.process = ros.start("supervisor", {"rig": "paper_head", **PATIENT, **parameters}, arguments)
        self.commands = ros.collect(TwistStamped if parameters.get("stamped_cmd_vel") else Twist, "cmd_vel")
        self.states = ros.collect(msg.MissionState, "mission/state")
        self.drive, self.aim = (ros.sender(Twist, f"operator/{name}") for name in ("cmd_vel", "head_vel"))
        self.joy, self.heartbeat = ros.sender(Joy, "joy"), ros.sender(Empty, "operator/heartbeat")
        self.range, self.joints = (
            ros.sender(msg.TargetRange, "target/range"),
            ros.sender(JointState, "joint_states"),
        )
        self.markers = ros.sender(msg.MarkerArray, "markers")
        self.names = read_rig("paper_head").head.names
        ros.until(lambda: self.commands and self.states)

    def frame(self):
        self.stamp_ns += 100_000_000
        self.heartbeat({})
        self.joints(joint_state_fields(self.stamp_ns, self.names, [0.0] * 4))
        header, position = header_fields(self.stamp_ns), {"y": 1.2, "z": 1.6}
        self.range({"header": header, "target_id": 1, "status": 1, "position": position, "range": 2.0})
        pose = {"pose": {"position": {"x": -1.0, "z": 1.0}}}
        self.markers({"header": header, "markers": [{"name": "panel", "status": 1, "pose": pose}]})

    def state(self, wanted, meanwhile=None):
        self.states.clear()
        return self.ros.until(lambda: next(filter(wanted, self.states), None), meanwhile)

    def order(self, name):
        from std_srvs.srv import Trigger

        return self.ros.call(Trigger, f"mission/{name}")

    def fly(self):
        """As a pilot would: a take-back that a console is still repeating overrules a hand-over."""

        def has_left():
            self.state(lambda state: state.autonomous or not state.hand_over_refusal, self.frame)
            self.order("hand_over")
            state = self.state(lambda state: not state.autonomous or state.command.linear.x > 0, self.frame)
            return self.states[-1].autonomous and state.autonomous

        self.ros.until(has_left)
        self.ros.until(lambda: self.commands[-1].linear.x > 0)

    def assert_halts(self, cause):
        self.ros.until(lambda: self.states and self.states[-1].cause == cause)
        self.ros.until(lambda: self.commands[-1] == type(self.commands[-1])())
        assert not self.states[-1].autonomous


def test_the_whole_handoff_through_topics_and_services(ros):
    vehicle = Vehicle(ros)
    assert vehicle.states[0].mode == Mode.TELEOPERATION
    refused = vehicle.order("hand_over")
    assert (refused.success, refused.message) == (False, "no fresh reading of the head's joints")

    vehicle.fly()
    ros.diagnosis("supervisor", "not finite", lambda: vehicle.drive({"linear": {"x": math.nan}}))
    assert vehicle.states[-1].autonomous
    twist = {"linear": {"y": -0.25}, "angular": {"x": 0.125}}
    ros.until(lambda: vehicle.commands[-1].linear.y == -0.25, lambda: vehicle.drive(twist))
    assert (vehicle.commands[-1].linear.x, vehicle.commands[-1].angular.x) == (0.0, 0.125)

    assert vehicle.order("stop").success
    vehicle.assert_halts(Cause.EMERGENCY_STOP)
    assert vehicle.order("clear_stop").message == "a stick is off centre"
    ros.until(lambda: vehicle.order("clear_stop").success, lambda: vehicle.drive({}))

    aimed = vehicle.state(
        lambda state: state.tilt_rate, lambda: vehicle.aim({"angular": {"y": 0.5, "z": 0.25}})
    )
    assert (aimed.tilt_rate, aimed.pan_rate) == (-0.5, -0.25)
    vehicle.state(lambda state: not state.tilt_rate, lambda: vehicle.aim({}))

    vehicle.fly()
    vehicle.process.send_signal(signal.SIGINT)
    vehicle.assert_halts(Cause.SHUT_DOWN)
    assert vehicle.process.wait(60) == 0


def test_done_names_the_target_ends_autonomy_and_releases_it(ros):
    from uvms_vision import msg

    selections = ros.collect(msg.Selection, "target/selection")
    vehicle = Vehicle(ros)
    assert vehicle.order("done").message == "there is no target"
    vehicle.fly()
    assert vehicle.order("done").success
    vehicle.assert_halts(Cause.DONE)
    assert vehicle.states[-1].target_id == 1
    assert ros.until(lambda: selections)[0].release


def test_a_joystick_and_a_marker(ros):
    from uvms_vision.srv import SelectMarker

    vehicle = Vehicle(ros)

    def pad(*down, forward=0.0):
        return lambda: vehicle.joy(
            {"axes": [0.0, forward], "buttons": [int(index in down) for index in range(8)]}
        )

    vehicle.state(lambda state: state.command.linear.x == 0.4, pad(4, forward=1.0))
    vehicle.state(lambda state: state.command.linear.x == 0.0, pad(forward=1.0))
    vehicle.state(lambda state: not state.hand_over_refusal, lambda: (pad()(), vehicle.frame()))
    vehicle.state(lambda state: state.autonomous, pad(0))

    assert "no marker named" in ros.call(SelectMarker, "mission/select_marker", name="valve").message
    ros.until(lambda: ros.call(SelectMarker, "mission/select_marker", name="panel").success, vehicle.frame)
    vehicle.assert_halts(Cause.TARGET_CHANGED)
    vehicle.fly()
    assert vehicle.state(lambda state: state.command.linear.y > 0.05, vehicle.frame).marker == "panel"

    vehicle.state(lambda state: state.mode == Mode.STOPPED, pad(1, forward=math.nan))


@pytest.mark.parametrize("silent", ["operator", "range"])
def test_the_watchdogs_run_while_ros_time_stands_still(ros, silent):
    from rcl_interfaces.srv import SetParameters

    vehicle = Vehicle(ros, use_sim_time=True)
    vehicle.fly()
    change = {"name": f"timeout.{silent}", "value": {"type": 3, "double_value": 0.4}}
    assert ros.call(SetParameters, "supervisor/set_parameters", parameters=[change]).results[0].successful
    vehicle.assert_halts(Cause.OPERATOR_SILENT if silent == "operator" else Cause.NO_RANGE)


def test_a_stop_file_that_holds_something_else_is_refused_and_kept(ros, tmp_path):
    (tmp_path / "notes").write_text("dive 7")
    assert ros.start("supervisor", {"stop_file": str(tmp_path / "notes")}).wait(60) == 2
    assert "must be empty or missing" in ros.log("supervisor")
    assert (tmp_path / "notes").read_text() == "dive 7"


def test_a_stamped_command_and_a_second_writer(ros):
    from geometry_msgs.msg import TwistStamped

    vehicle = Vehicle(ros, stamped_cmd_vel=True, frame_prefix="rov/")
    ros.until(
        lambda: vehicle.commands[-1].twist.linear.z == 0.5, lambda: vehicle.drive({"linear": {"z": 0.5}})
    )
    assert vehicle.commands[-1].header.frame_id == "rov/base_link"
    ros.sender(TwistStamped, "cmd_vel")
    ros.diagnosis("supervisor", "another node publishes")


def test_ready_ends_while_the_cameras_repeat_one_picture(tank):
    tank.reach(Mode.READY)
    with tank.failing(freezing("left right")):
        tank.says("supervisor", "picture is frozen")
        assert tank.next_states(1)[-1].mode == Mode.HOLD
    tank.ros.until(lambda: tank.states[-1].mode == Mode.READY)
