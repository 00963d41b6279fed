"""Raw images in; JPEG images out, fewer and small enough for a tether."""

from __future__ import annotations

import sys
from array import array
from functools import partial

import cv2
from sensor_msgs.msg import CompressedImage

from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.io.rigs.rig_file import read_rig
from uvms_vision.messages.target import header_fields
from uvms_vision.nodes.support.base import VisionNode, run
from uvms_vision.nodes.support.image_input import ImageInput
from uvms_vision.nodes.support.message_builder import build
from uvms_vision.nodes.support.settings import CompressorSettings
from uvms_vision.pipeline.settings import InputSettings, RigSettings
from uvms_vision.rig import EYES

_KEPT_FOR_RESENDING = 8


class CompressorNode(VisionNode):
    """The size is kept, because the operator's box is in the camera's own pixels."""

    def __init__(self) -> None:
        super().__init__("compressor")
        source = self.parameters.declare(RigSettings())
        self._settings = self.parameters.declare(
            CompressorSettings(), lambda new: setattr(self, "_settings", new)
        )
        eyes = tuple(read_rig(source.rig).eyes) if source.rig else EYES
        raw = InputSettings(transport="raw", queue=1)
        self._inputs = {eye: ImageInput(self, eye, raw, partial(self._on_frame, eye)) for eye in eyes}
        self._outputs = {
            eye: self.publish_to(CompressedImage, f"{images.topic}/compressed", _KEPT_FOR_RESENDING)
            for eye, images in self._inputs.items()
        }
        self._slots: dict[str, int] = {}

    def _on_frame(self, eye: str, frame: Frame) -> None:
        is_wanted = self._outputs[eye].get_subscription_count()
        self.health.summary = "compressing" if is_wanted else "idle: nothing listens"
        # Going by the stamp makes both eyes send the same moments.
        slot = int(frame.stamp_ns / NANOSECONDS * self._settings.rate)
        if not is_wanted or (frame.stamp_ns and slot == self._slots.get(eye)):
            return
        self._slots[eye] = slot
        jpeg = cv2.imencode(".jpg", frame.image, [cv2.IMWRITE_JPEG_QUALITY, self._settings.quality])[1]
        header = header_fields(frame.stamp_ns, self._inputs[eye].frame_id)
        fields = {"header": header, "format": "jpeg", "data": array("B", jpeg.tobytes())}
        self._outputs[eye].publish(build(CompressedImage, fields))


def main() -> int:
    return run(CompressorNode)


if __name__ == "__main__":
    sys.exit(main())
