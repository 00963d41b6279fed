"""Follows the one physical point that was boxed, while the box around it wanders.

A box that is a few pixels off is good tracking, but on a sloping seabed it is also a different range. So the
point is found by aligning a patch of its first view, against which no error adds up. While that view cannot
be recognised, a later one stands in, and the covariance grows by what may have slipped.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box, centre_of, contains
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.imaging.patches import Detail, GreyPyramid, Grid, align, cell_grid, grey_pyramid
from uvms_vision.ranging.travel import Travel

MIDDLE, WHOLE = 0.5, 0.9
"""Shares of the box's sides. Its middle shows the least background, and the whole shows its size best."""
_MOST_CELLS, _SEARCH = 32, 8
"""Cells: to the patch's rim, and beyond it in the search."""
_DETAIL = Detail(band=13, flake=8.0)
"""Views from far and near share only their coarser texture, which must not be cut down as snow."""
_BULGE = 0.25
"""How freely a patch bends, against how freely it stretches."""

_FOUND, _VOUCHING, _RECOGNISED, _CLEAR, _SURE = 0.5, 0.6, 0.7, 0.8, 0.9
"""Correlations: that count where the point is expected; with which the first view confirms the latest, or
is taken in its place; that count anywhere; and that count even against the latest view."""
_FADING = 0.1
"""What a view may lose of its best correlation."""
_SAME_PLACE, _BOX_SIGMA = 0.015, 0.07
"""Of the box's side: within which two views agree, and how well a box alone places the point."""
_LARGEST_STRETCH, _POOR_FRAMES = 0.2, 3
"""Either renews the latest view. One poor frame is most likely a flake, which a new view would follow."""
_PATIENCE = 0.3
"""Seconds for which a point that no view finds counts as hidden. Then it has changed its looks."""

_SLIP, _MISFIT_SLIP = 0.1, 1.5
"""Cells by which an alignment errs unseen in its residuals: always, and for each unit of lost correlation."""
_ALIKE = 2.0
"""A change of looks leaves residuals that are alike over many cells, and errs this many times as much."""
_STUCK_SHARE, _FARTHEST = 0.45, 0.35
"""A point may be left behind by this share of the target's unconfirmed way, up to so many box sides."""
_NEARBY, _PROOF = 0.15, 1.0
"""Box sides: of that way, beyond which the point may be on something else; and that then clear the doubt."""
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

    def blurred(self, sigma: float, scale_sigma: float = 0.0) -> Point:
        covariance = self.covariance + sigma**2 * np.eye(2)
        return replace(self, covariance=covariance, scale_sigma=math.hypot(self.scale_sigma, scale_sigma))


class PointTracker:
    def __init__(self, frame: Frame, box: Box, share: float = MIDDLE) -> None:
        self.point = Point(centre_of(box), _SLIP**2 * np.eye(2), np.eye(2))
        self._first = self._latest = _KeyView(grey_pyramid(frame), box, share, self.point)
        self._box, self._share, self._found_ns, self._travel = box, share, frame.stamp_ns, Travel()
        self._poor_frames = 0
        self._unconfirmed = self._to_prove = 0.0
        """In box sides: the target's way since it showed its first view, and the way that clears a doubt."""

    def update(self, frame: Frame, box: Box) -> Point:
        """Find the point where the tracker's box expects it."""
        image, elapsed = grey_pyramid(frame), (frame.stamp_ns - self._found_ns) / NANOSECONDS
        zoom = math.sqrt(box[2] * box[3] / (self._box[2] * self._box[3]))
        guess = replace(self.point, pixel=centre_of(box) + zoom * (self.point.pixel - centre_of(self._box)))
        if elapsed > _PATIENCE:
            guess = replace(guess, warp=zoom * guess.warp)
        # A box that is partly hidden shrinks, and the target does not.
        side = max(*box[2:], max(self._first.box[2:]) * float(np.linalg.norm(guess.warp, 2)))

        latest = self._latest.find(image, guess, box)
        first = latest if self._latest is self._first else self._first.find(image, latest or guess, box)
        if first is None or first.correlation < _VOUCHING:
            first = self._find_afresh(image, box)
        # A small first view fits elsewhere by chance, so only a sure match undoes an unbroken chain of views.
        if first and latest and first.correlation < _SURE:
            apart, sigma = math.dist(first.pixel, latest.pixel), math.sqrt(latest.covariance.trace())
            if apart > _BOX_SIGMA * side + 3 * math.hypot(sigma, side * self._slip):
                first, latest = None, latest.blurred(apart / 2)
        if first and first.correlation >= _RECOGNISED:
            point = first
        elif latest or elapsed > _PATIENCE:
            point = latest or guess.blurred(_BOX_SIGMA * side, _BOX_SIGMA)
        else:
            return replace(guess, doubt=_HIDDEN)
        self._renew(image, box, point, latest)
        self.point, self._box, self._found_ns = point, box, frame.stamp_ns

        way = self._travel.speed * elapsed
        self._travel.see(frame.stamp_ns, image, point.pixel, np.array(box[2:]))
        self._unconfirmed, self._to_prove = self._unconfirmed + way, self._to_prove - way
        if first and math.dist(first.pixel, point.pixel) <= _SAME_PLACE * side:
            self._unconfirmed = self._to_prove = 0.0
        # A patch that slips from a moving target onto a rock, or a twin, breaks off or sees the target stop.
        elif self._unconfirmed > _NEARBY and not (latest and self._travel.speed):
            self._to_prove = _PROOF
        if self._to_prove > 0:
            return replace(point, doubt=_SWAPPED)
        return point.blurred(side * self._slip)

    @property
    def _slip(self) -> float:
        """In box sides: the deviation by which a moving target may have left the point behind."""
        return _STUCK_SHARE * min(self._unconfirmed, _FARTHEST)

    def _find_afresh(self, image: GreyPyramid, box: Box) -> Point | None:
        """The first view, by the box alone: whatever has misled the latest view must not mislead this."""
        guess = replace(
            self._first.point, pixel=centre_of(box), warp=np.diag(np.divide(box[2:], self._first.box[2:]))
        )
        found = self._first.find(image, guess, box)
        return found if found and found.correlation >= _CLEAR else None

    def _renew(self, image: GreyPyramid, box: Box, point: Point, latest: Point | None) -> None:
        is_clear = latest is not None and self._latest.is_clear(latest.correlation)
        self._poor_frames = 0 if is_clear else self._poor_frames + 1
        stretches = np.linalg.svd(point.warp @ np.linalg.inv(self._latest.point.warp), compute_uv=False)
        is_stretched = is_clear and np.abs(np.log(stretches)).max() > _LARGEST_STRETCH
        if latest is None or is_stretched or self._poor_frames >= _POOR_FRAMES:
            self._latest, self._poor_frames = _KeyView(image, box, self._share, point), 0


