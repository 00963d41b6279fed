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
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io.rigs.rig_file import read_rig
from uvms_vision.io.stop_file import StopFile, default_stop_file
from uvms_vision.messages.mission import (
    aim_from,
    console_input_from,
    marker_measurements,
    measurement_from,
    mission_state_fields,
    relative_range_from,
    still_picture_from,
    vehicle_state_from,
    velocity_from,
)
from uvms_vision.messages.surface import surface_from
from uvms_vision.messages.target import header_fields, nanoseconds, selection_fields
from uvms_vision.mission.controls import Sticks
from uvms_vision.mission.joystick import JoystickSettings
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import ORDERS, Cause, Decision, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.nodes.support.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.support.inbox import Inbox
from uvms_vision.nodes.support.message_builder import build
from uvms_vision.nodes.support.navigation_input import NavigationInput
from uvms_vision.nodes.support.ordered_inbox import OrderedInbox, Sent
from uvms_vision.nodes.support.settings import SupervisorNodeSettings
from uvms_vision.pipeline.settings import RigSettings
from uvms_vision.pipeline.supervision import Now, SupervisionStage

_WATCH_PERIOD = 0.02  # s
_DISCOVERY = 3.0  # s; for a subscriber to be found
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
        self._frame = source.frame_prefix + (rig.vehicle_frame if rig else "base_link")
        self._supervisor = Supervisor(
            rig,
            self.parameters.declare(
                MissionSettings(), lambda new: setattr(self._supervisor, "settings", new)
            ),
        )
        joystick = self.parameters.declare(JoystickSettings())
        self._sent: Decision | None = None
        self._sent_at, self._started_at = -math.inf, time.monotonic()
        self._simulated = self._clock_ns = 0
        self._stage = SupervisionStage(
            self._supervisor, rig.joint_names if rig else (), self._now(), joystick
        )
        self._operator = self._stage.operator
        self._stop_file = StopFile(self._options.stop_file or default_stop_file(self.get_namespace()))
        if self._stop_file.is_latched:
            self._supervisor.stop(self._time())

        self._commands = self.publish_to(
            TwistStamped if self._options.stamped_cmd_vel else Twist, "cmd_vel", 1
        )
        self._states = self.publish_to(msg.MissionState, "mission/state", 10)
        self._selections = self.publish_to(msg.Selection, "target/selection")
        # Best effort, or a tether that comes back would deliver the commands that it had held up.
        live = sensor_qos(10)
        self._orders = orders = OrderedInbox(self)
        orders.listen(Twist, "operator/cmd_vel", self._on_drive, live)
        orders.listen(Twist, "operator/head_vel", self._on_aim, live)
        orders.listen(Empty, "operator/heartbeat", self._on_heartbeat, live)
        orders.listen(msg.ConsoleInput, "operator/input", self._on_console, live)
        orders.listen(Joy, "joy", self._on_joy, live)
        self.listen(msg.TargetRange, "target/range", self._on_range, watched=True)
        self.listen(msg.MarkerArray, "markers", self._on_markers)
        self.listen(msg.Selection, "target/selection", self._on_selection)
        self._relative = Inbox(self, msg.RelativeRange, "target/relative_range", self._on_relative, live)
        self._inboxes = [
            Inbox(self, msg.TargetSurface, "target/surface", self._on_surface, live),
            Inbox(self, msg.StillPicture, "pictures/still", partial(self._on_still, False), live),
            Inbox(self, msg.StillPicture, "pictures/identical", partial(self._on_still, True), live),
            Inbox(self, msg.VehicleState, "vehicle/state", self._on_vehicle, live, wakes=True, watched=True),
        ]
        if rig and rig.joint_names:
            self._inboxes += [
                Inbox(self, JointState, "joint_states", self._on_joints, live),
                Inbox(self, msg.HeadState, "head/state", self._on_head, live, watched=True),
            ]
        self._navigation = NavigationInput(
            self,
            self._frame,
            lambda stamp_ns, attitude: self._stage.add_attitude(stamp_ns, attitude, self._now()),
            lambda stamp_ns, velocity: self._stage.add_velocity(stamp_ns, velocity, self._now()),
        )
        for order in ORDERS:
            orders.serve(Trigger, f"mission/{order}", partial(self._on_order, order))
        orders.serve(Trigger, "mission/done", self._on_done)
        orders.serve(srv.SelectMarker, "mission/select_marker", self._on_select_marker)

    def work(self, executor: SingleThreadedExecutor) -> None:
        """Deciding after every message, and not on a timer, is what makes a takeover immediate."""
        executor.spin_once(timeout_sec=_WATCH_PERIOD)
        self._operator.wake(self._time())
        for inbox in self._inboxes:
            inbox.empty()
        self._navigation.empty()
        self._orders.empty()
        self._publish()
        self._orders.answer()

    def finish(self) -> None:
        self._supervisor.shut_down()
        self._publish()
        self._commands.wait_for_all_acked(_FAREWELL)

    def _on_heartbeat(self, *_: object) -> None:
        self._operator.heartbeat(self._time())

    def _on_drive(self, twist: Twist, sent: Sent) -> None:
        self._on_twist("operator/cmd_vel", Sticks(velocity_from(twist)), sent)

    def _on_aim(self, twist: Twist, sent: Sent) -> None:
        self._on_twist("operator/head_vel", Sticks(aim=aim_from(twist)), sent)

    def _on_twist(self, topic: str, sticks: Sticks, sent: Sent) -> None:
        writers = self.count_publishers(self.resolve_topic_name(topic))
        self._operator.twist(topic, sticks, writers, sent, self._time())

    def _on_console(self, message: msg.ConsoleInput, sent: Sent) -> None:
        self._operator.console(console_input_from(message), sent, self._time())

    def _on_joy(self, joy: Joy, sent: Sent) -> None:
        self._operator.joy(joy.axes, joy.buttons, sent, self._time())

    def _on_selection(self, selection: msg.Selection) -> None:
        if selection.release:
            self._supervisor.release(self._time())

    def _on_still(self, is_identical: bool, message: msg.StillPicture) -> None:
        self._stage.add_still_picture(still_picture_from(message, is_identical))

    def _on_vehicle(self, message: msg.VehicleState) -> None:
        self._supervisor.add_vehicle(vehicle_state_from(message), self._time())

    def _on_relative(self, message: msg.RelativeRange) -> None:
        self._stage.add_relative_range(relative_range_from(message))

    def _on_surface(self, message: msg.TargetSurface) -> None:
        self._stage.add_surface(surface_from(message))

    def _on_range(self, message: msg.TargetRange) -> None:
        self._relative.empty()
        self._navigation.empty()
        self._stage.add_range(measurement_from(message), self._now())

    def _on_markers(self, message: msg.MarkerArray) -> None:
        self._navigation.empty()
        self._stage.add_markers(nanoseconds(message.header.stamp), marker_measurements(message), self._now())

    def _on_head(self, head: msg.HeadState) -> None:
        self._stage.add_head(head.phase, self._now())

    def _on_joints(self, joints: JointState) -> None:
        self._stage.add_joints(nanoseconds(joints.header.stamp), joints.name, joints.position, self._now())

    def _now(self) -> Now:
        return Now(self._time(), self.get_clock().now().nanoseconds)

    def _time(self) -> float:
        """The watchdogs'. It never goes back, as the clock of a simulator that is restarted does."""
        if not self._options.simulated_watchdogs:
            return time.monotonic()
        last_ns, self._clock_ns = self._clock_ns, self.get_clock().now().nanoseconds
        self._simulated += max(self._clock_ns - last_ns, 0) if last_ns else 0
        return self._simulated / NANOSECONDS

    def _on_order(self, order: str, _: object, sent: Sent) -> object:
        return self._answer(partial(self._operator.order, order, sent), Trigger.Response())

    def _on_done(self, _: object, sent: Sent) -> object:
        def finish(now: float) -> None:
            self._operator.order("done", sent, now)
            self._publish()  # While the state still names the target.
            release = selection_fields(None, self.get_clock().now().nanoseconds)
            self._selections.publish(build(msg.Selection, release))

        return self._answer(finish, Trigger.Response())

    def _on_select_marker(self, request: srv.SelectMarker.Request, _: Sent) -> object:
        return self._answer(
            partial(self._supervisor.select_marker, request.name), srv.SelectMarker.Response()
        )

    def _publish(self) -> None:
        now = time.monotonic()
        decision = self._supervisor.decide(self._time())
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
        self.health.values = {"not_ready": decision.ready_refusal}
        if decision.ready_refusal:
            self.health.summary += f"; not ready: {decision.ready_refusal}"
        if not decision.operator_present:
            self.health.summary += "; no operator is heard"
        if time.monotonic() - self._started_at > _DISCOVERY and not self._commands.get_subscription_count():
            kind = self._commands.msg_type.__name__
            self.health.warn(f"nothing listens for a {kind} on {self._commands.topic_name}")
        if self._has_rival(self._commands.topic_name):
            self.health.fault(
                self._commands.topic_name, "another node publishes here too, past the supervisor"
            )

    def _has_rival(self, topic: str) -> bool:
        if self.count_publishers(topic) < 2:
            return False
        names = {writer.node_name for writer in self.get_publishers_info_by_topic(topic)}
        return bool(names - {self.get_name(), _UNNAMED}) or time.monotonic() - self._started_at > _LEASE

    def _answer(self, obey: Callable[[float], None], response: Any) -> object:
        try:
            obey(self._time())
            response.success = True
        except InputError as error:
            response.message = str(error)
        return response


def main() -> int:
    return run(SupervisorNode)


if __name__ == "__main__":
    sys.exit(main())
