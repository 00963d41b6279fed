"""Turns the line along which the target is held, slowly, until it is the surface's normal.

The vehicle stays level, so it squares up by going round the target, and by rising or sinking while the head
tilts. Azimuths are to the left of the heading at the hand-over.
"""

from __future__ import annotations

import math

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.settings import ApproachSettings, SquareSettings
from uvms_vision.ranging.surface import Normal
from uvms_vision.rig import Rig
from uvms_vision.rig.attitude import Samples

_RATE = 0.12  # rad/s
_SMOOTHING = 1.0  # s
_OLDEST_NS = 2 * NANOSECONDS
_FACES_UP = 0.45
"""Radians from the vertical, within which a normal names no side to come from."""
_FARTHEST = math.pi / 2
"""The vehicle goes no further round, for its tether's sake."""
_TILT_IN_HAND = 0.2
"""Radians that the head keeps for the vehicle's pitching."""


class Squaring:
    def __init__(self, rig: Rig, is_marker: bool) -> None:
        self.look_down: float | None = None
        """Of the line. None until a normal has been used."""
        self.to_go = 0.0
        """The angle by which the line has yet to turn."""
        self.azimuth = self._first_azimuth = 0.0
        self._is_marker, self._goes_round = is_marker, False
        self._attitudes = Samples()
        """The rig's, because a normal may be of an earlier frame."""
        self._inward, self._seen_ns = np.zeros(3), 0
        self._head_reach: tuple[float, float] | None = None
        if rig.head:
            pitch, tilt = -math.asin(rig.vehicle_from_mount[2, 0]), rig.head.tilt
            level = pitch - tilt.offset
            self._head_reach = level - tilt.upper + _TILT_IN_HAND, level - tilt.lower - _TILT_IN_HAND

    def see(
        self, stamp_ns: int, start_from_rig: Array, normal: Normal | None, square: SquareSettings
    ) -> None:
        """Take one frame. `start_from_rig` leads to the level frame whose x has the azimuth zero."""
        if square.to == "none" or (square.to == "markers" and not self._is_marker):
            self.look_down, self._seen_ns = None, 0
            return
        self._attitudes.add(stamp_ns, start_from_rig)
        if normal is None or normal.stamp_ns <= self._seen_ns or not normal.sigma <= square.max_sigma:
            return
        attitude = self._attitudes.at(normal.stamp_ns)
        if attitude is None or not abs(math.hypot(*normal.direction) - 1) < 0.01:
            return
        elapsed, self._seen_ns = (normal.stamp_ns - self._seen_ns) / NANOSECONDS, normal.stamp_ns
        self._inward += (-attitude @ normal.direction - self._inward) * elapsed / (_SMOOTHING + elapsed)

    def step(self, azimuth: float, elapsed: float, is_ready: bool, settings: ApproachSettings) -> None:
        """Turn the line for `elapsed` seconds. It starts at `azimuth`, and rests while no normal is fresh."""
        self.to_go = 0.0
        if not self._seen_ns or self._attitudes.latest_ns - self._seen_ns > _OLDEST_NS:
            return
        if self.look_down is None:
            self.look_down = settings.look_down
            self.azimuth = self._first_azimuth = azimuth
        line = np.array([self.azimuth, self.look_down])
        change = self._best_line(is_ready, settings) - line
        length = math.hypot(*change)
        turned = min(length, _RATE * elapsed)
        self.azimuth, self.look_down = (line + change * turned / max(length, 1e-9)).tolist()
        self.to_go = length - turned

    def _best_line(self, is_ready: bool, settings: ApproachSettings) -> Array:
        """The azimuth and the look-down, of those within reach, that are nearest to the normal."""
        x, y, z = self._inward
        round_by = math.remainder(math.atan2(y, x) - self._first_azimuth, math.tau)
        if not is_ready:  # A normal on the verge must not send the vehicle off while the arm works.
            self._goes_round = math.atan2(math.hypot(x, y), abs(z)) > _FACES_UP and abs(round_by) <= _FARTHEST
        azimuth = self._first_azimuth + round_by if self._goes_round else self.azimuth
        low = high = settings.look_down
        if self._head_reach:
            low = min(low, max(settings.square.min_look_down, self._head_reach[0]))
            high = max(high, min(settings.square.max_look_down, self._head_reach[1]))
        look_down = math.atan2(-z, x * math.cos(azimuth) + y * math.sin(azimuth))
        return np.array([azimuth, min(max(look_down, low), high)])
