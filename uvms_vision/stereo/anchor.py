"""Holds on to one physical point of the target while its box wanders.

A box that is a few pixels off is good tracking, but on a sloping seabed it is also a different range.
So the point first boxed is followed by aligning a key view of it, which is renewed only as it dates.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box, box_around, centre_of
from uvms_vision.stereo.patches import Grid, Pyramid, align, cell_grid, placed

_SEARCH = 8  # cells
_FOUND = 0.5
_CLEAR = 0.8
"""Correlations with the key view. One that is found but not clear counts only where the box expects it."""
_DATED = 3
"""Frames in a row that are not clear, after which the key view is renewed."""
_LARGEST_STRETCH = 0.2
_VIEWS = 3
"""A key is the median of so many clear views in a row, which leaves out a flake that drifts by."""
_PATIENCE = 5
"""Frames without the key view, after which the target is taken to have changed its looks."""
_SLIP = 0.06
"""Cells by which moving light and the target's roughness shift an alignment, unseen in its residuals."""
_BULGE = 0.25
"""How freely a patch bends, against how freely it stretches."""
_BOX_SIGMA = 0.05
"""How well a box alone places the point, as a share of its size."""
_FARTHEST = 0.35
"""From the box's centre, as a share of its size."""
_WIDE_SEARCH = 28  # cells
_ZOOMS = (1.0, 1.12, 0.9)
_RECOGNISED = 0.65
"""The correlation that finds the point without the box."""


@dataclass(frozen=True, eq=False)
class _Fix:
    pixel: Array
    warp: Array
    sigma: float
    """In cells."""
    correlation: float


