"""The motion of a picture as a shift, a turn and a zoom, and what a source of it looks like."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from uvms_vision.arrays import Array, Image


@dataclass(frozen=True)
class Motion:
    """A similarity. With a pixel written as x + iy, it goes to `gain * pixel + offset`."""

    gain: complex = 1
    offset: complex = 0

    @property
    def zoom(self) -> float:
        return abs(self.gain)

    @property
    def turn(self) -> float:
        """Radians, clockwise on the screen."""
        return cmath.phase(self.gain)

    @cached_property
    def matrix(self) -> Array:
        """2x3, as OpenCV's warps take it."""
        a, b = self.gain.real, self.gain.imag
        return np.array([[a, -b, self.offset.real], [b, a, self.offset.imag]], float)

    def apply(self, points: Array) -> Array:
        """Move points of shape (..., 2)."""
        matrix = self.matrix
        return points @ matrix[:, :2].T + matrix[:, 2]

    def then(self, later: Motion) -> Motion:
        return Motion(later.gain * self.gain, later.gain * self.offset + later.offset)

    def enlarged(self, factor: float) -> Motion:
        """The same motion in a copy of the picture that is `factor` times as large."""
        origin = (factor - 1) / 2 * (1 + 1j)
        return Motion(self.gain, factor * self.offset + (1 - self.gain) * origin)


class MotionSource(Protocol):
    """Measures the camera's motion in a stream of grey pictures of one size."""

    def update(self, grey: Image, usable: Image | None, expected: Motion) -> Motion | None:
        """Return the motion since the last picture; None for the first, or if it cannot be told.

        `usable` is nonzero where the picture shows the scene; `expected` is where to start looking.
        """
