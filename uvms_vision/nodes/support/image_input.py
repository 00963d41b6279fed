"""One camera's images, raw or compressed."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cache
from typing import Any

from sensor_msgs.msg import CompressedImage, Image

from uvms_vision.imaging.frames import Frame
from uvms_vision.messages.target import nanoseconds
from uvms_vision.nodes.support.base import VisionNode, sensor_qos
from uvms_vision.nodes.support.decoding import Decoder
from uvms_vision.nodes.support.eye_delays import EyeDelays
from uvms_vision.nodes.support.inbox import Inbox
from uvms_vision.pipeline.settings import InputSettings

_BLACK = 8  # grey levels
_STRIDE = 16  # px


class ImageInput:
    def __init__(
        self, node: VisionNode, eye: str, settings: InputSettings, on_frame: Callable[[Frame], None]
    ) -> None:
        self.frame_id = ""
        """Of the latest image."""
        self._node, self._on_frame = node, on_frame
        self._eye, self._decoder = eye, Decoder()
        self.topic = node.resolve_topic_name(f"{eye}/image_raw")
        self._inboxes: dict[type, Inbox] = {}
        qos = sensor_qos(settings.queue, settings.reliable)
        if settings.transport != "compressed":
            self._inboxes[Image] = Inbox(node, Image, self.topic, self._on_raw, qos, wakes=True)
        if settings.transport != "raw":
            # Built on the resolved name, so that remapping the raw topic moves both.
            topic = f"{self.topic}/compressed"
            self._inboxes[CompressedImage] = Inbox(
                node, CompressedImage, topic, self._on_image, qos, wakes=True
            )
        node.health.heard(self.topic)

    def take_waiting(self) -> None:
        for kind in (Image, CompressedImage):
            if kind in self._inboxes:
                self._inboxes[kind].empty()

    def _on_raw(self, message: Image) -> None:
        if compressed := self._inboxes.pop(CompressedImage, None):
            self._node.destroy_subscription(compressed.subscription)
        self._on_image(message)

    def _on_image(self, message: Any) -> None:
        self._node.health.heard(self.topic)
        self.frame_id = message.header.frame_id
        stamp_ns = nanoseconds(message.header.stamp)
        self._compare_delays(stamp_ns)
        image = self._decoder.decode(message, copy=False)
        if image[len(image) // 2].max() <= _BLACK and image[::_STRIDE, ::_STRIDE].max() <= _BLACK:
            self._node.health.warn(f"{self.topic} is black")
        self._on_frame(Frame(stamp_ns, image))

    def _compare_delays(self, stamp_ns: int) -> None:
        if not (stamp_ns and (delays := _shared_delays(self._node))):
            return
        delays.add(self._eye, stamp_ns, time.monotonic_ns())
        if offset := delays.offset:
            cause = f"the {'left' if offset > 0 else 'right'} camera's delay is {abs(offset):.2f} s longer"
            self._node.health.warn(f"{cause}: if its stamps are early, the wrong frames pair", "delays")


@cache
def _shared_delays(node: VisionNode) -> EyeDelays | None:
    """Only for a node that pairs its images. To the others, a delay does no harm."""
    return EyeDelays() if "sync.max_skew" in node.parameters.rules else None
