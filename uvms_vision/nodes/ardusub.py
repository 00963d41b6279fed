"""`cmd_vel` and `mission/state` in, to ArduSub; `vehicle/state`, `imu`, `depth` and the camera's tilt out."""

from __future__ import annotations

import math
import sys
import time
from functools import partial
from typing import Any

from geometry_msgs.msg import PointStamped, Twist, TwistStamped
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Empty
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

import uvms_vision.msg as msg
import uvms_vision.srv as srv
from uvms_vision.ardusub.bridge import Attitude, Bridge, Depth, PilotHeard, Reading
from uvms_vision.ardusub.camera import BoxOrder
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.io.mavlink_link import MavlinkLink
from uvms_vision.io.rigs.rig_file import read_rig
from uvms_vision.messages.mission import (
    marker_measurements,
    measurement_from,
    vehicle_state_fields,
    velocity_from,
)
from uvms_vision.messages.target import box_fields, header_fields, sighting_from, transform_fields
from uvms_vision.mission.state import STILL
from uvms_vision.mission.vehicle_check import VehicleState, VehicleStatus
from uvms_vision.nodes.support.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.support.inbox import Inbox
from uvms_vision.nodes.support.message_builder import build
from uvms_vision.pipeline.settings import RigSettings
from uvms_vision.rig.tf_tree import rig_links

_TURN, _STATE_PERIOD = 0.01, 0.05  # s
_FAREWELL = 0.35  # s


class ArduSubNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("ardusub")
        source = self.parameters.declare(RigSettings())
        settings = self.parameters.declare(BridgeSettings())
        rig = read_rig(source.rig) if source.rig else None
        self._prefix = source.frame_prefix
        self._frame = self._prefix + (rig.vehicle_frame if rig else "base_link")
        self._tilt = next(link for link in rig_links(rig) if link.joint) if rig and rig.tilt else None
        self._bridge, self._link = (
            Bridge(settings, rig.tilt if rig else None),
            MavlinkLink(settings.connection),
        )
        self._mission = msg.MissionState()
        self._state: VehicleState | None = None
        self._state_at = -math.inf

        self._states = self.publish_to(msg.VehicleState, "vehicle/state", 10)
        self._attitudes = self.publish_to(Imu, "imu", 10)
        self._depths = self.publish_to(PointStamped, "depth", 10)
        self._joints = self.publish_to(JointState, "joint_states")
        self._transforms = self.publish_to(TFMessage, "/tf")
        self._heartbeats = self.publish_to(Empty, "operator/heartbeat", 1)
        self._hand_over = self.create_client(Trigger, "mission/hand_over")
        self._select = self.create_client(srv.SelectTarget, "target/select")
        self._release = self.create_client(srv.ReleaseTarget, "target/release")
        kind, latest = TwistStamped if settings.stamped_cmd_vel else Twist, sensor_qos(1)
        self._inboxes = [
            Inbox(self, kind, "cmd_vel", self._on_command, latest),
            Inbox(self, msg.MissionState, "mission/state", self._on_mission, latest),
            Inbox(self, msg.TargetTrack, "target/track", self._on_track, latest),
            Inbox(self, msg.TargetRange, "target/range", self._on_range, latest),
            Inbox(self, msg.MarkerArray, "markers", self._on_markers, latest),
        ]

    def work(self, executor: SingleThreadedExecutor) -> None:
        """It waits on MAVLink and not on ROS, because the pilot's neutral stands until it is answered."""
        with self.health.guarding("connection"):
            messages, now = self._link.receive(_TURN), time.monotonic()
            readings = [self._bridge.hear(message, now) for message in messages]
            self._link.send(self._bridge.speak(now))
            for reading in filter(None, readings):
                self._publish(reading)
        for inbox in self._inboxes:
            inbox.empty()
        now = time.monotonic()
        state = self._bridge.helm.state(now)
        if state != self._state or now - self._state_at >= _STATE_PERIOD:
            self._report(state, now)
            executor.spin_once(timeout_sec=0)

    def finish(self) -> None:
        """Leave the thrusters neutral and the tilt with the pilot."""
        end = time.monotonic() + _FAREWELL
        self._bridge.helm.command(STILL, time.monotonic())
        self._bridge.helm.follow(False, False, time.monotonic())
        if self._bridge.mount:
            self._bridge.mount.aim(0.0, time.monotonic())
        while (now := time.monotonic()) < end:
            for message in self._link.receive(_TURN):
                self._bridge.hear(message, now)
            self._link.send(self._bridge.speak(now))
        self._link.close()

    def _on_command(self, command: Twist | TwistStamped) -> None:
        self._bridge.helm.command(velocity_from(getattr(command, "twist", command)), time.monotonic())

    def _on_mission(self, state: msg.MissionState) -> None:
        self._bridge.helm.follow(state.autonomous, state.operator_present, time.monotonic())
        if state.autonomous != self._mission.autonomous:
            self._bridge.tell(("flying; " if state.autonomous else "you have control; ") + state.reason)
        self._mission = state
        if self._bridge.mount:
            self._bridge.mount.aim(state.tilt_rate, time.monotonic())

    def _on_track(self, track: msg.TargetTrack) -> None:
        if self._bridge.camera:
            self._bridge.camera.follow(sighting_from(track, track.joint_names), time.monotonic())

    def _on_range(self, message: msg.TargetRange) -> None:
        if self._bridge.mount and not self._mission.marker:
            ray = measurement_from(message).ray
            self._bridge.mount.look_at(ray[1] if ray else None)

    def _on_markers(self, message: msg.MarkerArray) -> None:
        if self._bridge.mount and self._mission.marker:
            seen = marker_measurements(message).get(self._mission.marker)
            self._bridge.mount.look_at(seen.position if seen else None)

    def _publish(self, reading: Reading) -> None:
        stamp_ns = self.get_clock().now().nanoseconds
        if isinstance(reading, Attitude):
            self._publish_attitude(reading, stamp_ns)
        elif isinstance(reading, Depth):
            self._depths.publish(
                build(PointStamped, {"header": header_fields(stamp_ns), "point": {"z": -reading.metres}})
            )
        elif isinstance(reading, PilotHeard):
            self._heartbeats.publish(Empty())
            if reading.hands_over:
                self._call(self._hand_over, {})
        elif reading.box:
            self._call(self._select, {"box": box_fields(reading.box)}, reading)
        else:
            self._call(self._release, {}, reading)

    def _call(self, client: Any, fields: dict[str, Any], order: BoxOrder | None = None) -> None:
        if client.service_is_ready():
            answer = client.call_async(build(client.srv_type.Request, fields))
            answer.add_done_callback(partial(self._on_answer, order))
        else:
            self._answer(order, f"nothing serves {client.srv_name}")

    def _on_answer(self, order: BoxOrder | None, future: Any) -> None:
        if (answer := future.result()) is not None:
            self._answer(order, None if getattr(answer, "success", True) else answer.message)

    def _answer(self, order: BoxOrder | None, refusal: str | None) -> None:
        if order and self._bridge.camera:
            self._bridge.camera.answer(order, refusal is None)
        if refusal is not None:
            self._bridge.tell(f"refused: {refusal}")

    def _publish_attitude(self, attitude: Attitude, stamp_ns: int) -> None:
        header = header_fields(stamp_ns, self._frame)
        fields = {
            "header": header,
            "orientation": dict(zip("xyzw", attitude.quaternion, strict=True)),
            "angular_velocity": dict(zip("xyz", attitude.rates, strict=True)),
            "linear_acceleration_covariance": [-1.0] + [0.0] * 8,  # which says that there is none
        }
        self._attitudes.publish(build(Imu, fields))
        if (link := self._tilt) and link.joint and attitude.tilt is not None:
            joints = {"header": header, "name": [link.joint.name], "position": [attitude.tilt]}
            self._joints.publish(build(JointState, joints))
            frames = self._prefix + link.parent, self._prefix + link.name
            transform = transform_fields(stamp_ns, *frames, link.pose(attitude.tilt))
            self._transforms.publish(build(TFMessage, {"transforms": [transform]}))

    def _report(self, state: VehicleState, now: float) -> None:
        self._state, self._state_at = state, now
        self._states.publish(
            build(msg.VehicleState, vehicle_state_fields(self.get_clock().now().nanoseconds, state))
        )
        self.health.summary = state.reason or "ready"
        self.health.is_degraded = state.status == VehicleStatus.NOT_READY
        for warning in filter(None, (self._bridge.autopilot.caveat, self._bridge.autopilot.button_conflict)):
            self.health.warn(warning)
        if self._link.problem:
            self.health.fault("connection", self._link.problem)


def main() -> int:
    return run(ArduSubNode)


if __name__ == "__main__":
    sys.exit(main())
