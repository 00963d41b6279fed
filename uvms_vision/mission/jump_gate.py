"""Tells the target's own motion from a leap to something else."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.settings import RangeTrust
from uvms_vision.ranging import Measurement

_SIGMAS = 5.0
_MOST_NOISE = 0.02  # of the range
_MEMORY_NS = 3 * NANOSECONDS // 10
"""The target's velocity is taken over this long."""
_FRAME_PERIODS = (1 / 30, 0.1)  # s; the least and the most that one step is credited with
_ACCELERATION = 1.0  # m/s²


def range_noise(measurement: Measurement) -> float:
    """How much of its deviation may change between frames. The rest is taken for the rig's drift."""
    return min(measurement.range_sigma, _MOST_NOISE * measurement.range)


class JumpGate:
    """Round one unbroken run of good positions.

    It allows one frame's travel, from the last position or from where the target was heading. Waiting does
    not open it: across a gap it grows only by what acceleration explains, and never for what it has refused.
    """

    def __init__(self) -> None:
        self._run: deque[tuple[int, Array, float]] = deque()
        self._refused: Array | None = None

    def admits(self, new: Measurement, trust: RangeTrust) -> bool:
        position, sigma = np.asarray(new.position), range_noise(new)
        if self._run and self._has_jumped(new.stamp_ns, position, sigma, trust):
            self._refused = position
            return False
        self._refused = None
        self._run.append((new.stamp_ns, position, sigma))
        while len(self._run) > 2 and new.stamp_ns - self._run[1][0] >= _MEMORY_NS:
            self._run.popleft()
        return True

    def _has_jumped(self, stamp_ns: int, position: Array, sigma: float, trust: RangeTrust) -> bool:
        (first_ns, first, _), (last_ns, last, last_sigma) = self._run[0], self._run[-1]
        elapsed, span = (stamp_ns - last_ns) / NANOSECONDS, (last_ns - first_ns) / NANOSECONDS
        period, expected = elapsed, last
        if span:
            period, expected = span / (len(self._run) - 1), last + (last - first) * elapsed / span
        step = min(elapsed, float(np.clip(period, *_FRAME_PERIODS)))
        along = trust.max_rate * step + _SIGMAS * math.hypot(sigma, last_sigma)
        if self._refused is None or math.dist(position, self._refused) > math.dist(position, expected):
            along += _ACCELERATION * (elapsed - step) ** 2 / 2
        across = along + trust.max_swing * step * math.hypot(*last)
        return not any(
            abs(math.hypot(*position) - math.hypot(*place)) <= along and math.dist(position, place) <= across
            for place in (last, expected)
        )
