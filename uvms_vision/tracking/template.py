"""A picture of the target in features: says how alike a window is, and how to fit it better."""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.tracking.features import Grid, Window

EXTENT = 1.15
"""Boxes: cells farther out hardly count."""
DAMPING = 0.02
OUTLIER = 3.0


class Template:
    def __init__(self, grid: Grid, window: Window) -> None:
        self._grid = grid
        self._focus = np.exp(-((grid.radius / EXTENT) ** 4))
        self._features, self._seen = window.features.copy(), window.usable.copy()

    def learn(self, window: Window, rate: float) -> None:
        """Blend in the window's usable cells. One never seen before is taken whole."""
        self._seen += rate * (window.usable - self._seen)
        self._features += rate * window.usable / (self._seen + 1e-6) * (window.features - self._features)

    def likeness(self, window: Window) -> float:
        """Normalised correlation over the target."""
        return self._correlation(window, self._focus)

    def likeness_of_surroundings(self, window: Window) -> float:
        return self._correlation(window, 1 - self._focus)

    def _correlation(self, window: Window, focus: Array) -> float:
        weight = focus * self._seen * window.usable
        ours, theirs = self._features * weight, window.features * weight
        energy = np.vdot(ours, self._features) * np.vdot(theirs, window.features)
        return float(np.vdot(ours, window.features) / np.sqrt(energy + 1e-6))

    def misfit(self, window: Window) -> Array:
        """One Gauss-Newton step: the shift in cells, log zoom, log stretch and turn that fit best."""
        weight = self._focus * self._seen * window.usable
        ours, theirs = self._features, window.features
        theirs = theirs * np.sqrt(np.vdot(ours * weight, ours) / (np.vdot(theirs * weight, theirs) + 1e-6))
        both, inner = ours + theirs, slice(1, -1)
        along_x = (both[:, inner, 2:] - both[:, inner, :-2]) / 4
        along_y = (both[:, 2:, inner] - both[:, :-2, inner]) / 4
        terms = np.array([along_x, along_y, (ours - theirs)[:, inner, inner]]).reshape(3, len(ours), -1)
        (xx, xy, xe), (_, yy, ye), (_, _, ee) = np.einsum("icn,jcn->ijn", terms, terms)
        weight = weight[inner, inner].ravel()
        # Cells that differ far more than most are something in front of the target.
        weight = weight / (1 + ee / (OUTLIER * (ee @ weight) / (weight.sum() + 1e-6) + 1e-6))
        x, y = self._grid.x[inner, inner].ravel(), self._grid.y[inner, inner].ravel()
        cell_width, cell_height = np.hypot(*window.step)
        one, zero, tall = np.ones_like(x), np.zeros_like(x), float(cell_height / cell_width)
        moves_x, moves_y = np.array([one, zero, x, x, -y * tall]), np.array([zero, one, y, -y, x / tall])
        normal = ((moves_x * xx + moves_y * xy) * weight) @ moves_x.T
        normal += ((moves_x * xy + moves_y * yy) * weight) @ moves_y.T
        normal += np.diag(DAMPING * normal.diagonal() + 1e-3)
        return np.linalg.solve(normal, moves_x @ (xe * weight) + moves_y @ (ye * weight))
