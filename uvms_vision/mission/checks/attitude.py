"""Tests the vehicle's attitude before it is flown by. Both checks go by the frames' stamps."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.estimator import Estimator
from uvms_vision.mission.state import Cause, Reason
from uvms_vision.optics.geometry import transform
from uvms_vision.ranging import Measurement
from uvms_vision.rig.attitude import BodyState

_WINDOW, _LONGEST_SWING = 7.0, 3.5
"""Seconds. A hull that rocks in a swell passes through level within the second."""
_MOST_TILT, _MOST_TRIM, _HARMLESS_TRIM = math.radians(60), math.radians(20), math.radians(4)

_HIGH_PASS, _MEMORY, _INDEPENDENT = 1.0, 30.0, 1.5  # s
_LEAST_NOD = 0.01  # rad, RMS
_LEAST_CONFIRMED, _SIGMAS = 0.5, 2.0


class Trim:
    """The steady part of the reported roll and pitch.

    A vehicle that floats tilted, and a level one whose IMU is mounted askew, report the same.
    """

    def __init__(self) -> None:
        self._tilts: deque[tuple[float, float, float]] = deque()
        """Times, rolls and pitches."""
        self._steady = np.zeros(2)

    def add(self, stamp_ns: int, body: BodyState) -> None:
        time, tilts = stamp_ns / NANOSECONDS, self._tilts
        while tilts and (body.world_from_body is None or not 0 < time - tilts[0][0] <= _WINDOW):
            tilts.popleft()
        self._steady = np.zeros(2)
        if body.world_from_body is not None:
            x, y, z = body.world_from_body[2]
            tilts.append((time, math.atan2(y, z), math.atan2(-x, math.hypot(y, z))))
            angles = np.array(tilts)[:, 1:]
            low, high = angles.min(axis=0), angles.max(axis=0)
            # The middle of the swing, fading to nothing as one end of it nears level.
            self._steady = np.clip((low + high) / 2, 2 * np.minimum(high, 0), 2 * np.maximum(low, 0))

    @property
    def doubtful_pitch(self) -> float:
        """A steady pitch down. Believed and false, it would put the place to hold in the seabed."""
        return max(min(3 * (self._steady[1] - _HARMLESS_TRIM), self._steady[1]), 0.0)

    def fault(self) -> Reason | None:
        if not self._tilts:
            return None
        (first, *_), (last, roll, pitch) = self._tilts[0], self._tilts[-1]
        if math.hypot(roll, pitch) > _MOST_TILT:
            return Reason(Cause.ATTITUDE_WRONG, "the attitude shows the vehicle on its side or upside down")
        if last - first >= _LONGEST_SWING and math.hypot(*self._steady) > _MOST_TRIM:
            degrees = math.degrees(_MOST_TRIM)
            return Reason(
                Cause.ATTITUDE_WRONG, f"the attitude shows a steady tilt of over {degrees:.0f} degrees"
            )
        return None


class NodCheck:
    """When the attitude says that the vehicle nods, the cameras must see the target rise and fall.

    It regresses the height that they see, less the commanded climb, on the height that the nods account for.
    The slope is 1 for a true attitude, -1 for one in north-east-down, and 0 if roll and pitch are exchanged.
    """

    def __init__(self) -> None:
        self._climb_rate = self._climb = self._last_time = self._duration = 0.0
        self._trends = np.zeros((0, 2))
        self._moments = np.zeros((2, 2))

    def check(self, seen: Measurement, state: Estimator, response: float) -> Reason | None:
        elapsed, self._last_time = state.time - self._last_time, state.time
        self._climb_rate += (state.linear[2] - self._climb_rate) * elapsed / (response + elapsed)
        self._climb += self._climb_rate * elapsed
        level = transform(state.level_from_rig, np.asarray(seen.position))
        height = level @ state.level_from_vehicle[:, 2]
        heights = np.array([height - level[2], height + self._climb])
        if not len(self._trends):
            self._trends = np.array([heights, np.zeros(2)])
        for trend in self._trends:  # Twice, so that a steady climb is taken out too.
            trend += (heights - trend) * elapsed / (_HIGH_PASS + elapsed)
            heights = heights - trend
        kept, angles = math.exp(-elapsed / _MEMORY), heights / math.hypot(*level)
        self._duration = kept * self._duration + elapsed
        self._moments = kept * self._moments + np.outer(angles, angles) * elapsed

        (reported, common), (_, observed) = self._moments
        if self._duration < _LONGEST_SWING or reported < _LEAST_NOD**2 * self._duration:
            return None
        slope = common / reported
        sigma = math.sqrt(max(observed / reported - slope**2, 0.0) * _INDEPENDENT / self._duration)
        if slope + _SIGMAS * sigma < _LEAST_CONFIRMED:
            return Reason(Cause.ATTITUDE_WRONG, "the attitude does not fit what the cameras see")
        return None
