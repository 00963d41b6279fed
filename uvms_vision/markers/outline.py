"""A marker as one image shows it, before anything is known of the camera."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from uvms_vision.arrays import Array


@dataclass(frozen=True, eq=False)
class Outline:
    id: int
    corners: Array
    """(4, 2) pixels, clockwise from the marker's own top left."""
    pixels: Array
    """(N, 2) points on its edges."""
    places: Array
    """(N, 2): for each, a nearby point of that edge on the marker's face, from its top left, in sides."""
    across: Array
    """(N, 2): the face's axis that crosses that edge."""
    gains: Array
    """(N,): pixels to a side, along that axis."""
    weights: Array
    """(N,), from 0 to 1: how sharp each point's edge is."""
    trust: Array
    """(N,), from 0 to 1: how well each agrees with the others."""
    sigma: float
    """Of a point with full weight, in pixels."""
    biases: Array
    """(N, B): how far one deviation of each fault of the imaging would move each point, in pixels."""
    shown: float = 1.0
    """The share of the marker's edges that gave a point."""

    @property
    def area(self) -> float:
        return cv2.contourArea(self._polygon)

    def covers(self, pixel: Array) -> bool:
        return cv2.pointPolygonTest(self._polygon, tuple(pixel.tolist()), False) >= 0

    @cached_property
    def _polygon(self) -> Array:
        return self.corners.astype(np.float32)
