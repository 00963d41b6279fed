"""Ways to link two frames when nothing is known of the motion. A link is a particle's index, or -1."""

from __future__ import annotations

from itertools import product

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.ptv.linking.cloud import FINEST, Cloud, nearest, sample, squared, tree_of

_LARGEST = 0.1
_VOTERS = 60
_BALLOTS = 60
_SHIFTS = 100
_PARTICLES_AN_ANCHOR = 25
_FEWEST_ANCHORS = 24
_PARTNERS = {2: 20, 3: 30}
_CHOICES = {2: 3, 3: 2}
_WITNESSES = 9
_MOST_STRAIN = 0.9
_MOST_SWELLING = 0.3
_AS_GOOD = 0.75
_SIGNIFICANT = 9.0
"""The log likelihood ratio that a patch needs. Of the hundreds that are tried, chance seldom gives it."""


def by_largest(origins: Array, old_sizes: Array, cloud: Cloud, sizes: Array) -> Array:
    """Takehara's start: the largest tenth lie so far apart that the nearest is the same particle."""
    old, new = (np.flatnonzero(s >= np.quantile(s, 1 - _LARGEST)) for s in (old_sizes, sizes))
    forth = tree_of(cloud.points[new]).query(origins[old])[1]
    mutual = tree_of(origins[old]).query(cloud.points[new])[1][forth] == np.arange(len(old))
    links = np.full(len(origins), -1)
    links[old[mutual]] = new[forth[mutual]]
    return links


def common_shift(origins: Array, cloud: Cloud) -> Array:
    """The step that most particles could have made."""
    voters = origins[sample(len(origins), _VOTERS)]
    steps = (cloud.points[cloud.nearest(voters, _BALLOTS)[1]] - voters[:, None]).reshape(-1, cloud.dimensions)
    crowding = nearest(tree_of(steps), steps, 2 + len(voters) // 6)[0].mean(axis=1)
    shifts = np.vstack([np.zeros(cloud.dimensions), steps[np.argsort(crowding)[:_SHIFTS]]])
    distances, rows = (found[..., 0] for found in cloud.nearest(shifts[:, None] + voters, 1))
    variance = np.array((0.2 * cloud.spacing) ** 2)
    scores = np.log(0.05 + cloud.likelihoods(distances**2 / variance, variance)).sum(axis=1)
    # In a lattice many shifts fit, and the shortest is the likeliest.
    best = (scores - np.sqrt(squared(shifts)) / cloud.spacing).argmax()
    return np.median(cloud.points[rows[best]] - voters, axis=0)


def by_pattern(origins: Array, cloud: Cloud) -> Array:
    """Find small groups of neighbours again, moved, turned and sheared as one.

    An anchor and its nearest neighbours, tried against nearby particles, fix an affine map. It is believed
    if it also carries the next neighbours onto particles.
    """
    links, dimensions = np.full(len(origins), -1), cloud.dimensions
    if min(len(origins), len(cloud)) < dimensions + 5:
        return links
    anchors = origins[sample(len(origins), max(_FEWEST_ANCHORS, len(origins) // _PARTICLES_AN_ANCHOR))]
    groups = nearest(tree_of(origins), anchors, 1 + dimensions + _WITNESSES)[1]
    groups = _with_broad_base(groups, origins)
    shapes = origins[groups] - anchors[:, None]
    owners, starts, maps = _affine_maps(anchors, shapes[:, 1 : 1 + dimensions], cloud)

    # Two witnesses dismiss most maps cheaply.
    first = starts[:, None] + shapes[owners, 1 + dimensions : 3 + dimensions] @ maps
    likely = cloud.nearest(first, 1)[0][..., 0].mean(axis=1) < 0.3 * cloud.spacing
    owners, starts, maps = owners[likely], starts[likely], maps[likely]
    found = cloud.nearest(starts[:, None] + shapes[owners] @ maps, 1)[1][..., 0]

    design = np.concatenate([np.ones((*groups.shape, 1)), shapes / cloud.spacing], axis=2)
    residual_makers = np.eye(groups.shape[1]) - design @ np.linalg.pinv(design)
    misses = squared(residual_makers[owners] @ (cloud.points[found] - starts[:, None]))
    scores, fitting = _patch_scores(misses, found, cloud)
    # A regular pattern fits in many places, so of an anchor's good patches the shortest move is taken.
    tops = np.full(len(anchors), -np.inf)
    np.maximum.at(tops, owners, scores)
    moves = squared(cloud.points[found] - origins[groups[owners]]).sum(axis=1)
    order = np.flatnonzero(scores > np.maximum(_SIGNIFICANT, _AS_GOOD * tops[owners]))
    order = order[np.argsort(moves[order])]
    best = order[np.unique(owners[order], return_index=True)[1]]
    for patch in sorted(best, key=scores.__getitem__):
        links[groups[owners[patch], fitting[patch]]] = found[patch, fitting[patch]]
    return links


def _with_broad_base(groups: Array, origins: Array) -> Array:
    """Put first, after the anchor, near neighbours that do not lie in line with it."""
    groups, rows = groups.copy(), np.arange(len(groups))
    left = origins[groups] - origins[groups[:, :1]]
    lengths = squared(left) + np.finfo(float).tiny
    for column in range(1, origins.shape[1] + 1):
        pick = column + (squared(left) / lengths * (lengths[:, -1:] / (lengths + lengths[:, -1:] / 4)))[
            :, column:
        ].argmax(axis=1)
        for values in (groups, left, lengths):
            values[rows, column], values[rows, pick] = values[rows, pick], values[rows, column].copy()
        axis = left[:, column, None] / np.sqrt(squared(left[:, column]) + np.finfo(float).tiny)[:, None, None]
        left = left - (left * axis).sum(axis=2, keepdims=True) * axis
    return groups


def _affine_maps(anchors: Array, bases: Array, cloud: Cloud) -> tuple[Array, Array, Array]:
    """For each plausible map: its anchor, where that lands, and the matrix that acts on rows of offsets."""
    dimensions = cloud.dimensions
    starts = cloud.points[cloud.nearest(anchors, _PARTNERS[dimensions])[1]]
    unturned = starts[:, :, None] + bases[:, None]
    changes = cloud.points[cloud.nearest(unturned, _CHOICES[dimensions] + 1)[1]] - unturned[..., None, :]
    picks = np.array(list(product(range(changes.shape[3]), repeat=dimensions)))
    strains = np.linalg.pinv(bases)[:, None, None] @ changes[:, :, np.arange(dimensions), picks]
    owners, partners, choices = np.nonzero(squared(strains).sum(axis=-1) < 2 * _MOST_STRAIN**2)
    maps = np.eye(dimensions) + strains[owners, partners, choices]
    kept = np.abs(np.linalg.det(maps) - 1) < _MOST_SWELLING
    return owners[kept], starts[owners, partners][kept], maps[kept]


def _patch_scores(misses: Array, found: Array, cloud: Cloud) -> tuple[Array, Array]:
    """The log likelihood ratio of each patch over chance, and which of its links fit."""
    size = misses.shape[1]
    free = size - 1 - cloud.dimensions
    variances = np.maximum(misses.sum(axis=1) / (free * cloud.dimensions), (FINEST * cloud.spacing) ** 2)
    twice = (np.diff(np.sort(found, axis=1), axis=1) == 0).sum(axis=1)
    scores = (
        -(free - 2 * twice).clip(0)
        * cloud.dimensions
        / 2
        * np.log(2 * np.pi * np.e * variances / cloud.spacing**2)
    )
    return scores, misses < 3 * cloud.dimensions * variances[:, None]
