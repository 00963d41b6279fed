"""Where a profile across an edge is steepest, between samples."""

from functools import lru_cache

import numpy as np

from uvms_vision.arrays import Array

_AROUND = np.array([[0], [1], [2]])


@lru_cache
def slope_kernel(sigma: float) -> Array:
    """For `cv2.filter2D`: a Gaussian's derivative. Slope i then lies between the samples i - 1 and i."""
    reach = int(3 * sigma) + 1
    distances = np.arange(-reach, reach, dtype=np.float32)[None] + 0.5
    return distances * np.exp(-0.5 * (distances / sigma) ** 2)


def steepest(slopes: Array) -> tuple[Array, Array]:
    """Each row's peak: how many samples it is past the row's middle, and its height, or 0 if it has none."""
    count, width = slopes.shape
    best = slopes[:, 1:-1].argmax(axis=1)
    before, peak, after = slopes.take(best + np.arange(0, count * width, width) + _AROUND).astype(float)
    rise, fall = peak - before, peak - after
    is_peak = np.minimum(rise, fall) >= 0
    fraction = is_peak * (rise - fall) / (2 * np.abs(rise + fall) + 1e-9)
    return best + fraction + (3 - width) / 2, peak * is_peak
