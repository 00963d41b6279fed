"""Sub-pixel points on every edge of a coded marker: the border's, and those between its cells.

The inner edges go both ways, from black to white and back. So glare, which widens everything white, can be
told from the marker's size.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.decoding import Reading
from uvms_vision.markers.detection.subpixel_edges import slope_kernel, steepest
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import SQUARE, Picture, side_lengths, to_pixels
from uvms_vision.markers.robust_weights import biweights, median

_SAMPLES = (8, 16)
"""The fewest and the most across a cell."""
_SMOOTHING = 1 / 7
"""In cells: as much as leaves the next edge alone."""
_FOUND = 0.6
"""The share of the edges that must show."""
_SCATTER = 0.16
"""The most that they may stray, in cells."""
_BIAS = 0.3  # px
_STIFFNESS = np.diag(2 * ([1e-6] * 4 + [0.05] * 3) + [1.0])
"""Holds back the terms of the warp that only a curved image needs."""


@dataclass(frozen=True, eq=False)
class _Edges:
    """Short pieces of a pattern's edges."""

    places: Array
    across: Array
    windows: Array
    """For each, the flat indices of the slopes within half a cell."""
    steps: Array
    """1 from black to white, -1 from white to black."""
    biases: Array
    terms: Array
    """(N, 15): the ways in which the pieces can shift together; the last is by glare."""


def trace_edges(picture: Picture, reading: Reading, dictionary: Dictionary) -> Outline | None:
    """Look for each edge within half a cell of where the reading puts it. None if too few are in line."""
    cells, corners = dictionary.cells, reading.corners
    side = sum(side_lengths(corners)) / 4
    cell = side / cells
    samples = min(max(2 * round(cell / 2), _SAMPLES[0]), _SAMPLES[1])
    pieces = 2 if cell > 6 else 1
    edges = _edges_of(dictionary, reading.id, pieces, samples)

    face = picture.face(corners, cells, samples)
    smoothing = round(samples * min(max(_SMOOTHING, 0.6 / cell), 0.25), 1)
    slopes = cv2.filter2D(_strips(face, reading.levels, samples, cells * pieces), -1, slope_kernel(smoothing))
    offsets, strengths = steepest(slopes.take(edges.windows) * edges.steps)
    offsets /= samples * cells
    measured = edges.places + edges.across * offsets[:, None]
    both = to_pixels(corners, np.concatenate([measured, measured + 0.01 * edges.across]))
    pixels, steps = both[: len(measured)], both[len(measured) :] - both[: len(measured)]
    usual = median(strengths)
    found = np.flatnonzero((strengths > 0.3 * usual) & picture.holds(pixels, min(0.3 * cell, 3.0)))
    if usual <= 0 or len(found) < _FOUND * len(measured):
        return None

    roots = np.minimum(strengths[found] / usual, 1.0)
    warp, trust, sigma = _warp(offsets[found] * side, edges.terms.take(found, 0), roots)
    if sigma > _SCATTER * cell:
        return None
    return Outline(
        id=reading.id,
        corners=to_pixels(corners, SQUARE + _CORNER_TERMS.dot(warp[:-1] / side).reshape(4, 2)),
        pixels=pixels.take(found, 0),
        places=edges.places.take(found, 0),
        across=edges.across.take(found, 0),
        gains=100 * np.hypot(steps[:, 0], steps[:, 1])[found],
        weights=roots**2,
        trust=trust,
        sigma=sigma,
        # Only when cells are as small as the blur does what lies beyond the white pull at the outer edge.
        biases=edges.biases.take(found, 0) * (1, 1, min((3 / cell) ** 2, 1)),
        shown=len(found) / len(measured),
    )


def _strips(face: Array, levels: tuple[float, float], samples: int, count: int) -> Array:
    """The mean profiles of `count` strips across the marker, then of as many down it."""
    # Clipping to the marker's own levels takes most of the sting out of a bright flake.
    room = 0.25 * (levels[1] - levels[0])
    face = cv2.threshold(face, levels[1] + room, 0, cv2.THRESH_TRUNC)[1]
    inner = cv2.vconcat([face[samples:-samples], cv2.transpose(face[:, samples:-samples])])
    inner = np.maximum(inner.astype(np.float32), np.float32(levels[0] - room))
    return np.ones(len(inner) // (2 * count), np.float32) @ inner.reshape(2 * count, -1, len(face))


def _warp(offsets: Array, terms: Array, roots: Array) -> tuple[Array, Array, float]:
    """A smooth warp that explains the offsets, how well each agrees with it, and their deviation."""
    # Flakes can spoil a least-squares start, so the first weights go by the offsets themselves.
    trust = 1 / (1 + (offsets / (3 * median(np.abs(offsets)) + 0.1)) ** 2)
    for _ in range(2):
        weighted = terms.T * (roots**2 * trust)
        warp = cv2.solve(weighted.dot(terms) + _STIFFNESS, weighted.dot(offsets[:, None]))[1].ravel()
        trust, sigma = biweights((offsets - terms.dot(warp)) * roots, 0.05)
    return warp, trust, sigma


def _terms(places: Array, across: Array) -> Array:
    """For each axis a quadratic, which covers perspective, and the cubic term of barrel distortion."""
    x, y = 2 * places.T - 1
    barrel = (across[:, 0] * x + across[:, 1] * y) * (x**2 + y**2)
    terms = np.column_stack([np.ones_like(x), x, y, x * y, x**2, y**2, barrel / 2])
    return np.hstack([terms * across[:, :1], terms * across[:, 1:]])


_CORNER_TERMS = _terms(SQUARE.repeat(2, axis=0), np.tile(np.eye(2), (4, 1)))


@lru_cache(maxsize=256)
def _edges_of(dictionary: Dictionary, number: int, pieces: int, samples: int) -> _Edges:
    pattern, cells = dictionary.pattern(number), dictionary.cells
    steps = np.diff(np.vstack([pattern[1:-1], pattern.T[1:-1]]).repeat(pieces, axis=0))
    profiles, boundaries = np.nonzero(steps)
    axes, strips = np.divmod(profiles, cells * pieces)
    across = np.eye(2)[axes]
    places = (across * boundaries[:, None] + (1 - across) * ((strips + 0.5) / pieces)[:, None]) / cells
    middles = (profiles * (cells + 2) + boundaries + 1) * samples
    windows = middles[:, None] + np.arange(samples + 1) - samples // 2
    # Blur pushes apart two edges that are only a cell from each other.
    near = np.abs(np.pad(steps, ((0, 0), (1, 1))))
    crowding = near[profiles, boundaries] - near[profiles, boundaries + 2]
    signs = steps[profiles, boundaries]
    outwards = (boundaries == cells).astype(float) - (boundaries == 0)
    biases = _BIAS * np.column_stack([signs, crowding, outwards])
    return _Edges(
        places, across, windows, signs[:, None], biases, np.column_stack([_terms(places, across), signs])
    )
