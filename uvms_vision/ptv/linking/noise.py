"""What the linker has learnt of its data: the errors, and how often particles come and go."""

from __future__ import annotations

from typing import Any

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.ptv.linking.cloud import squared

_PRIOR_COUNT = 30
"""What is known so far counts as this many particles, which steadies the estimates of a sparse frame."""
_STAYING = 0.2
"""The chance that a particle is still in view when it is predicted to be outside."""
_MOST_ELONGATION = 4.0
_LEAST_LOOK_VARIANCE = 0.02**2
_MEDIAN_SQUARE = 0.53
"""Of Student's t with five degrees of freedom."""


class Noise:
    def __init__(self, dimensions: int, looks: int) -> None:
        self.variance = 0.0
        """Turns a filter's spread into the variance of its prediction."""
        self.whitening = np.eye(dimensions)
        self._shape = np.eye(dimensions)
        self._look_variances: Array | None = None
        self._found = np.array([0.9, 0.1])
        """The share of tracks that find a particle: of those that were just seen, and of the others."""
        self._newcomers = 0.1
        self.expected_evidence = 0.0
        """Filters that do worse than this have lost the flow."""

    def pooled(self, variance: float, count: int) -> float:
        """This frame's variance, raised if earlier frames say that its few particles were lucky."""
        self.variance = max(variance, _blend(self.variance, variance, count))
        return self.variance

    def look_variances(self, looks: Array) -> Array:
        variances = looks.var(axis=0) / 3 if self._look_variances is None else self._look_variances
        return np.maximum(variances, _LEAST_LOOK_VARIANCE)

    def odds(self, gaps: Array, leaving: Array) -> Array:
        """For each track: that it is seen again, against it being missed and the particle being new."""
        found = self._found.clip(0.02, 0.98)[np.minimum(gaps - gaps.min(), 1)] * np.where(
            leaving, _STAYING, 1.0
        )
        return found / (1 - found) / max(self._newcomers, 0.02)

    def expect_evidence(self, fresh: float) -> None:
        """`fresh` is what a start from nothing has just reached."""
        self.expected_evidence = max(0.65 * fresh, 0.4)

    def learn(self, misses: Array, look_misses: Array, gaps: Array, seen: Array, particles: int) -> None:
        for index, group in enumerate((gaps == gaps.min(), gaps > gaps.min())):
            if group.any():
                self._found[index] = _blend(self._found[index], seen[group].mean(), group.sum())
        self._newcomers = _blend(self._newcomers, 1 - seen.sum() / particles, particles)

        if look_misses.size:
            now = np.median(look_misses**2, axis=0) / _MEDIAN_SQUARE
            before = self._look_variances
            self._look_variances = now if before is None else _blend(before, now, len(look_misses))
        self._learn_shape(misses[squared(misses) > 0])

    def _learn_shape(self, misses: Array) -> None:
        """One step of Tyler's estimator, which goes by directions alone and so ignores outliers."""
        if not len(misses):
            return
        dimensions = misses.shape[1]
        shape = dimensions * (misses.T / squared(misses @ self.whitening)) @ misses / len(misses)
        variances, axes = np.linalg.eigh(_blend(self._shape, shape, len(misses) / 5))
        variances = variances.clip(variances[-1] / _MOST_ELONGATION**2)
        variances /= variances.prod() ** (1 / dimensions)
        self._shape, self.whitening = axes * variances @ axes.T, axes / np.sqrt(variances)


def _blend(before: Any, now: Any, count: float) -> Any:
    return before + (now - before) * count / (count + _PRIOR_COUNT)
