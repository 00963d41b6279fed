"""Reads the code inside a quadrilateral, whatever the contrast and however uneven the light."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.picture import Picture
from uvms_vision.markers.robust import median

_SAMPLES = 5
_FRAMED = 0.8
"""The share of the border that must be darker than the cell outside it."""
_BORDER_ERRORS = 0.1
_SCATTER = 0.25
"""Of the cells about black and white, as a share of the contrast."""
_SHARPEN = np.array([[0, -0.1, 0], [-0.1, 1.4, -0.1], [0, -0.1, 0]])


@dataclass(frozen=True, eq=False)
class Reading:
    id: int
    corners: Array
    """Turned to start at the marker's own top left."""
    errors: int
    """Cells of the code that disagree with the id."""
    certain: bool
    levels: tuple[float, float]
    """The darkest black and the brightest white."""


def read_code(picture: Picture, corners: Array, dictionary: Dictionary) -> Reading | None:
    """The likeliest id, or None if there is no dark border on a lighter ground."""
    count = dictionary.cells + 2
    face = cv2.medianBlur(picture.face(corners, dictionary.cells, _SAMPLES), 3)
    cells = face[_SAMPLES // 2 :: _SAMPLES, _SAMPLES // 2 :: _SAMPLES].astype(float)
    border, outside = _rings(count)
    dark = cells.take(border)
    steps = cells.take(outside) - dark
    contrast = median(steps)
    if contrast < 2 or np.count_nonzero(steps > 0.3 * contrast) < _FRAMED * len(steps):
        return None

    # Blur leaks each cell into its neighbours.
    sharp = cv2.filter2D(cells, -1, _SHARPEN)[1:-1, 1:-1]
    plane, from_ring = _planes(count)
    halfway = plane.dot(from_ring.dot(dark + steps / 2)).reshape(sharp.shape)
    number, turns = dictionary.nearest(np.tanh((sharp - halfway)[1:-1, 1:-1] * (3 / contrast)))

    # Given the id, black and white can each be fitted as a plane, and every cell judged between them.
    white, to_planes = _lighting(dictionary, number, turns)
    black, gain = to_planes.dot(sharp.ravel()).reshape(2, 3).dot(plane.T)
    misses = (sharp.ravel() - black) / np.maximum(gain, 0.2 * contrast) - white
    wrong = (misses * (0.5 - white) > 0.25).reshape(sharp.shape)
    errors = np.count_nonzero(wrong[1:-1, 1:-1])
    certain = (
        errors <= dictionary.tolerance(number)
        and np.count_nonzero(wrong) - errors <= _BORDER_ERRORS * len(border)
        and np.minimum(misses**2, 0.25).sum() < _SCATTER**2 * len(misses)
    )
    levels = min(black.tolist()), max((black + gain).tolist())
    return Reading(
        number, np.concatenate([corners[turns:], corners[:turns]]), int(errors), bool(certain), levels
    )


@lru_cache(maxsize=1024)
def _lighting(dictionary: Dictionary, number: int, turns: int) -> tuple[Array, Array]:
    """Which cells are white, and the matrix from the cells' values to the planes of black and of contrast."""
    white = np.rot90(dictionary.pattern(number)[1:-1, 1:-1], -turns).ravel().astype(float)
    plane = _planes(dictionary.cells + 2)[0]
    model = np.hstack([plane, plane * white[:, None]])
    # A code with its white cells all in a row says nothing of the slope across that row.
    return white, np.linalg.solve(model.T @ model + np.diag([0, 0, 0, 1e-6, 0.05, 0.05]), model.T)


@lru_cache
def _rings(count: int) -> tuple[Array, Array]:
    """The flat indices of the border's cells, and of the cell outside each."""
    turned = [np.rot90(np.arange(count**2).reshape(count, count), turns) for turns in range(4)]
    return np.concatenate([grid[1, 1:-1] for grid in turned]), np.concatenate([g[0, 1:-1] for g in turned])


@lru_cache
def _planes(count: int) -> tuple[Array, Array]:
    """1, x and y at the marker's cells, and the matrix that fits a plane to values on the border."""
    x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, count)] * 2)
    terms = np.dstack([np.ones_like(x), x, y])
    return terms[1:-1, 1:-1].reshape(-1, 3), np.linalg.pinv(terms.reshape(-1, 3)[_rings(count)[0]])
