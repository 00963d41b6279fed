"""The pilot's ground station, as far as its messages to the vehicle show it."""

from __future__ import annotations

import math
from typing import Any

from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.mission.vehicle_check import VehicleState, VehicleStatus

_GROUND_STATION = 6
_AT_REST = 0.3
"""Seconds for which the sticks must have been centred, since one that is swung across passes there."""


class Station:
    def __init__(self, settings: BridgeSettings) -> None:
        self._settings = settings
        self.buttons = self.pressed = 0
        self.sticks_at = self._beat_at = self._moved_at = -math.inf

    @property
    def has_joystick(self) -> bool:
        """Whether it has one, or must have."""
        wanted, is_known = self._settings.station.joystick, math.isfinite(self._beat_at)
        return math.isfinite(self.sticks_at) or wanted == "required" or (wanted == "auto" and is_known)

    def hear(self, message: Any, now: float) -> None:
        if message.get_type() == "HEARTBEAT" and message.type == _GROUND_STATION:
            self._beat_at = now
        elif message.get_type() == "MANUAL_CONTROL" and message.target == self._settings.system:
            buttons = message.buttons | message.buttons2 << 16
            # One that is found down, at a start or after a gap, may have been down for any time.
            is_unbroken = now - self.sticks_at <= self._settings.timeout.station
            self.pressed = buttons & ~self.buttons if is_unbroken else 0
            self.sticks_at, self.buttons = now, buttons
            sticks = message.x, message.y, 2 * (message.z - 500), message.r, message.s, message.t
            if max(map(abs, sticks)) > 1000 * self._settings.station.rest:
                self._moved_at = now

    def objection(self, now: float) -> VehicleState | None:
        limits = self._settings.timeout
        if now - self._moved_at <= _AT_REST:
            return VehicleState(VehicleStatus.PILOT_DRIVES, "the pilot moved a stick at the station")
        if self.has_joystick and now - self.sticks_at > limits.station:
            return VehicleState(VehicleStatus.NOT_READY, "the station's joystick is not heard")
        if not self.has_joystick and limits.heartbeat < now - self._beat_at < math.inf:
            return VehicleState(VehicleStatus.NOT_READY, "the station is not heard")
        return None
