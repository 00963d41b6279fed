"""The topics on which each result goes out, and its messages: for a node's publishers and a replay's bag."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import SimpleNamespace

from uvms_vision.markers import Marker
from uvms_vision.messages.markers import marker_array_fields, marker_transforms
from uvms_vision.messages.surface import surface_fields
from uvms_vision.messages.target import (
    Fields,
    header_fields,
    nanoseconds,
    range_fields,
    relative_range_fields,
    transform_fields,
)
from uvms_vision.optics.geometry import make_pose
from uvms_vision.ranging import Measurement
from uvms_vision.ranging.surface import TargetSurface
from uvms_vision.rig.tf_tree import RIG_FRAME, SURFACE_FRAME, TARGET_FRAME, UNSEEN_FRAME

Message = tuple[str, Fields]
"""A topic, and a message's fields."""

TRANSFORMS = "tf2_msgs/msg/TFMessage"
RANGE_TOPICS = {
    "target/range": "uvms_vision/msg/TargetRange",
    "target/point": "geometry_msgs/msg/PointStamped",
    "target/relative_range": "uvms_vision/msg/RelativeRange",
    "/tf": TRANSFORMS,
}
SURFACE_TOPICS = {"target/surface": "uvms_vision/msg/TargetSurface", "/tf": TRANSFORMS}
MARKER_TOPICS = {"markers": "uvms_vision/msg/MarkerArray", "/tf": TRANSFORMS}
"""Types by name. A name is relative unless it starts with a slash."""


class MeasuredFrames:
    """TF keeps a frame's last transform for ever. So a frame that a result no longer has is moved, once, to a
    parent of its own, and a listener's lookup of the latest fails in place of finding an old point."""

    def __init__(self, prefix: str) -> None:
        self._unseen = prefix + UNSEEN_FRAME
        self._last: dict[str, Fields] = {}

    def with_withdrawals(self, messages: Iterable[Message]) -> list[Message]:
        """One result's messages, after the transforms that withdraw what it lacks."""
        messages, last = list(messages), self._last
        transforms = (one for topic, fields in messages if topic == "/tf" for one in fields["transforms"])
        self._last = {one["child_frame_id"]: one for one in transforms}
        gone = [self._withdrawn(one) for name, one in last.items() if name not in self._last]
        return [("/tf", {"transforms": gone}), *messages] if gone else messages

    def _withdrawn(self, transform: Fields) -> Fields:
        """A microsecond after it, so that a lookup at its own stamp still succeeds, and none after that."""
        stamp_ns = nanoseconds(SimpleNamespace(**transform["header"]["stamp"])) + 1000
        return {**transform, "header": header_fields(stamp_ns, self._unseen)}


class TargetMessages:
    """Those of each frame's range, and then those of its surface."""

    def __init__(self, prefix: str) -> None:
        self._prefix, self._points, self._surfaces = prefix, MeasuredFrames(prefix), MeasuredFrames(prefix)

    def of_range(self, measurement: Measurement) -> list[Message]:
        surface = self._surfaces.with_withdrawals(()) if measurement.position is None else []
        return surface + self._points.with_withdrawals(range_messages(measurement, self._prefix))

    def of_surface(self, surface: TargetSurface) -> list[Message]:
        return self._surfaces.with_withdrawals(_surface_messages(surface, self._prefix))


def range_messages(measurement: Measurement, prefix: str) -> Iterator[Message]:
    """The range comes last, so that whoever hears it finds the target in TF."""
    frame = prefix + RIG_FRAME
    fields = range_fields(measurement, frame)
    if measurement.position is not None:
        pose = make_pose(translation=measurement.position)
        transform = transform_fields(measurement.stamp_ns, frame, prefix + TARGET_FRAME, pose)
        yield "/tf", {"transforms": [transform]}
        yield "target/point", {"header": fields["header"], "point": fields["position"]}
    if measurement.relative_range:
        yield "target/relative_range", relative_range_fields(measurement, frame)
    yield "target/range", fields


def _surface_messages(surface: TargetSurface, prefix: str) -> Iterator[Message]:
    frame = prefix + RIG_FRAME
    if (pose := surface.pose) is not None:
        yield "/tf", {"transforms": [transform_fields(surface.stamp_ns, frame, prefix + SURFACE_FRAME, pose)]}
    yield "target/surface", surface_fields(surface, frame)


def marker_messages(
    stamp_ns: int, markers: Sequence[Marker], prefix: str, frames: Mapping[str, str]
) -> Iterator[Message]:
    """`frames` holds each eye's optical frame."""
    if transforms := marker_transforms(stamp_ns, markers, prefix):
        yield "/tf", {"transforms": transforms}
    yield "markers", marker_array_fields(stamp_ns, markers, prefix, frames)
