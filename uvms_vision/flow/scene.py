"""The camera's motion from corners all over the picture, unmoved by text, snow and passing animals."""

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow.lucas_kanade import follow
from uvms_vision.flow.motion import Motion

TILES = 48
"""One corner a tile, so that sharp text cannot outvote faint sediment."""
WINDOW = 9
LEVELS = 2
STILL = 0.4
"""Pixels of flow below which a corner may be fixed to the camera."""
TOLERANCE = 0.25
PARALLAX = 0.15
"""A corner may differ from the fitted motion by so many pixels, plus this share of the typical flow."""
QUORUM = 8
SPREAD = 0.5
PATCH = np.mgrid[-4:5, -4:5].reshape(2, -1).astype(np.float32)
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
        motion = _measure(before, after, points, expected)
        return motion or _measure(before, after, points, _jump(before, after))


def _measure(before: Image, after: Image, points: Array, guess: Motion) -> Motion | None:
    moved, found = follow(before, after, points, guess.apply(points), WINDOW, LEVELS)
    points, moved = points[found], moved[found]
    alike = _alike(before, after, points, moved)
    points, moved = points[alike], moved[alike]
    moving = np.hypot(*(moved - points).T) > STILL
    if QUORUM <= np.count_nonzero(moving) < len(points):
        motion, agreeing = _fit(points[moving], moved[moving])
        # What moves is the scene if it is all over the picture, and otherwise an arm or a fish.
        if motion and _spread(agreeing) >= SPREAD * _spread(points[~moving]):
            return motion
    return _fit(points, moved)[0]


def _jump(before: Image, after: Image) -> Motion:
    """A shift too long for Lucas-Kanade, by phase correlation. What is the same in both is left out."""
    changed = cv2.absdiff(before, after) > 8
    old, new = (cv2.pyrDown((image - np.float32(128)) * changed) for image in (before, after))
    old, new = (cv2.copyMakeBorder(image, 0, 8, 0, 8, cv2.BORDER_CONSTANT) for image in (old, new))
    shift, _ = cv2.phaseCorrelate(old, new)
    return Motion(offset=2 * complex(*np.nan_to_num(shift)))


def _spread(points: Array) -> float:
    return cv2.contourArea(cv2.convexHull(points))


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
    old, new = (
        cv2.remap(image, at[:, :1] + PATCH[0], at[:, 1:] + PATCH[1], cv2.INTER_LINEAR, borderValue=128)
        - np.float32(128)
        for image, at in ((before, points), (after, moved))
    )
    return (old * new).sum(axis=1) > 0.6 * np.sqrt((old * old).sum(axis=1) * (new * new).sum(axis=1))


def _fit(points: Array, moved: Array) -> tuple[Motion | None, Array]:
    """The motion that most corners share, and those corners."""
    if len(points) >= QUORUM:
        tolerance = TOLERANCE + PARALLAX * min(float(np.hypot(*(moved - points).T).mean()), 10)
        matrix, agree = cv2.estimateAffinePartial2D(
            points, moved, ransacReprojThreshold=tolerance, maxIters=100, refineIters=2
        )
        if matrix is not None and np.count_nonzero(agree) >= QUORUM:
            motion = Motion(complex(*matrix[:, 0]), complex(*matrix[:, 2]))
            if 1 / LARGEST_ZOOM < motion.zoom < LARGEST_ZOOM:
                return motion, points[agree.ravel() > 0]
    return None, points[:0]
