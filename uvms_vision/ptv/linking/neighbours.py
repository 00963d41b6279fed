"""What a particle's linked neighbours say about its motion."""

from __future__ import annotations

from functools import cache
from itertools import combinations

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.ptv.linking.cloud import FINEST, nearest, squared, tree_of

FEWEST = 4
"""Linked particles, below which `local_motion` cannot judge its own error."""

_REACH = 2.5  # spacings
_STIFFNESS = np.array([1e-3, 1.0, 20.0])
"""One over the expected variance of the polynomial's terms, by degree, with lengths in reaches."""
_CAUTION = 1.5
"""Only links that fit are sure, so their scatter understates the error."""
_CELLS = 4
_CORNERS = 10
"""A place's Delaunay simplex is sought among this many of its neighbours."""


def interpolate(known: Array, values: Array, places: Array) -> Array:
    """Takehara's start for new particles: linear in the Delaunay net of `known`, cell means outside it.

    Of the simplices around a place, Delaunay's has the least interpolated squared distance to it. Finding
    just those is ten times quicker than building the net. Where it reaches beyond the nearest neighbours, the
    best simplex among them serves, or else the cell's mean.
    """
    result, dimensions = _cell_means(known, values, places), known.shape[1]
    if len(known) <= dimensions:
        return result
    distances, rows = nearest(tree_of(known), places, _CORNERS)
    simplices, faces, opposite = _simplices(rows.shape[1], dimensions)
    edges = (known[rows] - places[:, None]).T[:, faces]
    if dimensions == 2:
        volumes = edges[0, 0] * edges[1, 1] - edges[1, 0] * edges[0, 1]
    else:
        volumes = (edges[:, 0] * np.cross(edges[:, 1], edges[:, 2], axis=0)).sum(axis=0)
    weights = volumes[opposite] * (-1.0) ** np.arange(dimensions + 1)[:, None, None]
    with np.errstate(all="ignore"):
        weights /= weights.sum(axis=0)
        lifts = np.where(
            weights.min(axis=0) >= 0, (weights * (distances.T**2)[simplices]).sum(axis=0), np.inf
        )
    inside = np.flatnonzero(np.isfinite(lifts.min(axis=0)))
    best = lifts.argmin(axis=0)[inside]
    result[inside] = np.einsum(
        "cn,cnv->nv", weights[:, best, inside], values[rows[inside, simplices[:, best]]]
    )
    return result


@cache
def _simplices(count: int, dimensions: int) -> tuple[Array, Array, Array]:
    """As columns: every simplex of `count` points, every face, and the face opposite each corner."""
    simplices = list(combinations(range(count), dimensions + 1))
    faces = {face: index for index, face in enumerate(combinations(range(count), dimensions))}
    opposite = [[faces[s[:corner] + s[corner + 1 :]] for s in simplices] for corner in range(dimensions + 1)]
    return np.transpose(simplices), np.transpose(list(faces)), np.array(opposite)


def _cell_means(known: Array, values: Array, places: Array) -> Array:
    """An empty cell gets the mean of all."""
    low, extent = known.min(axis=0), np.ptp(known, axis=0)
    scale = _CELLS / np.where(extent > 0, extent, 1.0)
    strides = _CELLS ** np.arange(known.shape[1])
    ours, theirs = (((p - low) * scale).clip(0, _CELLS - 1).astype(int) @ strides for p in (places, known))
    members = (np.arange(_CELLS * strides[-1])[:, None] == theirs).astype(float)
    members[~members.any(axis=1)] = 1.0
    return (members @ values / members.sum(axis=1, keepdims=True))[ours]


def local_motion(
    known: Array, steps: Array, places: Array, spacing: float, own: Array | None = None
) -> tuple[Array, Array]:
    """The step at each place and its variance, from a polynomial through the nearest known steps.

    `own` marks the places that are among `known`. Their own step is left out, so that it can be checked.
    """
    dimensions = known.shape[1]
    first, second = np.triu_indices(dimensions)
    distances, rows = nearest(tree_of(known), places, 2 * (1 + dimensions + len(first)) + 3)
    if own is not None:
        distances, rows = (np.where(own[:, None], a[:, 1:], a[:, :-1]) for a in (distances, rows))
    count = rows.shape[1]
    reach = np.maximum(distances[:, 2:3], _REACH * spacing)
    offsets = (known[rows] - places[:, None]) / reach[..., None]
    terms = [np.ones((*rows.shape, 1)), offsets, offsets[..., first] * offsets[..., second]]
    degrees = np.repeat([0, 1, 2], [1, dimensions, len(first)])
    width = max(size for size in (1, 1 + dimensions, len(degrees)) if size + 2 <= count)

    # What the polynomial leaves out grows with the cube of the distance.
    trust = (1 + (distances / reach) ** 6)[..., None] ** -0.5
    design, seen = np.concatenate(terms, axis=2)[..., :width] * trust, steps[rows] * trust
    across = design.transpose(0, 2, 1)
    normal = across @ design
    sides = np.concatenate(
        [across @ seen, np.broadcast_to(np.eye(width, 1), (len(places), width, 1))], axis=2
    )
    stiffness = np.diag(_STIFFNESS[degrees[:width]]) / reach[..., None] ** 2
    # The second pass knows the scatter, and bends the polynomial only as far as that warrants.
    scatter = np.full(len(places), (FINEST * spacing) ** 2)
    for _ in range(2):
        solved = np.linalg.solve(normal + stiffness * scatter.clip(1e-6 * spacing**2)[:, None, None], sides)
        scatter = squared(seen - design @ solved[..., :-1]).sum(axis=1) / (dimensions * (count - width))
    # The scatter may as well be noise, which does not grow with distance, so undo the weights.
    return solved[:, 0, :-1], _CAUTION * scatter * (count / squared(trust[..., 0]) + solved[:, 0, -1])
