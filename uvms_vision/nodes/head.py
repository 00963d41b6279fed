"""`target/track` and `joint_states` in; `head/commands`, `head/state` and the head's TF out.

The supervisor's `mission/state` overrides the track: with the operator's aim, or with one of `markers`.
With `imu` or `odom` the head steadies its gaze.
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
from uvms_vision.head.gaze import STALLING, GazeSettings, HeadCommand, Phase
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.messages.mission import marker_measurements
from uvms_vision.messages.target import (
    Fields,
    head_state_fields,
    nanoseconds,
    sighting_from,
    time_fields,
    transform_fields,
)
from uvms_vision.nodes.support.base import VisionNode, is_heard, publish_if_heard, run, sensor_qos
from uvms_vision.nodes.support.inbox import Inbox
from uvms_vision.nodes.support.message_builder import build
from uvms_vision.nodes.support.navigation_input import NavigationInput
from uvms_vision.nodes.support.rig_input import RigInput
from uvms_vision.nodes.support.settings import HeadNodeSettings
from uvms_vision.pipeline.head import HeadStage
from uvms_vision.pipeline.settings import RigSettings
from uvms_vision.rig.tf_tree import rig_links

COMMAND_TYPES = {"array": Float64MultiArray, "trajectory": JointTrajectory}

_LONGEST_WAIT = 0.04  # s, of a joint for its transform
_SHORTEST_MOVE = 0.02  # s; a trajectory controller refuses a point that is already past
_TF_PERIOD_NS = NANOSECONDS // 50


class HeadNode(VisionNode):
    """With a rig that has no head it has nothing to do, which lets one launch file serve every rig."""

    def __init__(self) -> None:
        super().__init__("head")
        self._rig = RigInput(self, self.parameters.declare(RigSettings()))
        outputs = self.parameters.declare(HeadNodeSettings())
        settings = self.parameters.declare(GazeSettings(), self._on_settings)
        self._inboxes: list[Inbox | NavigationInput] = []
        self._commands: Any = None
        self._moves: list[Fields] = []
        self._has_taken = False
        if self._rig.rig.head is None:
            self.health.summary = "the rig has no head"
            return
        kind = COMMAND_TYPES.get(outputs.head_command)
        self._stage = HeadStage(self._rig.rig, settings, outputs.stall, is_commanded=kind is not None)
        self._commands = self.publish_to(kind, "head/commands", 1) if kind else None
        self._states = self.publish_to(msg.HeadState, "head/state")
        self._tracks = self.listen(msg.TargetTrack, "target/track", self._on_track, outputs.queue).topic_name
        self.health.heard(self._tracks)
        self._inboxes = [
            Inbox(self, msg.MissionState, "mission/state", self._on_mission, sensor_qos(1), watched=True),
            Inbox(self, msg.MarkerArray, "markers", self._on_markers, sensor_qos(1)),
            NavigationInput(self, self._rig.prefix + self._rig.rig.vehicle_frame, self._stage.attitudes.add),
        ]
        if outputs.publish_rig_tf:
            self._links = rig_links(self._rig.rig)
            self._tf_stamps: dict[str, int] = {}
            self._transforms = self.publish_to(TFMessage, "/tf")
            self._inboxes.append(Inbox(self, JointState, "joint_states", self._on_joints, sensor_qos(50)))

    def work(self, executor: SingleThreadedExecutor) -> None:
        self._has_taken = False
        executor.spin_once(timeout_sec=_LONGEST_WAIT)
        if not self._has_taken:
            self._take_waiting()
        if self._moves:
            moves, self._moves = self._moves, []
            self._transforms.publish(build(TFMessage, {"transforms": moves}))
        if self._is_unheard:
            topic, kind = self._commands.topic_name, self._commands.msg_type.__name__
            self.health.warn(f"nothing listens for a {kind} on {topic}")

    @property
    def _is_unheard(self) -> bool:
        return self._commands is not None and not self._commands.get_subscription_count()

    def _take_waiting(self) -> None:
        self._has_taken = True
        for inbox in self._inboxes:
            inbox.empty()

    def _on_settings(self, settings: GazeSettings) -> None:
        if self._rig.rig.head:
            self._stage.gaze.settings = settings

    def _on_mission(self, state: msg.MissionState) -> None:
        self._stage.obey((state.tilt_rate, state.pan_rate), state.marker, time.monotonic())

    def _on_markers(self, markers: msg.MarkerArray) -> None:
        if self._stage.marker:
            self._stage.add_markers(marker_measurements(markers))

    def _on_track(self, track: msg.TargetTrack) -> None:
        self.health.heard(self._tracks)
        self._take_waiting()
        command = self._stage.update(
            sighting_from(track, self._rig.joint_names), self._rig.rig, time.monotonic()
        )
        self._send(command)
        if command.phase in STALLING and self._is_unheard:
            command = replace(command, phase=Phase.UNHEARD)
        for joint in self._stage.stalled:
            cause = "nothing listens" if self._is_unheard else "jammed, or a frozen encoder"
            self.health.fault(joint, f"does not follow its command: {cause}")
        publish_if_heard(self._states, head_state_fields(command, self._rig.joint_names))
        self.health.is_degraded = command.phase == Phase.WAITING
        self.health.summary = "waiting for joints" if self.health.is_degraded else command.phase.name.lower()

    def _send(self, command: HeadCommand) -> None:
        if self._commands is None or command.commands is None or not is_heard(self._commands):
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
        """The transforms of a turn go out together, after the commands."""
        if not is_heard(self._transforms):
            return
        stamp_ns, prefix = nanoseconds(message.header.stamp), self._rig.prefix
        positions = dict(zip(message.name, message.position, strict=False))
        for link in self._links:
            position = positions.get(link.joint.name, math.nan) if link.joint else math.nan
            if math.isfinite(position) and abs(stamp_ns - self._tf_stamps.get(link.name, 0)) >= _TF_PERIOD_NS:
                self._tf_stamps[link.name] = stamp_ns
                self._moves.append(
                    transform_fields(stamp_ns, prefix + link.parent, prefix + link.name, link.pose(position))
                )


def main() -> int:
    return run(HeadNode)


if __name__ == "__main__":
    sys.exit(main())
