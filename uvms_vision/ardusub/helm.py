"""Shares the thrusters with the pilot.

ArduSub obeys the last MANUAL_CONTROL, and a station sends one every 40 ms even with its sticks at rest. So
the bridge speaks only in answer to such a resting message, and its own is then the last for most of the
time. Without an answer the pilot's stands: when a stick moves, or when the bridge is dead. With no station
there is nothing to answer, so the autopilot's failsafes see the loss.
"""

from __future__ import annotations

import math
from dataclasses import replace

from uvms_vision.ardusub.autopilot import Autopilot
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.ardusub.station import Stations
from uvms_vision.ardusub.thrust import NEUTRAL, ManualControl, ThrustModel
from uvms_vision.errors import InputError
from uvms_vision.mission.state import STILL, Velocity
from uvms_vision.mission.vehicle_check import VehicleState, VehicleStatus

_PERIOD = 0.04  # s, where no station sets the pace
_NEUTRALS = 3
"""Sent after the last thrust, if no station will overwrite it. One might be lost."""


class Helm:
    def __init__(self, autopilot: Autopilot, stations: Stations, settings: BridgeSettings) -> None:
        self._autopilot, self._stations, self._settings = autopilot, stations, settings
        self._velocity, self._velocity_at = STILL, -math.inf
        self._mission_at: float | None = None
        self._is_autonomous = self._is_attended = False
        self._model = ThrustModel(settings.model)
        self._sent_at = self._answered = -math.inf
        self._neutrals, self._has_driven = 0, False
        self._interruption: VehicleState | None = None
        """What ended a drive. It stands until that drive is given up, so that none resumes by itself."""

    def command(self, velocity: Velocity, now: float) -> None:
        if not all(map(math.isfinite, velocity)):
            self._velocity = STILL
            raise InputError("the command is not finite, and was taken for a stop")
        self._velocity, self._velocity_at = velocity, now

    def follow(self, is_autonomous: bool, is_attended: bool, now: float) -> None:
        """The supervisor's state. Once that has been heard, commands count only while it is."""
        self._is_autonomous, self._is_attended, self._mission_at = is_autonomous, is_attended, now

    def is_autonomous(self, now: float) -> bool:
        return self._is_autonomous and self._is_commanded(now) and not self._objection(now)

    def state(self, now: float) -> VehicleState:
        hazard = self._autopilot.hazard(now)
        state = self._objection(now) or VehicleState(
            VehicleStatus["NOT_READY" if hazard else "READY"], hazard
        )
        return replace(state, mode=self._autopilot.mode, armed=self._autopilot.is_armed)

    def steer(self, now: float) -> ManualControl | None:
        """What to send now. Call it often, and at once when all that has arrived has been heard."""
        objection = self._objection(now)
        is_driving = not objection and self._is_commanded(now) and any(self._velocity)
        is_prompted, self._answered = self._stations.sticks_at > self._answered, self._stations.sticks_at
        if not is_driving:
            self._model = ThrustModel(self._settings.model)
        if is_prompted:
            self._neutrals = 0
        if self._stations.has_joystick and is_driving:
            # A button that is held would count as pressed anew after each message of ours.
            return self._thrust(now) if is_prompted and not self._stations.is_button_held(now) else None
        if now - self._sent_at < _PERIOD:
            return None
        if is_driving:
            return self._thrust(now)
        is_in_charge = not (self._stations.has_joystick or objection) and self._is_attended
        if self._neutrals or (is_in_charge and self._is_commanded(now)):
            self._neutrals, self._sent_at = max(self._neutrals - 1, 0), now
            return NEUTRAL
        return None

    def _thrust(self, now: float) -> ManualControl:
        elapsed, self._sent_at, self._neutrals = now - self._sent_at, now, _NEUTRALS
        self._has_driven = True
        return self._model.sticks(self._velocity, elapsed, self._autopilot)

    def _is_commanded(self, now: float) -> bool:
        oldest = self._velocity_at if self._mission_at is None else min(self._velocity_at, self._mission_at)
        return now - oldest <= self._settings.timeout.command

    def _objection(self, now: float) -> VehicleState | None:
        obstacle = self._autopilot.obstacle(now)
        # A pilot at our console must still be able to bring up a vehicle that leaks.
        if self._is_autonomous or self._mission_at is None:
            obstacle = obstacle or self._autopilot.alarm(now) or self._autopilot.lost_failsafe
        present = (
            VehicleState(VehicleStatus.NOT_READY, obstacle) if obstacle else self._stations.objection(now)
        )
        self._has_driven &= self._is_autonomous or any(self._velocity)
        self._interruption = (self._interruption or present) if self._has_driven else None
        return self._interruption or present
