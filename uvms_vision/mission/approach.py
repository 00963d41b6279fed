"""Flies to the stand-off and holds it.

It steps once for each frame, by the stamps, so a slow machine or a slow simulator changes nothing. What it
holds in place is the vehicle's origin, about which the vehicle rolls and pitches.
"""

from __future__ import annotations

import math

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.control import limited, linear_command, turn_command
from uvms_vision.mission.estimator import Estimate, Estimator
from uvms_vision.mission.settings import ApproachSettings
from uvms_vision.mission.squaring import Squaring
from uvms_vision.mission.state import Mode, Velocity
from uvms_vision.optics.geometry import unit
from uvms_vision.ranging.surface import Normal
from uvms_vision.rig import Rig
from uvms_vision.rig.attitude import BodyState

_NEAR = 4.0
"""In tolerances. The heading is held within it, and a vehicle pushed out of it approaches again."""
_FREE_YAW = 0.04
"""Radians by which the vehicle may swing about its heading without moving the place to hold."""
_LEAST_SIGMA = 0.002  # m
_WITH_ATTITUDE, _WITHOUT = 0.004, 0.01
"""The deviation of a bearing in the level frame, in radians."""
_LEAP, _LEAP_SIGMAS = 0.04, 3.0
"""A position that is further from the estimate than so many metres and deviations is of something else."""
_LEARNING = 1.0  # s
_MOST_LEARNT = 0.8
"""Of the top speed. A command that a frozen view has driven to the limit is not all taken for current."""
_LEAD = 0.2
"""Radians by which the vehicle may lag a line that turns, in its place and in its heading."""
_NO_SENSORS = BodyState()


