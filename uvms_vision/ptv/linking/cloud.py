"""The particles of one frame, and how well a set of predictions explains them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from uvms_vision.arrays import Array

TAILS = 5.0
"""The degrees of freedom of Student's t: real errors have longer tails than a Gaussian."""
FINEST = 0.01
"""No prediction is trusted to better than this share of the spacing."""

_SAMPLE = 160
_DEVIATIONS = np.geomspace(FINEST, 0.5, 14)
_SHARES = np.array([0.1, 0.3, 0.55, 0.8, 0.95, 0.99])


@dataclass(frozen=True)
class Fit:
    variance: float
    """Of each coordinate of a prediction."""
    evidence: float
    """The log likelihood ratio, for each prediction, over particles that are strewn at random."""


class Cloud:
    """Points, with the spacing that makes every threshold free of units."""

    def __init__(self, points: Array, lone_spacing: float) -> None:
        """`lone_spacing` stands in when there are not two distinct points."""
        self.points = points
        self.dimensions = dimensions = points.shape[1]
        self.tree = tree_of(points)
        count = min(4, len(points) - 1)
        reach = np.median(self.nearest(points[sample(len(points), _SAMPLE // 2)], count + 1)[0][:, -1])
        ball = math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1)
        self.spacing = float(reach * (ball / (count - 1 / 3)) ** (1 / dimensions)) if reach else lone_spacing
        """The side of the square or cube that one particle has to itself."""

    def __len__(self) -> int:
        return len(self.points)

    def nearest(self, places: Array, count: int) -> tuple[Array, Array]:
        return nearest(self.tree, places, count)

    def likelihoods(self, chi2: Array, variances: Array) -> Array:
        """How much likelier a miss of this size is for the particle itself than for a stranger."""
        return student(chi2, self.dimensions) * (self.spacing**2 / variances) ** (self.dimensions / 2)

    def fit(self, places: Array, spreads: Array) -> Fit:
        """Estimate the noise with no link made. A prediction's variance is `spreads` times the result's.

        It maximises the likelihood over the variance and the share of particles that are seen again.
        """
        rows = sample(len(places))
        squares = self.nearest(places[rows], 3)[0].T ** 2
        trials = (_DEVIATIONS * self.spacing) ** 2 / np.median(spreads[rows])
        variances = trials[:, None, None] * spreads[rows]
        ratios = self.likelihoods(squares / variances, variances).sum(axis=1)
        evidence = np.log1p(_SHARES[:, None, None] * (ratios - 1)).mean(axis=2).max(axis=0)
        return Fit(float(trials[evidence.argmax()]), float(evidence.max()))


def student(chi2: Array, dimensions: int) -> Array:
    """The density of Student's t with unit scale."""
    power = (TAILS + dimensions) / 2
    peak = math.gamma(power) / math.gamma(TAILS / 2) / (TAILS * math.pi) ** (dimensions / 2)
    return peak * (1 + chi2 / TAILS) ** -power


def tree_of(points: Array) -> cKDTree:
    """Each tree is asked only a few times, so it is built the quick way."""
    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def nearest(tree: cKDTree, places: Array, count: int) -> tuple[Array, Array]:
    """Distances and indices along a new last axis, which is shorter if the tree has too few points."""
    return tree.query(places, range(1, min(count, tree.n) + 1))


def sample(count: int, size: int = _SAMPLE) -> Array:
    """At most `size` evenly spread indices."""
    return np.arange(count) if count <= size else np.arange(size) * count // size


def squared(vectors: Array) -> Array:
    """Squared lengths along the last axis."""
    return np.einsum("...i,...i->...", vectors, vectors)
