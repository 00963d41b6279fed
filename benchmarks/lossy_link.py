"""One direction of a tether that delays, loses and cuts, for `mission_sequences`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random


@dataclass
class _Packet:
    due: float
    channel: str
    is_reliable: bool
    deliver: Callable[[], None]


class Direction:
    """As in DDS, each channel keeps its own order, and no two keep a common one."""

    def __init__(self, rng: Random) -> None:
        self.sound_since, self.cut_since = 0.0, math.inf
        """Infinite while it is not."""
        self._rng, self._delay, self._loss = rng, 0.0, 0.0
        self._packets: list[_Packet] = []
        self._last_due: dict[str, float] = {}

    def change(self, now: float, kind: str) -> None:
        """To "sound", "slow", "lossy" or "cut"."""
        self._delay = self._rng.choice([0.1, 0.3, 1.0]) if kind in ("slow", "lossy") else 0.0
        self._loss = self._rng.choice([0.2, 0.7]) if kind == "lossy" else 0.0
        drained = max([now, *(due for name, due in self._last_due.items() if name.startswith("topic"))])
        self.sound_since = min(self.sound_since, drained) if kind == "sound" else math.inf
        self.cut_since = min(self.cut_since, now) if kind == "cut" else math.inf
        if kind == "cut":
            self._packets = [packet for packet in self._packets if packet.is_reliable]

    def send(self, now: float, channel: str, deliver: Callable[[], None]) -> None:
        """A channel named "topic…" loses packets. Any other sends them again, late."""
        is_reliable, is_lost = not channel.startswith("topic"), self._rng.random() < self._loss
        if not is_reliable and (is_lost or self.cut_since <= now):
            return
        due = now + self._delay * self._rng.random() + is_lost * self._rng.uniform(0.1, 3.0)
        self._last_due[channel] = due = max(due, self._last_due.get(channel, 0.0))
        self._packets.append(_Packet(due, channel, is_reliable, deliver))

    def forget(self, channel: str = "") -> None:
        self._packets = [packet for packet in self._packets if not packet.channel.startswith(channel)]

    def deliver(self, now: float, can_resend: bool) -> None:
        """What is due, channel by channel in a random order. Resending needs the other direction."""
        if self.cut_since <= now:
            return
        due: dict[str, list[_Packet]] = {}
        packets, self._packets = self._packets, []
        for packet in packets:
            if packet.due <= now and (can_resend or not packet.is_reliable):
                due.setdefault(packet.channel, []).append(packet)
            else:
                self._packets.append(packet)
        for channel in self._rng.sample(list(due), len(due)):
            for packet in due[channel]:
                packet.deliver()
