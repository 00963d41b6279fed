"""Holds on to one physical point of the target while its box wanders.

A box that is a few pixels off is good tracking, but on a sloping seabed it is also a different range.
So the point first boxed is followed by aligning a key view of it, which is renewed only as it dates.
"""

from __future__ import annotations

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.boxes import Box, centre_of
from uvms_vision.stereo.patches import Grid, Pyramid, align, cell_grid

_SEARCH = 8  # cells
_FOUND = 0.5
_CLEAR = 0.8
"""Correlations with the key view. One that is found but not clear counts only where the box expects it."""
_DATED = 3
"""Frames in a row that are not clear, after which the key view is renewed."""
_LARGEST_STRETCH = 0.2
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


class Anchor:
    """`pixel` is the point, and `sigma` its deviation in pixels from the point first boxed."""

    _key: Array
    _key_sigma: float
    _warp: Array
    _modes: Array
    _doubts: int

    def __init__(self, image: Pyramid, box: Box) -> None:
        self.pixel, self.sigma = centre_of(box), 0.0
        self._place_in_box = np.zeros(2)
        self._take_key(image, box)

    def update(self, image: Pyramid, box: Box) -> None:
        size = np.array(box[2:])
        guess = centre_of(box) + self._place_in_box * size
        start = self._search(image, guess)
        found = align(
            self._key, image, self._grid, start, self._warp, self._modes, np.zeros(len(self._modes))
        )
        pixel = start + self._warp @ found.amounts[:2]
        is_clear = found.correlation >= _CLEAR
        is_near = np.linalg.norm(pixel - guess) <= _BOX_SIGMA * size.mean()
        is_in_box = (np.abs(pixel - centre_of(box)) <= _FARTHEST * size).all()
        if not (is_in_box and (is_clear or (is_near and found.correlation >= _FOUND))):
            self.pixel, self.sigma = guess, max(self.sigma, _BOX_SIGMA * float(size.mean()))
            self._doubts += 1
            if self._doubts >= _PATIENCE:
                self._take_key(image, box)
            return
        warp = self._warp @ (np.eye(2) + found.amounts[2:6].reshape(2, 2) / self._grid.halves)
        zooms = np.linalg.svd(warp / self._grid.cell, compute_uv=False)
        stretch = float(np.abs(np.log(zooms)).max())
        own = self._grid.cell * np.hypot(found.sigmas[:2].mean(), _SLIP)
        self.pixel, self.sigma = pixel, float(zooms.mean() * np.hypot(self._key_sigma, own))
        self._place_in_box = (pixel - centre_of(box)) / size
        # One poor frame is most likely a flake in the way, and a key taken now would follow the flake.
        self._warp, self._doubts = (warp, 0) if is_clear else (self._warp, self._doubts + 1)
        if self._doubts >= _DATED or (is_clear and stretch > _LARGEST_STRETCH):
            self._take_key(image, box)

    def _take_key(self, image: Pyramid, box: Box) -> None:
        self._grid = grid = Grid(box)
        self._warp = grid.cell * np.eye(2)
        self._key = image.sample(self.pixel + grid.cell * grid.cells, grid.level)
        self._key_sigma, self._doubts = self.sigma, 0
        u, v = np.moveaxis(grid.unit_cells, -1, 0)
        zero, one = 0 * u, 0 * u + 1
        affine = [(one, zero), (zero, one), (u, zero), (v, zero), (zero, u), (zero, v)]
        # A rounded target's middle moves against its rim as the slide opens, and would drag a flat patch.
        bulge = _BULGE * (u**2 + v**2)
        self._modes = np.moveaxis(np.array([*affine, (bulge, zero), (zero, bulge)]), 1, -1)

    def _search(self, image: Pyramid, guess: Array) -> Array:
        area = image.sample(guess + cell_grid(self._grid.halves + _SEARCH) @ self._warp.T, self._grid.level)
        best = cv2.minMaxLoc(cv2.matchTemplate(area, self._key, cv2.TM_CCOEFF_NORMED))[3]
        return guess + self._warp @ np.subtract(best, _SEARCH)
