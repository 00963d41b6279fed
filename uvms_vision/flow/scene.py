"""The camera's motion from corners all over the picture, unmoved by text, snow and passing animals."""

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow.lucas_kanade import follow
from uvms_vision.flow.motion import Motion

TILES = 64
"""One corner a tile, so that sharp text cannot outvote faint sediment."""
WINDOW = 11
LEVELS = 3
STILL = 0.4
"""Pixels of flow below which a corner may be fixed to the camera."""
TOLERANCE = 1.0
"""Pixels by which a corner may differ from the fitted motion."""
QUORUM = 8
LARGEST_ZOOM = 1.6


class SceneFlow:
    """A similarity fitted to Lucas-Kanade flow. Made for pictures about 200 pixels wide."""

    def __init__(self) -> None:
        self._before: Image | None = None

    def update(self, grey: Image, usable: Image | None, expected: Motion) -> Motion | None:
        # Lamps move with the vehicle, so only the detail belongs to the scene.
        after = cv2.addWeighted(grey, 3, cv2.blur(grey, (15, 15)), -3, 128)
        before, self._before = self._before, after
        if before is None:
            return None
        points = _spread_corners(before, usable)
        guesses = expected.apply(points)
        moved, found = follow(before, after, points, guesses, WINDOW, LEVELS)
        points, moved = points[found], moved[found]
        alike = _alike(before, after, points, moved)
        points, moved = points[alike], moved[alike]
        moving = np.hypot(*(moved - points).T) > STILL
        needed = max(QUORUM, int(np.count_nonzero(~moving)) // 3)
        return _fit(points[moving], moved[moving], needed) or _fit(points, moved, QUORUM)


def _spread_corners(grey: Image, usable: Image | None) -> Array:
    strength = cv2.cornerMinEigenVal(grey, 3)
    if usable is not None:
        strength *= cv2.erode(usable, np.ones((3, 3), np.uint8)) > 0
    side = max(1, min(int(np.sqrt(grey.size / TILES)), *grey.shape))
    (rows, top), (columns, left) = (divmod(length, side) for length in grey.shape)
    top, left = top // 2, left // 2
    tiles = strength[top : top + rows * side, left : left + columns * side]
    tiles = tiles.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows * columns, -1)
    (textured,) = np.nonzero(tiles.max(axis=1) > 1e-5)
    y, x = np.divmod(tiles.argmax(axis=1)[textured], side)
    row, column = np.divmod(textured, columns)
    return np.column_stack([left + column * side + x, top + row * side + y]).astype(np.float32)


def _alike(before: Image, after: Image, points: Array, moved: Array) -> Array:
    """Which corners still look the same. Lucas-Kanade also converges on unrelated pictures."""
    if not len(points):
        return np.zeros(0, bool)
    offsets = np.mgrid[-4:5, -4:5].reshape(2, -1).T.astype(np.float32)
    old, new = (
        cv2.remap(image, centres[:, None] + offsets, None, cv2.INTER_LINEAR, borderValue=128) - 128.0
        for image, centres in ((before, points), (after, moved))
    )
    return (old * new).sum(axis=1) > 0.6 * np.sqrt((old**2).sum(axis=1) * (new**2).sum(axis=1))


def _fit(points: Array, moved: Array, needed: int) -> Motion | None:
    if len(points) < needed:
        return None
    matrix, agree = cv2.estimateAffinePartial2D(
        points, moved, ransacReprojThreshold=TOLERANCE, maxIters=100, refineIters=3
    )
    if matrix is None or np.count_nonzero(agree) < needed:
        return None
    motion = Motion(complex(*matrix[:, 0]), complex(*matrix[:, 2]))
    return motion if 1 / LARGEST_ZOOM < motion.zoom < LARGEST_ZOOM else None
