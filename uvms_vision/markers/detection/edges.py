"""Sub-pixel points on every edge of a coded marker: the border's, and those between its cells.

The inner edges go both ways, from black to white and back. So glare, which widens everything white, can be
told from the marker's size.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.detection.decoding import Reading
from uvms_vision.markers.detection.least_squares import solved
from uvms_vision.markers.detection.subpixel_edges import slope_kernel, steepest
from uvms_vision.markers.dictionaries import Dictionary
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import SQUARE, Picture, homographies, side_lengths
from uvms_vision.markers.robust_weights import medians, row_biweights

_SAMPLES = (8, 16)
"""The fewest and the most across a cell."""
_SMOOTHING = 1 / 6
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
    return trace_all_edges(picture, [reading], dictionary)[0]


def trace_all_edges(
    picture: Picture, readings: Sequence[Reading], dictionary: Dictionary
) -> list[Outline | None]:
    """As `trace_edges`, for each reading. Arrays have a row for each, padded to the one with most edges."""
    if not readings:
        return []
    sides = np.array([[sum(side_lengths(reading.corners)) / 4] for reading in readings])
    cells = sides / dictionary.cells
    patterns, slopes = zip(*(_scan(picture, reading, dictionary) for reading in readings), strict=True)
    counts = np.array([len(edges.places) for edges in patterns])
    is_edge = np.arange(counts.max()) < counts[:, None]
    places = _padded([edges.places for edges in patterns], is_edge)
    across = _padded([edges.across for edges in patterns], is_edge)
    offsets, strengths = _peaks(slopes, is_edge)
    offsets /= dictionary.cells

    matrices = homographies(np.array([reading.corners for reading in readings]))
    measured = places + across * offsets[..., None]
    pixels = _mapped(matrices, measured)
    usual = medians(strengths, is_edge)
    found = (strengths > 0.3 * usual) & picture.holds(pixels, np.minimum(0.3 * cells, 3.0))
    shown = found.sum(axis=1) / counts

    terms = _padded([edges.terms for edges in patterns], is_edge)
    roots = np.minimum(strengths / np.maximum(usual, 1e-9), 1.0) * found
    warps, trust, sigmas = _warps(offsets * sides, terms, roots, found)
    corners = _mapped(matrices, SQUARE + ((warps[:, :-1] / sides) @ _CORNER_TERMS.T).reshape(-1, 4, 2))
    steps = _mapped(matrices, measured + 0.01 * across) - pixels
    gains = 100 * np.hypot(steps[..., 0], steps[..., 1])

    outlines: list[Outline | None] = [None] * len(readings)
    is_marker = (usual[:, 0] > 0) & (shown >= _FOUND) & (sigmas <= _SCATTER * cells[:, 0])
    for row in is_marker.nonzero()[0].tolist():
        edges, (kept,) = patterns[row], found[row].nonzero()
        outlines[row] = Outline(
            id=readings[row].id,
            corners=corners[row],
            pixels=pixels[row].take(kept, 0),
            places=edges.places.take(kept, 0),
            across=edges.across.take(kept, 0),
            gains=gains[row][kept],
            weights=roots[row][kept] ** 2,
            trust=trust[row][kept],
            sigma=float(sigmas[row]),
            # Only when cells are as small as the blur does what lies beyond the white pull at the outer edge.
            biases=edges.biases.take(kept, 0) * (1, 1, min((3 / cells[row, 0]) ** 2, 1)),
            shown=float(shown[row]),
        )
    return outlines


def _scan(picture: Picture, reading: Reading, dictionary: Dictionary) -> tuple[_Edges, Array]:
    """A marker's edges, and the slopes across each, which are positive where they go the edge's way."""
    cells = dictionary.cells
    cell = sum(side_lengths(reading.corners)) / 4 / cells
    samples = min(max(2 * round(cell / 2), _SAMPLES[0]), _SAMPLES[1])
    pieces = 2 if cell > 6 else 1
    edges = _edges_of(dictionary, reading.id, pieces, samples)
    face = picture.face(reading.corners, cells, samples)
    smoothing = round(samples * min(max(_SMOOTHING, 0.6 / cell), 0.25), 1)
    slopes = cv2.filter2D(_strips(face, reading.levels, samples, cells * pieces), -1, slope_kernel(smoothing))
    return edges, slopes.take(edges.windows) * edges.steps


def _padded(rows: Sequence[Array], is_edge: Array) -> Array:
    table = np.zeros((*is_edge.shape, rows[0].shape[1]))
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row
    return table


def _peaks(slopes: Sequence[Array], is_edge: Array) -> tuple[Array, Array]:
    """How many cells each edge lies from its place, and how steep it is."""
    widths = np.array([[scan.shape[1]] for scan in slopes])
    offsets, strengths = np.zeros((2, *is_edge.shape))
    for width in {scan.shape[1] for scan in slopes}:
        alike, scans = is_edge & (widths == width), [scan for scan in slopes if scan.shape[1] == width]
        offsets[alike], strengths[alike] = steepest(np.concatenate(scans))
    return offsets / (widths - 1), strengths


def _mapped(matrices: Array, places: Array) -> Array:
    pairs = zip(places[:, None], matrices, strict=True)
    return np.concatenate([cv2.perspectiveTransform(row, matrix) for row, matrix in pairs])


def _strips(face: Array, levels: tuple[float, float], samples: int, count: int) -> Array:
    """The mean profiles of `count` strips across the marker, then of as many down it."""
    # Clipping to the marker's own levels takes most of the sting out of a bright flake.
    room = 0.25 * (levels[1] - levels[0])
    face = cv2.threshold(face, levels[1] + room, 0, cv2.THRESH_TRUNC)[1]
    inner = cv2.vconcat([face[samples:-samples], cv2.transpose(face[:, samples:-samples])]).astype(np.float32)
    cv2.max(inner, levels[0] - room, inner)
    return np.ones(len(inner) // (2 * count), np.float32) @ inner.reshape(2 * count, -1, len(face))


def _warps(offsets: Array, terms: Array, roots: Array, found: Array) -> tuple[Array, Array, Array]:
    """For each row, a smooth warp that explains its offsets, how well each agrees, and their deviation."""
    # Flakes can spoil a least-squares start, so the first weights go by the offsets themselves.
    trust = 1 / (1 + (offsets / (3 * medians(np.abs(offsets), found) + 0.1)) ** 2)
    for _ in range(2):
        weighted = terms.transpose(0, 2, 1) * (roots**2 * trust)[:, None]
        warps = solved(weighted @ terms + _STIFFNESS, weighted @ offsets[..., None])
        trust, sigmas = row_biweights((offsets - (terms @ warps)[..., 0]) * roots, found, 0.05)
    return warps[..., 0], trust, sigmas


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
