"""The camera's tilt, as a head of one joint. Angles are upwards, from the vehicle's body."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from uvms_vision.ardusub.autopilot import Autopilot
from uvms_vision.ardusub.mavlink import Outgoing, command
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.ardusub.streams import GIMBAL_STATUS, MOUNT_STATUS
from uvms_vision.arrays import Array
from uvms_vision.rig.kinematics import Joint, tilt_and_pan

_MOUNT_CONTROL, _BY_MAVLINK, _BY_PILOT = 205, 2, 3
_STABILISED = 1
_TELLS_FROM_BODY = (4, 6)
"""From this release on, a stabilised mount tells the servo's angle. Commands stay from the horizon."""
_PERIOD, _AIM_TIMEOUT = 0.1, 0.4  # s
_SLACK = 0.05
"""Radians that the target may be off centre. A servo at rest is one whose angle is known."""
_RELEASES = 3


class Mount:
    """A command takes the tilt from the pilot's buttons, so it is given back whenever it is not needed."""

    def __init__(self, joint: Joint, autopilot: Autopilot, settings: BridgeSettings) -> None:
        self.joint, self._autopilot, self._settings = joint, autopilot, settings
        self._told, self._told_at, self._is_stabilised = 0.0, -math.inf, False
        self._pitch, self._angle, self._angle_at = 0.0, 0.0, -math.inf
        self._rate, self._rate_at = 0.0, -math.inf
        self._target: float | None = None
        self._goal: float | None = None
        self._sent_at, self._releases = -math.inf, 0

    def hear(self, message: Any, now: float) -> None:
        if message.get_type() == GIMBAL_STATUS:
            w, x, y, z = message.q
            if math.isfinite(sine := 2 * (w * y - x * z)):
                self._told, self._told_at = math.asin(min(max(sine, -1), 1)), now
                self._is_stabilised = self._autopilot.parameters.get("MNT1_TYPE") == _STABILISED
        elif message.get_type() == MOUNT_STATUS:
            self._told, self._told_at = math.radians(message.pointing_a / 100), now

    def angle(self, pitch: float, now: float) -> float | None:
        """Where the servo should be by now, with the vehicle's nose this far up."""
        release = self._autopilot.release
        if now - self._told_at > self._settings.timeout.heartbeat or (self._is_stabilised and not release):
            return None
        self._pitch = pitch if self._is_stabilised else 0.0
        told = self._told if release and release >= _TELLS_FROM_BODY else self._told - self._pitch
        lag = max(self._settings.servo_lag, 1e-6)
        self._angle += (self._limited(told) - self._angle) * -math.expm1((self._angle_at - now) / lag)
        self._angle_at = now
        return self._angle

    def aim(self, rate: float, now: float) -> None:
        """The operator's."""
        self._rate, self._rate_at = rate if math.isfinite(rate) else 0.0, now

    def look_at(self, direction: Array | None) -> None:
        """In the rig frame."""
        self._target = None
        if direction is not None and math.isfinite(sum(direction)):
            self._target = tilt_and_pan(direction)[0] - self.joint.offset

    def commands(self, is_autonomous: bool, now: float) -> Iterator[Outgoing]:
        if now - self._sent_at < _PERIOD:
            return
        self._sent_at, rate = now, self._rate if now - self._rate_at < _AIM_TIMEOUT else 0.0
        if not (rate or is_autonomous) or now - self._angle_at > self._settings.timeout.heartbeat:
            if self._releases:
                self._releases, self._goal = self._releases - 1, None
                yield self._control(0.0, _BY_PILOT)
            return
        goal = self._angle if self._goal is None else self._goal
        if not rate and self._target is not None and abs(off := self._target - goal) > _SLACK:
            rate = (off - math.copysign(_SLACK / 2, off)) / _PERIOD
        most = self.joint.max_rate
        self._goal, self._releases = self._limited(goal + min(max(rate, -most), most) * _PERIOD), _RELEASES
        yield self._control(self._goal + self._pitch, _BY_MAVLINK)

    def _control(self, pitch: float, mode: int) -> Outgoing:
        return command(self._settings.system, _MOUNT_CONTROL, math.degrees(pitch), 0, 0, 0, 0, 0, mode)

    def _limited(self, angle: float) -> float:
        return min(max(angle, self.joint.lower), self.joint.upper)
