"""The cameras' images and the head's joints, paired into captures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from sensor_msgs.msg import JointState

import uvms_vision.msg as msg
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.frozen_picture import StillnessWatch
from uvms_vision.imaging.synchroniser import Capture, Synchroniser, SyncSettings
from uvms_vision.messages.mission import still_picture_fields
from uvms_vision.messages.target import nanoseconds
from uvms_vision.nodes.support.base import VisionNode, is_heard, sensor_qos
from uvms_vision.nodes.support.image_input import ImageInput
from uvms_vision.nodes.support.inbox import Inbox
from uvms_vision.nodes.support.message_builder import build
from uvms_vision.pipeline.settings import InputSettings

_JOINT_QUEUE = 500
_OVERLOADED = "overloaded: old frames are dropped"


class CaptureInput:
    """`on_capture` gets them in order. Unless the input is reliable, a busy node gets only the newest."""

    def __init__(
        self,
        node: VisionNode,
        eyes: Sequence[str],
        joint_names: Sequence[str],
        inputs: InputSettings,
        sync: SyncSettings,
        on_capture: Callable[[Capture], None],
    ) -> None:
        self.synchroniser = Synchroniser(eyes, joint_names, sync)
        self._node, self._inputs, self._on_capture = node, inputs, on_capture
        self._backlog: list[Capture] = []
        self._last_ns = 0
        self._stillness = StillnessWatch()
        self._stills = [
            node.publish_to(msg.StillPicture, f"pictures/{kind}", 10) for kind in ("still", "identical")
        ]
        self._images = {eye: ImageInput(node, eye, inputs, partial(self._on_frame, eye)) for eye in eyes}
        qos = sensor_qos(_JOINT_QUEUE, inputs.reliable)
        self._joints = (
            Inbox(node, JointState, "joint_states", self._on_joints, qos, wakes=inputs.reliable)
            if joint_names
            else None
        )

    @property
    def frame_ids(self) -> dict[str, str]:
        """Of each eye's latest image."""
        return {eye: images.frame_id for eye, images in self._images.items()}

    def _on_frame(self, eye: str, frame: Frame) -> None:
        if any(map(is_heard, self._stills)) and (still := self._stillness.check(eye, frame)):
            for publisher in self._stills[: 1 + still.is_identical]:
                publisher.publish(build(msg.StillPicture, still_picture_fields(still)))
        if self._joints:
            self._joints.empty()
        self._add(self.synchroniser.add_frame(eye, frame))
        if problem := self.synchroniser.problem:
            self._node.health.fault("no pairs", problem)

    def _on_joints(self, message: JointState) -> None:
        stamp_ns = nanoseconds(message.header.stamp)
        self._add(self.synchroniser.add_joints(stamp_ns, message.name, message.position))

    def _add(self, captures: list[Capture]) -> None:
        if self._inputs.reliable:
            for capture in captures:
                self._on_capture(capture)
            return
        if self._joints:
            self._joints.wakes = self.synchroniser.awaits_joints
        self._backlog += captures
        self._node.defer(self._work_off)

    def _work_off(self) -> None:
        """Taking what else has come spares the executor's turns, and shows which frames are already old."""
        for images in self._images.values():
            images.take_waiting()
        if self._joints:
            self._joints.empty()
        if not self._backlog:
            self._node.defer(None)
            return
        while len(self._backlog) > self._inputs.queue:
            self._node.health.warn(_OVERLOADED)
            # DDS may have dropped one eye's image and not the other's. Those go first: they give no range.
            self._backlog.remove(min(self._backlog[:-1], key=lambda capture: len(capture.frames)))
        oldest = self._backlog.pop(0)
        self._node.defer(self._work_off if self._backlog else None)
        if self._backlog:
            # What DDS has dropped shows only as a gap before the frames that waited.
            gap_ns, period_ns = oldest.stamp_ns - self._last_ns, self._backlog[0].stamp_ns - oldest.stamp_ns
            if self._last_ns and gap_ns > 1.5 * period_ns > 0 and len(oldest.frames) == len(self._images):
                self._node.health.warn(_OVERLOADED)
        self._last_ns = oldest.stamp_ns
        self._on_capture(oldest)
