"""What an arm needs to know of the target besides where it is."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.optics.geometry import make_pose, unit


@dataclass(frozen=True, eq=False)
class Normal:
    """Out of a surface, in the rig frame as it stood at `stamp_ns`."""

    stamp_ns: int
    direction: Array
    sigma: float
    """The root-mean-square angle by which it is off."""


class SurfaceStatus(IntEnum):
    """The same numbers as in TargetSurface.msg."""

    NO_RANGE = 0
    OK = 1
    NO_NORMAL = 2


@dataclass(frozen=True, eq=False)
class TargetSurface:
    """TargetSurface.msg describes the fields."""

    stamp_ns: int
    target_id: int
    status: SurfaceStatus = SurfaceStatus.NO_RANGE
    reason: str = ""
    point: Array | None = None
    point_covariance: Array | None = None
    width: float = 0.0
    width_sigma: float = 0.0
    normal: Normal | None = None

    @property
    def pose(self) -> Array | None:
        """rig_from_surface. As on a marker, z is out of the face and x is to the viewer's right."""
        if self.point is None or self.normal is None:
            return None
        out = self.normal.direction
        up = unit(np.cross(out, (1.0, 0.0, 0.0)))
        return make_pose(np.column_stack([np.cross(up, out), up, out]), self.point)
