"""Where one camera's pixel can appear in another. Refraction bends this line into a curve."""

from __future__ import annotations

from dataclasses import dataclass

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
        table = np.column_stack([self.pixels, self.warps.reshape(-1, 4)])
        outward = np.diff(self.pixels, axis=0)[[0, -1]] / np.diff(self.steps)[[0, -1], None] * [[-1], [1]]
        before, after = table[[0, -1]] + np.pad(_BEYOND * outward, ((0, 0), (0, 4)))
        knots = np.concatenate([self.steps[:1] - _BEYOND, self.steps, self.steps[-1:] + _BEYOND])
        rows = np.array([np.interp(steps, knots, column) for column in np.vstack([before, table, after]).T])
        return rows[:2].T, rows[2:].T.reshape(-1, 2, 2)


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
