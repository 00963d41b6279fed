"""Notices two pilots on one topic. Only by their commands: most ROS 2 releases do not tell who sent what."""

from __future__ import annotations

import math
from collections import deque

from uvms_vision.mission.controls import Sticks

_STEP = 0.05  # m/s or rad/s
_SPIKES, _WINDOW = 3, 1.0
"""So many lone commands, unlike those on both sides, in so many seconds come from no one hand."""
_IN_USE = 0.2  # s


class SharedTopic:
    def __init__(self) -> None:
        self.is_contested = False
        self._last: deque[Sticks] = deque([Sticks()] * 2, maxlen=2)
        self._spikes: deque[tuple[float, bool]] = deque(maxlen=_SPIKES)
        """When, and whether both sides were off centre."""
        self._moved = -math.inf, Sticks()

    def resolve(self, sticks: Sticks, writers: int, now: float) -> Sticks:
        """What to obey. An idle publisher does not interrupt the one in use; two in use get nothing."""
        before, middle = self._last
        step = min(_distance(before, middle), _distance(middle, sticks))
        if step > _STEP and _distance(before, sticks) < step / 2:
            self._spikes.append((now, middle.are_moved and sticks.are_moved))
        self._last.append(sticks)
        if sticks.are_moved:
            self._moved = now, sticks
        recent = [are_rivals for at, are_rivals in self._spikes if now - at <= _WINDOW]
        self.is_contested = writers > 1 and len(recent) == _SPIKES
        if not self.is_contested:
            return sticks
        if any(recent):
            return Sticks(touched=True)
        moved_at, moved = self._moved
        return moved if now - moved_at <= _IN_USE else sticks


def _distance(one: Sticks, other: Sticks) -> float:
    return math.dist((*one.velocity, *one.aim), (*other.velocity, *other.aim))
