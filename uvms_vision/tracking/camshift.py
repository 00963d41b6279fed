"""The proposal: CAMSHIFT on a back-projection, trusted as far as colour tells target from surroundings."""

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.tracking.likelihood.features import MODEL_CELLS, Grid, Window

LEVELS = 11
"""Bins along each opponent colour."""
FINEST = 4.0
"""Grey levels. Bins are narrow near the colour of the surroundings, and widen away from it."""
SHIFTS = 3
KEPT = (0.2, 0.6, 0.8, 0.9)
"""Shares of the usual contrast in colour at which the evidence is -1, 0, 0 and 1."""


class ColourProposal:
    """Colours are taken relative to the surroundings, so a cast drops out and grey still works."""

    def __init__(self, grid: Grid, window: Window) -> None:
        self._inside = np.clip(1 - grid.radius**2, 0, 1)
        self._outside = grid.surroundings
        self._box = tuple(int(side) // 2 * 2 + 1 for side in grid.target)
        self._histograms = np.zeros((2, LEVELS**3))
        self._binned = window, self._binning(window)
        self.learn(window, 1.0)

    def learn(self, window: Window, rate: float) -> None:
        bins = self._bins(window).ravel()
        for histogram, region in zip(self._histograms, (self._inside, self._outside), strict=True):
            weight = (region * window.usable).ravel()
            histogram += rate * (np.bincount(bins, weight, LEVELS**3) / (weight.sum() + 1e-6) - histogram)
        target, surroundings = self._histograms
        self._chance = (target / (target + surroundings + 1e-3)).astype(np.float32)
        self._contrast = float(self._chance @ (target - surroundings))
        self.trust = float(np.abs(target - surroundings).sum() / 2)
        """0 if target and surroundings have the same colours, 1 if they share none."""

    def guide(self, window: Window, cells: Array) -> tuple[Array, Array]:
        """Return `cells` shifted towards the target's colours, and a map of the mean back-projection."""
        projection = self._chance[self._bins(window)] * window.usable + 1e-3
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
        projection = self._chance[self._bins(window)]
        inside, outside = (
            np.vdot(projection, weight) / (weight.sum() + 1e-6)
            for weight in (self._inside * window.usable, self._outside * window.usable)
        )
        kept = (inside - outside) / (self._contrast + 1e-6)
        return self._contrast * float(np.interp(kept, KEPT, (-1, 0, 0, 1)))

    def _bins(self, window: Window) -> Array:
        if window is not self._binned[0]:
            self._binned = window, self._binning(window)
        return self._binned[1]

    def _binning(self, window: Window) -> Array:
        start = (len(window.usable) - MODEL_CELLS) // 2
        middle = slice(start, start + MODEL_CELLS)
        weight = self._outside * window.usable[middle, middle] + 1e-6
        cast = window.colours[:, middle, middle].reshape(3, -1) @ weight.ravel() / weight.sum()
        levels = 1.3 * np.arcsinh((window.colours - cast[:, None, None]) / FINEST) + LEVELS / 2
        light, blue, red = levels.clip(0, LEVELS - 1).astype(int)
        return (light * LEVELS + blue) * LEVELS + red
