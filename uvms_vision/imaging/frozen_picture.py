"""Notices that a camera's picture stays the same, whatever noise or compression is laid over it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.imaging.pyramid import grey_levels

_BLOCKS = (40, 30)
"""Across and down. A block's mean has little noise, and changes when an edge moves by a pixel."""
_NOISE_SIGMAS = 6.0
_CHANGE = (1.5, 4.0)
"""Grey levels. A block that differs by less has never changed, and one that differs by more always has."""
_SHORTEST_NS = NANOSECONDS // 5


@dataclass(frozen=True)
class StillPicture:
    """StillPicture.msg describes it."""

    stamp_ns: int
    eye: str
    since_ns: int


class StillnessWatch:
    """Each frame is compared with the first of its run, so that a slow motion adds up."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, Array]] = {}

    def check(self, eye: str, frame: Frame) -> StillPicture | None:
        blocks = _blocks(frame)
        since_ns, first = self._first.get(eye, (frame.stamp_ns, blocks))
        if since_ns >= frame.stamp_ns or _has_changed(blocks - first):
            self._first[eye] = frame.stamp_ns, blocks
            return None
        is_long = frame.stamp_ns - since_ns >= _SHORTEST_NS
        return StillPicture(frame.stamp_ns, eye, since_ns) if is_long else None


def _blocks(frame: Frame) -> Array:
    # Halfway in whole numbers, which the matching needs too; the rest in fractions, so as to add no noise.
    level = max(0, int(math.log2(frame.size[0] / _BLOCKS[0] / 4)))
    small = grey_levels(frame).level(level).astype(np.float32)
    return cv2.resize(small, _BLOCKS, interpolation=cv2.INTER_AREA)


def _has_changed(difference: Array) -> bool:
    """Any one block counts, since a small target may be all that there is to see."""
    change = np.abs(difference - difference.mean())
    noise = 1.25 * change.mean()  # The deviation, if it is Gaussian.
    return bool(change.max() > np.clip(_NOISE_SIGMAS * noise, *_CHANGE))
