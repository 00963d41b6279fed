"""Takahashi's orientation of a rectangle from its vanishing points, and its position from its diagonals.

Everything is in the frame of a pinhole camera whose image plane is z = 1. A direction has a turn `alpha` in
that plane and a slope `beta` out of it. Sides come in the order top, right, bottom, left.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.picture import SQUARE
from uvms_vision.optics.geometry import make_pose, unit

SWITCH = math.radians(80)
"""When the normal's slope is above this, `golden` gives way to `parallax`."""

_GOLDEN = (math.sqrt(5) - 1) / 2
_GOLDEN_STEPS = 15


@dataclass(frozen=True, eq=False)
class Sides:
    """Straight lines through the four sides' edge points."""

    centroids: Array
    headings: Array
    """Both are (4, 2)."""

    @classmethod
    def through(cls, points: Sequence[Array]) -> Sides:
        centroids = np.array([side.mean(axis=0) for side in points])
        spreads = [
            (side - middle).T @ (side - middle) for side, middle in zip(points, centroids, strict=True)
        ]
        return cls(centroids, np.linalg.eigh(spreads)[1][..., 1])

    @property
    def lines(self) -> Array:
        """Homogeneous, so that parallel sides meet like any others."""
        return np.cross(
            np.column_stack([self.centroids, np.ones(4)]), np.pad(self.headings, ((0, 0), (0, 1)))
        )

    @property
    def vertices(self) -> Array:
        """(4, 3) on the image plane, clockwise from the top left."""
        lines = self.lines
        meetings = np.cross(lines[[3, 0, 1, 2]], lines)
        return meetings / meetings[:, 2:]


@dataclass(frozen=True, eq=False)
class Placement:
    pose: Array
    """camera_from_marker."""
    distance: float
    spread: float
    """The deviation of the four distances that the four vertices give."""


def orient(sides: Sides, method: str = "golden", switch: float | None = SWITCH) -> Array:
    """(2, 3): the rectangle's x and y axes. Only the `raw` ones are not at right angles."""
    lines, vertices = sides.lines, sides.vertices
    raw = unit(np.cross(lines[:2], lines[2:]))
    # Each axis points the way that moves the top-right vertex outwards in the image.
    moves = raw[:, :2] - raw[:, 2:] * vertices[1, :2]
    raw *= np.sign((moves * (vertices[1] - vertices[[0, 2]])[:, :2]).sum(axis=1, keepdims=True))
    if method == "raw":
        return raw
    is_face_on = switch is not None and abs(unit(np.cross(*raw))[2]) >= math.sin(switch)
    if method == "parallax" or (method == "golden" and is_face_on):
        middle, apart = unit(raw[0] + raw[1]), unit(raw[0] - raw[1])
        return np.array([middle + apart, middle - apart]) / math.sqrt(2)
    return _optimised(sides, raw, method)


def place(sides: Sides, axes: Array, size: tuple[float, float]) -> Placement:
    """Each vertex makes a triangle with the lens and the rectangle's middle, and so gives a distance."""
    x = unit(axes[0])
    z = unit(np.cross(*axes))
    rotation = np.column_stack([x, np.cross(z, x), z])
    rays = unit(sides.vertices)
    sight = unit(np.cross(np.cross(rays[0], rays[2]), np.cross(rays[1], rays[3])))
    sight *= np.sign(sight[2])
    spokes = ((SQUARE - 0.5) * (size[0], -size[1])) @ rotation[:, :2].T
    at_lens, at_middle = np.arccos(rays @ sight), np.arccos(-unit(spokes) @ sight)
    distances = math.hypot(*size) / 2 * np.sin(at_lens + at_middle) / np.sin(at_lens)
    distance = float(distances.mean())
    return Placement(make_pose(rotation, distance * sight), distance, float(distances.std()))


def angles_of(axes: Array) -> Array:
    """Alpha and beta of each unit vector."""
    return np.stack([np.arctan2(axes[..., 1], axes[..., 0]), np.arcsin(axes[..., 2].clip(-1, 1))], axis=-1)


def _direction(alpha: float, beta: float) -> tuple[float, float, float]:
    return math.cos(alpha) * math.cos(beta), math.sin(alpha) * math.cos(beta), math.sin(beta)


def _optimised(sides: Sides, raw: Array, method: str) -> Array:
    """The axes at right angles whose vanishing points the sides head for most nearly."""
    # The steeper axis keeps a free slope, because the right angle then fixes the other's well.
    free = int(abs(raw[1, 2]) > abs(raw[0, 2]))
    (alpha, beta), (other_alpha, other_beta) = angles_of(raw)[[free, 1 - free]].tolist()
    lines = np.hstack([sides.centroids, sides.headings]).tolist()

    def axes(alpha: float, other_alpha: float, beta: float) -> list[tuple[float, float, float]]:
        tangent = -math.cos(alpha - other_alpha) / (math.tan(beta) or 1e-12)
        return [_direction(alpha, beta), _direction(other_alpha, math.atan(tangent))][:: 1 - 2 * free]

    def misfit(angles: Sequence[float]) -> float:
        total = 0.0
        for (x, y, along_x, along_y), axis in zip(lines, 2 * axes(*angles), strict=True):
            to_x, to_y = axis[0] - x * axis[2], axis[1] - y * axis[2]
            total += (to_x * along_y - to_y * along_x) ** 2 / (to_x**2 + to_y**2)
        return total

    if method == "golden":
        ends = (-math.pi / 2, math.pi / 2)
        slopes = [_golden_section(lambda beta: misfit((alpha, other_alpha, beta)), end) for end in ends]
        return np.array(axes(*min(((alpha, other_alpha, slope) for slope in slopes), key=misfit)))

    from scipy.optimize import minimize  # It takes longer to import than all the rest.

    # Where the raw slopes break the right angle, the other one suggests a second value for the free one.
    implied = math.atan(-math.cos(alpha - other_alpha) / (math.tan(other_beta) or 1e-12))
    steps = np.diag([2e-3, 2e-3, math.copysign(0.02, implied - beta)])
    simplex = np.vstack([np.zeros(3), steps]) + np.array([alpha, other_alpha, beta])
    options = {"initial_simplex": simplex, "xatol": 2e-5, "fatol": 1.0}
    return np.array(axes(*minimize(misfit, simplex[0], method="Nelder-Mead", options=options).x))


def _golden_section(cost: Callable[[float], float], end: float) -> float:
    """The lowest place between zero and `end`."""
    near, far, best = 0.0, end, _GOLDEN * end
    lowest = cost(best)
    for _ in range(_GOLDEN_STEPS):
        tried = far - _GOLDEN * (far - near)
        if (value := cost(tried)) < lowest:
            far, best, lowest = best, tried, value
        else:
            near, far = far, tried
    return best
