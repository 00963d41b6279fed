"""A vehicle's RTP or RTSP video in; `left/image_raw` out."""

from __future__ import annotations

import sys
from collections import deque
from threading import Event, Thread
from typing import Any

from sensor_msgs.msg import Image

from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import JUMP_BACK_NS, NANOSECONDS
from uvms_vision.io.media.stream import VideoStream
from uvms_vision.messages.target import header_fields
from uvms_vision.nodes.support.base import VisionNode, run
from uvms_vision.nodes.support.message_builder import image_message
from uvms_vision.nodes.support.settings import VideoSettings
from uvms_vision.pipeline.settings import RigSettings
from uvms_vision.rig.tf_tree import camera_frame

_BETWEEN_TRIES = 0.2  # s


class VideoNode(VisionNode):
    """A thread decodes every frame, as H.264 demands. Only those that are published are converted."""

    def __init__(self) -> None:
        super().__init__("video")
        self._frame_id = self.parameters.declare(RigSettings()).frame_prefix + camera_frame("left")
        self._settings = self.parameters.declare(VideoSettings())
        self._stream = VideoStream(self._settings.source, lambda: self.get_clock().now().nanoseconds)
        self._images = self.publish_to(Image, "left/image_raw", 2)
        self._newest: deque[tuple[int, Any]] = deque(maxlen=1)
        self._problem, self._damaged, self._due_ns = "", 0, 0
        self._wake, self._is_ending = self.create_guard_condition(self._publish), Event()
        self.health.heard("the stream")
        self._reader = Thread(target=self._read, daemon=True)
        self._reader.start()

    def finish(self) -> None:
        self._is_ending.set()
        self._reader.join(5)

    def _read(self) -> None:
        while not self._is_ending.wait(_BETWEEN_TRIES):
            try:
                for frame in self._stream.frames():
                    if self._is_ending.is_set():
                        return
                    self._problem = "" if frame else self._stream.delay_cause
                    self._newest.extend([frame] if frame else [])
                    self._wake.trigger()
            except InputError as error:
                self._problem = str(error)
                self._wake.trigger()

    def _publish(self) -> None:
        if self._stream.damaged > self._damaged:
            self._damaged = self._stream.damaged
            self.health.warn("packets are being lost")
        if not self._newest:
            if self._problem:
                self.health.fault("source", self._problem)
            return
        (arrival_ns, frame), settings = self._newest.pop(), self._settings
        period_ns = round(NANOSECONDS / settings.rate)
        self.health.heard("the stream")
        if -JUMP_BACK_NS - period_ns < arrival_ns - self._due_ns < -period_ns // 4:
            return
        self._due_ns = arrival_ns + period_ns
        width = min(settings.width or frame.width, frame.width)
        height = round(frame.height * width / frame.width)
        with self.health.guarding("a frame"):
            image = frame.to_ndarray(width=width, height=height, format="bgr24", interpolation="AREA")
            stamp_ns = max(arrival_ns - round(settings.delay * NANOSECONDS), 0)
            self._images.publish(image_message(image, header_fields(stamp_ns, self._frame_id)))
        self.health.summary = f"{frame.width}x{frame.height}, published at {width}x{height}"


def main() -> int:
    return run(VideoNode)


if __name__ == "__main__":
    sys.exit(main())
