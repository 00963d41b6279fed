"""Points that both eyes see, found over the whole picture and with no help from the calibration."""

from __future__ import annotations

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.patches import GREY, Pyramid, equalised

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


def find_tie_points(left: Pyramid, right: Pyramid, zoom: float) -> tuple[Array, Array]:
    """(N, 2) pixels in each image; some are wrong. The right image shows things `zoom` times as large."""
    level = _level(left.level(0).size / _MOST_PIXELS)
    first, scale = left.level(level), 2.0**level
    second, other_scale = _at_scale(right, scale * zoom, first.shape)
    textures = [equalised(image.astype(np.float32)) for image in (first, second)]
    orb = cv2.ORB.create(
        _FEATURES, nlevels=1, edgeThreshold=16, fastThreshold=_CORNER, scoreType=cv2.ORB_FAST_SCORE
    )
    (corners, descriptors), (others, other_descriptors) = (
        orb.detectAndCompute(texture, np.full(texture.shape, 255, np.uint8)) for texture in textures
    )
    candidates = []
    if len(corners) and len(others) > 1:
        candidates = list(cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(descriptors, other_descriptors, 2))
    matches = [best for best, rival in candidates if best.distance < _RATIO * rival.distance]
    if not matches:
        return np.empty((0, 2)), np.empty((0, 2))
    pixels = np.array([corners[match.queryIdx].pt for match in matches], np.float32)
    rough = np.array([others[match.trainIdx].pt for match in matches], np.float32)
    refined, found, _ = cv2.calcOpticalFlowPyrLK(
        textures[0],
        textures[1],
        pixels,
        rough.copy(),
        winSize=_WINDOW,
        maxLevel=0,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    kept = (found[:, 0] > 0) & (np.abs(refined - rough).max(axis=1) < _FARTHEST)
    return scale * pixels[kept].astype(float), other_scale * refined[kept].astype(float)


def _level(shrinking: float) -> int:
    """Of the pyramid that has at most one pixel for so many."""
    return max(0, int(np.ceil(np.log2(shrinking) / 2)))


def _at_scale(image: Pyramid, scale: float, shape: tuple[int, ...]) -> tuple[Image, float]:
    """The image in this shape, with about `scale` of its pixels in each; and how many exactly."""
    level = max(0, round(np.log2(scale)))
    source, rest = image.level(level), scale / 2**level
    if source.shape == shape and abs(rest - 1) < 0.05:
        return source, 2.0**level
    return cv2.warpAffine(source, np.eye(2, 3) / rest, shape[::-1], borderValue=(GREY,)), scale
