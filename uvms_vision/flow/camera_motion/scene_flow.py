"""The camera's motion from corners all over the picture, unmoved by text, snow and passing animals."""

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow.camera_motion.lucas_kanade import follow
from uvms_vision.flow.camera_motion.motion import Motion

BLANK = 128
"""The grey level of no detail."""
FAINTEST = 1.0
"""Grey levels. Fainter detail is not raised to full contrast."""
SAME = 0.35
"""Detail has stayed put if it differs by less than this share of its strength in the two pictures."""
MOVING, BLIND = 0.3, 0.7
"""The share of the picture that changes when the scene moves; and above which it cannot be standing still."""
SPREAD = 0.06
"""The share of the picture that corners must span to be taken for the scene."""
TILES = 60
"""One corner a tile, so that sharp rocks cannot outvote faint sediment."""
WINDOW = 9
LEVELS = 2
PATCH = np.mgrid[-4:5, -4:5].reshape(2, -1).astype(np.float32)
ALIKE = 0.6
TOLERANCE = 0.25
PARALLAX = 0.3
"""A corner may differ from the fitted motion by so many pixels, plus this share of the typical flow."""
QUORUM = 9
AMPLE = 0.4
"""The share of corners whose agreement settles the matter."""
LARGEST_ZOOM = 1.6

Fit = tuple[Motion | None, Array]
"""A motion, and the corners that agree with it."""


class SceneFlow:
    """A similarity fitted to Lucas-Kanade flow. Made for pictures about 200 pixels wide."""

    def __init__(self, tiles: int = TILES) -> None:
        self._tiles = tiles
        self._before: Image | None = None
        self._has_jumped = False

    def update(self, grey: Image, usable: Image | None, expected: Motion) -> Motion | None:
        before, after = self._before, _detail(grey, usable)
        self._before = after
        if before is None:
            return None
        changed = _changed(before, after)
        share = cv2.countNonZero(changed) / changed.size
        if share > MOVING and (motion := self._motion_of(changed, before, after, expected)):
            return motion
        return (
            None
            if share > BLIND
            else _measure(before, after, _spread_corners(before, self._tiles), expected)[0]
        )

    def _motion_of(self, changed: Image, before: Image, after: Image, expected: Motion) -> Motion | None:
        """Of the part that changed. The rest is blanked, or text would hold nearby corners back."""
        old, new = (cv2.copyTo(image, changed, np.full_like(image, BLANK)) for image in (before, after))
        points = _spread_corners(old, self._tiles)
        motion, agreeing = None, points[:0]
        # Footage that has needed the long search once will most likely need it again.
        for jumps in (self._has_jumped, not self._has_jumped):
            guess = _jump(old, new) if jumps else expected
            if motion and _is_within_reach(motion, guess, agreeing):
                break
            fit = _measure(old, new, points, guess)
            if len(fit[1]) > len(agreeing):
                motion, agreeing = fit
            if len(agreeing) >= AMPLE * len(points):
                break
        if motion is None:
            return None
        self._has_jumped = not _is_within_reach(motion, expected, agreeing)
        return motion if cv2.contourArea(cv2.convexHull(agreeing)) >= SPREAD * old.size else None


def _detail(grey: Image, usable: Image | None) -> Image:
    """Lamps move with the vehicle, so only the detail belongs to the scene. Its contrast is evened out."""
    picture = cv2.GaussianBlur(grey.astype(np.float32), (3, 3), 0.6)
    detail = picture - cv2.blur(picture, (11, 11))
    detail /= np.sqrt(cv2.blur(detail * detail, (13, 13)) + FAINTEST**2)
    if usable is not None:
        detail[usable == 0] = 0
    return cv2.addWeighted(detail, 40, detail, 0, BLANK, dtype=cv2.CV_8U)


def _changed(before: Image, after: Image) -> Image:
    """A mask that leaves out whatever is the same in both."""
    blank = np.full_like(before, BLANK)
    allowed = cv2.addWeighted(cv2.absdiff(before, blank), SAME, cv2.absdiff(after, blank), SAME, 0)
    return cv2.compare(cv2.blur(cv2.absdiff(before, after), (5, 5)), cv2.blur(allowed, (5, 5)), cv2.CMP_GT)


def _is_within_reach(motion: Motion, guess: Motion, points: Array) -> bool:
    """Whether Lucas-Kanade would find `motion` from `guess`."""
    middle = complex(*points.mean(axis=0))
    return abs((motion.gain - guess.gain) * middle + motion.offset - guess.offset) < WINDOW / 2


def _measure(before: Image, after: Image, points: Array, guess: Motion) -> Fit:
    moved, found = follow(before, after, points, guess.apply(points), WINDOW, LEVELS)
    found &= _alike(before, after, points, moved)
    return _fit(points[found], moved[found])


def _jump(before: Image, after: Image) -> Motion:
    """A shift too long for Lucas-Kanade, by correlating the whole pictures at half size."""
    halves = [cv2.pyrDown(image) - np.float32(BLANK) for image in (before, after)]
    rows, columns = halves[0].shape
    height, width = (cv2.getOptimalDFTSize(round(1.3 * side)) for side in (rows, columns))
    old, new = (
        cv2.dft(cv2.copyMakeBorder(half, 0, height - rows, 0, width - columns, cv2.BORDER_CONSTANT))
        for half in halves
    )
    x, y = cv2.minMaxLoc(cv2.idft(cv2.mulSpectrums(new, old, 0, conjB=True), flags=cv2.DFT_REAL_OUTPUT))[3]
    return Motion(offset=2 * complex(x - width * round(x / width), y - height * round(y / height)))


def _spread_corners(grey: Image, count: int) -> Array:
    strength = cv2.cornerMinEigenVal(grey, 3)
    side = max(1, min(int(np.sqrt(grey.size / count)), *grey.shape))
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
        cv2.remap(image, at[:, :1] + PATCH[0], at[:, 1:] + PATCH[1], cv2.INTER_LINEAR, borderValue=BLANK)
        - np.float32(BLANK)
        for image, at in ((before, points), (after, moved))
    )
    return (old * new).sum(axis=1) > ALIKE * np.sqrt((old * old).sum(axis=1) * (new * new).sum(axis=1))


def _fit(points: Array, moved: Array) -> Fit:
    """The motion that most corners share."""
    if len(points) >= QUORUM:
        tolerance = TOLERANCE + PARALLAX * min(float(np.hypot(*(moved - points).T).mean()), 10)
        matrix, agree = cv2.estimateAffinePartial2D(
            points, moved, ransacReprojThreshold=tolerance, maxIters=100, refineIters=0
        )
        if matrix is not None and np.count_nonzero(agree) >= QUORUM:
            points, moved = points[agree.ravel() > 0], moved[agree.ravel() > 0]
            motion = _refined(points @ (1, 1j), moved @ (1, 1j))
            if 1 / LARGEST_ZOOM < motion.zoom < LARGEST_ZOOM:
                return motion, points
    return None, points[:0]


def _refined(before: Array, after: Array) -> Motion:
    """Least squares between places written as x + iy, reweighted against those that only just agree."""
    weights = np.ones(len(before))
    for _ in range(3):
        weights /= weights.sum()
        middle = weights @ before
        leverage = weights * (before - middle).conj()
        gain = leverage @ after / (leverage @ before)
        offset = weights @ after - gain * middle
        misses = np.abs(gain * before + offset - after) ** 2
        weights = 1 / (misses + np.sort(misses)[len(misses) // 2] + 1e-4)
    return Motion(complex(gain), complex(offset))
