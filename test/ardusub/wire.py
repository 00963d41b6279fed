"""A bridge with no sockets and no clock. What passes is still packed and parsed by pymavlink."""

import math

import pytest

from uvms_vision.ardusub.autopilot import STOCK
from uvms_vision.ardusub.bridge import Bridge
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.io import read_rig

mavlink = pytest.importorskip("pymavlink.dialects.v20.ardupilotmega")

VEHICLE, STATION = (1, 1), (255, 190)
AT_REST = (33, -14, 501, -38)
AHEAD = (0.2, 0.0, 0.0, 0.0, 0.0, 0.0)
TICK = 0.01


def packed(sender, name, *values, counter=0, **fields):
    writer = mavlink.MAVLink(None, *sender)
    writer.seq = counter % 256
    return writer.decode(bytearray(getattr(writer, f"{name.lower()}_encode")(*values, **fields).pack(writer)))


class Wire:
    """An armed vehicle in ALT_HOLD, a resting pilot and a supervisor. An attribute that is None is silent."""

    def __init__(self, settings=None, **parameters):
        self.bridge = Bridge(BridgeSettings().updated(settings or {}), read_rig("bluerov2").tilt)
        self.parameters = {**STOCK, "FS_PILOT_TIMEOUT": 0.5, **parameters}
        self.values = {"PilotGain": 0.5}
        self.mode, self.is_armed, self.pitch, self.tilt = 2, True, 0.0, 0.0
        self.sticks, self.buttons, self.has_station = AT_REST, 0, True
        self.second, self.second_sticks, self.second_buttons, self.counts = None, AT_REST, 0, False
        self.status, self.release, self.muted, self.is_attended = 4, (4, 5), set(), True
        self.velocity, self.is_autonomous = (0.0,) * 6, False
        self.ticks, self.said, self.readings = 0, [], []

    @property
    def now(self):
        return self.ticks * TICK

    @property
    def state(self):
        return self.bridge.helm.state(self.now)

    def flying(self, velocity=AHEAD):
        self.run(1.2)
        self.velocity, self.is_autonomous = velocity, True
        assert self.run(0.5)
        return self

    def hear(self, *message, **fields):
        if message[1] in self.muted:
            return
        if reading := self.bridge.hear(packed(*message, **fields), self.now):
            self.readings.append(reading)

    def run(self, seconds, name="MANUAL_CONTROL"):
        """What the bridge says under that name meanwhile. Each has the time as `at`."""
        start = len(self.said)
        for _ in range(round(seconds / TICK)):
            self.ticks += 1
            self._vehicle()
            self._pilot()
            for outgoing in self.bridge.speak(self.now):
                self.said.append(said := packed(outgoing.sender, outgoing.name, **outgoing.fields))
                said.at = self.now
                if outgoing.name == "COMMAND_LONG" and (said.command, said.param1) == (512, 148):
                    self._tell_release()
                if outgoing.name == "PARAM_REQUEST_READ" and said.param_id in self.parameters:
                    self.hear(
                        VEHICLE,
                        "PARAM_VALUE",
                        said.param_id.encode(),
                        self.parameters[said.param_id],
                        9,
                        1,
                        0,
                    )
        return [said for said in self.said[start:] if said.get_type() == name]

    def _tell_release(self):
        if self.release:
            version = self.release[0] << 24 | self.release[1] << 16 | 3 << 8 | 255
            self.hear(VEHICLE, "AUTOPILOT_VERSION", 0, version, 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0)

    def _vehicle(self):
        if self.mode is None or self.ticks % 4 != 1:
            return
        self.hear(VEHICLE, "HEARTBEAT", 12, 3, 128 * self.is_armed, self.mode, self.status)
        for name, value in self.values.items():
            self.hear(VEHICLE, "NAMED_VALUE_FLOAT", 0, name.encode(), value)
        tilted = [math.cos(self.tilt / 2), 0, math.sin(self.tilt / 2), 0]
        self.hear(VEHICLE, "GIMBAL_DEVICE_ATTITUDE_STATUS", 0, 0, 0, 0, tilted, 0, 0, 0, 0)
        self.hear(VEHICLE, "ATTITUDE", self.ticks * 10, 0, self.pitch, 0, 0, 0, 0)

    def _pilot(self):
        if self.velocity is not None:
            self.bridge.helm.command(self.velocity, self.now)
        if self.is_autonomous is not None:
            self.bridge.helm.follow(self.is_autonomous, self.is_attended, self.now)
        if self.has_station and self.ticks % 100 == 1:
            self.hear(STATION, "HEARTBEAT", 6, 8, 192, 0, 4)
        if self.has_station and self.sticks and self.ticks % 4 == 0:
            self._send_sticks(STATION, self.sticks, self.buttons, self.ticks // 4)
        if self.second and self.ticks % 4 == 2:
            self._send_sticks(self.second, self.second_sticks, self.second_buttons, self.ticks // 4 + 70)

    def _send_sticks(self, sender, sticks, buttons, counter):
        high, low = divmod(buttons, 2**16)
        self.hear(sender, "MANUAL_CONTROL", 1, *sticks, low, high, counter=counter * self.counts)


def sticks(message):
    return message.x, message.y, message.z, message.r