class Anchor:
    """`pixel` is the point, and `sigma` its deviation in pixels from the point first boxed."""

    _key: Array
    _key_sigma: float
    _key_size: Array
    _latest: tuple[Callable[[], Array], Array]
    """What samples the last clear view, on the key's grid; and its pixel."""
    _warp: Array
    _modes: Array

    def __init__(self, image: Pyramid, box: Box) -> None:
        self.pixel, self.sigma = centre_of(box), 0.0
        self.correlation = 1.0
        """With the key view; 0 if the box alone has placed the point."""
        self.changes = 0
        """How often the key view was given up because the point no longer looked like it."""
        self._place_in_box, self._size = np.zeros(2), np.array(box[2:])
        self._place_in_own, self._doubts = np.zeros(2), 0
        self._views: deque[tuple[Pyramid, _Fix]] = deque(maxlen=_VIEWS)
        self._take_key(image, box)

    @property
    def is_found(self) -> bool:
        return self.correlation > 0

    @property
    def is_clear(self) -> bool:
        return self.correlation >= _CLEAR

    @property
    def box(self) -> Box:
        """The last one that was adopted, carried along with the point."""
        return box_around(self.pixel - self._place_in_own * self._size, self._size)

    def adopt(self, box: Box) -> None:
        self.place_in(box)
        self._key_size = self._key_size * box[2:] / self._size
        self._place_in_own, self._size = self._place_in_box, np.array(box[2:])

    def resize(self, width: float) -> None:
        """Scale its own box about the point."""
        zoom = width / self._size[0]
        self._size, self._key_size = zoom * self._size, zoom * self._key_size

    def update(self, image: Pyramid, box: Box) -> None:
        """Find the point where the target's box expects it."""
        guess = centre_of(box) + self._place_in_box * box[2:]
        fix = self._find(self._key, image, guess, _SEARCH)
        box_sigma = _BOX_SIGMA * (box[2] + box[3]) / 2
        is_near = math.dist(fix.pixel, guess) <= box_sigma
        if lies_in(box, fix.pixel) and fix.correlation >= (_FOUND if is_near else _CLEAR):
            self._accept(image, fix, box)
            self.place_in(box)
            return
        self.pixel, self.sigma = guess, max(self.sigma, box_sigma)
        self.correlation, self._doubts = 0.0, self._doubts + 1
        self._views.clear()
        if self._doubts >= _PATIENCE:
            self._take_key(image, box)

    def carry(self, image: Pyramid, box: Box, shift: Array) -> Array | None:
        """Follow the point with no new box, from `shift` pixels on, and return its step.

        Unless it shows clearly, nothing changes.
        """
        last = self.pixel
        fix = self._find(self._key, image, last + shift, _SEARCH)
        if fix.correlation < _CLEAR:
            return None
        self._accept(image, fix, box)
        return fix.pixel - last

    def search(self, image: Pyramid, fits: Callable[[Array], bool]) -> bool:
        """Find the point near where it last was, with no box. If it is not there, nothing changes.

        So small a patch has chance matches in so wide a search, so a pixel counts only if it `fits` too.
        """
        sample, pixel = self._latest
        key = sample()
        for zoom in _ZOOMS:
            fix = self._find(key, image, pixel, _WIDE_SEARCH, zoom)
            if fix.correlation >= _RECOGNISED and fits(fix.pixel):
                self._accept(image, fix, self.box)
                return True
        return False

    def place_in(self, box: Box) -> None:
        self._place_in_box = (self.pixel - centre_of(box)) / box[2:]

    def _accept(self, image: Pyramid, fix: _Fix, box: Box) -> None:
        most, least = _zooms(fix.warp / self._grid.cell)
        own = self._grid.cell * math.hypot(fix.sigma, _SLIP)
        self.pixel, self.sigma = fix.pixel, (most + least) / 2 * math.hypot(self._key_sigma, own)
        self.correlation = fix.correlation
        # Seen from above and behind, a slope changes the target's height in the picture, but not its width.
        self._size = self._key_size * math.hypot(*fix.warp[0]) / self._grid.cell
        is_clear = self.is_clear
        # One poor frame is most likely a flake in the way, and a key taken now would follow the flake.
        self._warp, self._doubts = (fix.warp, 0) if is_clear else (self._warp, self._doubts + 1)
        if is_clear:
            pixels = placed(self._grid.cells, fix.pixel, fix.warp)
            self._latest = partial(image.sample, pixels, self._grid.level), fix.pixel
            self._views.append((image, fix))
        else:
            self._views.clear()
        is_stretched = not math.exp(-_LARGEST_STRETCH) <= least <= most <= math.exp(_LARGEST_STRETCH)
        if self._doubts >= _DATED or (is_clear and is_stretched):
            self._take_key(image, box)

    def _take_key(self, image: Pyramid, box: Box) -> None:
        self.changes += self._doubts > 0
        self._grid = grid = Grid(box)
        self._warp = grid.cell * np.eye(2)
        self._key = image.sample(self.pixel + grid.cell * grid.cells, grid.level)
        if len(self._views) == _VIEWS:
            onward = np.linalg.inv(self._views[-1][1].warp) @ self._warp
            views = [
                seen.sample(placed(grid.cells, fix.pixel, fix.warp @ onward), grid.level)
                for seen, fix in self._views
            ]
            self._key = np.median(views, axis=0)
        self._views.clear()
        self._latest = self._key.copy, self.pixel
        self._key_sigma, self._key_size, self._doubts = self.sigma, self._size, 0
        u, v = np.moveaxis(grid.unit_cells, -1, 0)
        zero, one = 0 * u, 0 * u + 1
        affine = [(one, zero), (zero, one), (u, zero), (v, zero), (zero, u), (zero, v)]
        # A rounded target's middle moves against its rim as the slide opens, and would drag a flat patch.
        bulge = _BULGE * (u**2 + v**2)
        self._modes = np.array(
            [np.dstack(mode) for mode in (*affine, (bulge, zero), (zero, bulge))], np.float32
        )

    def _find(self, key: Array, image: Pyramid, guess: Array, reach: int, zoom: float = 1.0) -> _Fix:
        grid, warp = self._grid, zoom * self._warp
        area = image.sample(placed(cell_grid(grid.halves + reach), guess, warp), grid.level)
        best = cv2.minMaxLoc(cv2.matchTemplate(area, key, cv2.TM_CCOEFF_NORMED))[3]
        start = guess + warp @ np.subtract(best, reach)
        found = align(key, image, grid, start, warp, self._modes, np.zeros(len(self._modes)))
        return _Fix(
            start + warp @ found.amounts[:2],
            warp @ (np.eye(2) + found.amounts[2:6].reshape(2, 2) / grid.halves),
            float(found.sigmas[0] + found.sigmas[1]) / 2,
            found.correlation,
        )


def lies_in(box: Box, pixel: Array) -> bool:
    """Whether an anchor there can belong to that box's target."""
    return bool((np.abs(pixel - centre_of(box)) <= _FARTHEST * np.array(box[2:])).all())


def _zooms(warp: Array) -> tuple[float, float]:
    """The singular values of a 2x2 matrix."""
    (a, b), (c, d) = warp.tolist()
    turning, mirroring = math.hypot(a + d, c - b) / 2, math.hypot(a - d, c + b) / 2
    return turning + mirroring, abs(turning - mirroring)
