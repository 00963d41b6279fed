"""What is known of the autopilot, and whether it is fit to be driven."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from uvms_vision.ardusub.alarms import Alarms
from uvms_vision.ardusub.mavlink import REQUEST_MESSAGE, Outgoing, command, to_autopilot
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.ardusub.streams import Streams

STOCK = {
    "SYSID_MYGCS": 255.0,
    "FS_PILOT_INPUT": 2.0,
    "FS_PILOT_TIMEOUT": 3.0,
    "FS_GCS_ENABLE": 2.0,
    "JS_THR_GAIN": 1.0,
    "THR_DZ": 100.0,
    "RC3_DZ": 30.0,
    "RC4_DZ": 40.0,
    "PILOT_SPEED_UP": 100.0,
    "PILOT_SPEED_DN": 0.0,
    "ACRO_YAW_P": 3.375,
}
"""The parameters that the bridge needs, as a BlueROV2 comes."""

_VITAL = ("SYSID_MYGCS", "FS_PILOT_INPUT", "FS_PILOT_TIMEOUT", "FS_GCS_ENABLE")
"""The others only scale the sticks, and a release that lacks one gets the stock value."""
_RENAMED = {"MAV_GCS_SYSID": "SYSID_MYGCS"}
_OPTIONAL = ("MNT1_TYPE", "MAV_GCS_SYSID_HI", *_RENAMED)
_MODES = {
    0: "STABILIZE",
    1: "ACRO",
    2: "ALT_HOLD",
    3: "AUTO",
    4: "GUIDED",
    9: "SURFACE",
    16: "POSHOLD",
    19: "MANUAL",
}
_SUBMARINE, _ARMED = 12, 128
_AUTOPILOT_VERSION = 148
_SUPPORTED = ((4, 5), (4, 7))
_IDLE_FUNCTIONS = (0, *range(91, 97))
"""Of a button: disabled, and Custom 1 to 6."""
_ASK_AGAIN = 5.0  # s


class Autopilot:
    def __init__(self, settings: BridgeSettings) -> None:
        self._settings = settings
        button = settings.station.hand_over_button
        self._functions = (f"BTN{button}_FUNCTION", f"BTN{button}_SFUNCTION") if button >= 0 else ()
        self._wanted = (*STOCK, *_OPTIONAL, *self._functions)
        self.mode, self._kind, self._uptime_ms, self._heard_at = "", _SUBMARINE, 0, -math.inf
        self._alarms = Alarms()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.is_armed = False
        self.release: tuple[int, int] | None = None
        self.parameters: dict[str, float] = {}
        self._values: dict[str, float] = {}
        self._streams = Streams(self._settings.system)
        self._asked_at = self._asked_all_at = -math.inf

    def __getitem__(self, parameter: str) -> float:
        return self.parameters.get(parameter, STOCK[parameter])

    @property
    def gain(self) -> float:
        """The pilot's, which scales every stick."""
        return min(max(self._values.get("PilotGain", 0.5), 0.1), 1.0)

    @property
    def caveat(self) -> str:
        if self.release is None or self.release in _SUPPORTED:
            return ""
        supported = " and ".join("{}.{}".format(*release) for release in _SUPPORTED)
        return "this is ArduSub {}.{}, and the bridge supports {}".format(*self.release, supported)

    @property
    def button_conflict(self) -> str:
        """Why the button must not hand over, if so: the pilot would press it for something else."""
        taken = [name for name in self._functions if self.parameters.get(name, 0) not in _IDLE_FUNCTIONS]
        return f"the button has a function on the vehicle; set {taken[0]} to Custom 1" if taken else ""

    def obeys(self, system: int) -> bool:
        """Whether it takes sticks from this system."""
        first = self["SYSID_MYGCS"]
        return first <= system <= max(first, self.parameters.get("MAV_GCS_SYSID_HI", 0))

    def alarm(self, now: float) -> str:
        return self._alarms.raised(now)

    def hear(self, message: Any, now: float) -> None:
        name, self._heard_at = message.get_type(), now
        if name == "HEARTBEAT":
            self.mode = _MODES.get(message.custom_mode, f"mode {message.custom_mode}")
            self._kind, self.is_armed = message.type, bool(message.base_mode & _ARMED)
        elif name == "AUTOPILOT_VERSION":
            self.release = message.flight_sw_version >> 24, message.flight_sw_version >> 16 & 255
        elif name == "PARAM_VALUE" and message.param_id in self._wanted:
            if math.isfinite(message.param_value):
                self.parameters[_RENAMED.get(message.param_id, message.param_id)] = message.param_value
        elif name == "NAMED_VALUE_FLOAT" and message.name in ("PilotGain", "InputHold", "RollPitch"):
            if math.isfinite(message.value):
                self._values[message.name] = message.value
        elif name == "ATTITUDE":
            if message.time_boot_ms < self._uptime_ms - 1000:
                self._start_afresh()
            self._uptime_ms = message.time_boot_ms
        self._streams.hear(name, now)
        self._alarms.hear(message, now)

    def requests(self, now: float) -> Iterator[Outgoing]:
        """Call it often."""
        if now - self._heard_at > self._settings.timeout.autopilot:
            return
        yield from self._streams.requests(now)
        if now - self._asked_at < 1:
            return
        system, self._asked_at = self._settings.system, now
        if self.release is None:
            yield command(system, REQUEST_MESSAGE, _AUTOPILOT_VERSION)
        if is_due := now - self._asked_all_at >= _ASK_AGAIN:
            self._asked_all_at = now
        for name in self._wanted if is_due else self._untold:
            yield to_autopilot(system, "PARAM_REQUEST_READ", param_id=name.encode(), param_index=-1)

    def obstacle(self, now: float) -> str:
        """Why sticks would not mean what the bridge takes them to, if so."""
        limits = self._settings.timeout
        if now - self._heard_at > limits.autopilot or self._streams.age("HEARTBEAT", now) > limits.heartbeat:
            return f"the autopilot is not heard on {self._settings.connection}"
        if self._kind != _SUBMARINE:
            return "the autopilot is not ArduSub"
        if not self.is_armed:
            return "the vehicle is disarmed"
        if self.mode != "ALT_HOLD":
            return f"the vehicle is in {self.mode}; it must be in ALT_HOLD (Depth Hold)"
        if self._values.get("InputHold"):
            return "the joystick's input hold is on"
        return "the joystick is set to roll and pitch" if self._values.get("RollPitch") else ""

    def hazard(self, now: float) -> str:
        """Why it may be driven only by hand, if so."""
        if danger := self.alarm(now) or self.lost_failsafe:
            return danger
        if self._untold:
            return f"the autopilot has not yet told its {self._untold[0]}"
        if self["FS_PILOT_TIMEOUT"] > self._settings.max_pilot_timeout + 1e-6:
            lasts = self["FS_PILOT_TIMEOUT"]
            return f"a cut tether would leave the thrust on for {lasts:g} s; set FS_PILOT_TIMEOUT to 0.5"
        if (
            "PilotGain" not in self._values
            or self._streams.age("NAMED_VALUE_FLOAT", now) > self._settings.timeout.heartbeat
        ):
            return "the autopilot does not tell the pilot's gain"
        return ""

    @property
    def lost_failsafe(self) -> str:
        if self.obeys(self._settings.system):
            return "the vehicle's own system counts as a station; set SYSID_MYGCS, or MAV_GCS_SYSID, to 255"
        off = [name for name in ("FS_PILOT_INPUT", "FS_GCS_ENABLE") if not self[name]]
        return f"the failsafe {off[0]} is switched off" if off else ""

    @property
    def _untold(self) -> list[str]:
        return [name for name in _VITAL if name not in self.parameters]
