"""Robust weights and a robust plane fit, for measurements that include outliers."""

import numpy as np

from uvms_vision.arrays import Array

_ITERATIONS = 4


def tukey_weights(residuals: Array, cutoff: Array | float) -> Array:
    """Tukey's biweight: one for a residual of zero, falling to zero at `cutoff` and beyond."""
    return np.maximum(1 - (residuals / cutoff) ** 2, 0) ** 2


def fit_plane(terms: Array, values: Array, weights: Array | float = 1.0) -> Array:
    """The coefficients of the (N, K) `terms` that fit most of the N `values`; zeros if there are none.

    Iteratively reweighted least squares with the Geman-McClure loss, from a plane of zeros. So give the
    values about a first guess, in units that make a residual of more than one an outlier.
    """
    plane: Array = np.zeros(terms.shape[1])
    for _ in range(_ITERATIONS):
        weighted = terms.T * (weights / (1 + (values - terms @ plane) ** 2) ** 2)
        # The identity damps what the values leave open, as when they lie along one line.
        plane = np.linalg.solve(weighted @ terms + np.eye(len(plane)), weighted @ values)
    return plane
