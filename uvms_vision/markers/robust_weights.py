"""Weights that leave out edge points spoilt by marine snow."""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.robust import tukey_weights

_NORMAL_FROM_MEDIAN = 1.4826
_CUT_OFF = 4.685
"""Tukey's, in standard deviations: it loses 5 % of the precision on normal errors."""


def median(values: Array) -> float:
    """The upper median, which on a few hundred values is several times quicker than `np.median`."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def medians(values: Array, counted: Array) -> Array:
    """(N, 1): each row's upper median, over the values that are `counted`."""
    ordered = np.where(counted, values, np.inf)
    ordered.sort()
    return ordered[np.arange(len(ordered)), counted.sum(axis=1) // 2, None]


def biweights(residuals: Array, least_sigma: float) -> tuple[Array, float]:
    """Tukey's weights, and the standard deviation that they go by."""
    sigma = max(_NORMAL_FROM_MEDIAN * median(np.abs(residuals)), least_sigma)
    return tukey_weights(residuals, _CUT_OFF * sigma), sigma


def row_biweights(residuals: Array, counted: Array, least_sigma: float) -> tuple[Array, Array]:
    """As `biweights`, with a standard deviation for each row, from its residuals that are `counted`."""
    sigmas = np.maximum(_NORMAL_FROM_MEDIAN * medians(np.abs(residuals), counted), least_sigma)
    return tukey_weights(residuals, _CUT_OFF * sigmas), sigmas[:, 0]
