"""Weights that leave out edge points spoilt by marine snow."""

import numpy as np

from uvms_vision.arrays import Array

_NORMAL_FROM_MEDIAN = 1.4826
_CUT_OFF = 4.685
"""Tukey's, in deviations: it loses 5 % of the precision on normal errors."""


def median(values: Array) -> float:
    """The upper median, which on a few hundred values is several times quicker than `np.median`."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def biweights(residuals: Array, least_sigma: float) -> tuple[Array, float]:
    """Tukey's weights, and the deviation that they go by."""
    sigma = max(_NORMAL_FROM_MEDIAN * median(np.abs(residuals)), least_sigma)
    return np.maximum(1 - (residuals / (_CUT_OFF * sigma)) ** 2, 0) ** 2, sigma
