"""The target's width, from its box and its range.

A tracker's box drifts in size as the view changes, and the target does not. So each view counts by how good
its range is, and by how little the box can have drifted since the pilot drew it.
"""

from __future__ import annotations

import math

import numpy as np

from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.optics import Camera
from uvms_vision.ranging.measurement import Measurement

_DRAWN = 0.03
"""How well a careful pilot's box fits, as a share of its width."""
_EDGES = 1.0  # px
_DRIFT = 0.03
"""Of the box's width, in its first second."""
_ZOOM_DRIFT = 0.1
"""Likewise, as the box grows or shrinks by a factor of e."""


class WidthMeter:
    """For one target."""

    def __init__(self) -> None:
        self.width, self.sigma = 0.0, 0.0
        self._first: tuple[int, float] | None = None
        self._weight, self._least_variance = 0.0, math.inf

    def add(self, camera: Camera, box: Box, ranged: Measurement) -> None:
        x, y, width, height = box
        origins, directions = camera.unproject(
            np.array([[x, y + height / 2], [x + width, y + height / 2]]) - 0.5
        )
        offsets = ranged.position - origins
        # A round target's outline is where the rays at the box's sides touch it.
        sight = np.cross(directions, np.cross(*directions))
        seen = float(abs(np.diff((offsets * sight).sum(axis=1) / np.linalg.norm(sight, axis=1))[0]))
        if not seen > 0:
            return
        first_ns, first_width = self._first = self._first or (ranged.stamp_ns, width)
        drift = math.hypot(
            _DRIFT * (abs(ranged.stamp_ns - first_ns) / NANOSECONDS) ** 0.25,
            _ZOOM_DRIFT * math.log(width / first_width),
        )
        variance = (ranged.range_sigma / ranged.range) ** 2 + (_EDGES / width) ** 2 + drift**2
        # The views err alike, so the best of them count for nearly all, and many are no surer than one.
        self._weight += variance**-3
        self.width += (seen - self.width) * variance**-3 / self._weight
        self._least_variance = min(self._least_variance, variance)
        self.sigma = self.width * math.sqrt(self._least_variance + _DRAWN**2)
