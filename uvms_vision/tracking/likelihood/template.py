"""A picture of the target in features: says how alike a window is, and how to fit it better."""

from __future__ import annotations

import math
from itertools import combinations_with_replacement

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.tracking.likelihood.features import Grid, Window

DAMPING = 0.02
OUTLIER = 3.0


class Template:
    def __init__(self, features: Array, seen: Array) -> None:
        self._features = features.copy()
        self._seen = seen.copy()

    def learn(self, window: Window, rate: float) -> None:
        """Blend in the window's usable cells. One never seen before is taken whole."""
        self._seen += rate * (window.usable - self._seen)
        self._features += rate * window.usable / (self._seen + 1e-6) * (window.features - self._features)

    def mixed(self, other: Template, share: float) -> Template:
        mixture = Template(self._features, self._seen)
        mixture._features += share * other._seen * (other._features - self._features)
        return mixture

    def likeness(self, window: Window, region: Array) -> float:
        """Normalised correlation over a region of cells."""
        weight = region * self._seen * window.usable
        ours, theirs = self._features * weight, window.features * weight
        energy = np.vdot(ours, self._features) * np.vdot(theirs, window.features)
        return float(np.vdot(ours, window.features)) / math.sqrt(energy + 1e-6)

    def misfit(self, window: Window, grid: Grid, focus: Array | None = None) -> Array:
        """One Gauss-Newton step: the shift in cells, log zoom, log stretch and turn that fit best."""
        weight = (grid.focus if focus is None else focus) * self._seen * window.usable
        ours, theirs = self._features, window.features
        theirs = theirs * np.sqrt(np.vdot(ours * weight, ours) / (np.vdot(theirs * weight, theirs) + 1e-6))
        # The channels are stacked; the rows where they meet are far from the target and have no weight.
        both = (ours + theirs).reshape(-1, len(weight))
        along_x, along_y = (cv2.Sobel(both, -1, x, 1 - x, ksize=1, scale=1 / 4) for x in (1, 0))
        terms = [each.reshape(len(ours), -1) for each in (along_x, along_y, ours - theirs)]
        channels = np.ones(len(ours), np.float32)
        xx, xy, xe, yy, ye, ee = (channels @ (a * b) for a, b in combinations_with_replacement(terms, 2))
        weight = weight.ravel()
        # Cells that differ far more than most are something in front of the target.
        weight = weight / (1 + ee / (OUTLIER * (ee @ weight) / (weight.sum() + 1e-6) + 1e-6))
        x, y = grid.x.ravel(), grid.y.ravel()
        cell_width, cell_height = np.hypot(*window.step)
        one, zero, tall = np.ones_like(x), np.zeros_like(x), float(cell_height / cell_width)
        moves_x, moves_y = np.array([one, zero, x, x, -y * tall]), np.array([zero, one, y, -y, x / tall])
        normal = ((moves_x * xx + moves_y * xy) * weight) @ moves_x.T
        normal += ((moves_x * xy + moves_y * yy) * weight) @ moves_y.T
        normal += np.diag(DAMPING * normal.diagonal() + 1e-3)
        return cv2.invert(normal)[1] @ (moves_x @ (xe * weight) + moves_y @ (ye * weight))
