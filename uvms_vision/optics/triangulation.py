"""Where rays from several cameras meet, and how well that is known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics.camera import Camera
from uvms_vision.optics.coordinates import Number, Ray, Triple, by_rows, only_if, root
from uvms_vision.optics.geometry import as_constant, as_rows, dot
from uvms_vision.optics.housings import Housing

_PROBE = 1e-3
"""Each error is tried at this share of its deviation, or of a pixel, where its effect is linear."""

_PARALLEL = 1e-13
"""Below this determinant, about twice the squared angle between them, rays count as parallel."""

_Rows = list[list[float]]


@dataclass(frozen=True, eq=False)
class Triangulation:
    """All three are NaN for a point whose rays are parallel, diverge, or are fewer than two."""

    points: Array
    """(N, 3), in the rig frame."""
    covariances: Array
    """(N, 3, 3), in m²."""
    misses: Array
    """(N,): the distance from the point to the farthest of its rays."""


@np.errstate(all="ignore")
def triangulate(
    cameras: Sequence[Camera],
    pixels: Sequence[ArrayLike],
    *,
    pixel_sigma: ArrayLike = 0.5,
    pixel_covariance: ArrayLike | None = None,
    index_sigma: float = 0.0,
    pose_errors: ArrayLike | None = None,
) -> Triangulation:
    """Find the points nearest to the rays of `pixels`, which holds an (N, 2) array for each camera.

    A NaN pixel leaves that camera out of that point. The covariance sums independent errors:

    - `pixel_sigma`: of each pixel coordinate; one number, or one for each camera.
    - `pixel_covariance`: in its place, for errors that the cameras share; over (x0, y0, x1, y1, ...).
    - `index_sigma`: of the water's refractive index.
    - `pose_errors`: (K, cameras, 6), how one deviation of each of K joints moves each camera inside its
      housing: a translation, then a rotation vector about the lens, both along the rig's axes.
    """
    views = [as_rows(view, 2, "pixels") for view in pixels]
    if len(cameras) < 2 or len(views) != len(cameras) or len({len(view) for view in views}) != 1:
        raise InputError("triangulation needs two or more cameras, and equally many pixels for each")
    count = len(cameras)
    if pixel_covariance is None:
        pixel_errors = np.diag(np.broadcast_to(np.asarray(pixel_sigma, dtype=float), count).repeat(2))
    else:
        variances, axes = np.linalg.eigh(as_constant(pixel_covariance, (2 * count,) * 2, "pixel_covariance"))
        pixel_errors = (axes * np.sqrt(variances.clip(0))).T
    motions = np.zeros((0, count, 6)) if pose_errors is None else np.asarray(pose_errors, dtype=float)

    # Axes: trial, point, camera. Trial 0 is the measurement. Then each pixel coordinate is disturbed, each
    # joint, and the index.
    rays = np.empty((2 * count + len(motions) + 2, len(views[0]), count, 6))
    for i, (camera, view) in enumerate(zip(cameras, views, strict=True)):
        nudges = _PROBE * np.eye(2 * count, 2, -2 * i)
        trials = partial(_trial_rays, camera, nudges.tolist(), (_PROBE * motions[:, i]).tolist(), index_sigma)
        rays[:, :, i] = by_rows(trials, view).reshape(len(view), len(rays), 6).swapaxes(0, 1)
    seen = np.isfinite(rays).all(axis=(0, 3))
    rays[:, ~seen] = 0.0
    points = by_rows(_meeting_point, rays.reshape(len(rays), -1, 6 * count))

    offsets, directions = points[0, :, None] - rays[0, ..., :3], rays[0, ..., 3:]
    along = dot(offsets, directions)
    across = offsets - along * directions
    misses = np.sqrt((dot(across, across)[..., 0] * seen).max(axis=1))
    failed = np.isnan(misses) | (seen & (along[..., 0] <= 0)).any(axis=1)
    points[:, failed], misses[failed] = np.nan, np.nan
    shifts = (points[1:] - points[0]).swapaxes(0, 1) / _PROBE
    shifts[:, : 2 * count] = pixel_errors @ shifts[:, : 2 * count]
    return Triangulation(points[0], shifts.swapaxes(1, 2) @ shifts, misses)


def nearest_point(origins: Array, directions: Array) -> Array:
    """The point nearest to (N, 3) rays with unit directions; NaN if they are parallel or diverge."""
    point = by_rows(_meeting_point, np.concatenate([origins, directions], axis=1).ravel())
    return point if (dot(point - origins, directions) > 0).all() else np.full(3, np.nan)


def _trial_rays(
    camera: Camera, nudges: _Rows, motions: _Rows, index_sigma: float, u: Number, v: Number
) -> list[Number]:
    """A pixel's ray as measured, then with each of its nudges, each motion, and the error of the index."""
    (x, y, z), housing = camera.position.tolist(), camera.housing
    in_air = x, y, z, *camera.air_direction_of(u, v)
    rays = [measured := _in_water(housing, in_air)]
    rays += [camera.ray_of(u + du, v + dv) if du or dv else measured for du, dv in nudges]
    rays += [_in_water(housing, _moved(in_air, motion)) if any(motion) else measured for motion in motions]
    rays.append(_in_water(housing and _denser(housing, _PROBE * index_sigma), in_air))
    return [number for ray in rays for number in ray]


def _in_water(housing: Housing | None, ray: Ray) -> Ray:
    return housing.in_water(*ray) if housing else ray


def _moved(ray: Ray, motion: list[float]) -> Ray:
    """By a translation and a small rotation vector."""
    (x, y, z, dx, dy, dz), (by_x, by_y, by_z, rx, ry, rz) = ray, motion
    dx, dy, dz = dx + ry * dz - rz * dy, dy + rz * dx - rx * dz, dz + rx * dy - ry * dx
    length = root(dx * dx + dy * dy + dz * dz)
    return x + by_x, y + by_y, z + by_z, dx / length, dy / length, dz / length


@lru_cache(maxsize=8)
def _denser(housing: Housing, change: float) -> Housing:
    return replace(housing, n_water=housing.n_water + change)


def _meeting_point(*rays: Number) -> Triple:
    """With the least summed squared distance to rays of six numbers each. Six zeros are no ray."""
    xx = xy = xz = yy = yz = zz = pull_x = pull_y = pull_z = 0.0
    for start in range(0, len(rays), 6):
        x, y, z, dx, dy, dz = rays[start : start + 6]
        xx, yy, zz = xx + dy * dy + dz * dz, yy + dx * dx + dz * dz, zz + dx * dx + dy * dy
        xy, xz, yz = xy - dx * dy, xz - dx * dz, yz - dy * dz
        along = x * dx + y * dy + z * dz
        pull_x, pull_y, pull_z = pull_x + x - along * dx, pull_y + y - along * dy, pull_z + z - along * dz
    # The matrix is symmetric and positive, so elimination needs no pivoting.
    yy, yz, zz = yy - xy * xy / xx, yz - xy * xz / xx, zz - xz * xz / xx
    pull_y, pull_z = pull_y - xy * pull_x / xx, pull_z - xz * pull_x / xx
    zz, pull_z = zz - yz * yz / yy, pull_z - yz * pull_y / yy
    z = pull_z / only_if(xx * yy * zz >= _PARALLEL, zz)
    y = (pull_y - yz * z) / yy
    return (pull_x - xy * y - xz * z) / xx, y, z
