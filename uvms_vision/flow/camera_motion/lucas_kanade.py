"""Following corners with pyramidal Lucas-Kanade, and the paper's camera motion: their mean flow."""

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow.camera_motion.motion import Motion

STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03)


def find_corners(grey: Image, count: int, spacing: float, usable: Image | None) -> Array:
    """Up to `count` good features to track, (N, 2)."""
    corners = cv2.goodFeaturesToTrack(grey, count, 0.01, spacing, mask=usable)
    return np.empty((0, 2), np.float32) if corners is None else corners.reshape(-1, 2)


def follow(
    before: Image, after: Image, points: Array, guesses: Array, window: int, levels: int
) -> tuple[Array, Array]:
    """Return where `points` went, starting from `guesses`, and which of them were found."""
    if not len(points):
        return points, np.zeros(0, bool)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        points.astype(np.float32),
        guesses.astype(np.float32),
        winSize=(window, window),
        maxLevel=levels,
        criteria=STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return moved.reshape(-1, 2), found.ravel() > 0


class MeanFlow:
    """The mean flow of the strongest corners, as a pure shift."""

    def __init__(self, corners: int = 200) -> None:
        self._corners = corners
        self._before: Image | None = None

    def update(self, grey: Image, usable: Image | None, expected: Motion) -> Motion | None:
        before, self._before = self._before, grey
        if before is None:
            return None
        points = find_corners(before, self._corners, 5, usable)
        moved, found = follow(before, grey, points, expected.apply(points), window=21, levels=3)
        if not found.any():
            return None
        return Motion(offset=complex(*(moved - points)[found].mean(axis=0)))
