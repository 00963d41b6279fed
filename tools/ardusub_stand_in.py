"""A MAVLink peer that answers as ArduSub 4.5.0's SITL does, but has no water. Both take the same tests."""

from __future__ import annotations

import math
import select
import time
from threading import Thread
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from tools.ardusub_pilot import MANUAL, loopback_socket

_PERIOD, _STATION_TIMEOUT = 0.02, 2.5  # s
_GAIN = 0.5


class StandIn:
    """It sends to this UDP port."""

    def __init__(self, port: int) -> None:
        self._parameters = {
            "SYSID_MYGCS": 255,
            "FS_PILOT_INPUT": 1,
            "FS_PILOT_TIMEOUT": 0.5,
            "FS_GCS_ENABLE": 2,
            "LEAK1_LOGIC": 0,
            "MNT1_TYPE": 1,
        }
        self._socket, self._port = loopback_socket(), port
        self._link = mavlink.MAVLink(self, 1, 1)
        self._mode, self._is_armed, self._tilt = MANUAL, False, 0.0
        self._channels, self._station_at, self._is_open = [1500] * 18, math.inf, True
        self._thread = Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._is_open = False
        self._thread.join()
        self._socket.close()

    def write(self, packet: bytes) -> None:
        self._socket.sendto(packet, ("127.0.0.1", self._port))

    def _run(self) -> None:
        start, turn = time.monotonic(), 0
        while self._is_open:
            if select.select([self._socket], [], [], max(start + turn * _PERIOD - time.monotonic(), 0))[0]:
                for message in self._link.parse_buffer(self._socket.recv(65536)) or []:
                    self._hear(message)
                continue
            if (
                time.monotonic() - self._station_at > _STATION_TIMEOUT
                and self._parameters["FS_GCS_ENABLE"] == 2
            ):
                self._is_armed = False
            self._report(turn, round(turn * _PERIOD * 1000))
            turn += 1

    def _hear(self, message: Any) -> None:
        name, is_station = message.get_type(), message.get_srcSystem() == self._parameters["SYSID_MYGCS"]
        if is_station and name in ("HEARTBEAT", "MANUAL_CONTROL"):
            self._station_at = time.monotonic()
        if is_station and name == "MANUAL_CONTROL":
            sticks = 2 * (message.z - 500), message.r, message.x, message.y
            self._channels[2:6] = [int(1500 + 0.4 * _GAIN * stick) for stick in sticks]
        elif name in ("PARAM_SET", "PARAM_REQUEST_READ") and message.param_id in self._parameters:
            if name == "PARAM_SET":
                self._parameters[message.param_id] = message.param_value
            self._link.param_value_send(
                message.param_id.encode(), self._parameters[message.param_id], 9, 1, 65535
            )
        elif name == "COMMAND_LONG" and message.target_component == 1:
            if message.command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                self._is_armed = bool(message.param1)
            elif message.command == mavlink.MAV_CMD_DO_SET_MODE:
                self._mode = int(message.param2)
            elif (message.command, message.param1) == (512, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION):
                self._link.autopilot_version_send(0, 0x040500FF, 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0)
            elif message.command == mavlink.MAV_CMD_DO_MOUNT_CONTROL and message.param7 == 2:
                self._tilt = math.radians(min(max(message.param1, -45), 45))

    def _report(self, turn: int, uptime_ms: int) -> None:
        link = self._link
        link.rc_channels_send(uptime_ms, 16, *self._channels, 255)
        if turn % 2 == 0:
            link.attitude_send(uptime_ms, 0, 0, math.pi / 2, 0, 0, 0)
        if turn % 5 == 0:
            tilted = [math.cos(self._tilt / 2), 0, math.sin(self._tilt / 2), 0]
            link.gimbal_device_attitude_status_send(0, 0, uptime_ms, 44, tilted, *[math.nan] * 3, 0)
            link.global_position_int_send(uptime_ms, 0, 0, 0, -200, 0, 0, 0, 9000)
        if turn % 25 == 0:
            link.heartbeat_send(mavlink.MAV_TYPE_SUBMARINE, 3, 81 + 128 * self._is_armed, self._mode, 3)
            link.named_value_float_send(uptime_ms, b"PilotGain", _GAIN)
            if self._parameters["LEAK1_LOGIC"]:
                link.statustext_send(mavlink.MAV_SEVERITY_CRITICAL, b"Leak Detected")
