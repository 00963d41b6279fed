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
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import SQUARE, Picture, side_lengths, to_pixels
from uvms_vision.markers.reading import Reading
from uvms_vision.markers.robust import biweights, median

_SAMPLES = (8, 20)
"""The fewest and the most across a cell."""
_SMOOTHING = 1 / 7
"""In cells: as much as leaves the next edge alone."""
_FOUND = 0.6
"""The share of the edges that must show."""
_SCATTER = 0.16
"""The most that they may stray, in cells."""
_BIAS = 0.3  # px
_STIFFNESS = np.diag([1e-6] * 4 + [0.05] * 3)
"""Holds back the terms that only a curved image needs."""


@dataclass(frozen=True, eq=False)
class _Edges:
    """Short pieces of a pattern's edges."""

    places: Array
    across: Array
    profiles: Array
    """Each piece's row among the strips of the face, then of its transpose."""
    steps: Array
    """1 from black to white, -1 from white to black."""
    biases: Array
    terms: Array
    """(N, 7): the ways in which the pieces can shift together."""


def trace_edges(picture: Picture, reading: Reading, dictionary: Dictionary) -> Outline | None:
    """Look for each edge within half a cell of where the reading puts it. None if too few are in line."""
    cells, corners = dictionary.cells, reading.corners
    cell = side_lengths(corners).mean() / cells
    samples = min(max(2 * round(cell / 2), _SAMPLES[0]), _SAMPLES[1])
    pieces = 2 if cell > 6 else 1
    edges = _edges_of(dictionary, reading.id, pieces)

    # Clipping to the marker's own levels takes most of the sting out of a bright flake.
    black, white = reading.levels
    room = 0.25 * (white - black)
    face = picture.face(corners, cells, samples).astype(np.float32).clip(black - room, white + room)
    offsets, strengths = _peaks(face, edges, cells, samples, pieces, min(max(_SMOOTHING, 0.6 / cell), 0.25))
    measured = edges.places + edges.across * offsets[:, None]
    pixels, beyond, *_ = np.split(
        to_pixels(corners, np.vstack([measured, measured + 0.01 * edges.across])), 2
    )
    usual = median(strengths)
    found = (strengths > 0.3 * usual) & picture.holds(pixels, min(0.3 * cell, 3.0))
    if usual <= 0 or np.count_nonzero(found) < _FOUND * len(found):
        return None

    weights = np.minimum(strengths[found] / usual, 1.0) ** 2
    gains = 100 * np.hypot(*(beyond - pixels)[found].T)
    across = edges.across[found]
    shifts, trust, sigma = _corner_shifts(offsets[found], edges.terms[found], across, weights, cell * cells)
    if sigma > _SCATTER * cell:
        return None
    return Outline(
        id=reading.id,
        corners=to_pixels(corners, SQUARE + shifts),
        pixels=pixels[found],
        places=edges.places[found],
        across=across,
        gains=gains,
        weights=weights,
        trust=trust,
        sigma=sigma,
        biases=edges.biases[found],
    )


def _peaks(
    face: Array, edges: _Edges, cells: int, samples: int, pieces: int, smoothing: float
) -> tuple[Array, Array]:
    """How far each piece's steepest slope is from its place, in sides; and that slope, or 0 with no peak."""
    inner = np.vstack([face[samples:-samples], face.T[samples:-samples]])
    strips = cv2.resize(inner, (len(face), 2 * cells * pieces), interpolation=cv2.INTER_AREA)
    # A slope lies between two samples, so slope i is on the boundary before sample i.
    slopes = cv2.filter2D(strips, -1, _slope_kernel(round(smoothing * samples, 1)))
    reach = samples // 2
    boundaries = np.rint(((edges.places * edges.across).sum(axis=1) * cells + 1) * samples).astype(int)
    windows = slopes.take((edges.profiles * len(face) + boundaries)[:, None] + np.arange(-reach, reach + 1))
    windows *= edges.steps[:, None]
    best = windows[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = windows[np.arange(len(best)), best + np.array([[-1], [0], [1]])]
    is_peak = (peak > before) & (peak >= after)
    fraction = (after - before) / np.where(is_peak, 2 * (2 * peak - before - after), np.inf)
    return (best - reach + fraction) / (samples * cells), peak * is_peak


@lru_cache
def _slope_kernel(sigma: float) -> Array:
    reach = int(3 * sigma) + 1
    distances = np.arange(-reach, reach, dtype=np.float32)[None] + 0.5
    return distances * np.exp(-0.5 * (distances / sigma) ** 2)


def _corner_shifts(
    offsets: Array, terms: Array, across: Array, weights: Array, side: float
) -> tuple[Array, Array, float]:
    """Fit a smooth warp to the offsets. Return its value at the corners, and each point's part in it."""
    trust, roots = np.ones(len(offsets)), np.sqrt(weights) * side
    by_axis = across.T[:, None] * terms.T
    for _ in range(3):
        weighted = by_axis * (weights * trust)
        warp = np.linalg.solve(weighted @ terms + _STIFFNESS, weighted @ offsets[:, None])[..., 0]
        trust, sigma = biweights((offsets - ((terms @ warp.T) * across).sum(axis=1)) * roots, 0.05)
    return (_CORNER_TERMS @ warp[..., None])[..., 0].T, trust, sigma


def _terms(places: Array, across: Array) -> Array:
    """A quadratic, for perspective, and the cubic term of barrel distortion."""
    x, y = 2 * places.T - 1
    barrel = (across[..., 0] * x + across[..., 1] * y) * (x**2 + y**2)
    return np.column_stack([np.ones_like(x), x, y, x * y, x**2, y**2, barrel / 2])


_CORNER_TERMS = np.stack([_terms(SQUARE, axis) for axis in np.eye(2)])


@lru_cache(maxsize=1024)
def _edges_of(dictionary: Dictionary, number: int, pieces: int) -> _Edges:
    pattern, cells = dictionary.pattern(number), dictionary.cells
    steps = np.diff(np.vstack([pattern[1:-1], pattern.T[1:-1]]).repeat(pieces, axis=0))
    profiles, boundaries = np.nonzero(steps)
    axes, strips = np.divmod(profiles, cells * pieces)
    across = np.eye(2)[axes]
    places = (across * boundaries[:, None] + (1 - across) * ((strips + 0.5) / pieces)[:, None]) / cells
    # Blur pushes apart two edges that are only a cell from each other.
    near = np.abs(np.pad(steps, ((0, 0), (1, 1))))
    crowding = near[profiles, boundaries] - near[profiles, boundaries + 2]
    signs = steps[profiles, boundaries]
    return _Edges(
        places, across, profiles, signs, _BIAS * np.column_stack([signs, crowding]), _terms(places, across)
    )
