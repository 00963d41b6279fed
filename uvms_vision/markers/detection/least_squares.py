"""Many small linear fits at once."""

import cv2
import numpy as np

from uvms_vision.arrays import Array


def solved(normals: Array, sums: Array) -> Array:
    """(N, K, 1) from (N, K, K) normal equations. For a few, OpenCV is much quicker than `np.linalg.solve`."""
    pairs = zip(normals, sums, strict=True)
    return np.array([cv2.solve(normal, right, None, cv2.DECOMP_CHOLESKY)[1] for normal, right in pairs])
