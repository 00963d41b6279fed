"""What a finder reports."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

from uvms_vision.arrays import Array
from uvms_vision.markers.pose.ambiguity import angle_between

BOARD = -1
"""The id of a board."""
_MAX_AMBIGUITY = math.radians(10.0)


class MarkerStatus(IntEnum):
    """As the constants of the Marker message."""

    NO_SIZE = 0
    OK = 1
    NO_CALIBRATION = 2
    NO_JOINTS = 3
    RAY_BLOCKED = 4
    POOR_FIT = 5


@dataclass(frozen=True, eq=False)
class MarkerView:
    eye: str
    corners: Array
    """(4, 2) pixels, clockwise from the marker's own top left."""
    image_size: tuple[int, int]
    stamp_ns: int = 0


@dataclass(frozen=True, eq=False)
class Marker:
    """A marker or a board. With any status but OK the poses and the covariance are None."""

    id: int
    name: str
    views: tuple[MarkerView, ...] = ()
    """Empty for a board."""
    size: tuple[float, float] = (0.0, 0.0)
    board: str = ""
    """The board that gives this marker its pose."""
    duplicate: bool = False
    """Another marker in view has the same id."""
    status: MarkerStatus = MarkerStatus.OK
    reason: str = ""
    pose: Array | None = None
    """4x4 rig_from_marker. From the marker's middle, x points right, y up and z out of its face."""
    covariance: Array | None = None
    """6x6, of the position and then of small turns about the rig's axes."""
    residual: float = 0.0
    """Of the edges, in pixels."""
    alternative: Array | None = None
    """The less likely of the two poses that a flat marker fits; `pose` again if only one fits."""
    ambiguous: bool = False
    """The lean may be the opposite one. The position holds either way."""

    @property
    def has_two_orientations(self) -> bool:
        """It is ambiguous between poses that are too far apart for an arm to go by either."""
        if not self.ambiguous or self.pose is None or self.alternative is None:
            return False
        return angle_between(self.pose, self.alternative) > _MAX_AMBIGUITY

    @property
    def corners(self) -> Array | None:
        """In the first image that shows it."""
        return self.views[0].corners if self.views else None
