"""A pilot's ground station and a vehicle's router, on loopback, for trying the bridge."""

from __future__ import annotations

import select
import socket
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Thread
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

AT_REST = (33, -14, 501, -38)
"""Sticks that nobody touches, as a real log has them."""
ALT_HOLD, MANUAL = 2, 19

_STICK_PERIOD = 0.042  # s, as in that log


def loopback_socket() -> socket.socket:
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    opened.bind(("127.0.0.1", 0))
    return opened


class Pilot:
    """The autopilot must send to `autopilot_port`, and the bridge to `connection`.

    As with mavlink-router, the sticks reach the bridge only once that has spoken as the vehicle's system.
    """

    def __init__(self, delay: float = 0.0) -> None:
        """`delay` is that of the tether between the router and the bridge, each way."""
        self.sticks: tuple[int, int, int, int] | None = AT_REST
        self.buttons, self.is_present, self.is_cut = 0, True, False
        self.heard: dict[str, deque[tuple[float, Any]]] = defaultdict(lambda: deque(maxlen=5000))
        """From the autopilot, even through a cut, with the times."""
        self.from_bridge: list[Any] = []
        self._to_autopilot, self._to_bridge = loopback_socket(), loopback_socket()
        self.autopilot_port = self._to_autopilot.getsockname()[1]
        self.connection = f"udpout:127.0.0.1:{self._to_bridge.getsockname()[1]}"
        self._peers: dict[socket.socket, tuple[str, int]] = {}
        self._delay, self._is_routed = delay, False
        self._on_the_way: deque[tuple[float, socket.socket, bytes]] = deque()
        self._orders: deque[Any] = deque()
        self._station = mavlink.MAVLink(None, 255, 190)
        self._parsers = {end: mavlink.MAVLink(None) for end in (self._to_autopilot, self._to_bridge)}
        self._sticks_due = self._beat_due = 0.0
        self._start()

    @contextmanager
    def in_steps(self) -> Iterator[Callable[[float], None]]:
        """Stops the clock, and gives a function that does all that is due at a time of the caller's."""
        self._stop()
        self._sticks_due = self._beat_due = 0.0
        try:
            yield self._turn
        finally:
            self._start()

    def close(self) -> None:
        self._stop()
        self._to_autopilot.close()
        self._to_bridge.close()

    def latest(self, name: str) -> Any:
        return self.heard[name][-1][1] if self.heard[name] else None

    def command(self, number: int, *values: float, component: int = 1) -> None:
        self._orders.append(
            self._station.command_long_encode(1, component, number, 0, *(*values, *[0] * 7)[:7])
        )

    def set(self, name: str, value: float) -> None:
        def is_set() -> bool:
            said = [one for _, one in list(self.heard["PARAM_VALUE"]) if one.param_id == name]
            return bool(said) and abs(said[-1].param_value - value) < 1e-4

        self._insist(
            is_set, lambda: self._orders.append(self._station.param_set_encode(1, 1, name.encode(), value, 9))
        )

    def set_mode(self, mode: int) -> None:
        self._insist(
            lambda: getattr(self.latest("HEARTBEAT"), "custom_mode", -1) == mode,
            lambda: self.command(176, 1, mode),
        )

    def arm(self, wanted: bool = True) -> None:
        self._insist(lambda: self.is_armed == wanted, lambda: self.command(400, wanted))

    @property
    def is_armed(self) -> bool:
        return bool(getattr(self.latest("HEARTBEAT"), "base_mode", 0) & 128)

    def stream(self, name: str, rate: float) -> None:
        self.heard[name].clear()
        number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
        self.command(511, number, 1e6 / rate)
        self._insist(lambda: len(self.heard[name]) > 1, lambda: self.command(511, number, 1e6 / rate))

    def _insist(self, is_done: Callable[[], bool], ask: Callable[[], None]) -> None:
        for turn in range(3000):
            if is_done():
                return
            if turn % 25 == 0:
                ask()
            time.sleep(0.02)
        raise TimeoutError([said.text for _, said in self.heard["STATUSTEXT"]])

    def _start(self) -> None:
        self._is_open, self._thread = True, Thread(target=self._run, daemon=True)
        self._thread.start()

    def _stop(self) -> None:
        self._is_open = False
        self._thread.join()
        self._on_the_way.clear()

    def _run(self) -> None:
        while self._is_open:
            due = min(self._sticks_due, self._on_the_way[0][0]) if self._on_the_way else self._sticks_due
            select.select(list(self._parsers), [], [], max(due - time.monotonic(), 0))
            self._turn(time.monotonic())

    def _turn(self, now: float) -> None:
        while ready := select.select(list(self._parsers), [], [], 0)[0]:
            for end in ready:
                data, self._peers[end] = end.recvfrom(65536)
                self._parsers[end].robust_parsing = True
                self._route(end, data, self._parsers[end].parse_buffer(data) or [], now)
        self._deliver(now)
        if now >= self._beat_due and self.is_present:
            self._beat_due = now + 1
            self._orders.append(self._station.heartbeat_encode(6, 8, 192, 0, 4))
        if now >= self._sticks_due:
            self._sticks_due = now + _STICK_PERIOD
            if (sticks := self.sticks) and self.is_present:
                self._orders.append(self._station.manual_control_encode(1, *sticks, self.buttons))
        while self._orders:
            data = self._orders.popleft().pack(self._station)
            self._send(self._to_autopilot, data)
            if self._is_routed:
                self._on_the_way.append((now + self._delay, self._to_bridge, data))
        self._deliver(now)

    def _deliver(self, now: float) -> None:
        while self._on_the_way and self._on_the_way[0][0] <= now:
            self._send(*self._on_the_way.popleft()[1:])

    def _route(self, end: socket.socket, data: bytes, messages: list[Any], now: float) -> None:
        if end is self._to_bridge:
            self.from_bridge += messages
            self._is_routed |= any(message.get_srcSystem() == 1 for message in messages)
        else:
            for message in messages:
                self.heard[message.get_type()].append((now, message))
        other = self._to_autopilot if end is self._to_bridge else self._to_bridge
        self._on_the_way.append((now + self._delay, other, data))

    def _send(self, end: socket.socket, data: bytes) -> None:
        if end in self._peers and not self.is_cut:
            end.sendto(data, self._peers[end])
