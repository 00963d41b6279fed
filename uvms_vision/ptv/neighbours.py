"""What a particle's linked neighbours say about its motion."""

from __future__ import annotations

import numpy as np
from scipy.spatial import Delaunay, QhullError

from uvms_vision.arrays import Array
from uvms_vision.ptv.cloud import nearest, squared, tree_of

FEWEST = 4
"""Linked particles, below which `local_motion` cannot judge its own error."""

_CELLS = 4
_CORNERS = 8
"""A point's Delaunay simplex is sought among this many of its neighbours."""


def interpolate(known: Array, values: Array, places: Array) -> Array:
    """Takehara's start for new particles: linear in the Delaunay net of `known`, cell means outside it."""
    result = _cell_means(known, values, places)
    near = np.unique(nearest(tree_of(known), places, _CORNERS)[1])
    if len(near) <= known.shape[1] + 1:
        return result
    middle = known[near].mean(axis=0)
    try:
        net = Delaunay(known[near] - middle)
    except QhullError:  # all on one line or plane
        return result
    simplices = net.find_simplex(places - middle)
    inside = simplices >= 0
    frames = net.transform[simplices[inside]]
    weights = np.einsum("nij,nj->ni", frames[:, :-1], places[inside] - middle - frames[:, -1])
    weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
    result[inside] = np.einsum("ni,nij->nj", weights, values[near[net.simplices[simplices[inside]]]])
    return result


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
    distances, rows = nearest(tree_of(known), places, 2 * (1 + dimensions + len(first)) + 1)
    if own is not None:
        distances, rows = (np.where(own[:, None], a[:, 1:], a[:, :-1]) for a in (distances, rows))
    count = rows.shape[1]
    reach = np.maximum(distances[:, 2:3], 1.5 * spacing)
    offsets = (known[rows] - places[:, None]) / reach[..., None]
    terms = [np.ones((*rows.shape, 1)), offsets, offsets[..., first] * offsets[..., second]]
    ridge = np.repeat([1e-9, 1e-3, 3e-2], [1, dimensions, len(first)])
    design = np.concatenate(terms, axis=2)
    width = max(size for size in (1, 1 + dimensions, len(ridge)) if size + 2 <= count)

    # What the polynomial leaves out grows with the cube of the distance.
    trust = (1 + (distances / reach) ** 6)[..., None] ** -0.5
    design, seen = design[..., :width] * trust, steps[rows] * trust
    across = design.transpose(0, 2, 1)
    at_place = np.broadcast_to(np.eye(width, 1), (len(places), width, 1))
    solved = np.linalg.solve(
        across @ design + np.diag(ridge[:width]), np.concatenate([across @ seen, at_place], axis=2)
    )
    scatter = squared(seen - design @ solved[..., :-1]).sum(axis=1) / (dimensions * (count - width))
    return solved[:, 0, :-1], scatter * (1 + solved[:, 0, -1])
