"""The ground stations, as far as their messages to the vehicle show them."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from uvms_vision.ardusub.mavlink import GROUND_STATION, Address, sender_of
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.mission.vehicle_check import VehicleState, VehicleStatus

_AT_REST = 0.3
"""Seconds for which the sticks must have been centred, since one that is swung across passes there."""
_RELEASED = 0.1  # s; likewise for the button that hands over
_STEPS_BACK, _WINDOW = 4, 1.0
"""So many steps back of the messages' counter, in so many seconds, come from no one sender."""


@dataclass
class _Joystick:
    sequence: int
    heard_at: float = -math.inf
    buttons: int = 0
    is_down: bool = False
    down_at: float = -math.inf
    """Of the button that hands over: when it was last down, or may have been."""
    steps_back: deque[float] = field(default_factory=lambda: deque([-math.inf] * _STEPS_BACK, _STEPS_BACK))


class Stations:
    """A stick at any of them takes over. The pilot is at the one that was touched last, or else at any."""

    def __init__(self, settings: BridgeSettings) -> None:
        self._settings = settings
        self.sticks_at = self._beat_at = self._moved_at = -math.inf
        self._joysticks: dict[Address, _Joystick] = {}
        self._pilots: _Joystick | None = None

    @property
    def has_joystick(self) -> bool:
        """Whether there is one, or must be."""
        wanted, is_known = self._settings.station.joystick, math.isfinite(self._beat_at)
        return bool(self._joysticks) or wanted == "required" or (wanted == "auto" and is_known)

    def is_button_held(self, now: float) -> bool:
        return any(one.buttons and self._is_heard(one, now) for one in self._joysticks.values())

    def hear_heartbeat(self, message: Any, now: float) -> None:
        if message.type == GROUND_STATION:
            self._beat_at = now

    def hear_sticks(self, message: Any, now: float) -> bool:
        """Returns whether the button that hands over has just gone down."""
        joystick = self._joysticks.setdefault(sender_of(message), _Joystick(message.get_seq()))
        if (message.get_seq() - joystick.sequence) % 256 > 128:
            joystick.steps_back.append(now)
        buttons, button = message.buttons | message.buttons2 << 16, self._settings.station.hand_over_button
        sticks = message.x, message.y, 2 * (message.z - 500), message.r, message.s, message.t
        if is_moved := max(map(abs, sticks)) > 1000 * self._settings.station.rest:
            self._moved_at = now
        if is_moved or buttons:
            self._pilots = joystick

        if not self._is_heard(joystick, now):  # A button that is found down may have been so for any time.
            joystick.down_at = now
        is_down = button >= 0 and bool(buttons >> button & 1)
        is_pressed = is_down and not joystick.is_down and now - joystick.down_at > _RELEASED
        joystick.is_down = is_down
        if is_down:
            joystick.down_at = now
        joystick.sequence, joystick.heard_at, joystick.buttons = message.get_seq(), now, buttons
        self.sticks_at = now
        return is_pressed

    def objection(self, now: float) -> VehicleState | None:
        if now - self._moved_at <= _AT_REST:
            return VehicleState(VehicleStatus.PILOT_DRIVES, "the pilot moved a stick at the station")
        reason = self._silence(now)
        if any(now - one.steps_back[0] < _WINDOW for one in self._joysticks.values()):
            reason = "two stations send sticks under one address"
        return VehicleState(VehicleStatus.NOT_READY, reason) if reason else None

    def _silence(self, now: float) -> str:
        limits = self._settings.timeout
        if not self.has_joystick:
            return "the station is not heard" if limits.heartbeat < now - self._beat_at < math.inf else ""
        if now - self.sticks_at > limits.station:
            return "the station's joystick is not heard"
        needed = [self._pilots] if self._pilots else self._joysticks.values()
        return (
            "" if all(self._is_heard(one, now) for one in needed) else "one of the stations has fallen silent"
        )

    def _is_heard(self, joystick: _Joystick, now: float) -> bool:
        return now - joystick.heard_at <= self._settings.timeout.station
