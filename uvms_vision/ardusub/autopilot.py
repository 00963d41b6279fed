"""What is known of the autopilot, and whether it is fit to be driven."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from uvms_vision.ardusub.mavlink import SET_MESSAGE_INTERVAL, Outgoing, command, to_autopilot
from uvms_vision.ardusub.settings import BridgeSettings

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
_OPTIONAL = ("MNT1_TYPE", *_RENAMED)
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
_STREAMS = {
    "ATTITUDE": (30, 25.0),
    "GLOBAL_POSITION_INT": (33, 10.0),
    "NAMED_VALUE_FLOAT": (251, 4.0),
    "GIMBAL_DEVICE_ATTITUDE_STATUS": (285, 20.0),
    "MOUNT_STATUS": (158, 20.0),
}
"""Each one's number, and the rate to ask for. A release sends only one of the last two."""
_ASK_AGAIN = 5.0  # s


class Autopilot:
    def __init__(self, settings: BridgeSettings) -> None:
        self._settings = settings
        self.mode, self.is_armed = "", False
        self.parameters: dict[str, float] = {}
        self._values: dict[str, float] = {}
        self._heard: dict[str, float] = {}
        self._heard_at = self._asked_at = -math.inf
        self._kind, self._uptime_ms = _SUBMARINE, 0

    def __getitem__(self, parameter: str) -> float:
        return self.parameters.get(parameter, STOCK[parameter])

    @property
    def gain(self) -> float:
        """The pilot's, which scales every stick."""
        return min(max(self._values.get("PilotGain", 0.5), 0.1), 1.0)

    def hear(self, message: Any, now: float) -> None:
        name = message.get_type()
        self._heard[name] = self._heard_at = now
        if name == "HEARTBEAT":
            self.mode = _MODES.get(message.custom_mode, f"mode {message.custom_mode}")
            self._kind, self.is_armed = message.type, bool(message.base_mode & _ARMED)
        elif name == "PARAM_VALUE" and message.param_id in (*STOCK, *_OPTIONAL):
            if math.isfinite(message.param_value):
                self.parameters[_RENAMED.get(message.param_id, message.param_id)] = message.param_value
        elif name == "NAMED_VALUE_FLOAT" and message.name in ("PilotGain", "InputHold", "RollPitch"):
            if math.isfinite(message.value):
                self._values[message.name] = message.value
        elif name == "ATTITUDE":
            if message.time_boot_ms < self._uptime_ms - 1000:  # It has been started again.
                self.parameters, self._values, self.is_armed = {}, {}, False
                self._asked_at = -math.inf
            self._uptime_ms = message.time_boot_ms

    def requests(self, now: float) -> Iterator[Outgoing]:
        """Call it once a second. A station sets rates too, so only a stream that lags is asked for again."""
        if now - self._heard_at > self._settings.timeout.heartbeat:
            return
        system, is_first = self._settings.system, math.isinf(self._asked_at)
        if is_due := now - self._asked_at >= _ASK_AGAIN:
            self._asked_at = now
            is_new_mount = "GIMBAL_DEVICE_ATTITUDE_STATUS" in self._heard
            for name, (number, rate) in _STREAMS.items():
                is_other_mount = (name == "MOUNT_STATUS" and is_new_mount) or (
                    name.startswith("GIMBAL") and "MOUNT_STATUS" in self._heard and not is_new_mount
                )
                if (is_first or self._age(name, now) > 2 / rate) and not is_other_mount:
                    yield command(system, SET_MESSAGE_INTERVAL, number, 1e6 / rate)
        for name in (*STOCK, *_OPTIONAL) if is_due else self._untold:
            yield to_autopilot(system, "PARAM_REQUEST_READ", param_id=name.encode(), param_index=-1)

    def obstacle(self, now: float) -> str:
        """Why sticks would not mean what the bridge takes them to, if so."""
        limits = self._settings.timeout
        if now - self._heard_at > limits.autopilot or self._age("HEARTBEAT", now) > limits.heartbeat:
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
        if self.lost_failsafe:
            return self.lost_failsafe
        if self._untold:
            return f"the autopilot has not yet told its {self._untold[0]}"
        if self["FS_PILOT_TIMEOUT"] > self._settings.max_pilot_timeout + 1e-6:
            lasts = self["FS_PILOT_TIMEOUT"]
            return f"a cut tether would leave the thrust on for {lasts:g} s; set FS_PILOT_TIMEOUT to 0.5"
        if (
            "PilotGain" not in self._values
            or self._age("NAMED_VALUE_FLOAT", now) > self._settings.timeout.heartbeat
        ):
            return "the autopilot does not tell the pilot's gain"
        return ""

    @property
    def lost_failsafe(self) -> str:
        if self["SYSID_MYGCS"] == self._settings.system:
            return "SYSID_MYGCS is the vehicle's own system, which hides a lost station; set it to 255"
        off = [name for name in ("FS_PILOT_INPUT", "FS_GCS_ENABLE") if not self[name]]
        return f"the failsafe {off[0]} is switched off" if off else ""

    @property
    def _untold(self) -> list[str]:
        return [name for name in _VITAL if name not in self.parameters]

    def _age(self, name: str, now: float) -> float:
        return now - self._heard.get(name, -math.inf)
