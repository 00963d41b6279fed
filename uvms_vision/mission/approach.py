"""Flies to the stand-off and holds it, by the target's measured position alone.

It steps once for each range, by the stamps, so a slow machine or a slow simulator changes nothing.
"""

from __future__ import annotations

import math

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.settings import ApproachSettings
from uvms_vision.mission.state import Mode, Velocity
from uvms_vision.rig import Rig

# With time counted in `response`s, so that one setting tunes a vehicle.
_STIFFNESS, _DAMPING, _LEARNING, _TURNING, _SMOOTHING = 1.0, 1.0, 0.15, 0.3, 0.3
_BRAKING = 0.5
"""The share of the acceleration limit that is planned for slowing down."""
_NEAR = 4.0
"""In tolerances. The current is learnt only within it, and a vehicle pushed out of it approaches again."""


class Approach:
    """One autonomous flight, from rest."""

    def __init__(self, rig: Rig) -> None:
        self.mode = Mode.APPROACH
        self.error = 0.0
        """The distance from the place to hold."""
        # The head's own left stays level however far down the rig is pitched.
        left = rig.vehicle_from_mount[:3, 1]
        self._vehicle_from_level = euler2mat(0, 0, math.atan2(-left[0], left[1]))
        self._level_from_rig = self._vehicle_from_level.T @ rig.vehicle_from_rig[:3, :3]
        self._linear, self._yaw = np.zeros(3), 0.0
        self._against_current = np.zeros(3)
        self._last: tuple[int, Array] | None = None
        self._settled_ns: int | None = None

    @property
    def velocity(self) -> Velocity:
        return (*(self._vehicle_from_level @ self._linear).tolist(), 0.0, 0.0, self._yaw)

    @property
    def against_current(self) -> Array:
        """The part of `velocity` that has been learnt to cancel the current."""
        return self._vehicle_from_level @ self._against_current

    def step(self, stamp_ns: int, position: Array, settings: ApproachSettings) -> None:
        """`position` is the target's, in the rig frame."""
        target = self._level_from_rig @ position
        down = settings.look_down
        error = target - settings.stand_off * np.array([math.cos(down), 0.0, -math.sin(down)])
        bearing = math.atan2(target[1], math.hypot(target[0], target[2]))
        last_ns, smoothed = self._last or (stamp_ns, target)
        elapsed = (stamp_ns - last_ns) / NANOSECONDS
        drift = (target - smoothed) / (_SMOOTHING * settings.response + elapsed)
        self._last = stamp_ns, smoothed + drift * elapsed
        self.error = float(np.linalg.norm(error))

        wanted = self._wanted(error, drift, elapsed, settings)
        self._linear = self._linear + _limited(wanted - self._linear, settings.max_acceleration * elapsed)
        turn = min(max(_TURNING / settings.response * bearing, -settings.max_turn), settings.max_turn)
        most = settings.max_turn_acceleration * elapsed
        self._yaw += min(max(turn - self._yaw, -most), most)
        self._update_mode(stamp_ns, bearing, settings)

    def look_down_at(self, position: Array) -> float:
        """How far below level a position in the rig frame is."""
        ahead, left, up = self._level_from_rig @ position
        return math.atan2(-up, math.hypot(ahead, left))

    def miss(self) -> None:
        """The target is not well measured, so the arm must wait."""
        self.mode, self._settled_ns = min(self.mode, Mode.HOLD), None

    def _wanted(self, error: Array, drift: Array, elapsed: float, settings: ApproachSettings) -> Array:
        lag, near = settings.response, _NEAR * settings.tolerance
        # The fastest speed from which the vehicle, lagging, still stops at the stand-off.
        braking = _BRAKING * settings.max_acceleration
        stoppable = math.sqrt((braking * lag) ** 2 + 2 * braking * self.error) - braking * lag
        wanted = _limited(_STIFFNESS / lag * error, stoppable)
        # Far ranges are too noisy to differentiate.
        wanted += _DAMPING * drift * min(1.0, (2 * near / max(self.error, near)) ** 2)
        # A vehicle that is still closing is not being held off by a current.
        if self.mode != Mode.APPROACH or (
            self.error < 2 * near and -drift @ error < 0.1 * self.error**2 / lag
        ):
            learnt = self._against_current + _LEARNING / lag**2 * _limited(error, near) * elapsed
            self._against_current = _limited(learnt, settings.max_speed)
        return _limited(wanted + self._against_current, settings.max_speed)

    def _update_mode(self, stamp_ns: int, bearing: float, settings: ApproachSettings) -> None:
        if self.error > settings.tolerance or abs(bearing) > settings.bearing_tolerance:
            self.miss()
            if self.error > _NEAR * settings.tolerance:
                self.mode = Mode.APPROACH
            return
        if self._settled_ns is None:
            self._settled_ns = stamp_ns
        is_ready = stamp_ns - self._settled_ns >= settings.ready_time * NANOSECONDS
        self.mode = Mode.READY if is_ready else Mode.HOLD


def _limited(vector: Array, limit: float) -> Array:
    length = float(np.linalg.norm(vector))
    return vector * (limit / length if length > limit else 1.0)
