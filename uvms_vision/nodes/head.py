"""`target/track` and `joint_states` in; `head/commands`, `head/state` and the head's TF out.

The supervisor's `mission/state` overrides the track: with the operator's aim, or with one of `markers`.
"""

from __future__ import annotations

import math
import sys
import time
from dataclasses import replace
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage
from trajectory_msgs.msg import JointTrajectory

import uvms_vision.msg as msg
from uvms_vision.errors import InputError
from uvms_vision.frames import NANOSECONDS
from uvms_vision.head.gaze import GazeController, GazeSettings, HeadCommand, Phase, sighting_of
from uvms_vision.head.stall import StallWatch
from uvms_vision.io.messages import (
    head_state_fields,
    nanoseconds,
    sighting_from,
    time_fields,
    transform_fields,
)
from uvms_vision.links import rig_links
from uvms_vision.mission.state import NO_AIM
from uvms_vision.nodes.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.building import build
from uvms_vision.nodes.inbox import Inbox
from uvms_vision.nodes.mission_messages import marker_measurements
from uvms_vision.nodes.rig_input import RigInput
from uvms_vision.nodes.settings import HeadNodeSettings, RigSettings
from uvms_vision.ranging import Measurement

COMMAND_TYPES = {"array": Float64MultiArray, "trajectory": JointTrajectory}

_LONGEST_WAIT = 0.04  # s, of a joint for its transform
_SHORTEST_MOVE = 0.02  # s; a trajectory controller refuses a point that is already past
_AIM_TIMEOUT = 0.4  # s; a supervisor that dies must not leave the head turning
_MARKER_AGE_NS = NANOSECONDS // 2
_TF_PERIOD_NS = NANOSECONDS // 50


class HeadNode(VisionNode):
    """With a rig that has no head it has nothing to do, which lets one launch file serve every rig."""

    def __init__(self) -> None:
        super().__init__("head")
        self._rig = RigInput(self, self.parameters.declare(RigSettings()))
        outputs = self.parameters.declare(HeadNodeSettings())
        settings = self.parameters.declare(GazeSettings(), self._on_settings)
        self._inboxes: list[Inbox] = []
        self._commands: Any = None
        if self._rig.rig.head is None:
            self.health.summary = "the rig has no head"
            return
        self._gaze = GazeController(self._rig.rig, settings)
        self._stalls = StallWatch(self._rig.joint_names, outputs.stall)
        kind = COMMAND_TYPES.get(outputs.head_command)
        self._commands = self.publish_to(kind, "head/commands", 1) if kind else None
        self._states = self.publish_to(msg.HeadState, "head/state")
        self._tracks = self.listen(msg.TargetTrack, "target/track", self._on_track, outputs.queue).topic_name
        self.health.heard(self._tracks)
        self._aim, self._aimed_at = NO_AIM, -math.inf
        self._marker_name, self._marker = "", Measurement(0, 0)
        self._inboxes = [
            Inbox(self, msg.MissionState, "mission/state", self._on_mission, sensor_qos(1), watched=True),
            Inbox(self, msg.MarkerArray, "markers", self._on_markers, sensor_qos(1)),
        ]
        if outputs.publish_rig_tf:
            self._links = rig_links(self._rig.rig)
            self._tf_stamps: dict[str, int] = {}
            self._transforms = self.publish_to(TFMessage, "/tf")
            self._inboxes.append(Inbox(self, JointState, "joint_states", self._on_joints, sensor_qos(50)))

    def work(self, executor: SingleThreadedExecutor) -> None:
        executor.spin_once(timeout_sec=_LONGEST_WAIT)
        self._take_waiting()
        if self._is_unheard:
            topic, kind = self._commands.topic_name, self._commands.msg_type.__name__
            self.health.warn(f"nothing listens for a {kind} on {topic}")

    @property
    def _is_unheard(self) -> bool:
        return self._commands is not None and not self._commands.get_subscription_count()

    def _take_waiting(self) -> None:
        for inbox in self._inboxes:
            inbox.empty()

    def _on_settings(self, settings: GazeSettings) -> None:
        if self._rig.rig.head:
            self._gaze.settings = settings

    def _on_mission(self, state: msg.MissionState) -> None:
        if not (math.isfinite(state.tilt_rate) and math.isfinite(state.pan_rate)):
            raise InputError("the head's rates are not finite")
        self._aim, self._aimed_at = (state.tilt_rate, state.pan_rate), time.monotonic()
        self._marker_name = state.marker

    def _on_markers(self, markers: msg.MarkerArray) -> None:
        if self._marker_name:
            self._marker = marker_measurements(markers).get(self._marker_name, Measurement(0, 0))

    def _on_track(self, track: msg.TargetTrack) -> None:
        self.health.heard(self._tracks)
        self._take_waiting()
        self._gaze.rig = self._rig.rig
        aim = self._aim if time.monotonic() - self._aimed_at < _AIM_TIMEOUT else NO_AIM
        sighting = sighting_from(track, self._rig.joint_names)
        if self._marker_name:
            is_fresh = abs(sighting.stamp_ns - self._marker.stamp_ns) < _MARKER_AGE_NS
            sighting = sighting_of(self._marker.position if is_fresh else None, sighting, self._rig.rig)
        command = self._gaze.step(sighting, aim)
        self._send(command)
        for joint in self._stalls.stalled(command) if self._commands else ():
            command = replace(command, phase=Phase.STALLED)
            cause = "nothing listens" if self._is_unheard else "jammed, or a frozen encoder"
            self.health.fault(joint, f"does not follow its command: {cause}")
        self._states.publish(build(msg.HeadState, head_state_fields(command, self._rig.joint_names)))
        self.health.is_degraded = command.phase == Phase.WAITING
        self.health.summary = "waiting for joints" if self.health.is_degraded else command.phase.name.lower()

    def _send(self, command: HeadCommand) -> None:
        if self._commands is None or command.commands is None:
            return
        if self._commands.msg_type is Float64MultiArray:
            self._commands.publish(Float64MultiArray(data=command.commands.tolist()))
            return
        duration = time_fields(round(max(command.duration, _SHORTEST_MOVE) * NANOSECONDS))
        point = {"positions": command.commands.tolist(), "time_from_start": duration}
        self._commands.publish(
            build(JointTrajectory, {"joint_names": list(self._rig.joint_names), "points": [point]})
        )

    def _on_joints(self, message: JointState) -> None:
        stamp_ns, prefix = nanoseconds(message.header.stamp), self._rig.prefix
        positions = dict(zip(message.name, message.position, strict=False))
        transforms = []
        for link in self._links:
            position = positions.get(link.joint.name, math.nan) if link.joint else math.nan
            if math.isfinite(position) and abs(stamp_ns - self._tf_stamps.get(link.name, 0)) >= _TF_PERIOD_NS:
                self._tf_stamps[link.name] = stamp_ns
                transforms.append(
                    transform_fields(stamp_ns, prefix + link.parent, prefix + link.name, link.pose(position))
                )
        if transforms:
            self._transforms.publish(build(TFMessage, {"transforms": transforms}))


def main() -> int:
    return run(HeadNode)


if __name__ == "__main__":
    sys.exit(main())
