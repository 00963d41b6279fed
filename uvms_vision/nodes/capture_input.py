"""The cameras' images and the head's joints, paired into captures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from sensor_msgs.msg import JointState

from uvms_vision.frames import Frame
from uvms_vision.io.messages import nanoseconds
from uvms_vision.nodes.base import VisionNode, sensor_qos
from uvms_vision.nodes.image_input import ImageInput
from uvms_vision.nodes.settings import InputSettings
from uvms_vision.tracking.synchroniser import Capture, Synchroniser, SyncSettings

_JOINT_QUEUE = 500


class CaptureInput:
    """After each message, `on_captures` gets those that it completed, which may be none."""

    def __init__(
        self,
        node: VisionNode,
        eyes: Sequence[str],
        joint_names: Sequence[str],
        inputs: InputSettings,
        sync: SyncSettings,
        on_captures: Callable[[list[Capture]], None],
    ) -> None:
        self.synchroniser = Synchroniser(eyes, joint_names, sync)
        self._on_captures = on_captures
        self._images = {eye: ImageInput(node, eye, inputs, partial(self._on_frame, eye)) for eye in eyes}
        if joint_names:
            node.listen(
                JointState, "joint_states", self._on_joints, sensor_qos(_JOINT_QUEUE, inputs.reliable)
            )

    @property
    def frame_ids(self) -> dict[str, str]:
        """Of each eye's latest image."""
        return {eye: images.frame_id for eye, images in self._images.items()}

    def _on_frame(self, eye: str, frame: Frame) -> None:
        self._on_captures(self.synchroniser.add_frame(eye, frame))

    def _on_joints(self, message: JointState) -> None:
        stamp_ns = nanoseconds(message.header.stamp)
        self._on_captures(self.synchroniser.add_joints(stamp_ns, message.name, message.position))
