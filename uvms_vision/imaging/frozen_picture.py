"""Notices that a camera's picture stays the same, whatever noise or compression is laid over it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.frames import NANOSECONDS, Frame, has_jumped_back
from uvms_vision.imaging.patches import grey_pyramid

_BLOCKS = (40, 30)
"""Across and down. A block's mean has little noise, and changes when an edge moves by a pixel."""
_NOISE_SIGMAS = 6.0
_CHANGE = (1.5, 4.0)
"""Grey levels. A block that differs by less has never changed, and one that differs by more always has."""
_SHORTEST_NS, _FEWEST_REPEATS = NANOSECONDS * 19 // 100, 2
"""A video stream repeats a frame now and then, at any rate."""
_REPORT_LAG_NS, _REPORT_LEAD_NS = NANOSECONDS // 4, 3 * NANOSECONDS
"""Word of a still picture may be this much older, or newer, than the range that it goes with."""


@dataclass(frozen=True)
class StillPicture:
    """StillPicture.msg describes it."""

    stamp_ns: int
    eye: str
    since_ns: int
    is_identical: bool = False
    """The latest frames have not even noise between them, so the camera is frozen whatever the scene does."""


@dataclass
class _Run:
    """Frames that are the same as its first."""

    since_ns: int
    first: Array | Image
    repeats: int = 0

    def is_long(self, stamp_ns: int) -> bool:
        return self.repeats >= _FEWEST_REPEATS and stamp_ns - self.since_ns >= _SHORTEST_NS


class StillnessWatch:
    """Each frame is compared with the first of its run, so that a slow motion adds up."""

    def __init__(self) -> None:
        self._runs: dict[str, tuple[_Run, _Run]] = {}

    def check(self, eye: str, frame: Frame) -> StillPicture | None:
        stamp_ns, blocks, grey = frame.stamp_ns, _blocks(frame), grey_pyramid(frame).level(0)
        alike, identical = self._runs.get(eye) or (_Run(stamp_ns, blocks), _Run(stamp_ns, grey))
        if alike.since_ns >= stamp_ns or _has_changed(blocks - alike.first):
            self._runs[eye] = _Run(stamp_ns, blocks), _Run(stamp_ns, grey)
            return None
        alike.repeats += 1
        identical.repeats += 1
        if not np.array_equal(grey, identical.first):
            identical = _Run(stamp_ns, grey)
        self._runs[eye] = alike, identical
        if not alike.is_long(stamp_ns):
            return None
        return StillPicture(stamp_ns, eye, alike.since_ns, identical.is_long(stamp_ns))


class StillReports:
    """The newest for each camera. Several nodes may report, and some are slower."""

    def __init__(self) -> None:
        self._newest: dict[str, StillPicture] = {}

    def add(self, still: StillPicture) -> None:
        newest = self._newest.get(still.eye, still)
        is_news = (still.stamp_ns, still.is_identical) >= (newest.stamp_ns, newest.is_identical)
        if is_news or has_jumped_back(still.stamp_ns, newest.stamp_ns):
            self._newest[still.eye] = still

    def at(self, stamp_ns: int) -> list[StillPicture]:
        """Those that hold for a frame with this stamp. Nothing is sent when a picture moves again."""
        return [
            one
            for one in self._newest.values()
            if -_REPORT_LEAD_NS <= stamp_ns - one.stamp_ns <= _REPORT_LAG_NS
        ]


def _blocks(frame: Frame) -> Array:
    # Halfway in whole numbers, which the matching needs too; the rest in fractions, so as to add no noise.
    level = max(0, int(math.log2(frame.size[0] / _BLOCKS[0] / 4)))
    small = grey_pyramid(frame).level(level).astype(np.float32)
    return cv2.resize(small, _BLOCKS, interpolation=cv2.INTER_AREA)


def _has_changed(difference: Array) -> bool:
    """Any one block counts, since a small target may be all that there is to see."""
    change = np.abs(difference - difference.mean())
    noise = 1.25 * change.mean()  # The deviation, if it is Gaussian.
    return bool(change.max() > np.clip(_NOISE_SIGMAS * noise, *_CHANGE))
