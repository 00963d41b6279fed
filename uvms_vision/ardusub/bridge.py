"""Everything between ArduSub and the supervisor. Every `now` is in seconds of one steady clock."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from transforms3d.euler import euler2quat

from uvms_vision.ardusub.autopilot import Autopilot
from uvms_vision.ardusub.camera import BoxOrder, TrackingCamera
from uvms_vision.ardusub.helm import Helm
from uvms_vision.ardusub.mavlink import AUTOPILOT, BRIDGE, Outgoing, heartbeat, notice, sender_of
from uvms_vision.ardusub.mount import Mount
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.ardusub.station import Stations
from uvms_vision.rig.kinematics import Joint

_ONBOARD_CONTROLLER = 18


@dataclass(frozen=True)
class Attitude:
    """Of the body by REP-103, in a world that has x east and z up."""

    quaternion: tuple[float, float, float, float]
    """x, y, z, w."""
    rates: tuple[float, float, float]
    tilt: float | None
    """The camera's, if the rig has that joint and the autopilot tells it."""


@dataclass(frozen=True)
class Depth:
    metres: float


@dataclass(frozen=True)
class PilotHeard:
    hands_over: bool


Reading = Attitude | Depth | PilotHeard | BoxOrder


class Bridge:
    """Commands go into `helm`, and the tilt's into `mount`. It never arms, and sets no mode or parameter."""

    def __init__(self, settings: BridgeSettings, tilt: Joint | None = None) -> None:
        self._settings = settings
        self.autopilot, self._stations = Autopilot(settings), Stations(settings)
        self.helm = Helm(self.autopilot, self._stations, settings)
        self.mount = Mount(tilt, self.autopilot, settings) if tilt else None
        component = settings.station.camera
        self.camera = TrackingCamera((settings.system, component), self.tell) if component else None
        self._notices: list[Outgoing] = []
        self._beat_at, self._told = -math.inf, 0

    def tell(self, text: str) -> None:
        """The pilot, at the station."""
        self._told += 1
        self._notices += notice(self._settings.system, f"Vision: {text}", self._told)

    def hear(self, message: Any, now: float) -> Reading | None:
        system, component = sender_of(message)
        if (system, component) == (self._settings.system, AUTOPILOT):
            self.autopilot.hear(message, now)
            if self.mount:
                self.mount.hear(message, now)
            return self._reading(message, now)
        name, is_station = message.get_type(), self.autopilot.obeys(system) and component != BRIDGE
        if self.camera and name == "HEARTBEAT":
            self.camera.hear_heartbeat(message, now)
        if not is_station:
            return None
        if name == "HEARTBEAT":
            self._stations.hear_heartbeat(message, now)
        elif name == "COMMAND_LONG" and self.camera:
            return self.camera.hear_command(message, now)
        elif name == "MANUAL_CONTROL" and message.target == self._settings.system:
            is_pressed, conflict = self._stations.hear_sticks(message, now), self.autopilot.button_conflict
            if is_pressed and conflict:
                self.tell(f"refused: {conflict}")
            return PilotHeard(is_pressed and not conflict)
        return None

    def speak(self, now: float) -> Iterator[Outgoing]:
        """Call it often, and at once when all that has arrived has been heard."""
        if sticks := self.helm.steer(now):
            fields = {"target": self._settings.system, **sticks._asdict(), "buttons": 0}
            yield Outgoing((int(self.autopilot["SYSID_MYGCS"]) & 255, BRIDGE), "MANUAL_CONTROL", fields)
        if self.mount:
            yield from self.mount.commands(self.helm.is_autonomous(now), now)
        if self.camera:
            yield from self.camera.speak(now)
        notices, self._notices = self._notices, []
        yield from notices
        if now - self._beat_at >= 1:
            self._beat_at = now
            # As the vehicle's system, which makes a router pass us the sticks that are sent to it.
            yield heartbeat((self._settings.system, BRIDGE), _ONBOARD_CONTROLLER)
        yield from self.autopilot.requests(now)

    def _reading(self, message: Any, now: float) -> Reading | None:
        if message.get_type() == "GLOBAL_POSITION_INT":
            return Depth(-message.relative_alt / 1000)
        if message.get_type() != "ATTITUDE":
            return None
        angles = message.roll, -message.pitch, math.pi / 2 - message.yaw
        rates = message.rollspeed, -message.pitchspeed, -message.yawspeed
        if not all(map(math.isfinite, (*angles, *rates))):
            return None
        w, x, y, z = euler2quat(*angles).tolist()
        return Attitude((x, y, z, w), rates, self.mount.angle(message.pitch, now) if self.mount else None)
