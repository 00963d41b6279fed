"""Follows the one physical point that was boxed, while the box around it wanders.

A box that is a few pixels off is good tracking, but on a sloping seabed it is also a different range. So the
point is found by aligning a patch of its first view, against which no error adds up. While that view cannot
be recognised, a later one stands in, and the covariance grows by what each renewal may have slipped.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box, centre_of, contains
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.imaging.patches import Grid, Pyramid, align, cell_grid
from uvms_vision.ranging.travel import Travel

_PATCH_SIDE = 50
"""Pixels. A smaller patch matches by chance."""
_MOST_CELLS = 26
"""From its middle to its rim; a larger one is taken from a coarser level."""
_SEARCH = 8  # cells
_FOUND, _RECOGNISED, _CLEAR = 0.5, 0.7, 0.8
"""Correlations: that find the latest key view, that find the first, and below which the latest is renewed."""
_LARGEST_STRETCH = 0.2
"""As a logarithm. Beyond it the latest key view is renewed too."""
_SAME_PLACE = 0.015
"""Of the box. The first view vouches for a point that it finds so near, even if it correlates less."""
_PATIENCE = 0.3
"""Seconds for which a point that no key view finds counts as hidden. Then it has changed its looks."""
_SLIP, _MISFIT_SLIP = 0.06, 1.0
"""Cells by which an alignment errs unseen in its residuals: always, and for each unit of lost correlation."""
_ALIKE = 2.0
"""A change of looks leaves residuals that are alike over many cells, and errs this many times as much."""
_BULGE = 0.25
"""How freely a patch bends, against how freely it stretches."""
_BOX_SIGMA = 0.07
"""How well a box alone places the point, as a share of its size."""
_STUCK_SHARE = 0.45
"""Of a moving target's way since its first view was seen: the standard deviation of a point left behind."""
_NEARBY, _FARTHEST = 0.15, 0.35
"""Box sides of that way: from which the point may be on something else, and beyond which no more counts."""
_PROOF = 1.0
"""Box sides. A patch that goes so far over the seabed without a break is on something that moves."""
_HIDDEN = "the boxed point is hidden, or has changed its looks"
_SWAPPED = "the target has moved and does not look as it did, so this may be something else; box it again"


@dataclass(frozen=True, eq=False)
class Point:
    pixel: Array
    covariance: Array
    """2x2, in square pixels: of where the point that was boxed lies."""
    warp: Array
    """2x2: how the patch around it has been stretched and turned since the first view."""
    scale_sigma: float = 0.0
    """The standard deviation of that stretch, as a share of it."""
    correlation: float = 1.0
    doubt: str = ""
    """Why it must not be ranged, if so."""

    def blurred(self, sigma: float) -> Point:
        """With so many pixels of standard deviation more."""
        return replace(self, covariance=self.covariance + sigma**2 * np.eye(2))


class PointTracker:
    def __init__(self, frame: Frame, box: Box) -> None:
        self._point = Point(centre_of(box), np.zeros((2, 2)), np.eye(2))
        self._first = self._latest = _KeyView(Pyramid(frame), box, self._point)
        self._box, self._first_side, self._found_ns = box, max(box[2:]), frame.stamp_ns
        self._travel = Travel()
        self._unchecked = self._to_prove = 0.0
        """In box sides: the target's way since it showed its first view, and the way that clears a doubt."""

    def update(self, frame: Frame, box: Box) -> Point:
        """Find the point where the tracker's box expects it."""
        image, elapsed = Pyramid(frame), (frame.stamp_ns - self._found_ns) / NANOSECONDS
        zoom = math.sqrt(box[2] * box[3] / (self._box[2] * self._box[3]))
        guess = replace(self._point, pixel=centre_of(box) + zoom * (self._point.pixel - centre_of(self._box)))
        if elapsed > _PATIENCE:
            guess = replace(guess, warp=zoom * guess.warp)

        latest = self._latest.find(image, guess, box)
        first = latest if self._latest is self._first else self._first.find(image, latest or guess, box)
        # A box that is partly hidden shrinks, and the target does not.
        side = max(*box[2:], self._first_side * float(np.linalg.norm(guess.warp, 2)))
        is_checked = bool(first and latest and math.dist(first.pixel, latest.pixel) <= _SAME_PLACE * side)
        if first and first.correlation >= _RECOGNISED:
            point, is_checked = first, True
        elif latest:
            point = latest
        elif elapsed > _PATIENCE:
            point = replace(
                guess.blurred(_BOX_SIGMA * side), scale_sigma=math.hypot(guess.scale_sigma, _BOX_SIGMA)
            )
        else:
            return replace(guess, doubt=_HIDDEN)
        if latest is None or self._latest.is_dated(latest):
            self._latest = _KeyView(image, box, point)
        self._point, self._box, self._found_ns = point, box, frame.stamp_ns

        way = self._travel.speed * elapsed
        self._travel.see(frame.stamp_ns, image, point.pixel, np.array(box[2:]))
        self._unchecked, self._to_prove = (
            (0.0, 0.0) if is_checked else (self._unchecked + way, self._to_prove - way)
        )
        # A patch that slips from a moving target onto a rock, or a twin, breaks off or sees the target stop.
        if self._unchecked > _NEARBY and not (latest and self._travel.speed):
            self._to_prove = _PROOF
        if self._to_prove > 0:
            return replace(point, doubt=_SWAPPED)
        return point.blurred(side * _STUCK_SHARE * min(self._unchecked, _FARTHEST))