class Approach:
    """One autonomous flight. Positions are in the rig frame, and `sigma` is the noise of their range."""

    def __init__(self, rig: Rig) -> None:
        self.mode = Mode.APPROACH
        self.error = 0.0
        """The distance from the place to hold."""
        self.detour = 0.0
        """What the last step added to it by moving that place."""
        self.estimate: Estimate | None = None
        """In the level frame, from the vehicle's origin."""
        self.uses_attitude = False
        self.against_current = np.zeros(3)
        """The part of `velocity` that has long been needed to cancel the current."""
        self._rig, self._vehicle_from_rig = rig, rig.vehicle_from_rig
        self._squaring = Squaring(rig)
        # The head's own left stays level however far down the rig is pitched.
        left = rig.vehicle_from_mount[:3, 1]
        self._vehicle_from_ahead = euler2mat(0, 0, math.atan2(-left[0], left[1]))
        self._level_from_vehicle = np.eye(3)
        self._linear, self._yaw = np.zeros(3), 0.0
        self._estimator: Estimator | None = None
        self._start_ns = self._stepped_ns = 0
        self._heading: float | None = None
        self._turn_rate = 0.0
        self._swing: float | None = None
        """From the vehicle's heading to the one that it holds."""
        self._is_coasting, self._refused_beyond = False, math.inf
        self._settled_ns: int | None = None

    @property
    def velocity(self) -> Velocity:
        return (*(self._linear @ self._level_from_vehicle).tolist(), 0.0, 0.0, self._yaw)

    @property
    def uncertainty(self) -> float:
        """The estimate's deviation, as a share of the range."""
        assert self.estimate
        return self.estimate.sigma / math.dist(self.estimate.position, self._vehicle_from_rig[:3, 3])

    def look_down_at(self, position: Array) -> float:
        """How far below level a position in the rig frame is."""
        ahead, left, up = self._vehicle_from_rig[:3, :3] @ position
        return math.atan2(-up, math.hypot(ahead, left))

    def expects(
        self, stamp_ns: int, position: Array, sigma: float, body: BodyState, settings: ApproachSettings
    ) -> bool:
        """Whether the target can be there. What has been refused does not become likelier by waiting."""
        # With no attitude a nod looks like a leap, so only what comes after a gap is doubted.
        if self._estimator is None or not (self.uses_attitude or self._is_coasting):
            return True
        self._advance(self._estimator, stamp_ns, body, settings)
        expected = self._estimator.estimate()
        spread = math.hypot(expected.sigma, self._noise(position, sigma))
        reach = min(_LEAP + _LEAP_SIGMAS * spread, self._refused_beyond)
        is_near = math.dist(self._levelled(position), expected.position) <= reach
        self._refused_beyond = math.inf if is_near else reach
        return is_near

    def step(
        self,
        stamp_ns: int,
        position: Array | None,
        settings: ApproachSettings,
        body: BodyState = _NO_SENSORS,
        sigma: float = 0.0,
        normal: Normal | None = None,
    ) -> None:
        """With no `position` it coasts on the estimate."""
        if self._estimator:
            self._advance(self._estimator, stamp_ns, body, settings)
            if position is not None:
                self._estimator.add_position(self._levelled(position), self._noise(position, sigma))
        elif position is not None:
            self._start_ns = self._stepped_ns = stamp_ns
            self._level(body)
            self._estimator = Estimator(
                self._levelled(position), self._noise(position, sigma), settings.response
            )
        else:
            return
        self._is_coasting = position is None
        if body.velocity is not None:
            self._estimator.add_velocity(self._level_from_vehicle @ body.velocity)
        self.estimate = self._estimator.estimate()
        elapsed, self._stepped_ns = (stamp_ns - self._stepped_ns) / NANOSECONDS, stamp_ns

        # The arm goes by the measurement, so Ready does too.
        target = self.estimate.position if position is None else self._levelled(position)
        self.detour = 0.0
        if position is not None:
            self._square_up(target, normal, elapsed, settings)
        self.error, bearing = math.dist(target, self._place(settings)), self._bearing(target)
        self._command(self._estimator.estimate(body.age), elapsed, settings)
        self._estimator.command(self._estimator.time + body.age, self._linear)
        self._update_mode(stamp_ns, bearing, settings)

    def forget_normal(self) -> None:
        self._squaring = Squaring(self._rig)

    def miss(self) -> None:
        """The target is not well measured, so the arm must wait."""
        self.mode, self._settled_ns = min(self.mode, Mode.HOLD), None

    def hover(self, against_current: Array) -> None:
        """Withdraw this step's command, and only stem the current."""
        assert self._estimator
        self._linear = self.against_current = against_current
        self._estimator.command(self._estimator.time, against_current)

    def _advance(
        self, estimator: Estimator, stamp_ns: int, body: BodyState, settings: ApproachSettings
    ) -> None:
        time = (stamp_ns - self._start_ns) / NANOSECONDS
        if (elapsed := time - estimator.time) <= 0:
            return
        before = self._heading
        self._level(body)
        if before is None or self._heading is None:
            self._turn_rate += (self._yaw - self._turn_rate) * elapsed / (settings.response + elapsed)
        else:
            self._turn_rate = math.remainder(self._heading - before, math.tau) / elapsed
        estimator.advance(time, self._turn_rate * elapsed)
        self._squaring.turn(self._turn_rate * elapsed)
        if self._swing is not None:
            self._swing -= self._turn_rate * elapsed

    def _level(self, body: BodyState) -> None:
        if (attitude := body.world_from_body) is not None:
            self.uses_attitude, self._heading = True, math.atan2(attitude[1, 0], attitude[0, 0])
            self._level_from_vehicle = euler2mat(0, 0, -self._heading) @ attitude

    def _levelled(self, position: Array) -> Array:
        return self._level_from_vehicle @ (self._vehicle_from_rig[:3] @ (*position, 1.0))

    def _noise(self, position: Array, sigma: float) -> float:
        across = math.hypot(*position) * (_WITH_ATTITUDE if self.uses_attitude else _WITHOUT)
        return math.hypot(sigma, across, _LEAST_SIGMA)

    def _square_up(
        self, target: Array, normal: Normal | None, elapsed: float, settings: ApproachSettings
    ) -> None:
        ahead_from_rig = (
            self._vehicle_from_ahead.T @ self._level_from_vehicle @ self._vehicle_from_rig[:3, :3]
        )
        self._squaring.see(self._stepped_ns, ahead_from_rig, normal, settings.square.max_sigma)
        place = self._place(settings)
        # The way to the place is straight, so a line that ran further ahead would cut inside the stand-off.
        tangent = math.acos(min(math.hypot(*place) / max(math.hypot(*target), _LEAST_SIGMA), 1.0))
        keeps_up = (
            unit(place) @ unit(target) > math.cos(_LEAD + tangent) and abs(self._bearing(target)) < _LEAD
        )
        aside = math.remainder(math.atan2(target[1], target[0]) - math.atan2(place[1], place[0]), math.tau)
        self._squaring.step(aside, elapsed if keeps_up else 0.0, self.mode == Mode.READY, settings)
        self.detour = math.dist(target, self._place(settings)) - math.dist(target, place)

    def _place(self, settings: ApproachSettings) -> Array:
        """Where the target belongs."""
        look_down, swing = self._squaring.look_down, self._squaring.swing
        if look_down is None:
            look_down, swing = settings.look_down, min(max(self._swing or 0.0, -_FREE_YAW), _FREE_YAW)
        line = self._vehicle_from_ahead @ (math.cos(look_down), 0.0, -math.sin(look_down))
        return euler2mat(0, 0, swing) @ (self._vehicle_from_rig[:3, 3] + settings.stand_off * line)

    def _bearing(self, target: Array) -> float:
        ahead, left, up = (target - self._vehicle_from_rig[:3, 3]) @ self._vehicle_from_ahead
        return math.atan2(left, math.hypot(ahead, up))

    def _command(self, soon: Estimate, elapsed: float, settings: ApproachSettings) -> None:
        flown = (self._stepped_ns - self._start_ns) / NANOSECONDS
        wanted = linear_command(soon.position - self._place(settings), soon, flown, settings)
        self._linear = self._linear + limited(wanted - self._linear, settings.max_acceleration * elapsed)
        learnt = limited(soon.keeping, _MOST_LEARNT * settings.max_speed) - self.against_current
        self.against_current = self.against_current + learnt * elapsed / (_LEARNING + elapsed)

        # Turning to the target as well as moving to it would let the vehicle wander round it.
        near = _NEAR * settings.tolerance
        if self._squaring.look_down is not None:
            self._swing = self._squaring.swing if self.error < near / 2 else None
        elif self.error > 2 * near:
            self._swing = None
        elif self.error < near and self._swing is None and self.uses_attitude:
            self._swing = 0.0
        bearing = self._bearing(soon.position) if self._swing is None else self._swing
        turn = turn_command(bearing, self._turn_rate if self.uses_attitude else 0.0, settings)
        most = settings.max_turn_acceleration * elapsed
        self._yaw += min(max(turn - self._yaw, -most), most)

    def _update_mode(self, stamp_ns: int, bearing: float, settings: ApproachSettings) -> None:
        error = self.error + self._squaring.to_go * settings.stand_off
        if error > settings.tolerance or abs(bearing) > settings.bearing_tolerance:
            self.miss()
            if error > _NEAR * settings.tolerance:
                self.mode = Mode.APPROACH
            return
        if self._settled_ns is None:
            self._settled_ns = stamp_ns
        is_ready = stamp_ns - self._settled_ns >= settings.ready_time * NANOSECONDS
        self.mode = Mode.READY if is_ready else Mode.HOLD
