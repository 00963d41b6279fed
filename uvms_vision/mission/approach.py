"""The controller: flies to the stand-off and holds it.

It steps once for each frame, by the stamps, so a slow machine or a slow simulator changes nothing. What it
holds in place is the vehicle's origin, about which the vehicle rolls and pitches.
"""

from __future__ import annotations

import math

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.control import linear_command, turn_command
from uvms_vision.mission.controls import limited
from uvms_vision.mission.estimator import Estimator
from uvms_vision.mission.settings import ApproachSettings
from uvms_vision.mission.squaring import Squaring
from uvms_vision.mission.state import Mode
from uvms_vision.optics.geometry import transform, unit
from uvms_vision.ranging import Measurement
from uvms_vision.rig import Rig

_NEAR = 4.0
"""In tolerances. The heading is held within it, and a vehicle pushed out of it approaches again."""
_FREE_YAW = 0.04
"""Radians by which the vehicle may swing about its heading without moving the place to hold."""
_MAX_LAG = 0.2
"""Radians by which the vehicle may lag a line that turns, in its place and in its heading."""


class Approach:
    """One autonomous flight, in the estimator's level frame."""

    def __init__(self, rig: Rig, is_marker: bool, settings: ApproachSettings) -> None:
        self.mode = Mode.APPROACH
        self.error = self.detour = 0.0
        """The distance from the place to hold; and what the last step added to it by moving that place."""
        self.offset = np.zeros(3)
        """From the vehicle to that place."""
        self._origin, self._squaring = rig.vehicle_from_rig[:3, 3], Squaring(rig, is_marker)
        # The head's own left stays level however far down the rig is pitched.
        left = rig.vehicle_from_mount[:3, 1]
        self._level_from_ahead = euler2mat(0, 0, math.atan2(-left[0], left[1]))
        self._last_settings, self._trim = settings, 0.0
        self._held_heading: float | None = None
        self._settled_ns: int | None = None

    def step(
        self,
        state: Estimator,
        seen: Measurement | None,
        may_be_ready: bool,
        settings: ApproachSettings,
        trim: float = 0.0,
    ) -> tuple[Array, float]:
        """Returns the velocity and the rate of yaw to command. With nothing `seen`, it coasts.

        `trim` is a pitch down that the attitude may wrongly hold. The place to hold is raised by as much.
        """
        if seen and seen.position is not None:  # The arm goes by the measurement, so Ready does too.
            target = transform(state.level_from_rig, seen.position)
            self._move_place(state, seen, target, settings, trim)
        else:
            target = state.estimate().position
        place, soon = self._place(state.heading, settings), state.estimate(ahead=True)
        self.offset, self.error = target - place, math.dist(target, place)
        self._update_mode(state.stamp_ns, self._bearing(target), may_be_ready, settings)

        # Turning to the target as well as moving to it would let the vehicle wander round it.
        near = _NEAR * settings.tolerance
        if self._squaring.look_down is not None:
            self._held_heading = self._squaring.azimuth if self.error < near / 2 else None
        elif self.error > 2 * near:
            self._held_heading = None
        elif self.error < near and self._held_heading is None and state.uses_attitude:
            self._held_heading = state.heading
        turn = (
            self._bearing(soon.position) if self._held_heading is None else self._held_heading - state.heading
        )

        linear = linear_command(soon.position - place, soon, state.time, settings) - state.linear
        yaw = turn_command(turn, state.turn_rate if state.uses_attitude else 0.0, settings) - state.yaw
        most = settings.max_turn_acceleration * state.elapsed
        return (
            state.linear + limited(linear, settings.max_acceleration * state.elapsed),
            state.yaw + min(max(yaw, -most), most),
        )

    def _move_place(
        self, state: Estimator, seen: Measurement, target: Array, settings: ApproachSettings, trim: float
    ) -> None:
        """To follow the target's normal, the trim, or new settings."""
        place, self._last_settings = self._place(state.heading, self._last_settings), settings
        self._trim = trim
        # The way to the place is straight, so a line that ran further ahead would cut inside the stand-off.
        tangent = math.acos(math.hypot(*place) / max(math.hypot(*target), math.hypot(*place)))
        keeps_up = (
            unit(place) @ unit(target) > math.cos(_MAX_LAG + tangent)
            and abs(self._bearing(target)) < _MAX_LAG
        )
        aside = math.remainder(math.atan2(target[1], target[0]) - math.atan2(place[1], place[0]), math.tau)
        start_from_rig = (
            euler2mat(0, 0, state.heading) @ self._level_from_ahead.T @ state.level_from_rig[:3, :3]
        )
        self._squaring.see(state.stamp_ns, start_from_rig, seen.normal, settings.square)
        elapsed = state.elapsed if keeps_up else 0.0
        self._squaring.step(state.heading + aside, elapsed, self.mode == Mode.READY, settings)
        self.detour = math.dist(target, self._place(state.heading, settings)) - math.dist(target, place)

    def _place(self, heading: float, settings: ApproachSettings) -> Array:
        """Where the target belongs."""
        look_down, swing = self._squaring.look_down, self._squaring.azimuth - heading
        if look_down is None:
            swing = 0.0 if self._held_heading is None else self._held_heading - heading
            look_down, swing = settings.look_down, min(max(swing, -_FREE_YAW), _FREE_YAW)
        line = self._level_from_ahead @ (math.cos(look_down), 0.0, -math.sin(look_down))
        return euler2mat(0, self._trim, swing) @ (self._origin + settings.stand_off * line)

    def _bearing(self, target: Array) -> float:
        ahead, left, up = (target - self._origin) @ self._level_from_ahead
        return math.atan2(left, math.hypot(ahead, up))

    def _update_mode(
        self, stamp_ns: int, bearing: float, may_be_ready: bool, settings: ApproachSettings
    ) -> None:
        error = self.error + self._squaring.to_go * settings.stand_off
        is_within = error <= settings.tolerance and abs(bearing) <= settings.bearing_tolerance
        if not (is_within and may_be_ready):
            self._settled_ns = None
        elif self._settled_ns is None:
            self._settled_ns = stamp_ns
        if self._settled_ns is not None and stamp_ns - self._settled_ns >= settings.ready_time * NANOSECONDS:
            self.mode = Mode.READY
        else:
            is_near = self.mode != Mode.APPROACH and error <= _NEAR * settings.tolerance
            self.mode = Mode.HOLD if is_within or is_near else Mode.APPROACH
