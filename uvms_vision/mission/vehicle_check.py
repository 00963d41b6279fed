"""Judges whether the vehicle would obey, by what its bridge says."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import Cause, Reason


class VehicleStatus(IntEnum):
    """The same numbers as in VehicleState.msg."""

    NOT_READY = 0
    READY = 1
    PILOT_DRIVES = 2


@dataclass(frozen=True)
class VehicleState:
    """VehicleState.msg describes the fields."""

    status: VehicleStatus
    reason: str = ""
    mode: str = ""
    armed: bool = False


class VehicleCheck:
    def __init__(self) -> None:
        self._state: VehicleState | None = None
        self._heard_at = 0.0

    def add(self, state: VehicleState, now: float) -> None:
        self._state, self._heard_at = state, now

    def fault(self, now: float, settings: MissionSettings) -> Reason | None:
        if self._state is None and not settings.require_bridge:
            return None
        if self._state is None or now - self._heard_at > settings.timeout.bridge:
            return Reason(Cause.VEHICLE_NOT_READY, "the vehicle's bridge is silent")
        if self._state.status == VehicleStatus.READY:
            return None
        is_pilot = self._state.status == VehicleStatus.PILOT_DRIVES
        cause = Cause.STICK_MOVED if is_pilot else Cause.VEHICLE_NOT_READY
        return Reason(cause, self._state.reason or "the vehicle is not ready")
