"""A lens at a pose behind a housing. Its rays do not meet in a point, so each has its own origin."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics.coordinates import Number, Ray, Triple, by_rows
from uvms_vision.optics.geometry import as_constant, as_rows, dot, make_pose, perpendiculars, unit
from uvms_vision.optics.housings import Housing
from uvms_vision.optics.lens import Lens

_NEWTON_STEPS = 30
_PROBE = 1e-7  # rad, for derivatives
_LONGEST_STEP = 0.3  # rad
_LAST_STEP = 1e-6  # rad; the error left after a Newton step this short is about its square


class Camera:
    """`housing` is placed in the rig frame, and is None in air. `pose` is the 4x4 rig_from_camera."""

    def __init__(self, lens: Lens, housing: Housing | None = None, pose: ArrayLike | None = None) -> None:
        self.lens = lens
        self.housing = housing
        self.pose = np.eye(4) if pose is None else pose
        if housing and not housing.contains(self.position):
            raise InputError(f"the camera, at {self.position.round(4).tolist()} m, is outside its housing")

    @property
    def pose(self) -> Array:
        return self._pose

    @pose.setter
    def pose(self, pose: ArrayLike) -> None:
        self._pose = _checked_pose(pose)
        self._rotation, self._position = self._pose[:3, :3].tolist(), self._pose[:3, 3].tolist()

    @property
    def position(self) -> Array:
        return self.pose[:3, 3]

    def unproject(self, pixels: ArrayLike) -> tuple[Array, Array]:
        """(N, 2) pixels to the origins and unit directions of their rays in the water, in the rig frame.

        Both are NaN for a ray that cannot leave the housing.
        """
        rays = by_rows(self.ray_of, as_rows(pixels, 2, "pixels"))
        return rays[:, :3], rays[:, 3:]

    @np.errstate(all="ignore")
    def project(self, points: ArrayLike) -> Array:
        """(N, 3) points in the rig frame to (N, 2) pixels, on the image or off; NaN if no ray arrives."""
        points = as_rows(points, 3, "points")
        directions = self._aim_at(points) if self.housing else points - self.position
        return self.lens.project(directions @ self.pose[:3, :3])

    def air_directions(self, pixels: ArrayLike) -> Array:
        """The directions, in the rig frame, in which pixels look before the wall bends them."""
        return by_rows(self.air_direction_of, as_rows(pixels, 2, "pixels"))

    def air_direction_of(self, u: Number, v: Number) -> Triple:
        """`air_directions`, by coordinates."""
        x, y, z = self.lens.direction_of(u, v)
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self._rotation
        return xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z

    def ray_of(self, u: Number, v: Number) -> Ray:
        """`unproject`, by coordinates."""
        (dx, dy, dz), (x, y, z) = self.air_direction_of(u, v), self._position
        if self.housing:
            return self.housing.in_water(x, y, z, dx, dy, dz)
        return x + 0 * dx, y + 0 * dy, z + 0 * dz, dx, dy, dz

    def trace(self, air_directions: Array) -> tuple[Array, Array]:
        """The rays in the water for rays that leave the lens in these directions."""
        if self.housing:
            return self.housing.trace(self.position, air_directions)
        return self.position + 0 * air_directions, air_directions

    def _aim_at(self, points: Array) -> Array:
        """The air directions whose rays pass through `points`, by Newton's method from straight lines."""
        found = np.full_like(points, np.nan)
        rows = np.arange(len(points))
        aim = last_good = unit(points - self.position)
        for _ in range(_NEWTON_STEPS):
            step, in_water = self._newton_step(aim, points[rows])
            length = np.sqrt(dot(step, step))
            blocked, settled = np.isnan(length), length[:, 0] < _LAST_STEP
            last_good = np.where(blocked, last_good, aim)
            stuck = (blocked & (aim == last_good)).all(axis=1)
            # A step that ends on a blocked ray was too long: go half of it back.
            aim = unit(np.where(blocked, aim + last_good, aim + step / np.maximum(1, length / _LONGEST_STEP)))
            found[rows[settled & in_water]] = aim[settled & in_water]
            going = ~(settled | stuck | np.isnan(aim[:, 0]))
            rows, aim, last_good = rows[going], aim[going], last_good[going]
            if not rows.size:
                break
        return found

    def _newton_step(self, aim: Array, points: Array) -> tuple[Array, Array]:
        """The turn of each air direction that closes its miss, and whether its point is past the wall."""
        u, v = perpendiculars(aim)
        origins, directions = self.trace(np.stack([aim, aim + _PROBE * u, aim + _PROBE * v]))
        along = dot(points - origins, directions)
        miss, miss_u, miss_v = points - origins - along * directions
        by_u, by_v = (miss - miss_u) / _PROBE, (miss - miss_v) / _PROBE
        uu, uv, vv = dot(by_u, by_u), dot(by_u, by_v), dot(by_v, by_v)
        pull_u, pull_v = dot(by_u, miss), dot(by_v, miss)
        step = ((vv * pull_u - uv * pull_v) * u + (uu * pull_v - uv * pull_u) * v) / (uu * vv - uv**2)
        return step, along[0, :, 0] > -1e-9


def _checked_pose(values: ArrayLike) -> Array:
    pose = as_constant(values, (4, 4), "pose")
    (a, b, c, _), (d, e, f, _), (g, h, i, _), last = pose.tolist()
    lengths = a * a + d * d + g * g - 1, b * b + e * e + h * h - 1, c * c + f * f + i * i - 1
    angles = a * b + d * e + g * h, a * c + d * f + g * i, b * c + e * f + h * i
    skew = max(map(abs, lengths + angles))
    determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    if not skew <= 1e-2 or determinant < 0 or math.dist(last, (0, 0, 0, 1)) > 1e-9:
        raise InputError("pose: expected a rotation and a translation")
    if skew > 1e-12:  # a matrix printed to a few digits would spoil round trips
        left, _, right = np.linalg.svd(pose[:3, :3])
        return as_constant(make_pose(left @ right, pose[:3, 3]), (4, 4), "pose")
    return pose
