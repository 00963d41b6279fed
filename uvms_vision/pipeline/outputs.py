"""The topics on which each result goes out, and its messages: for a node's publishers and a replay's bag."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from uvms_vision.markers import Marker
from uvms_vision.messages.markers import marker_array_fields, marker_transforms
from uvms_vision.messages.surface import surface_fields
from uvms_vision.messages.target import Fields, range_fields, relative_range_fields, transform_fields
from uvms_vision.optics.geometry import make_pose
from uvms_vision.ranging import Measurement
from uvms_vision.ranging.surface import TargetSurface
from uvms_vision.rig.tf_tree import RIG_FRAME, SURFACE_FRAME, TARGET_FRAME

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


def range_messages(measurement: Measurement, prefix: str) -> Iterator[Message]:
    """The range comes last, so that whoever hears it finds the target in TF."""
    frame = prefix + RIG_FRAME
    fields = range_fields(measurement, frame)
    # No range, no transform: a listener's lookup must fail, not find a guess.
    if measurement.position is not None:
        pose = make_pose(translation=measurement.position)
        transform = transform_fields(measurement.stamp_ns, frame, prefix + TARGET_FRAME, pose)
        yield "/tf", {"transforms": [transform]}
        yield "target/point", {"header": fields["header"], "point": fields["position"]}
    if measurement.relative_range:
        yield "target/relative_range", relative_range_fields(measurement, frame)
    yield "target/range", fields


def surface_messages(surface: TargetSurface, prefix: str) -> Iterator[Message]:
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
