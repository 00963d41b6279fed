"""Keeps the autopilot's messages at the rates that the bridge needs. Stations and BlueOS set rates too."""

from __future__ import annotations

import math
from collections.abc import Iterator

from uvms_vision.ardusub.mavlink import SET_MESSAGE_INTERVAL, Outgoing, command

GIMBAL_STATUS, MOUNT_STATUS = "GIMBAL_DEVICE_ATTITUDE_STATUS", "MOUNT_STATUS"
"""A release sends only one of the two."""
_STREAMS = {
    "ATTITUDE": (30, 25.0),
    "GLOBAL_POSITION_INT": (33, 10.0),
    "NAMED_VALUE_FLOAT": (251, 4.0),
    GIMBAL_STATUS: (285, 20.0),
    MOUNT_STATUS: (158, 20.0),
}
"""Each one's number, and the rate to ask for."""
_AFTER_A_GAP, _IF_NEVER_HEARD = 0.25, 5.0  # s, between requests


class Streams:
    def __init__(self, system: int) -> None:
        self._system = system
        self._heard: dict[str, float] = {}
        self._asked: dict[str, float] = {}

    def hear(self, name: str, now: float) -> None:
        self._heard[name] = now

    def age(self, name: str, now: float) -> float:
        return now - self._heard.get(name, -math.inf)

    def requests(self, now: float) -> Iterator[Outgoing]:
        """For each stream at first, and then for one that shows a gap. A faster one is left alone."""
        mounts = self._heard.keys() & {GIMBAL_STATUS, MOUNT_STATUS}
        for name, (number, rate) in _STREAMS.items():
            if name in (GIMBAL_STATUS, MOUNT_STATUS) and mounts and name not in mounts:
                continue
            pause = _AFTER_A_GAP if name in self._heard else _IF_NEVER_HEARD
            if name not in self._asked or (
                self.age(name, now) > 2 / rate and now - self._asked[name] >= pause
            ):
                self._asked[name] = now
                yield command(self._system, SET_MESSAGE_INTERVAL, number, 1e6 / rate)
