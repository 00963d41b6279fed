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

_ABANDONED, _IDLE = 2.0, 60.0
"""Seconds without a pulse, or without a touch, after which another page may claim the helm."""
STOPPING = ("stop", "take_back")
"""Orders that are safe however late they come, and from whomever."""
FREEING = ("hand_over", "clear_stop")
"""Orders that let the vehicle move, and so must be the last word."""


class CommandSink(Protocol):
    """What the helm is connected to."""

    @property
    def is_autonomous(self) -> bool: ...

    def steer(self, sticks: Sticks) -> None:
        """Also says that the operator is there."""

    def halt(self) -> None:
        """Centre the sticks, and end autonomy."""

    def order(self, order: Order, refuse: Refuse) -> None:
        """`refuse` is called with the reason if it fails, perhaps later and from another thread."""


class ControlOwner:
    """The first page gets the helm, but keeps it from the others only while somebody uses it."""

    def __init__(self, vehicle: CommandSink, settings: ConsoleSettings) -> None:
        self.holder: object | None = None
        self._vehicle, self._settings = vehicle, settings
        self._heard_at = self._touched_at = self._overruled_at = -math.inf
        self._is_attended = self._awaits_centre = False

    def is_free(self, now: float) -> bool:
        is_silent = now - self._heard_at > max(_ABANDONED, self._settings.max_delay)
        return (
            self.holder is None or is_silent or now - self._touched_at > max(_IDLE, self._settings.max_delay)
        )

    def join(self, page: object, now: float) -> None:
        if self.holder is None:
            self.holder, self._heard_at, self._touched_at = page, now, -math.inf

    def leave(self, page: object) -> None:
        if page is self.holder:
            self._halt()
            self.holder = None

    def pulse(self, page: object, pulse: Pulse, now: float) -> None:
        if page is not self.holder:
            return
        if pulse.deflections is None:
            self._halt()
            return
        is_moved, is_fresh = any(pulse.deflections) or pulse.is_touched, self._is_fresh(pulse.seen, now)
        if is_moved or self._vehicle.is_autonomous:  # Watching over a hold is using the helm.
            self._touched_at = now
        # A stick that was held through a stall must not move the vehicle when the link returns.
        self._awaits_centre = is_moved and (self._awaits_centre or not is_fresh)
        if is_fresh:
            self._heard_at, self._is_attended = now, True
            sticks = self._settings.full.sticks(pulse.deflections)
            is_idle = self._awaits_centre or not any(pulse.deflections)
            self._vehicle.steer(Sticks(touched=is_moved) if is_idle else sticks)
        elif is_moved:
            self._halt(always=True)  # Too old to drive by, but the pilot wants the vehicle back.

    def order(self, page: object, order: Order, now: float, refuse: Refuse) -> None:
        """Raises InputError if the page may not give it."""
        if order.name in STOPPING:
            if page is not self.holder:
                self._overruled_at = now
            self._vehicle.order(order, refuse)
            return
        if order.name == "claim" and page is not self.holder:
            if not self.is_free(now):
                raise InputError("another console has the helm")
            self.leave(self.holder)
            self.join(page, now)
        if page is not self.holder:
            raise InputError("this console only watches")
        self._touched_at = now
        if order.name == "give_up":
            self.leave(page)
        elif order.name == "halt":
            self._halt(always=True)
        elif order.name != "claim":
            if not self._is_fresh(order.seen, now):
                raise InputError("the link is too slow for that")
            if order.name in FREEING and order.seen < self._overruled_at:
                raise InputError("another console has just overruled it")
            self._vehicle.order(order, refuse)

    def _is_fresh(self, seen: float, now: float) -> bool:
        """TCP delivers what it held up during a stall, and none of that may move the vehicle."""
        return 0 <= now - seen <= self._settings.max_delay

    def _halt(self, always: bool = False) -> None:
        """`always`: even straight after another, as autonomy may have been started elsewhere meanwhile."""
        if self._is_attended or always:
            self._is_attended = False
            self._vehicle.halt()
