"""Notices a hull that rests against something: the controller drives ever harder, and nothing gives."""

from __future__ import annotations

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.estimator import range_noise
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import Cause, Reason
from uvms_vision.ranging import Measurement

_SMOOTHING = 0.3  # s
_PLAY = 0.012  # m; less is no motion
_MOST_GROWTH = np.array([0.15, 0.15, 0.1])
"""Of the command, in m/s. Ahead and sideways, a rising current looks much the same."""
_HARD = np.array([0.85, 0.85, 0.5])
"""Shares of the top speed. A command that is already so high has little room to grow."""
_HEADWAY = 0.1
"""Metres. A vehicle that has gained as much was not being held by the current."""
_WAYS = (("move astern", "move ahead"), ("move right", "move left"), ("sink", "rise"))
_OBSTACLES = {"sink": "resting on something", "rise": "at the surface, or under something"}


class ContactCheck:
    """Along each axis of the level frame."""

    def __init__(self) -> None:
        self._last_ns = self._first_ns = 0
        self._first_way = np.zeros(3)
        self._now, self._then = np.zeros((2, 3)), np.zeros((2, 3))
        """The way to the place to hold, and the command: smoothed, and as they were at the last motion."""
        self._moved_ns = np.zeros(3)

    def check(
        self, seen: Measurement, offset: Array, command: Array, settings: MissionSettings
    ) -> Reason | None:
        """`offset` leads from the vehicle to the place to hold."""
        elapsed, self._last_ns = (seen.stamp_ns - self._last_ns) / NANOSECONDS, seen.stamp_ns
        self._now += (np.array([offset, command]) - self._now) * elapsed / (_SMOOTHING + elapsed)
        (way, command), tolerance = self._now, settings.approach.tolerance
        is_free = np.abs(way - self._then[0]) > max(_PLAY, range_noise(seen))
        is_free |= np.abs(way) < (tolerance, tolerance, _PLAY)
        if not self._first_ns:
            self._first_ns, self._first_way = seen.stamp_ns, offset
        # From rest, or against a current, a vehicle is slow to gather way.
        wait_ns = max(settings.progress.patience / 4, 4 * settings.approach.response) * NANOSECONDS
        is_free |= seen.stamp_ns - self._first_ns < wait_ns
        self._then[:, is_free], self._moved_ns[is_free] = self._now[:, is_free], seen.stamp_ns

        is_hard = (np.sign(way) * command > _HARD * settings.approach.max_speed) & (np.abs(way) > tolerance)
        is_hard[:2] &= (np.sign(way) * (self._first_way - way))[:2] > _HEADWAY
        is_pushing = is_hard | (np.sign(way) * (command - self._then[1]) > _MOST_GROWTH)
        for axis in (2, 0, 1):
            if is_pushing[axis] and seen.stamp_ns - self._moved_ns[axis] > wait_ns:
                motion = _WAYS[axis][int(way[axis] > 0)]
                cause = _OBSTACLES.get(motion, "touching something, or held by its tether")
                return Reason(Cause.CONTACT, f"the vehicle does not {motion}; it may be {cause}")
        return None