class _KeyView:
    """A kept patch around the point, as it was then."""

    def __init__(self, image: GreyPyramid, box: Box, share: float, point: Point) -> None:
        self.box, self.point, self._grid = box, point, Grid(box, share, _MOST_CELLS)
        self._patch = image.sample(self._grid.cells, point.pixel, self._grid.cell * np.eye(2), _DETAIL)
        self._first_from_cells = self._grid.cell * np.linalg.inv(point.warp)
        u, v = np.moveaxis(self._grid.unit_cells, -1, 0)
        # A rounded target's middle moves against its rim as the view turns, and would drag a flat patch.
        shapes, zero = (1 + 0 * u, u, v, _BULGE * (u**2 + v**2)), 0 * u
        modes = [(shape, zero) for shape in shapes] + [(zero, shape) for shape in shapes]
        self._modes = np.array([np.dstack(mode) for mode in modes], np.float32)
        self._best = 0.0

    def is_clear(self, correlation: float) -> bool:
        """A faint patch never correlates well through noise, and a new view of it would do no better."""
        return correlation >= min(_CLEAR, self._best - _FADING)

    def find(self, image: GreyPyramid, guess: Point, box: Box) -> Point | None:
        """By normalised cross-correlation around the guess, and then Gauss-Newton alignment."""
        grid, warp = self._grid, guess.warp @ self._first_from_cells
        area = image.sample(cell_grid(grid.halves + _SEARCH), guess.pixel, warp, _DETAIL)
        best = cv2.minMaxLoc(cv2.matchTemplate(area, self._patch, cv2.TM_CCOEFF_NORMED))[3]
        start = guess.pixel + warp @ np.subtract(best, _SEARCH)
        found = align(self._patch, image, grid, start, warp, self._modes, np.zeros(8), detail=_DETAIL)
        amounts, sigmas = found.amounts.reshape(2, -1), _ALIKE * found.sigmas.reshape(2, -1)
        pixel, stretch = start + warp @ amounts[:, 0], amounts[:, 1:3] / grid.halves
        # Among so many places and shapes a fair correlation comes by chance, so it must be where expected.
        is_near = math.dist(pixel, guess.pixel) <= _BOX_SIGMA * math.sqrt(box[2] * box[3])
        least = _FOUND if is_near and np.abs(stretch).max() <= _LARGEST_STRETCH else _CLEAR
        if not (found.correlation >= least and np.abs(stretch).max() < 0.5 and contains(box, pixel)):
            return None
        self._best = max(self._best, found.correlation)
        warp, slip = warp @ (np.eye(2) + stretch), _SLIP + _MISFIT_SLIP * (1 - found.correlation)
        in_cells = self.point.covariance / grid.cell**2 + np.diag(sigmas[:, 0] ** 2 + slip**2)
        scale_sigma = math.hypot(self.point.scale_sigma, np.mean(sigmas[:, 1:3].diagonal() / grid.halves))
        from_first = warp @ np.linalg.inv(self._first_from_cells)
        return Point(pixel, warp @ in_cells @ warp.T, from_first, scale_sigma, found.correlation)