class _KeyView:
    """A kept patch around the point, as it was then."""

    def __init__(self, image: Pyramid, box: Box, point: Point) -> None:
        self.point, self._grid = point, Grid(box, _PATCH_SIDE, _MOST_CELLS)
        self._patch = image.sample(self._grid.cells, point.pixel, self._grid.cell * np.eye(2))
        self._first_from_cells = self._grid.cell * np.linalg.inv(point.warp)
        u, v = np.moveaxis(self._grid.unit_cells, -1, 0)
        # A rounded target's middle moves against its rim as the view turns, and would drag a flat patch.
        shapes, zero = (1 + 0 * u, u, v, _BULGE * (u**2 + v**2)), 0 * u
        modes = [(shape, zero) for shape in shapes] + [(zero, shape) for shape in shapes]
        self._modes = np.array([np.dstack(mode) for mode in modes], np.float32)

    def is_dated(self, found: Point) -> bool:
        stretches = np.linalg.svd(found.warp @ np.linalg.inv(self.point.warp), compute_uv=False)
        return found.correlation < _CLEAR or np.abs(np.log(stretches)).max() > _LARGEST_STRETCH

    def find(self, image: Pyramid, guess: Point, box: Box) -> Point | None:
        """By normalised cross-correlation around the guess, and then Gauss-Newton alignment."""
        grid, warp = self._grid, guess.warp @ self._first_from_cells
        area = image.sample(cell_grid(grid.halves + _SEARCH), guess.pixel, warp)
        best = cv2.minMaxLoc(cv2.matchTemplate(area, self._patch, cv2.TM_CCOEFF_NORMED))[3]
        start = guess.pixel + warp @ np.subtract(best, _SEARCH)
        found = align(self._patch, image, grid, start, warp, self._modes, np.zeros(len(self._modes)))
        amounts, sigmas = found.amounts.reshape(2, -1), _ALIKE * found.sigmas.reshape(2, -1)
        pixel, warp = start + warp @ amounts[:, 0], warp @ (np.eye(2) + amounts[:, 1:3] / grid.halves)
        # Among so many places and shapes a fair correlation comes by chance, so it must be where expected.
        is_near = math.dist(pixel, guess.pixel) <= _BOX_SIGMA * math.sqrt(box[2] * box[3])
        is_expected = is_near and np.abs(amounts[:, 1:3] / grid.halves).max() <= _LARGEST_STRETCH
        if not (found.correlation >= (_FOUND if is_expected else _CLEAR) and contains(box, pixel)):
            return None
        slip = _SLIP + _MISFIT_SLIP * (1 - found.correlation)
        in_cells = self.point.covariance / grid.cell**2 + np.diag(sigmas[:, 0] ** 2 + slip**2)
        scale_sigma = math.hypot(self.point.scale_sigma, sigmas[0, 1] / grid.halves[0])
        from_first = warp @ np.linalg.inv(self._first_from_cells)
        return Point(pixel, warp @ in_cells @ warp.T, from_first, scale_sigma, found.correlation)
