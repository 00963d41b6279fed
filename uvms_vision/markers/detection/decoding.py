"""Reads the code inside a quadrilateral, whatever the contrast and however uneven the light."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.picture import Picture
from uvms_vision.markers.robust_weights import median

_SAMPLES = 5
_MIDDLES = (slice(_SAMPLES // 2, None, _SAMPLES),) * 2
_BLOCK = np.ones((3, 3), np.uint8)
_FRAMED = 0.7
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
    errors: float
    """Cells of the code that disagree with the id. One that is hidden by snow counts a half."""
    certain: bool
    levels: tuple[float, float]
    """The darkest black and the brightest white."""


def read_code(picture: Picture, corners: Array, dictionary: Dictionary) -> Reading | None:
    """The likeliest id, or None if there is no dark border on a lighter ground."""
    face = picture.face(corners, dictionary.cells, _SAMPLES)
    cells = cv2.medianBlur(face, 3)[_MIDDLES].astype(float)
    border, outside = rings(len(cells))
    dark = cells.take(border)
    steps = cells.take(outside) - dark
    contrast = median(steps)
    if contrast < 2 or np.count_nonzero(steps > 0.3 * contrast) < _FRAMED * len(steps):
        return None
    plane, from_ring = planes(len(cells))
    between = dark + steps / 2
    halfway = plane.dot(from_ring.dot(between)).reshape(cells.shape)
    reading = _decoded(cells, halfway, contrast, corners, dictionary)
    if reading.certain:
        return reading

    # A flake is brighter than the marker's white. Its cell is black if part of it is, and otherwise unknown.
    for _ in range(2):
        between = np.minimum(between, halfway.take(border) + 0.1 * contrast)
        halfway = plane.dot(from_ring.dot(between)).reshape(cells.shape)
    snowed = cv2.dilate(face, _BLOCK)[_MIDDLES] > halfway + 1.1 * contrast
    if not snowed.any():
        return reading
    darkest = cv2.erode(face, _BLOCK)[_MIDDLES]
    hidden = snowed & (darkest > halfway)
    cells = np.where(snowed, halfway - contrast / 2 * ~hidden, cells)
    return _decoded(cells, halfway, contrast, corners, dictionary, hidden)


def _decoded(
    cells: Array,
    halfway: Array,
    contrast: float,
    corners: Array,
    dictionary: Dictionary,
    hidden: Array | None = None,
) -> Reading:
    # Blur leaks each cell into its neighbours.
    sharp = cv2.filter2D(cells, -1, _SHARPEN)
    number, turns = dictionary.nearest(np.tanh((sharp - halfway)[2:-2, 2:-2] * (3 / contrast)))
    white, plane, to_planes = _lighting(dictionary, number, turns)
    values, erased = sharp[1:-1, 1:-1].ravel(), 0.0
    if hidden is not None:
        expected = halfway[1:-1, 1:-1].ravel() + (white - 0.5) * contrast
        values = np.where(hidden[1:-1, 1:-1].ravel(), expected, values)
        erased = np.count_nonzero(hidden[2:-2, 2:-2]) / 2

    # Given the id, black and white can each be fitted as a plane, and every cell judged between them.
    black, gain = to_planes.dot(values).reshape(2, 3).dot(plane.T)
    misses = (values - black) / np.maximum(gain, 0.2 * contrast) - white
    wrong = (misses * (0.5 - white) > 0.25).reshape(dictionary.cells, -1)
    errors = np.count_nonzero(wrong[1:-1, 1:-1])
    certain = (
        errors + erased <= dictionary.tolerance(number)
        and np.count_nonzero(wrong) - errors <= _BORDER_ERRORS * 4 * dictionary.cells
        and np.minimum(misses**2, 0.25).sum() < _SCATTER**2 * len(misses)
    )
    turned = np.concatenate([corners[turns:], corners[:turns]])
    levels = min(black.tolist()), max((black + gain).tolist())
    return Reading(number, turned, float(errors + erased), bool(certain), levels)


@lru_cache(maxsize=1024)
def _lighting(dictionary: Dictionary, number: int, turns: int) -> tuple[Array, Array, Array]:
    """Which cells are white, their 1, x and y, and the matrix that fits planes of black and of contrast."""
    white = np.rot90(dictionary.pattern(number)[1:-1, 1:-1], -turns).ravel().astype(float)
    plane = planes(dictionary.cells + 2)[0].reshape(dictionary.cells + 2, -1, 3)[1:-1, 1:-1].reshape(-1, 3)
    model = np.hstack([plane, plane * white[:, None]])
    # A code with its white cells all in a row says nothing of the slope across that row.
    return white, plane, np.linalg.solve(model.T @ model + np.diag([0, 0, 0, 1e-6, 0.05, 0.05]), model.T)


@lru_cache
def rings(count: int) -> tuple[Array, Array]:
    """The flat indices of the border's cells, and of the cell outside each."""
    turned = [np.rot90(np.arange(count**2).reshape(count, count), turns) for turns in range(4)]
    return np.concatenate([grid[1, 1:-1] for grid in turned]), np.concatenate([g[0, 1:-1] for g in turned])


@lru_cache
def planes(count: int) -> tuple[Array, Array]:
    """1, x and y at every cell, and the matrix that fits a plane to values on the border."""
    x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, count)] * 2)
    terms = np.dstack([np.ones_like(x), x, y]).reshape(-1, 3)
    return terms, np.linalg.pinv(terms[rings(count)[0]])
