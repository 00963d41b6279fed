"""The vehicle's attitude and velocity, kept by their stamps so that each can be had at an image's own."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from transforms3d.quaternions import quat2mat

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS, has_jumped_back

_MEMORY_NS = 3 * NANOSECONDS
_REACH_NS = NANOSECONDS // 2
"""A sample says nothing of a time that is further off."""
_TREND_NS = NANOSECONDS // 10
"""The samples' trend is taken over this long, and carried on for no longer."""
_FASTEST = 5.0  # m/s; a DVL with no bottom lock may send a huge number
_OLDEST = 1.0  # s


class Samples:
    def __init__(self) -> None:
        self._stamps: list[int] = []
        self._values: list[Array] = []

    @property
    def latest_ns(self) -> int:
        return self._stamps[-1] if self._stamps else 0

    def add(self, stamp_ns: int, value: Array) -> None:
        """One that is no later than the last is dropped, unless time has jumped back."""
        if has_jumped_back(stamp_ns, self.latest_ns):
            self._stamps, self._values = [], []
        if not self._stamps or stamp_ns > self.latest_ns:
            old = bisect_left(self._stamps, stamp_ns - _MEMORY_NS)
            self._stamps, self._values = [*self._stamps[old:], stamp_ns], [*self._values[old:], value]

    def at(self, stamp_ns: int) -> Array | None:
        stamps, values = self._stamps, self._values
        if not stamps or not stamps[0] - _REACH_NS <= stamp_ns <= stamps[-1] + _REACH_NS:
            return None
        after = bisect_left(stamps, stamp_ns)
        if after == 0 or len(stamps) == 1:
            return values[0]
        before = after - 1
        if after == len(stamps):
            after, before = before, max(bisect_left(stamps, stamps[-1] - _TREND_NS) - 1, 0)
            stamp_ns = min(stamp_ns, stamps[-1] + min(_TREND_NS, stamps[after] - stamps[before]))
        share = (stamp_ns - stamps[before]) / (stamps[after] - stamps[before])
        return values[before] + share * (values[after] - values[before])


class Attitudes:
    """Of the vehicle's body (REP-103) in a level world whose z is up."""

    def __init__(self) -> None:
        self._samples, self._last = Samples(), np.zeros(4)

    @property
    def latest_ns(self) -> int:
        return self._samples.latest_ns

    def add(self, stamp_ns: int, quaternion: Sequence[float]) -> None:
        """As (x, y, z, w)."""
        if len(quaternion) != 4 or not abs(math.hypot(*quaternion) - 1) < 0.1:
            raise InputError("the attitude is not a unit quaternion, and was dropped")
        x, y, z, w = quaternion
        turn = np.array([w, x, y, z], float)
        # Of the two quaternions for one attitude, only the nearer can be interpolated.
        self._last = turn if turn @ self._last >= 0 else -turn
        self._samples.add(stamp_ns, self._last)

    def at(self, stamp_ns: int) -> Array | None:
        """The rotation from the body to the world."""
        turn = self._samples.at(stamp_ns)
        return None if turn is None else quat2mat(turn)


@dataclass(frozen=True, eq=False)
class BodyState:
    """What the vehicle's own sensors say of the moment of one image."""

    world_from_body: Array | None = None
    velocity: Array | None = None
    """Over the ground, in the body's axes."""
    age: float = 0.0
    """Of the image, in seconds."""


class Navigation:
    """An IMU and a DVL, of which either may be missing."""

    def __init__(self) -> None:
        self.attitudes, self._velocities = Attitudes(), Samples()

    def add_velocity(self, stamp_ns: int, velocity: Sequence[float]) -> None:
        if len(velocity) != 3 or not math.hypot(*velocity) < _FASTEST:
            raise InputError("the velocity is not one that a vehicle has, and was dropped")
        self._velocities.add(stamp_ns, np.array(velocity, float))

    def at(self, stamp_ns: int, age: float, timeout: float) -> BodyState:
        """For an image that is `age` old. A sensor whose last sample is `timeout` old counts as missing."""
        oldest_ns = stamp_ns + (age - timeout) * NANOSECONDS
        attitude = self.attitudes.at(stamp_ns) if self.attitudes.latest_ns >= oldest_ns else None
        velocity = self._velocities.at(stamp_ns) if self._velocities.latest_ns >= oldest_ns else None
        if attitude is not None:
            age = max(age, (self.attitudes.latest_ns - stamp_ns) / NANOSECONDS)
        return BodyState(attitude, velocity, min(max(age, 0.0), _OLDEST))
