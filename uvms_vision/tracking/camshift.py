"""The proposal: CAMSHIFT on a back-projection, trusted as far as colour tells target from surroundings."""

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.tracking.likelihood.colour_space import BINS, ColourSpace, smoothed
from uvms_vision.tracking.likelihood.features import Grid, Window

OUTSIDE = 0.58
"""Boxes from the centre at which the surroundings begin."""
ODDS = 1.5
"""Against a cell being the target's, before its colour is seen."""
SHIFTS = 3
KEPT = (0.2, 0.6, 0.8, 0.9)
"""Shares of the usual contrast in colour at which the evidence is -1, 0, 0 and 1."""


class ColourProposal:
    def __init__(self, grid: Grid, window: Window) -> None:
        self._inside = grid.inside
        boxes = np.maximum(abs(grid.x) / grid.target[0], abs(grid.y) / grid.target[1])
        self._outside = (boxes > OUTSIDE).astype(np.float32)
        self._box = tuple(int(side) // 2 * 2 + 1 for side in grid.target)
        self.space = ColourSpace(self._outside)
        self._histograms = np.zeros((2, BINS), np.float32)
        self.learn(window, 1.0)

    def learn(self, window: Window, rate: float, chance: Array | float = 0.5) -> None:
        """`chance` is what other cues say of each cell being the target's."""
        regions = np.array([self._inside * chance, self._outside * (1 - chance)]) * window.usable
        regions = regions.reshape(2, -1)
        regions /= regions.sum(axis=1, keepdims=True) + 1e-6
        # The bins move under the histograms as their widths change, so the widths change more slowly.
        self.space.learn(window, regions[1], 1.0 if rate == 1 else rate / 2)
        bins = self.space.bins(window)
        self._histograms *= 1 - rate
        for histogram, weights in zip(self._histograms, rate * regions, strict=True):
            histogram += np.bincount(bins, weights, BINS)
        box, surroundings = smoothed(self._histograms)
        # The box holds seabed too: as much of it as the surroundings' colours can explain.
        seabed = min(box @ surroundings / (surroundings @ surroundings + 1e-9), 1)
        target = np.maximum(box - seabed * surroundings, 0)
        target /= target.sum() + 1e-6
        self._chance = target / (target + ODDS * surroundings + 1e-4)
        self._contrast = float(self._chance @ (self._histograms[0] - self._histograms[1]))
        self.trust = max(self._contrast, 0.0)
        """0 if target and surroundings have the same colours, 1 if they share none."""

    def back_projection(self, window: Window) -> Array:
        """The chance, by colour alone, that each cell is the target's."""
        if window.projection is not None:
            return window.projection
        return self._chance[self.space.bins(window)].reshape(window.usable.shape) * window.usable

    def guide(self, window: Window, cells: Array) -> tuple[Array, Array]:
        """Return `cells` shifted towards the target's colours, and a map of the mean back-projection."""
        projection = self.back_projection(window) + 1e-3
        along = np.arange(len(projection), dtype=np.float32)
        mass, *moments = (
            cv2.blur(layer, self._box, borderType=cv2.BORDER_CONSTANT)
            for layer in (projection, projection * along, projection * along[:, None])
        )
        centroids = np.dstack(moments) / mass[..., None]
        for _ in range(SHIFTS):
            x, y = np.rint(cells).astype(int).T
            cells = cells + self.trust * (centroids[y, x] - cells)
        return cells, mass

    def evidence(self, window: Window) -> float:
        """Up to 1 if the target's colours are there, down to -1 if they are gone; 0 if they tell nothing."""
        projection = self.back_projection(window) * window.clear
        inside, outside = (
            np.vdot(projection, region) / (np.vdot(window.clear, region) + 1e-6)
            for region in (self._inside, self._outside)
        )
        kept = (inside - outside) / (self._contrast + 1e-6)
        return self.trust * float(np.interp(kept, KEPT, (-1, 0, 0, 1)))
