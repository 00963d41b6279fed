"""A glance at all of a frame's quadrilaterals together, to tell which are worth reading.

A seabed gives hundreds, and reading them one by one would cost more than finding them.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.decoding import border_plane, inside, rings
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.picture import Picture

WORTH_READING = 1.7
"""The promise that a few pieces of seabed in a hundred have, and almost every marker that can be read."""
LIKELY = 1.9
"""The promise that seabed hardly ever has."""

_CELL = 2.5
"""A cell is sampled at the scale where it has this many pixels, or up to twice as many."""
_CLIPPED = 0.7
"""In contrasts from the middle grey, so that a flake counts as little more than white."""
_NUDGES = 2
_STEP = 0.08  # sides
_BLOCK = 256
"""Quadrilaterals that are judged at once, which bounds the memory."""


def promise(picture: Picture, quads: Array, dictionary: Dictionary) -> Array:
    """How like a marker each of (N, 4, 2) quadrilaterals looks: by its border, its contrast and its code.

    The weights are those of a logistic regression of markers against seabed, rounded.
    """
    blocks = (quads[start : start + _BLOCK] for start in range(0, len(quads), _BLOCK))
    return np.concatenate([np.zeros(0), *(_promise(picture, block, dictionary) for block in blocks)])


def nudged(picture: Picture, quads: Array, dictionary: Dictionary) -> Array:
    """Each quadrilateral after a few steps uphill in promise, for when a shadow or a flake has bent it."""
    for _ in range(_NUDGES):
        tried = _moves() @ quads[:, None]
        scores = promise(picture, tried.reshape(-1, 4, 2), dictionary).reshape(tried.shape[:2])
        quads = tried[np.arange(len(quads)), scores.argmax(axis=1)]
    return quads


def _promise(picture: Picture, quads: Array, dictionary: Dictionary) -> Array:
    cells = picture.sample_quads(quads, _middles(dictionary.cells), dictionary.cells * _CELL).astype(
        np.float32
    )
    border, outside = rings(dictionary.cells + 2)
    dark = cells[:, border]
    steps = cells[:, outside] - dark
    contrasts = np.maximum(np.sort(steps)[:, len(border) // 2, None], 1)
    shades = (cells - (dark + steps / 2) @ border_plane(dictionary.cells + 2)) / contrasts
    scores = -2 * shades[:, border].clip(-0.5, 0.5).mean(axis=1) + 0.1 * np.log(contrasts[:, 0])

    inner, codes, chance = _codes(dictionary)
    seen = shades[:, inner].clip(-_CLIPPED, _CLIPPED)
    # A solid patch has no white cell, and with a poor border not even a perfect code would do.
    (hopeful,) = np.nonzero((scores + 1 / chance > WORTH_READING) & (seen.max(axis=1) > 0))
    scores[hopeful] += (_standardised(seen[hopeful]) @ codes).max(axis=1) / chance
    return scores


def _standardised(rows: Array) -> Array:
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / (np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None] + 1e-6)


@lru_cache
def _moves() -> Array:
    """(M, 4, 4): each slides a corner along one of its sides, or a side across, or all the sides."""
    stay = np.eye(4)
    to_next, to_last = np.roll(stay, 1, axis=1) - stay, np.roll(stay, -1, axis=1) - stay
    slides = [np.diag(corner) @ way for corner in stay for way in (to_next, to_last)]
    shifts = [slides[2 * side + 1] + slides[2 * (side + 1) % 8] for side in range(4)]
    moves = np.array([*slides, *shifts, sum(shifts) / 2])
    return stay + _STEP * np.concatenate([moves, -moves])


@lru_cache
def _middles(count: int) -> Array:
    """(3, cells): the homogeneous middle of each cell, and of a ring of cells around them."""
    x, y = (grid.ravel() for grid in np.meshgrid(*[(np.arange(count + 2) - 0.5) / count] * 2))
    return np.array([x, y, np.ones_like(x)], np.float32)


@lru_cache
def _codes(dictionary: Dictionary) -> tuple[Array, Array, float]:
    """The code's cells, every code in every turn, and about the best correlation that noise has with one."""
    inner = inside(dictionary.cells + 2, 2)
    chance = math.sqrt(2 * math.log(len(dictionary.signs)) / len(inner))
    return inner, np.ascontiguousarray(_standardised(dictionary.signs).T), chance
