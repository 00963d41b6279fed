"""What a replay yields: the results of each frame, and the events between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.markers import Marker
from uvms_vision.ranging import Measurement
from uvms_vision.ranging.sighting import Selection, Sighting
from uvms_vision.ranging.surface import TargetSurface
from uvms_vision.rig import Rig
from uvms_vision.rig.drift import Drift
from uvms_vision.tracking import Track


@dataclass(frozen=True, eq=False)
class FrameResult:
    """One frame, and the markers in it."""

    frame: int
    elapsed: float
    time_ns: int
    """When the input that completed the frame was recorded."""
    capture: Capture
    frame_ids: Mapping[str, str]
    rig: Rig | None
    markers: Sequence[Marker]


@dataclass(frozen=True, eq=False)
class TargetResult(FrameResult):
    """With the target's results too, which every frame has unless the leading eye's image is missing."""

    sighting: Sighting
    track: Track | None
    drift: Drift
    measurement: Measurement | None
    """None without a rig."""
    true_range: float | None
    """In a simulated dive."""
    surface: TargetSurface | None = None
    """On the frames on which it was due, in a bag's replay."""


class EventKind(str, Enum):
    """The values are in `events.csv`."""

    SELECTED = "selected"
    RELEASED = "released"
    REFUSED = "selection_refused"
    LOST = "lost"
    FOUND = "found_again"
    ABANDONED = "target_dropped"
    MISSING = "images_missing"
    UNUSABLE = "image_unusable"
    BAD_LENS = "calibration_refused"
    MARKER = "marker_first_seen"
    JUMP = "time_jumped"


@dataclass(frozen=True, eq=False)
class Event:
    """Something that happened before `frame`, or on it."""

    frame: int
    elapsed: float
    time_ns: int
    stamp_ns: int
    kind: EventKind
    eye: str = ""
    detail: str = ""
    images: int = 0
    """How many were dropped."""
    selection: Selection | None = None
