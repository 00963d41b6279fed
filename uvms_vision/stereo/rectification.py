"""A target's box and the other eye's epipolar strip, rectified so that a match stays in its row.

A refracting pair has no rectification of the whole image, but around one ray it has. Lengths are in cells.
A disparity counts the cells along the strip, from its far end.
"""

from __future__ import annotations

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.patches import GreyPyramid
from uvms_vision.optics import Lens
from uvms_vision.stereo.epipolar import EpipolarCurve

_HALF_SIDES = (20, 42)
"""A small box is matched with its surroundings, and a large one at a coarser level of the pyramid."""
_BEYOND_HORIZON = 2


def shear(slant: Array) -> Array:
    """2x2: what a surface does to the other eye's view, whose disparity has this slope along and across."""
    return np.array([[1 + slant[0], slant[1]], [0, 1]])


class RectifiedPair:
    """`span` limits the strip, in pixels along the curve. `coarser` raises the level of the pyramid."""

    def __init__(
        self,
        curve: EpipolarCurve,
        images: list[GreyPyramid],
        lens: Lens,
        pixel: Array,
        box: Box,
        span: tuple[float, float] = (-np.inf, np.inf),
        coarser: int = 0,
    ) -> None:
        """The leading image comes first; `lens` is the other's."""
        self._curve, self._images, self._pixel = curve, images, pixel
        halves = np.abs(curve.axes.T) @ box[2:] / 2
        level = max(0, int(np.ceil(np.log2(np.sqrt(box[2] * box[3]) / 2 / _HALF_SIDES[1]))))
        self.halves = np.clip(halves / 2**level, *_HALF_SIDES).round().astype(int) >> coarser
        self._level = level + coarser
        self.cell = 2.0**self._level
        steps = np.arange(-_BEYOND_HORIZON * self.cell, curve.steps[-1], self.cell)
        steps = steps[(steps >= span[0]) & (steps <= span[1])]
        shown = np.flatnonzero(lens.covers(curve.at(steps)[0]))
        self.steps = steps[shown[0] : shown[-1] + 1] if shown.size else steps[:0]
        """Each disparity's distance along the curve. None are left if the other image shows none."""

    def step_at(self, disparity: float) -> float:
        return float(self.steps[0] + self.cell * disparity)

    def pixels(self, cells: Array, slant: Array) -> Array:
        """Where the cells of `box`, counted from its middle, lie in the leading image."""
        return self._pixel + cells @ self._axes(slant).T

    def box(self, slant: Array, before: int = 0, after: int = 0) -> Image:
        """The leading image, as the other would see a surface of this slant; longer by so many cells."""
        across, down = self.halves
        axes = self._axes(slant)
        columns = self._pixel + np.arange(-across - before, across + after + 1)[:, None] * axes[:, 0]
        return self._images[0].texture(
            columns + np.arange(-down, down + 1)[:, None, None] * axes[:, 1], self._level
        )

    def strip(self, offset: float = 0.0, margin: int = 0) -> Image:
        """The other image, `offset` pixels beside the curve; with so many more rows on each side."""
        across, down = self.halves + np.array([0, margin])
        along = self.steps[0] + self.cell * np.arange(-across, len(self.steps) + across)
        pixels, warps = self._curve.at(along)
        rows = offset + self.cell * np.arange(-down, down + 1)[:, None, None]
        return self._images[1].texture(pixels + rows * warps[:, :, 1], self._level)

    def _axes(self, slant: Array) -> Array:
        return self.cell * self._curve.axes @ np.linalg.inv(shear(slant))
