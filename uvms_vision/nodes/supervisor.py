"""The operator's sticks and orders, and the target's range in; `cmd_vel` and `mission/state` out."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState, Joy
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

import uvms_vision.msg as msg
import uvms_vision.srv as srv
from uvms_vision.errors import InputError
from uvms_vision.frames import NANOSECONDS
from uvms_vision.io.messages import header_fields, nanoseconds
from uvms_vision.io.rig_file import read_rig
from uvms_vision.mission.controls import Sticks
from uvms_vision.mission.joystick import Joystick, JoystickSettings
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import ORDERS, Cause, Decision, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.nodes.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.building import build
from uvms_vision.nodes.inbox import Inbox
from uvms_vision.nodes.mission_messages import (
    aim_from,
    marker_measurements,
    measurement_from,
    mission_state_fields,
    velocity_from,
)
from uvms_vision.nodes.settings import RigSettings, SupervisorNodeSettings
from uvms_vision.nodes.stop_file import StopFile

_WATCH_PERIOD = 0.02  # s
_DEAF = 0.1  # s; enough to empty the queues
_LEASE = 25.0
"""Seconds for which DDS still lists the publisher of a supervisor that was killed."""
_UNNAMED = "_NODE_NAME_UNKNOWN_"
_FAREWELL = Duration(seconds=0.5)


class SupervisorNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("supervisor")
        source = self.parameters.declare(RigSettings())
        self._options = self.parameters.declare(SupervisorNodeSettings())
        rig = read_rig(source.rig) if source.rig else None
        self._joint_names = set(rig.joint_names if rig else ())
        self._frame = source.frame_prefix + (rig.vehicle_frame if rig else "base_link")
        self._supervisor = Supervisor(
            rig,
            self.parameters.declare(
                MissionSettings(), lambda new: setattr(self._supervisor, "settings", new)
            ),
        )
        self._joystick = Joystick(self.parameters.declare(JoystickSettings()))
        self._sent: Decision | None = None
        self._sent_at = self._deaf_until = -math.inf
        self._started_at = self._awake_at = time.monotonic()
        self._joy_at = math.inf
        self._stop_file = StopFile(self._options.stop_file)
        if self._stop_file.is_latched:
            self._supervisor.stop(self._started_at)

        self._commands = self.publish_to(
            TwistStamped if self._options.stamped_cmd_vel else Twist, "cmd_vel", 1
        )
        self._states = self.publish_to(msg.MissionState, "mission/state", 10)
        # Best effort, or a tether that comes back would deliver the commands that it had held up.
        live = sensor_qos(10)
        self.listen(Twist, "operator/cmd_vel", self._on_drive, live)
        self.listen(Twist, "operator/head_vel", self._on_aim, live)
        self.listen(Empty, "operator/heartbeat", self._on_heartbeat, live)
        self.listen(Joy, "joy", self._on_joy, live)
        self.listen(msg.TargetRange, "target/range", self._on_range, watched=True)
        self.listen(msg.MarkerArray, "markers", self._on_markers)
        self._inboxes = []
        if rig and rig.head:
            self._inboxes = [
                Inbox(self, JointState, "joint_states", self._on_joints, live),
                Inbox(self, msg.HeadState, "head/state", self._on_head, live, watched=True),
            ]
        for order in ORDERS:
            self.create_service(Trigger, f"mission/{order}", partial(self._on_order, order))
        self.create_service(srv.SelectMarker, "mission/select_marker", self._on_select_marker)

    def work(self, executor: SingleThreadedExecutor) -> None:
        """Deciding after every message, and not on a timer, is what makes a takeover immediate."""
        executor.spin_once(timeout_sec=_WATCH_PERIOD)
        self._notice_hold_up()
        for inbox in self._inboxes:
            inbox.empty()
        self._publish()

    def finish(self) -> None:
        self._supervisor.shut_down()
        self._publish()
        self._commands.wait_for_all_acked(_FAREWELL)

    def _notice_hold_up(self) -> None:
        now = time.monotonic()
        if now - self._awake_at > self._supervisor.settings.timeout.operator:
            self._deaf_until = now + _DEAF
        self._awake_at = now

    def _is_deaf(self) -> bool:
        """After this process was held up, what the operator sent meanwhile is too old to obey."""
        self._notice_hold_up()
        return self._awake_at < self._deaf_until

    def _move(self, device: str, sticks: Sticks) -> None:
        if not self._is_deaf():
            self._supervisor.move(device, sticks, time.monotonic())

    def _on_heartbeat(self, _: Empty) -> None:
        if not self._is_deaf():
            self._supervisor.heartbeat(time.monotonic())

    def _on_drive(self, twist: Twist) -> None:
        self._move("cmd_vel", Sticks(velocity_from(twist)))

    def _on_aim(self, twist: Twist) -> None:
        self._move("head_vel", Sticks(aim=aim_from(twist)))

    def _on_joy(self, joy: Joy) -> None:
        last, self._joy_at = self._joy_at, time.monotonic()
        if self._joy_at - last > self._supervisor.settings.timeout.operator:
            self._joystick.interrupt()
        # A fault in the axes must not disable the stop button.
        with self.health.guarding(self.resolve_topic_name("joy")):
            self._move("joy", self._joystick.sticks(joy.axes, joy.buttons))
        for order in self._joystick.orders(joy.buttons):
            with self.health.guarding(f"{order} refused"):
                getattr(self._supervisor, order)(time.monotonic())

    def _on_range(self, message: msg.TargetRange) -> None:
        self._supervisor.add_range(measurement_from(message), time.monotonic(), self._age(message))

    def _on_markers(self, message: msg.MarkerArray) -> None:
        stamp_ns, seen = nanoseconds(message.header.stamp), marker_measurements(message)
        self._supervisor.add_markers(stamp_ns, seen, time.monotonic(), self._age(message))

    def _age(self, message: Any) -> float:
        """Zero while simulated time has not begun."""
        now_ns = self.get_clock().now().nanoseconds
        return (now_ns - nanoseconds(message.header.stamp)) / NANOSECONDS if now_ns else 0.0

    def _on_head(self, head: msg.HeadState) -> None:
        self._supervisor.add_head(head.phase == head.STALLED, time.monotonic())

    def _on_joints(self, joints: JointState) -> None:
        # Stamps that lag give no range at all, but those that lead would give the wrong angles.
        if (
            set(joints.name) & self._joint_names
            and -self._age(joints) > self._supervisor.settings.trust.max_age
        ):
            raise InputError("the stamps are ahead of the ROS clock")
        stamp_ns = nanoseconds(joints.header.stamp)
        self._supervisor.add_joints(stamp_ns, joints.name, joints.position, time.monotonic())

    def _on_order(self, order: str, _: object, response: object) -> object:
        return self._answer(getattr(self._supervisor, order), response)

    def _on_select_marker(self, request: srv.SelectMarker.Request, response: object) -> object:
        return self._answer(partial(self._supervisor.select_marker, request.name), response)

    def _answer(self, obey: Callable[[float], None], response: Any) -> object:
        try:
            obey(time.monotonic())
            response.success = True
        except InputError as error:
            response.message = str(error)
        self._publish()
        return response

    def _publish(self) -> None:
        now = time.monotonic()
        decision = self._supervisor.decide(now)
        is_due = now - self._sent_at >= 1 / self._options.rate - _WATCH_PERIOD / 2
        if decision == self._sent and not is_due:
            return
        header = header_fields(self.get_clock().now().nanoseconds, self._frame)
        fields = mission_state_fields(decision, self._supervisor.settings.approach)
        state = build(msg.MissionState, {"header": header, **fields})
        stamped = self._options.stamped_cmd_vel
        self._commands.publish(
            TwistStamped(header=state.header, twist=state.command) if stamped else state.command
        )
        self._states.publish(state)
        self._report(decision)
        if decision.reason.cause != Cause.SHUT_DOWN:
            with self.health.guarding("stop_file"):
                self._stop_file.keep(decision.mode == Mode.STOPPED)
        self._sent, self._sent_at = decision, now

    def _report(self, decision: Decision) -> None:
        self.health.summary = f"{decision.mode.name.lower()}: {decision.reason.text}"
        self.health.is_degraded = decision.mode == Mode.STOPPED or decision.reason.cause.is_fault
        if self._sent and decision.reason != self._sent.reason:
            self.get_logger().info(self.health.summary)
        if not decision.operator_present:
            self.health.summary += "; no operator is heard"
        if self._has_rival(self._commands.topic_name):
            self.health.fault(
                self._commands.topic_name, "another node publishes here too, past the supervisor"
            )

    def _has_rival(self, topic: str) -> bool:
        if self.count_publishers(topic) < 2:
            return False
        names = {writer.node_name for writer in self.get_publishers_info_by_topic(topic)}
        return bool(names - {self.get_name(), _UNNAMED}) or time.monotonic() - self._started_at > _LEASE


def main() -> int:
    return run(SupervisorNode)


if __name__ == "__main__":
    sys.exit(main())
