"""Where one camera's pixel can appear in another. Refraction bends this line into a curve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import dot

_KNOTS = 20
_BEYOND = 1000.0
"""Pixels by which the curve is continued at each end, so that a patch fits around its last point."""
_WITH_NEIGHBOURS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_NEWTON_STEPS = 4
_LAST_STEP = 2.0  # px; the error left after a Newton step this short is a few thousandths of a pixel


@dataclass(frozen=True, eq=False)
class EpipolarCurve:
    """Knots from far to near. A patch's u axis runs along the curve in both images."""

    axes: Array
    """2x2: the u and v axes in the first image, as columns."""
    steps: Array
    """(K,): the distance along the curve, in pixels of the first image."""
    inverse_depths: Array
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


@dataclass(frozen=True, eq=False)
class Tangent:
    """The curve around one of its points, in the same terms."""

    axes: Array
    pixel: Array
    warp: Array
    slope: float
    """How much the inverse_depth grows with a step of one pixel."""


def epipolar_tangent(
    first: Camera, second: Camera, pixel: Array, inverse_depth: float, guess: Array
) -> Tangent | None:
    """Far cheaper than the whole curve. None if the `guess` of the second pixel is too poor to start from."""
    origins, directions = first.unproject(pixel + _WITH_NEIGHBOURS)
    point, *neighbours = origins + directions / inverse_depth
    for _ in range(_NEWTON_STEPS):
        starts, headings = second.unproject(guess + _WITH_NEIGHBOURS)
        passing = starts + dot(point - starts, headings) * headings
        # From a small move of the point to that of its pixel.
        spread = passing[1:] - passing[0]
        projection = cv2.invert(spread.dot(spread.T))[1].dot(spread)
        step = projection.dot(point - passing[0])
        guess = guess + step
        if math.hypot(*step) < _LAST_STEP:
            break
    else:
        return None
    warp = projection.dot((neighbours - point).T)
    x, y = cv2.invert(warp)[1].dot(projection.dot(directions[0] / -(inverse_depth**2))).tolist()
    if not (length := math.hypot(x, y)) > 0:
        return None
    axes = np.array([[x, -y], [y, x]]) / length
    return Tangent(axes, guess, warp.dot(axes), 1 / length)


def epipolar_curve(first: Camera, second: Camera, pixel: Array, nearest: float) -> EpipolarCurve | None:
    """From the horizon to `nearest` metres beyond the wall; None if the second camera sees none of it."""
    origins, directions = first.unproject(pixel + _WITH_NEIGHBOURS)
    inverse_depths = np.linspace(0.03, 1.0, _KNOTS) ** 2 / nearest
    projected = second.project(origins + directions / inverse_depths[:, None, None]).reshape(_KNOTS, 3, 2)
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
    return EpipolarCurve(axes, steps, inverse_depths[seen], pixels, warps @ axes)
