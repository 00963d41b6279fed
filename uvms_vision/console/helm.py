"""Which page has the helm, and which of its input reaches the vehicle. Times are of one steady clock."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

from uvms_vision.console.protocol import Order, Pulse
from uvms_vision.console.settings import ConsoleSettings
from uvms_vision.errors import InputError
from uvms_vision.mission.controls import Sticks

Refuse = Callable[[str], None]

_ABANDONED = 2.0
"""Seconds without a pulse, after which another page may claim the helm."""
STOPPING = ("stop", "take_back")
"""Orders that are safe however late they come."""


class Vehicle(Protocol):
    """What the helm is connected to."""

    def steer(self, sticks: Sticks) -> None:
        """Also says that the operator is there."""

    def halt(self) -> None:
        """Centre the sticks, and end autonomy."""

    def order(self, order: Order, refuse: Refuse) -> None:
        """`refuse` is called with the reason if it fails, perhaps later and from another thread."""


class Helm:
    """The first page takes the helm. Once it has left, a watcher must claim it."""

    def __init__(self, vehicle: Vehicle, settings: ConsoleSettings) -> None:
        self.holder: object | None = None
        self._vehicle, self._settings = vehicle, settings
        self._heard_at = -math.inf
        self._is_attended = False

    def is_free(self, now: float) -> bool:
        return self.holder is None or now - self._heard_at > max(_ABANDONED, self._settings.max_delay)

    def join(self, page: object, now: float) -> None:
        if self.holder is None:
            self.holder, self._heard_at = page, now

    def leave(self, page: object) -> None:
        if page is self.holder:
            self._halt()
            self.holder = None

    def pulse(self, page: object, pulse: Pulse, now: float) -> None:
        if page is not self.holder:
            return
        if pulse.deflections is None:
            self._halt()
        elif self._is_fresh(pulse.seen, now):
            self._heard_at, self._is_attended = now, True
            self._vehicle.steer(self._settings.full.sticks(pulse.deflections))

    def order(self, page: object, order: Order, now: float, refuse: Refuse) -> None:
        """Raises InputError if the page may not give it. Anyone may press the emergency stop."""
        if order.name == "claim" and page is not self.holder:
            if not self.is_free(now):
                raise InputError("another console has the helm")
            self.leave(self.holder)
            self.join(page, now)
        elif page is not self.holder and order.name != "stop":
            raise InputError("this console only watches")
        elif order.name == "give_up":
            self.leave(page)
        elif order.name == "halt":
            # Even straight after another, since autonomy may have been started elsewhere meanwhile.
            self._is_attended = False
            self._vehicle.halt()
        elif order.name not in STOPPING and not self._is_fresh(order.seen, now):
            raise InputError("the link is too slow for that")
        elif order.name != "claim":
            self._vehicle.order(order, refuse)

    def _is_fresh(self, seen: float, now: float) -> bool:
        """TCP delivers what it held up during a stall, and none of that may move the vehicle."""
        return 0 <= now - seen <= self._settings.max_delay

    def _halt(self) -> None:
        if self._is_attended:
            self._is_attended = False
            self._vehicle.halt()
