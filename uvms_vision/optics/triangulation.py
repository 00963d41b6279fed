"""Where rays from several cameras meet, and how well that is known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics.camera import Camera
from uvms_vision.optics.geometry import as_constant, as_rows, cross_matrices, dot, unit

_PROBE = 1e-3
"""Each error is tried at this share of its deviation, where its effect is linear."""

_PARALLEL = 1e-13
"""Below this determinant, about twice the squared angle between them, rays count as parallel."""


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

    # Axes: camera, trial, point. Trial 0 is the measurement; each other trial disturbs it by one error.
    rays = [
        _trial_rays(camera, view, pixel_errors[:, 2 * i : 2 * i + 2], motions[:, i], index_sigma)
        for i, (camera, view) in enumerate(zip(cameras, views, strict=True))
    ]
    origins, directions = np.stack([ray[0] for ray in rays]), np.stack([ray[1] for ray in rays])
    seen = np.isfinite(directions).all(axis=(1, 3))
    trials = _nearest_points(origins, directions, seen)

    offsets = trials[0] - origins[:, 0]
    along = dot(offsets, directions[:, 0])
    misses = np.where(seen, np.linalg.norm(offsets - along * directions[:, 0], axis=-1), 0.0).max(axis=0)
    failed = np.isnan(trials[0, :, 0]) | (along[..., 0] <= 0).any(axis=0)
    trials[:, failed], misses[failed] = np.nan, np.nan
    shifts = (trials[1:] - trials[0]) / _PROBE
    return Triangulation(trials[0], np.einsum("kni,knj->nij", shifts, shifts), misses)


def nearest_point(origins: Array, directions: Array) -> Array:
    """The point nearest to (N, 3) rays with unit directions; NaN if they are parallel or diverge."""
    seen = np.ones((len(origins), 1), bool)
    point = _nearest_points(origins[:, None, None], directions[:, None, None], seen)[0, 0]
    return point if (dot(point - origins, directions) > 0).all() else np.full(3, np.nan)


def _trial_rays(
    camera: Camera, pixels: Array, pixel_errors: Array, motions: Array, index_sigma: float
) -> tuple[Array, Array]:
    """Rays as measured, then with each pixel error, each motion, and the error of the index."""
    tried = pixels + _PROBE * np.vstack([np.zeros(2), pixel_errors])[:, None]
    air = camera.air_directions(tried).reshape(len(tried), len(pixels), 3)
    turned = unit(air[0] + _PROBE * air[0] @ cross_matrices(-motions[:, 3:]))
    starts = camera.position + _PROBE * np.vstack([np.zeros((len(air), 3)), motions[:, :3]])[:, None]
    air = np.concatenate([air, turned])
    if camera.housing is None:
        rays = starts + 0 * air, air
        denser = rays[0][:1], air[:1]
    else:
        rays = camera.housing.trace(starts, air)
        housing = replace(camera.housing, n_water=camera.housing.n_water + _PROBE * index_sigma)
        denser = housing.trace(starts[:1], air[:1])
    return np.concatenate([rays[0], denser[0]]), np.concatenate([rays[1], denser[1]])


def _nearest_points(origins: Array, directions: Array, seen: Array) -> Array:
    """The points with the least summed squared distance to the rays along the first axis."""
    across = np.eye(3) - directions[..., :, None] * directions[..., None, :]
    used = seen[:, None, :, None, None]
    matrix = np.where(used, across, 0.0).sum(axis=0)
    vector = np.where(used, across @ origins[..., None], 0.0).sum(axis=0)
    singular = np.linalg.det(matrix) < _PARALLEL
    matrix[singular] = np.eye(3)
    points = np.linalg.solve(matrix, vector)[..., 0]
    points[singular] = np.nan
    return points
