"""Notices a camera whose stamps are off by frames.

Such a camera still pairs, only with the wrong frames. It shows in how long after its stamp an image arrives.
"""

from __future__ import annotations

from collections import deque
from statistics import median

from uvms_vision.imaging.frames import NANOSECONDS

_IMAGES = 40
"""How many are weighed, of both eyes together."""
_MOST = 0.8
"""The share of them that must agree, so that a busy moment is not taken for an offset."""
_HARMLESS = 0.02  # s; two images on one bus arrive this far apart


class EyeDelays:
    def __init__(self) -> None:
        self._latest: dict[str, tuple[int, int]] = {}
        self._periods_ns: deque[int] = deque(maxlen=_IMAGES)
        self._differences_ns: deque[int] = deque(maxlen=_IMAGES)

    def add(self, eye: str, stamp_ns: int, arrival_ns: int) -> None:
        """Arrivals may go by any clock, since only the difference between the eyes counts."""
        if eye in self._latest:
            self._periods_ns.append(stamp_ns - self._latest[eye][0])
        self._latest[eye] = stamp_ns, arrival_ns
        if len(self._latest) == 2:
            (left_stamp, left), (right_stamp, right) = self._latest["left"], self._latest["right"]
            self._differences_ns.append((left - left_stamp) - (right - right_stamp))

    @property
    def offset(self) -> float:
        """Seconds by which the left eye's delay exceeds the right's. Zero unless over half a frame period."""
        if len(self._differences_ns) < _IMAGES:
            return 0.0
        offset_ns = median(self._differences_ns)
        limit_ns = max(median(self._periods_ns) / 2, _HARMLESS * NANOSECONDS)
        if abs(offset_ns) <= limit_ns:
            return 0.0
        agreeing = sum(each * offset_ns > limit_ns * abs(offset_ns) for each in self._differences_ns)
        return offset_ns / NANOSECONDS if agreeing >= _MOST * _IMAGES else 0.0
