"""Carries boxes from one picture to a later one, so that a slow detector's answer can be used now."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.imaging.colour import as_grey

_AREA = 320 * 240  # px
_SHORTEST = 32  # px
_CELL = 4  # px
_SPACING = 4  # cells
_INLIER = 1.5  # px
_FOLLOWED, _SAME_SCENE = 0.7, 0.55
"""Correlations of detail along the flow, below which corners are matched and the flow is no guide."""
_FEATURES, _FEWEST_MATCHES = 700, 25
_LEAP_INLIER = 4.0  # px
_FARTHEST = 3.0
"""In widths of the picture. Beyond it a plane's motion says nothing."""
_SAMPLES = np.mgrid[-0.25:0.25:5j, -0.25:0.25:5j].reshape(2, -1).T
"""Where a box's flow is read, in its own sides from its centre."""


@dataclass(frozen=True, eq=False)
class Step:
    """From one picture to the next, in the pixels of the full picture."""

    flow: Array
    """(rows, columns, 2), over the whole of the first picture."""
    seabed: Array
    """The homography that most of it follows."""
    size: tuple[int, int]

    def carry(self, boxes: Array) -> Array:
        """(N, 4) boxes, NaN for one that is lost. In view, each moves as what is in it does, since that may
        swim. Outside it follows the seabed."""
        sizes = boxes[:, 2:]
        centres = boxes[:, :2] + (sizes - 1) / 2
        moved, depths = np.split(centres @ self.seabed[:, :2].T + self.seabed[:, 2], [2], axis=1)
        is_near = np.abs(centres - np.divide(self.size, 2)) <= _FARTHEST * max(self.size)
        depths = np.where(is_near.all(axis=1, keepdims=True) & (depths >= 0.2), depths, np.nan)
        moved /= depths
        in_view = ((centres >= 0) & (centres < self.size)).all(axis=1)
        shape = self.flow.shape[1::-1]
        samples = (centres[in_view, None] + sizes[in_view, None] * _SAMPLES) * np.divide(shape, self.size)
        columns, rows = samples.clip(0, np.subtract(shape, 1)).astype(int).T
        moved[in_view] = centres[in_view] + np.median(self.flow[rows, columns], axis=0)
        sizes = sizes * np.sqrt(abs(np.linalg.det(self.seabed)) / depths**3)
        return np.hstack([moved - (sizes - 1) / 2, sizes])


class PictureMotion:
    def __init__(self) -> None:
        self._matcher = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._matcher.setFinestScale(1)
        self._matcher.setPatchStride(6)
        self._last: tuple[tuple[int, int], Image] | None = None

    def step_to(self, image: Image) -> Step | None:
        """None for the first picture, and for one of another scene."""
        size = image.shape[1], image.shape[0]
        scale = (_AREA / (size[0] * size[1])) ** 0.5
        small_size = [max(round(side * scale / _CELL) * _CELL, _SHORTEST) for side in size]
        small = cv2.resize(as_grey(image), small_size, interpolation=cv2.INTER_AREA)
        last, self._last = self._last, (size, small)
        if last is None or last[0] != size:
            return None
        cells = np.dstack(np.meshgrid(*(np.arange(side // _CELL, dtype=np.float32) for side in small_size)))
        flow = self._matcher.calc(last[1], small, None)  # type: ignore[call-overload]
        flow = np.ascontiguousarray(flow[_CELL // 2 :: _CELL, _CELL // 2 :: _CELL])
        correlation = _correlation(last[1], small, cells + flow / _CELL)
        if correlation < _FOLLOWED and (leap := _leap(last[1], small)) is not None:
            flow = cv2.perspectiveTransform((cells + 0.5) * _CELL, leap) - (cells + 0.5) * _CELL
        elif correlation < _SAME_SCENE:
            return None
        pixel = np.divide(size, small_size).astype(np.float32)
        starts = ((cells + 0.5) * _CELL * pixel)[1::_SPACING, 1::_SPACING].reshape(-1, 2)
        ends = starts + (flow * pixel)[1::_SPACING, 1::_SPACING].reshape(-1, 2)
        seabed, _ = cv2.findHomography(starts, ends, cv2.RANSAC, _INLIER * float(pixel.max()), maxIters=50)
        return Step(flow * pixel, np.eye(3) if seabed is None else seabed, size)


def _leap(before: Image, after: Image) -> Array | None:
    """The homography between views too far apart for the flow, as when the head slews and frames drop."""
    features = cv2.ORB.create(_FEATURES, nlevels=4, edgeThreshold=15, patchSize=15, fastThreshold=7)
    (old, old_bits), (new, new_bits) = (features.detectAndCompute(one, NO_MAP) for one in (before, after))
    if min(len(old), len(new)) < _FEWEST_MATCHES:
        return None
    matches = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True).match(old_bits, new_bits)
    if len(matches) < _FEWEST_MATCHES:
        return None
    starts, ends = np.array([(old[one.queryIdx].pt, new[one.trainIdx].pt) for one in matches]).swapaxes(0, 1)
    # What has not moved is burnt-in text, or the vehicle.
    has_moved = np.linalg.norm(ends - starts, axis=1) > _LEAP_INLIER
    if has_moved.sum() < _FEWEST_MATCHES:
        return None
    leap, inliers = cv2.findHomography(starts[has_moved], ends[has_moved], cv2.RANSAC, _LEAP_INLIER)
    return leap if leap is not None and inliers.sum() >= _FEWEST_MATCHES else None


def _correlation(before: Image, after: Image, destinations: Array) -> float:
    """Of detail only: the lamps' glow is the same in every picture."""
    first, second = (
        cv2.resize(one, destinations.shape[1::-1], interpolation=cv2.INTER_AREA).astype(np.float32)
        for one in (before, after)
    )
    first, second = (one - cv2.blur(one, (5, 5)) for one in (first, second))
    moved = cv2.remap(second, destinations[..., 0], destinations[..., 1], cv2.INTER_LINEAR)
    return float((first * moved).sum() / (np.linalg.norm(first) * np.linalg.norm(moved) + 1e-9))
