"""Records a simulated dive as the vehicle's launch file would record a real one, with its truth."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import cv2

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io.media.sources import IMAGE_TYPES
from uvms_vision.messages.target import (
    Fields,
    camera_info_fields,
    header_fields,
    joint_state_fields,
    selection_fields,
    vector_fields,
)
from uvms_vision.messages.topics import CAMERA_INFO, JOINT_STATE, POINT, SELECTION
from uvms_vision.rig import Rig
from uvms_vision.rig.tf_tree import RIG_FRAME, camera_frame
from uvms_vision.sim.dive import DiveStep
from uvms_vision.sim.simulator import Moment

if TYPE_CHECKING:
    from uvms_vision.io.bags.writer import BagWriter

IMAGE_FORMATS = ("raw", "jpeg", "png")


def sensor_messages(
    moment: Moment, truth: Array, rig: Rig, prefix: str = ""
) -> Iterator[tuple[int, str, Fields]]:
    """The time, topic and fields of each message that a moment gives. An image has only its header."""
    for sample_ns, positions in moment.joint_samples:
        yield sample_ns, "joint_states", joint_state_fields(sample_ns, rig.joint_names, positions)
    header = header_fields(moment.stamp_ns, prefix + RIG_FRAME)
    yield moment.stamp_ns, "sim/truth", {"header": header, "point": vector_fields(truth)}
    for eye in moment.frames:
        info = camera_info_fields(moment.stamp_ns, prefix + camera_frame(eye), rig.lens(eye))
        yield moment.stamp_ns, f"{eye}/camera_info", info
        yield moment.stamp_ns, f"{eye}/image_raw", {"header": info["header"]}


class DiveRecorder:
    def __init__(self, bag: BagWriter, rig: Rig, rate: float, image_format: str = "raw") -> None:
        self._bag, self._rig, self._format = bag, rig, image_format
        self._period_ns = round(NANOSECONDS / rate)
        compressed = image_format != "raw"
        self._images = {eye: f"/{eye}/image_raw{'/compressed' * compressed}" for eye in rig.eyes}
        for eye, topic in self._images.items():
            bag.add_topic(topic, IMAGE_TYPES[compressed])
            bag.add_topic(f"/{eye}/camera_info", CAMERA_INFO)
        if rig.head:
            bag.add_topic("/joint_states", JOINT_STATE)
        bag.add_topic("/target/selection", SELECTION)
        bag.add_topic("/sim/truth", POINT)

    def write(self, step: DiveStep) -> None:
        for time_ns, topic, fields in sorted(self._messages(step), key=lambda message: message[0]):
            self._bag.write(topic, time_ns, fields)

    def _messages(self, step: DiveStep) -> Iterator[tuple[int, str, Fields]]:
        stamp_ns = step.moment.stamp_ns
        for time_ns, topic, fields in sensor_messages(step.moment, step.truth, self._rig):
            if (eye := topic.removesuffix("/image_raw")) in self._images:
                yield time_ns, self._images[eye], {**fields, **self._pixels(step.moment.frames[eye].image)}
            else:
                yield time_ns, f"/{topic}", fields
        if step.selection:
            # A box follows its image. Before it, a looping player would send it to the last lap.
            after_ns = stamp_ns + self._period_ns // 4
            yield after_ns, "/target/selection", selection_fields(step.selection)

    def _pixels(self, image: Image) -> Fields:
        height, width = image.shape[:2]
        if self._format == "raw":
            layout = {"height": height, "width": width, "step": 3 * width, "encoding": "bgr8"}
            return {**layout, "data": image.ravel()}
        data = cv2.imencode(f".{self._format}", image)[1].ravel()
        return {"format": f"bgr8; {self._format} compressed bgr8", "data": data}
