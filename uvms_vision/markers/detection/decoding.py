"""Reads the codes inside quadrilaterals, whatever the contrast and however uneven the light."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.least_squares import solved
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.picture import Picture

_CELL = 3.8
"""A cell is sampled at the scale where it has this many pixels, or up to twice as many."""
_PATCH = np.array([-0.2, 0, 0.2])
"""Where, from its middle, along each axis."""
_MIDDLES = (slice(1, None, 3),) * 2
_BLOCK = np.ones((3, 3), np.uint8)
_FRAMED = 0.7
"""The share of the border that must be darker than the cell outside it."""
_BORDER_ERRORS = 0.1
_SCATTER = 0.25
"""Of the cells about black and white, as a share of the contrast."""
_SHARPEN = np.array([[0, -0.1, 0], [-0.1, 1.4, -0.1], [0, -0.1, 0]])
_STIFFNESS = np.diag([0, 0, 0, 1e-6, 0.05, 0.05])
"""A code with its white cells all in a row says nothing of the slope across that row."""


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
    return read_codes(picture, [corners], dictionary)[0]


def read_codes(
    picture: Picture, quads: Sequence[Array] | Array, dictionary: Dictionary
) -> list[Reading | None]:
    """As `read_code`, for each of (N, 4, 2) quadrilaterals."""
    if not len(quads):
        return []
    quads, count = np.array(quads, float), dictionary.cells + 2
    patches = picture.sample_quads(quads, _patches(dictionary.cells), dictionary.cells * _CELL)
    patches = patches.reshape(3 * len(quads), -1)
    cells = cv2.medianBlur(patches, 3)[_MIDDLES].astype(float)
    border, outside = rings(count)
    dark = cells.take(border, 1)
    steps = cells.take(outside, 1) - dark
    contrasts = np.sort(steps)[:, len(border) // 2, None]
    is_framed = (contrasts[:, 0] >= 2) & ((steps > 0.3 * contrasts).sum(axis=1) >= _FRAMED * len(border))
    readings: list[Reading | None] = [None] * len(quads)
    (rows,) = (is_framed & list(map(cv2.isContourConvex, quads.astype(np.float32)))).nonzero()
    if not len(rows):
        return readings
    quads, cells, contrasts, between = quads[rows], cells[rows], contrasts[rows], (dark + steps / 2)[rows]
    halfway = between @ border_plane(count)
    decoded = _decoded(cells, halfway, contrasts, quads, dictionary)
    for row, reading in zip(rows.tolist(), decoded, strict=True):
        readings[row] = reading
    if all(is_certain := [reading.certain for reading in decoded]):
        return readings

    # A flake is brighter than the marker's white. Its cell is black if part of it is, and otherwise unknown.
    for _ in range(2):
        between = np.minimum(between, halfway.take(border, 1) + 0.1 * contrasts)
        halfway = between @ border_plane(count)
    snowed = cv2.dilate(patches, _BLOCK)[_MIDDLES][rows] > halfway + 1.1 * contrasts
    (again,) = (snowed.any(axis=1) & ~np.array(is_certain)).nonzero()
    if len(again):
        hidden = snowed & (cv2.erode(patches, _BLOCK)[_MIDDLES][rows] > halfway)
        cells = np.where(snowed, halfway - contrasts / 2 * ~hidden, cells)
        decoded = _decoded(
            cells[again], halfway[again], contrasts[again], quads[again], dictionary, hidden[again]
        )
        for row, reading in zip(rows[again].tolist(), decoded, strict=True):
            readings[row] = reading
    return readings


def _decoded(
    cells: Array,
    halfway: Array,
    contrasts: Array,
    quads: Array,
    dictionary: Dictionary,
    hidden: Array | None = None,
) -> list[Reading]:
    """Each argument has a row for each quadrilateral."""
    count = dictionary.cells + 2
    marker, code = inside(count, 1), inside(count, 2)
    # Blur leaks each cell into its neighbours.
    sharp = cv2.filter2D(cells.reshape(-1, count), -1, _SHARPEN).reshape(cells.shape)
    nearest = dictionary.nearest_rows(np.tanh((sharp - halfway).take(code, 1) * (3 / contrasts)))
    white, values, erased = _whites(dictionary)[nearest], sharp.take(marker, 1), np.zeros(len(cells))
    if hidden is not None:
        expected = halfway.take(marker, 1) + (white - 0.5) * contrasts
        values = np.where(hidden.take(marker, 1), expected, values)
        erased = hidden.take(code, 1).sum(axis=1) / 2

    # Given the id, black and white can each be fitted as a plane, and every cell judged between them.
    black, gain = _lighting(values, white, planes(count)[0][marker].T)
    misses = (values - black) / np.maximum(gain, 0.2 * contrasts) - white
    wrong = misses * (0.5 - white) > 0.25
    errors = wrong.take(inside(dictionary.cells, 1), 1).sum(axis=1)
    is_clean = (wrong.sum(axis=1) - errors <= _BORDER_ERRORS * 4 * dictionary.cells) & (
        np.minimum(misses**2, 0.25).sum(axis=1) < _SCATTER**2 * len(marker)
    )
    turned = quads[np.arange(len(quads))[:, None], (nearest[:, None] + np.arange(4)) % 4]
    levels = zip(black.min(axis=1).tolist(), (black + gain).max(axis=1).tolist(), strict=True)
    return [
        Reading(number, corners, misread, clean and misread <= dictionary.tolerance(number), extremes)
        for number, corners, misread, clean, extremes in zip(
            (nearest // 4).tolist(),
            turned,
            (errors + erased).tolist(),
            is_clean.tolist(),
            levels,
            strict=True,
        )
    ]


def _lighting(values: Array, white: Array, plane: Array) -> tuple[Array, Array]:
    """The planes of black and of contrast that fit each row best. `plane` is 1, x and y at each cell."""
    model = np.empty((len(values), 6, plane.shape[1]))
    model[:, :3], model[:, 3:] = plane, plane * white[:, None]
    fits = solved(model @ model.transpose(0, 2, 1) + _STIFFNESS, model @ values[..., None])
    return fits[:, :3, 0] @ plane, fits[:, 3:, 0] @ plane


@lru_cache
def _whites(dictionary: Dictionary) -> Array:
    """The dictionary's `signs` with the border around them: 1 for a white cell, and 0 for a black one."""
    whites = np.zeros((len(dictionary.signs), dictionary.cells**2), np.float32)
    whites[:, inside(dictionary.cells, 1)] = dictionary.signs > 0
    return whites


@lru_cache
def _patches(cells: int) -> Array:
    """Homogeneous places on the face, in three rows that hold each cell's 3 by 3 patch side by side."""
    middles = np.arange(cells + 2) - 0.5
    down, row, column, along = np.meshgrid(_PATCH, middles, middles, _PATCH, indexing="ij")
    x, y = (column + along).ravel() / cells, (row + down).ravel() / cells
    return np.array([x, y, np.ones_like(x)], np.float32)


@lru_cache
def inside(count: int, margin: int) -> Array:
    """The flat indices of the cells that `margin` rings surround."""
    return np.arange(count**2).reshape(count, count)[margin:-margin, margin:-margin].ravel()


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


@lru_cache
def border_plane(count: int) -> Array:
    """From values on the border to the plane through them, at every cell."""
    plane, from_ring = planes(count)
    return (plane @ from_ring).T.astype(np.float32)
