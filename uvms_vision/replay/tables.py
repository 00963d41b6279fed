"""Each table of the results, with the topics that go into the bag beside it.

Users keep these for ever. Add columns at the end, and change `results.FORMAT` if one changes its meaning.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from uvms_vision.io.marker_tables import MARKER_COLUMNS, marker_cells
from uvms_vision.io.tables import Seconds
from uvms_vision.io.track_tables import TRACK_COLUMNS, track_cells
from uvms_vision.messages.target import Fields, track_fields, transform_fields
from uvms_vision.pipeline.outputs import (
    MARKER_TOPICS,
    RANGE_TOPICS,
    SURFACE_TOPICS,
    MeasuredFrames,
    TargetMessages,
    marker_messages,
)
from uvms_vision.replay.frame_results import FrameResult, TargetResult
from uvms_vision.replay.job import Job
from uvms_vision.rig import EYES
from uvms_vision.rig.tf_tree import rig_links

Result = TypeVar("Result", bound=FrameResult)

_PIXEL_DIGITS = 3
_METRE_DIGITS = 6
_UPPER = np.triu_indices(3)


@dataclass(frozen=True)
class Output:
    rows: Sequence[Sequence[object]]
    messages: Sequence[tuple[str, Fields]]


class ResultTable(ABC, Generic[Result]):
    table: ClassVar[str]
    columns: ClassVar[Sequence[str]]
    topics: ClassVar[Mapping[str, str]]
    """Types by name. As in a node, a name is relative unless it starts with a slash."""

    def __init__(self, job: Job) -> None:
        self._job = job

    @abstractmethod
    def output(self, result: Result, /) -> Output: ...


class TrackTable(ResultTable[TargetResult]):
    table = "track.csv"
    columns = (
        *TRACK_COLUMNS,
        *("elapsed", "target_id", "eye", "left_u", "left_v", "right_u", "right_v", "correlation", "mismatch"),
    )
    topics: ClassVar = {"target/track": "uvms_vision/msg/TargetTrack"}

    def output(self, step: TargetResult) -> Output:
        sighting, lead = step.sighting, step.sighting.lead
        pixels = {view.eye: view.pixel for view in sighting.views}
        matched = len(pixels) == 2 and sighting.pixel_covariance is not None
        row = [
            *track_cells(step.frame, sighting.stamp_ns, lead.box, lead.confidence, sighting.state),
            round(step.elapsed, 6),
            sighting.target_id,
            lead.eye,
            *(cell for eye in EYES for cell in _cells(pixels.get(eye), 2, _PIXEL_DIGITS)),
            round(sighting.views[1].confidence, 4) if matched else None,
            sighting.mismatch,
        ]
        fields = track_fields(sighting, step.frame_ids, self._job.joint_names)
        return Output([row], [("target/track", fields)])


class RangeTable(ResultTable[TargetResult]):
    table = "range.csv"
    columns = (
        *("frame", "stamp", "elapsed", "target_id", "status", "range", "range_sigma", "x", "y", "z"),
        *(f"cov_{axes}" for axes in ("xx", "xy", "xz", "yy", "yz", "zz")),
        *(f"ray_{part}_{axis}" for part in ("origin", "direction") for axis in "xyz"),
        *("baseline", "uncorrected_range", "true_range", "reason", "relative_range"),
    )
    topics: ClassVar = RANGE_TOPICS | SURFACE_TOPICS

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._moving = [(link, link.joint) for link in (rig_links(job.rig) if job.rig else ()) if link.joint]
        self._messages = TargetMessages(job.frame_prefix)

    def output(self, step: TargetResult) -> Output:
        result = step.measurement
        assert result, "there is a rig"
        origin, direction = result.ray or (None, None)
        upper = [None] * 6 if result.covariance is None else result.covariance[_UPPER].tolist()
        row = [
            *(step.frame, Seconds(result.stamp_ns), round(step.elapsed, 6), result.target_id),
            result.status.name.lower(),
            *(_known(length) for length in (result.range, result.range_sigma)),
            *_cells(result.position, 3, _METRE_DIGITS),
            # Every digit: a rounded covariance of a long, thin ellipsoid may not be positive.
            *upper,
            *_cells(origin, 3, _METRE_DIGITS),
            *_cells(direction, 3, 8),
            *(_known(length) for length in (result.baseline, result.uncorrected_range)),
            _known(step.true_range or 0.0),
            result.reason,
            _known(result.relative_range),
        ]
        messages = self._messages.of_range(result)
        transforms = [one for topic, fields in messages if topic == "/tf" for one in fields["transforms"]]
        transforms += self._head_transforms(step)
        ranges = [message for message in messages if message[0] != "/tf"]
        surface = self._messages.of_surface(step.surface) if step.surface else []
        return Output([row], [*surface, *[("/tf", {"transforms": transforms})] * bool(transforms), *ranges])

    def _head_transforms(self, step: TargetResult) -> Iterator[Fields]:
        """The head as it stood for the leading image."""
        lead, prefix = step.sighting.lead, self._job.frame_prefix
        if lead.joints is not None:
            joints = dict(zip(self._job.joint_names, lead.joints, strict=True))
            for link, joint in self._moving:
                pose = link.pose(joints[joint.name])
                yield transform_fields(lead.stamp_ns, prefix + link.parent, prefix + link.name, pose)


class MarkerTable(ResultTable[FrameResult]):
    table = "markers.csv"
    columns = ("frame", "stamp", *MARKER_COLUMNS, "elapsed")
    topics: ClassVar = MARKER_TOPICS

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._frames = MeasuredFrames(job.frame_prefix)

    def output(self, look: FrameResult) -> Output:
        stamp_ns, prefix = look.capture.stamp_ns, self._job.frame_prefix
        rows = [
            [look.frame, Seconds(stamp_ns), *marker_cells(one), round(look.elapsed, 6)]
            for one in look.markers
        ]
        messages = marker_messages(stamp_ns, look.markers, prefix, look.frame_ids)
        return Output(rows, self._frames.with_withdrawals(messages))


TABLES = (TrackTable.table, RangeTable.table, MarkerTable.table)


def _cells(values: Any, count: int, digits: int) -> list[float | None]:
    return [None] * count if values is None else [round(float(value), digits) for value in values]


def _known(length: float) -> float | None:
    """A message says "not known" with a zero, which a spreadsheet would plot."""
    return round(length, _METRE_DIGITS) or None
