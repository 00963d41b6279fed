"""Where one camera's pixel can appear in another. Refraction bends this line into a curve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.optics import Camera

_KNOTS = 20
_BEYOND = 1000.0
"""Pixels by which the curve is continued at each end, so that a patch fits around its last point."""


@dataclass(frozen=True, eq=False)
class EpipolarCurve:
    """Knots from far to near. A patch's u axis runs along the curve in both images."""

    axes: Array
    """2x2: the u and v axes in the first image, as columns."""
    steps: Array
    """(K,): the distance along the curve, in pixels of the first image."""
    nearness: Array
    """(K,): one over the distance along the ray."""
    pixels: Array
    """(K, 2), in the second image."""
    warps: Array
    """(K, 2, 2): what the axes become there, for a surface that faces the first camera."""

    def at(self, steps: Array) -> tuple[Array, Array]:
        """The pixels and warps at distances along the curve."""
        knots, columns = self._continued
        rows = np.array([np.interp(steps, knots, column) for column in columns])
        return rows[:2].T, rows[2:].T.reshape(-1, 2, 2)

    @cached_property
    def _continued(self) -> tuple[Array, Array]:
        """The steps with one more at each end, and the six numbers of pixel and warp at each."""
        rows = [0, *range(len(self.steps)), -1]
        knots, table = self.steps[rows], np.hstack([self.pixels, self.warps.reshape(-1, 4)])[rows]
        for end, inner, beyond in ((0, 2, -_BEYOND), (-1, -3, _BEYOND)):
            table[end, :2] += beyond * (table[end, :2] - table[inner, :2]) / (knots[end] - knots[inner])
            knots[end] += beyond
        return knots, np.ascontiguousarray(table.T)


def epipolar_curve(first: Camera, second: Camera, pixel: Array, nearest: float) -> EpipolarCurve | None:
    """From the horizon to `nearest` metres beyond the wall; None if the second camera sees none of it."""
    origins, directions = first.unproject(pixel + np.array([[0, 0], [1, 0], [0, 1]]))
    nearness = np.linspace(0.03, 1.0, _KNOTS) ** 2 / nearest
    projected = second.project(origins + directions / nearness[:, None, None]).reshape(_KNOTS, 3, 2)
    # Far outside the image a lens model means little, and would only stretch the curve.
    seen = (np.abs(projected / second.lens.size - 0.5) < 1.0).all(axis=(1, 2))
    if seen.sum() < 2:
        return None
    pixels = projected[seen, 0]
    warps = (projected[seen, 1:] - pixels[:, None]).transpose(0, 2, 1)
    strides = np.linalg.solve((warps[1:] + warps[:-1]) / 2, np.diff(pixels, axis=0)[..., None])[..., 0]
    x, y = strides.sum(axis=0) / np.linalg.norm(strides.sum(axis=0))
    axes = np.array([[x, -y], [y, x]])
    steps = np.append(0.0, np.cumsum(np.linalg.norm(strides, axis=1)))
    return EpipolarCurve(axes, steps, nearness[seen], pixels, warps @ axes)
