"""Takes out of each image the small shift that an imperfect calibration leaves.

Two pixels are enough to bury the true matches of a dense flow under chance ones. The brightest particles
are sparse enough to be matched even so, and what is left over of their pixels shows the shift.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.optics import Camera
from uvms_vision.ptv.detection import Particles
from uvms_vision.ptv.linking.cloud import squared
from uvms_vision.ptv.matching import MatchSettings, match_particles

_ROUNDS = ((6.0, 400), (4.0, 500), (3.0, 700), (2.0, 1000), (1.5, 1000), (1.0, 1500))
"""The tolerance in pixel sigmas, and how many particles of an image take part."""
_TERMS = 6
_MATCHES_A_TERM = 15
_WORTHWHILE = 1.2


@dataclass(frozen=True, eq=False)
class Alignment:
    cameras: Sequence[Camera]
    shifts: Array
    """(cameras, 6, 2): a quadratic over each image, in pixels."""

    def apply(self, views: Sequence[Particles]) -> list[Particles]:
        return [
            replace(view, points=view.points - _terms(camera, view.points) @ shift)
            for camera, view, shift in zip(self.cameras, views, self.shifts, strict=True)
        ]


def align(
    cameras: Sequence[Camera],
    frames: Sequence[Sequence[Particles]],
    settings: MatchSettings,
    volume: Array | None = None,
) -> Alignment | None:
    """From a few frames, each with every camera's particles. None if it brings no more matches."""
    alignment = untouched = Alignment(cameras, np.zeros((len(cameras), _TERMS, 2)))

    def matched(alignment: Alignment, tolerance: float, count: int) -> tuple[Array, Array]:
        wide = replace(
            settings, pixel_sigma=min(tolerance * settings.pixel_sigma, 20), min_cameras=len(cameras)
        )
        found = [
            match_particles(
                cameras, alignment.apply([_brightest(view, count) for view in views]), wide, volume
            )
            for views in frames
        ]
        return np.hstack([m.pixels for m in found]), np.vstack([m.particles.points for m in found])

    for tolerance, count in _ROUNDS:
        pixels, points = matched(alignment, tolerance, count)
        if len(points) < _MATCHES_A_TERM:
            return None
        width = max(size for size in (1, 3, _TERMS) if size * _MATCHES_A_TERM <= len(points))
        misses = pixels - [camera.project(points) for camera in cameras]
        terms = np.array(
            [_terms(camera, seen)[:, :width] for camera, seen in zip(cameras, pixels, strict=True)]
        )
        shifts = alignment.shifts.copy()
        shifts[:, :width] += _robust_fit(terms, np.nan_to_num(misses), settings.pixel_sigma)
        alignment = Alignment(cameras, shifts)
    return alignment if len(points) > _WORTHWHILE * len(matched(untouched, *_ROUNDS[-1])[1]) else None


def _brightest(view: Particles, count: int) -> Particles:
    if view.brightness is None or view.sizes is None:
        return view
    return view[np.argsort(-view.brightness * view.sizes**2)[:count]]


def _terms(camera: Camera, pixels: Array) -> Array:
    x, y = (pixels / camera.lens.size - 0.5).T
    return np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])


def _robust_fit(terms: Array, misses: Array, sigma: float) -> Array:
    """True matches crowd together in all cameras at once, and the weights close in on that crowd."""
    left = misses - np.median(misses, axis=1, keepdims=True)
    for _ in range(15):
        distances = squared(left).sum(axis=0)
        weighted = (
            terms.transpose(0, 2, 1) / (1 + distances / max(np.quantile(distances, 0.25), sigma**2)) ** 2
        )
        shifts = np.linalg.solve(weighted @ terms + 0.01 * np.eye(terms.shape[2]), weighted @ misses)
        left = misses - terms @ shifts
    return shifts
