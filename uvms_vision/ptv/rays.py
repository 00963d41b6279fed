"""The rays in the water on which one camera's particles lie.

A pixel is on another's refracted epipolar curve just when their rays meet. So the gap between two rays is
tested, which is exact for every housing and needs no curve to be traced.
"""

from __future__ import annotations

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import dot
from uvms_vision.ptv.detection import Particles
from uvms_vision.ptv.linking.cloud import squared

_BLOCK = 2**16
"""Pairs of rays that are compared at once."""


class Rays:
    @np.errstate(all="ignore")
    def __init__(
        self, camera: Camera, view: Particles, ranges: tuple[float, float], volume: Array | None
    ) -> None:
        self.origins, self.directions = camera.unproject(view.points)
        beside = camera.unproject(view.points + np.sqrt(0.5))
        self._width = np.sqrt(squared(beside[0] - self.origins))
        self._spread = np.sqrt(squared(beside[1] - self.directions))
        self._near, self._far = (np.full(len(view), limit) for limit in ranges)
        if volume is not None:
            crossings = (volume[:, None] - self.origins) / self.directions
            self._near = np.maximum(self._near, crossings.min(axis=0).max(axis=1))
            self._far = np.minimum(self._far, crossings.max(axis=0).min(axis=1))
        self.looks = np.zeros((len(view), 0))
        if view.sizes is not None and view.brightness is not None:
            logs = np.log(np.column_stack([view.sizes, view.brightness]))
            # Cameras differ in gain, and in the angle at which the light reaches them.
            self.looks = logs - np.median(logs, axis=0) if len(view) else logs

    def pixel_widths(self, rows: Array | slice, ranges: Array) -> Array:
        """The width of a pixel, that far along these rays."""
        return self._width[rows] + self._spread[rows] * ranges

    @np.errstate(all="ignore")
    def meeting(self, other: Rays, reach: float) -> Array:
        """(N, 2), sorted: our rays and theirs that pass within `reach` pixels, between their limits."""
        rows, columns, skews = self._passing(other, reach)
        u, v, between = (
            self.directions[rows],
            other.directions[columns],
            other.origins[columns] - self.origins[rows],
        )
        cosines, on_u, on_v = (dot(*pair)[:, 0] for pair in ((u, v), (between, u), (between, v)))
        sines2 = 1 - cosines**2
        ours, theirs = (on_u - cosines * on_v) / sines2, (cosines * on_u - on_v) / sines2
        widths = np.hypot(self.pixel_widths(rows, ours), other.pixel_widths(columns, theirs))
        kept = (
            (skews < reach * widths * np.sqrt(sines2))
            & self._holds(rows, ours)
            & other._holds(columns, theirs)
        )
        return np.column_stack([rows[kept], columns[kept]])

    def _holds(self, rows: Array, ranges: Array) -> Array:
        return (ranges > self._near[rows]) & (ranges < self._far[rows])

    def _passing(self, other: Rays, reach: float) -> tuple[Array, Array, Array]:
        """A first cut by Pluecker's product: the gap between two lines, times the sine of their angle."""
        ours = np.hstack([self.directions, np.cross(self.origins, self.directions)])
        theirs = np.hstack([np.cross(other.origins, other.directions), other.directions]).T
        widest = (
            np.nan_to_num(rays.pixel_widths(slice(None), rays._far)).max(initial=0) for rays in (self, other)
        )
        limit, width = reach * np.hypot(*widest), max(1, theirs.shape[1])
        step, places, skews = max(1, _BLOCK // width), [np.zeros(0, int)], [np.zeros(0)]
        for start in range(0, len(ours), step):
            block = np.abs(ours[start : start + step] @ theirs).ravel()
            near = np.flatnonzero(block < limit)
            places.append(start * width + near)
            skews.append(block[near])
        rows, columns = np.divmod(np.concatenate(places), width)
        return rows, columns, np.concatenate(skews)
