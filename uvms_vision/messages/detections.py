"""Candidates as `vision_msgs`, ours or any other detector's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from uvms_vision.detection.candidates import Candidate
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import Box
from uvms_vision.messages.target import Fields, header_fields, nanoseconds

DETECTIONS = "vision_msgs/msg/Detection2DArray"
MOST_DETECTION_BYTES = 2**18
"""About 500 boxes. Unpacking many more would hold a node up for longer than its watchdogs allow."""


def detection_array_fields(stamp_ns: int, frame: str, candidates: Iterable[Candidate], label: str) -> Fields:
    header = header_fields(stamp_ns, frame)
    detections = [
        {
            "header": header,
            "results": [{"hypothesis": {"class_id": label, "score": one.score}}],
            "bbox": _bounding_box_fields(one.box),
        }
        for one in candidates
    ]
    return {"header": header, "detections": detections}


def candidates_from(message: Any) -> list[Candidate]:
    """The best first. One with no hypothesis counts as certain. A bad one is left out, unless all are."""
    found, problem = [], ""
    for detection in message.detections:
        score = max((result.hypothesis.score for result in detection.results), default=1.0)
        bbox, centre = detection.bbox, detection.bbox.center.position
        numbers = score, centre.x, centre.y, bbox.center.theta, bbox.size_x, bbox.size_y
        if not all(map(math.isfinite, numbers)) or min(numbers[-2:]) <= 0:
            problem = "a detection has no size, or a number that is not finite"
            continue
        if max(numbers[-2:]) <= 1:
            problem = "a detection is at most 1 px wide; boxes must be in pixels, not shares of the image"
            continue
        cos, sin = abs(math.cos(bbox.center.theta)), abs(math.sin(bbox.center.theta))
        width, height = (np.array([[cos, sin], [sin, cos]]) @ (bbox.size_x, bbox.size_y)).tolist()
        found.append(Candidate((centre.x - width / 2, centre.y - height / 2, width, height), score))
    if problem and not found:
        raise InputError(problem)
    return sorted(found, key=lambda one: -one.score)


def stamp_of(message: Any) -> int | None:
    """Of the image. Some detectors stamp only each detection, or give the array the time that it was sent."""
    stamps = (nanoseconds(one.header.stamp) for one in (*message.detections[:1], message))
    return next(filter(None, stamps), None)


def eye_of(message: Any, frames: Mapping[str, str]) -> str:
    """`frames` holds each eye's optical frame. It is the left, unless only the right has the message's."""
    named = [eye for eye, frame in frames.items() if frame and frame == message.header.frame_id]
    return "right" if named == ["right"] else "left"


def _bounding_box_fields(box: Box) -> Fields:
    x, y, width, height = box
    return {
        "center": {"position": {"x": x + width / 2, "y": y + height / 2}},
        "size_x": width,
        "size_y": height,
    }
