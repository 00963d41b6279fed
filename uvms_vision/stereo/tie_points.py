"""Points that both cameras see, found over the whole picture and with no help from the calibration."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.patches import GREY, GreyPyramid, equalised

_MOST_PIXELS = 400_000
"""Larger images are searched at a coarser level."""
_FEATURES = 600
_CORNER = 30
"""FAST's threshold, on equalised texture."""
_RATIO = 0.8
"""Lowe's test: a descriptor's nearest neighbour must be this much nearer than its second."""
_WINDOW = (15, 15)
_FARTHEST = 2.0
"""Pixels by which the refinement may move a corner."""
_NEIGHBOURS, _SHARED = 8, 4
_SHEARS = (0.0, -0.4, -0.8, 0.4)
"""Of the right image. A seabed is sheared by about the baseline over the rig's height."""
_PLENTY = 40


def find_tie_points(
    left: GreyPyramid, right: GreyPyramid, zoom: float, shear: float
) -> tuple[Array, Array, float]:
    """(N, 2) pixels in each image, of which a few are wrong, and the shear to try first on the next pair.

    The right image shows things `zoom` times as large.
    """
    level = max(0, int(np.ceil(np.log2(left.level(0).size / _MOST_PIXELS) / 2)))
    first, scale = equalised(left.level(level).astype(np.float32)), 2.0**level
    other_level = max(0, round(np.log2(scale * zoom)))
    best = np.empty((0, 2)), np.empty((0, 2))
    for tried in dict.fromkeys((shear, *_SHEARS)):
        warp = np.array([[1, tried, -tried * len(first) / 2], [0, 1, 0]]) * scale * zoom
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        source = right.level(other_level).astype(np.float32)
        second = cv2.warpAffine(source, warp / 2**other_level, first.shape[::-1], None, flags, 0, (GREY,))
        pixels, others = _matches(first, equalised(second))
        if len(pixels) > len(best[0]):
            best = scale * pixels, others @ warp[:, :2].T + warp[:, 2]
        if len(pixels) >= _PLENTY:
            slopes = np.linalg.lstsq(pixels - pixels.mean(axis=0), others[:, 0], rcond=None)[0]
            return *best, round(tried + float(slopes[1]), 1)
    return *best, shear


def _matches(first: Image, second: Image) -> tuple[Array, Array]:
    (corners, descriptors), (others, other_descriptors) = _features(first), _features(second)
    candidates = []
    if len(corners) and len(others) > 1:
        candidates = list(cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(descriptors, other_descriptors, 2))
    matches = [best for best, rival in candidates if best.distance < _RATIO * rival.distance]
    if len(matches) <= 2 * _NEIGHBOURS:
        return np.empty((0, 2)), np.empty((0, 2))
    pixels = np.array([corners[match.queryIdx].pt for match in matches], np.float32)
    rough = np.array([others[match.trainIdx].pt for match in matches], np.float32)
    refined, found, _ = cv2.calcOpticalFlowPyrLK(
        first, second, pixels, rough.copy(), winSize=_WINDOW, maxLevel=0, flags=cv2.OPTFLOW_USE_INITIAL_FLOW
    )
    # A true match has much the same neighbours in both images (locality preserving matching).
    shared = (_neighbours(pixels)[:, :, None] == _neighbours(rough)[:, None]).sum(axis=(1, 2)) - 1
    kept = (found[:, 0] > 0) & (np.abs(refined - rough).max(axis=1) < _FARTHEST) & (shared >= _SHARED)
    return pixels[kept].astype(float), refined[kept].astype(float)


def _features(texture: Image) -> tuple[Sequence[cv2.KeyPoint], Image]:
    """FAST's corners have no angle, so the descriptors are upright, which matches far more of them."""
    corners = cv2.FastFeatureDetector.create(_CORNER).detect(texture, None)
    strongest = sorted(corners, key=lambda corner: -corner.response)[:_FEATURES]
    return cv2.ORB.create(nlevels=1, edgeThreshold=16).compute(texture, strongest)


def _neighbours(pixels: Array) -> Array:
    """The indices of each pixel's nearest, itself among them."""
    squares = (pixels**2).sum(axis=1) - 2 * pixels @ pixels.T
    return np.argpartition(squares, _NEIGHBOURS)[:, : _NEIGHBOURS + 1]
