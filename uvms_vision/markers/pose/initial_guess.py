"""A first guess at both poses of a flat marker, by weak perspective, for rays that need not meet."""

from __future__ import annotations

import math

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.picture import SQUARE

_TO_SLOPES = np.vstack([(SQUARE.T - 0.5) * [[1], [-1]], np.full(4, 0.25)])
"""From four corners to the change along the marker's x, along its y, and their middle."""


def rough_poses(
    origins: Array, directions: Array, size: tuple[float, float]
) -> tuple[list[Array], Array, Array]:
    """From the corners' rays: two rotations, the position, and the line of sight.

    The rays cut a figure from a plane across the line of sight. At the marker's distance that figure is the
    marker, shortened along one direction only. Face on, the two rotations merely coincide.
    """
    sight = _TO_SLOPES[2].dot(directions)
    sight /= math.hypot(*sight)
    slants = directions / directions.dot(sight)[:, None]
    to_affine = _TO_SLOPES / [[size[0]], [size[1]], [1]]
    near = to_affine.dot(origins - slants * (origins - origins[0]).dot(sight)[:, None])
    growth = to_affine.dot(slants)
    both = np.concatenate([near[:2], growth[:2]])
    products = both.dot(both.T).tolist()

    def lengths(distance: float) -> tuple[float, float, float, float]:
        """The products of the marker's shortened axes, and the figure's greatest stretch."""
        xx, yy, xy = (
            products[i][j]
            + distance * (products[i][j + 2] + products[j][i + 2] + distance * products[i + 2][j + 2])
            for i, j in ((0, 0), (1, 1), (0, 1))
        )
        return xx, yy, xy, math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy))

    distance = math.sqrt(2 / (products[2][2] + products[3][3]))
    for _ in range(2):
        stretch = lengths(distance)[3]
        distance += (1 - stretch) * 1e-3 / (lengths(distance + 1e-3)[3] - stretch)
    xx, yy, xy, stretch = lengths(distance)
    depths = [math.sqrt(max(1 - square / stretch**2, 0)) for square in (xx, yy)]
    figure = near + distance * growth
    flat, deep = figure[:2] / stretch, sight * [[depths[0]], [math.copysign(depths[1], -xy)]]
    return (
        [rotation_with(*axes) for axes in ((flat + deep).tolist(), (flat - deep).tolist())],
        figure[2],
        sight,
    )


def rotation_with(x: list[float], y: list[float]) -> Array:
    """From its first two axes."""
    z = [x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]]
    return np.array([x, y, z]).T
