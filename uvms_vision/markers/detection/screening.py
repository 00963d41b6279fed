"""A glance at all of a frame's quadrilaterals together, to tell which are worth reading.

A seabed gives hundreds, and reading them one by one would cost more than finding them.
"""

from __future__ import annotations

import math
from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.decoding import planes, rings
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
_BLOCK = 256
"""Quadrilaterals that are judged at once, which bounds the memory."""
_NEXT, _OPPOSITE, _LAST = (np.roll(np.arange(4), -step) for step in (1, 2, 3))


def promise(picture: Picture, quads: Array, dictionary: Dictionary) -> Array:
    """How like a marker each of (N, 4, 2) quadrilaterals looks: by its border, its contrast and its code.

    The weights are those of a logistic regression of markers against seabed, rounded.
    """
    blocks = (quads[start : start + _BLOCK] for start in range(0, len(quads), _BLOCK))
    return np.concatenate([np.zeros(0), *(_promise(picture, block, dictionary) for block in blocks)])


def _promise(picture: Picture, quads: Array, dictionary: Dictionary) -> Array:
    cells = _cells(picture, quads, dictionary.cells)
    border, outside = rings(dictionary.cells + 2)
    dark = cells[:, border]
    steps = cells[:, outside] - dark
    contrasts = np.maximum(np.sort(steps)[:, len(border) // 2, None], 1)
    shades = (cells - (dark + steps / 2) @ _halfway(dictionary.cells)) / contrasts
    scores = -2 * shades[:, border].clip(-0.5, 0.5).mean(axis=1) + 0.1 * np.log(contrasts[:, 0])

    inner, codes, chance = _codes(dictionary)
    seen = shades[:, inner].clip(-_CLIPPED, _CLIPPED)
    # A solid patch has no white cell, and with a poor border not even a perfect code would do.
    (hopeful,) = np.nonzero((scores + 1 / chance > WORTH_READING) & (seen.max(axis=1) > 0))
    scores[hopeful] += (_standardised(seen[hopeful]) @ codes).max(axis=1) / chance
    return scores


def _cells(picture: Picture, quads: Array, count: int) -> Array:
    """The grey level in the middle of each cell, and of a ring of cells around them."""
    corners = quads.astype(np.float32).view(np.complex64)[..., 0]
    sides = corners[:, _NEXT] - corners
    # Perspective is bilinear interpolation, with each corner weighed by the triangle at the opposite one.
    weights = np.maximum((sides[:, _LAST].conj() * sides).imag[:, _OPPOSITE], 1e-3)
    shares = _bilinear(count)
    scales = 1 / np.maximum(weights @ shares, 1e-3)
    x, y = ((part * weights) @ shares * scales for part in (corners.real, corners.imag))
    halvings = np.log2(np.maximum(np.abs(sides).min(axis=1) / (count * _CELL), 1)).astype(int)
    cells = np.empty_like(x)
    for level in set(halvings.tolist()):
        rows = halvings == level
        places = x[rows] / 2**level, y[rows] / 2**level
        cells[rows] = cv2.remap(picture.level(level), *places, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    return cells


def _standardised(rows: Array) -> Array:
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / (np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None] + 1e-6)


@lru_cache
def _bilinear(count: int) -> Array:
    """(4, cells): each corner's share in each cell's middle."""
    x, y = (grid.ravel() for grid in np.meshgrid(*[(np.arange(count + 2) - 0.5) / count] * 2))
    return np.array([(1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y], np.float32)


@lru_cache
def _halfway(count: int) -> Array:
    """From values on the border to the plane through them, at every cell."""
    plane, from_ring = planes(count + 2)
    return (plane @ from_ring).T.astype(np.float32)


@lru_cache
def _codes(dictionary: Dictionary) -> tuple[Array, Array, float]:
    """The code's cells, every code in every turn, and about the best correlation that noise has with one."""
    count = dictionary.cells + 2
    inner = np.arange(count**2).reshape(count, count)[2:-2, 2:-2].ravel()
    chance = math.sqrt(2 * math.log(len(dictionary.signs)) / len(inner))
    return inner, np.ascontiguousarray(_standardised(dictionary.signs).T), chance
