"""The deck's end of the link: sees the helm's input through to the vehicle. Times are of one steady clock."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from uvms_vision.console.control_owner import FREEING, STOPPING, Refuse
from uvms_vision.console.protocol import Order
from uvms_vision.mission.controls import ConsoleInput, Sticks
from uvms_vision.mission.state import ORDERS, Aim, Cause, Velocity

SERVICES = {
    **{order: f"mission/{order}" for order in (*ORDERS, "select_marker")},
    "select": "target/select",
    "set_size": "target/set_size",
    "release": "target/release",
    **{order: f"finder/{order}" for order in ("learn", "reject", "forget")},
}
"""By order."""

_REPEAT_INPUT, _REPEAT_CALL = 0.06, 0.5  # s
_LAST_PULSE = 0.15  # s
_UNDONE_BY = {"stop": "clear_stop", "take_back": "hand_over"}


class Wire(Protocol):
    """Topics and services, any of which may be late or lose what it is given."""

    def send_heartbeat(self) -> None: ...

    def send_drive(self, velocity: Velocity) -> None: ...

    def send_aim(self, aim: Aim) -> None: ...

    def send_input(self, said: ConsoleInput) -> None: ...

    def call(self, order: Order, on_answer: Callable[[str | None], None]) -> bool:
        """Returns whether it was sent. The answer is the reason for a refusal, or None."""

    def abandon(self, name: str) -> None:
        """Stop trying to deliver the calls of this name."""


@dataclass(eq=False)
class _Call:
    name: str
    refuse: Refuse
    made_at: float
    confirms: bool = False
    """Nothing that could undo it was on its way, so its answer proves that it stands."""


class Relay:
    """A stop or a take-back is owed, and repeated, until the supervisor has confirmed it."""

    def __init__(self, wire: Wire, console_id: int, patience: float, max_delay: float) -> None:
        self._wire, self._id, self._patience, self._max_delay = wire, console_id, patience, max_delay
        self._calls: list[_Call] = []
        self._owed: dict[str, float] = {}
        """When each was last called."""
        self._following: list[Order] = []
        self._heard_at, self._input_at = math.inf, -math.inf
        self._cause, self._is_present = Cause.STARTED.value, False
        self._flown_marker = ""
        self._sticks = self._echoed = Sticks()
        self._steered_at = -math.inf
        self._awaits_centre = self._is_muted = False

    @property
    def owes_stop(self) -> bool:
        return "stop" in self._owed

    @property
    def awaits_centre(self) -> bool:
        return self._awaits_centre and self._sticks.are_moved

    def hear(self, cause: int, is_present: bool, now: float, flown_marker: str = "") -> None:
        """The supervisor's state: its cause, whether it hears an operator, and the marker it flies to."""
        self._flown_marker = flown_marker
        self._awaits_centre |= self._is_cut(now) or (self._is_present and not is_present)
        if (self._cause, cause) == (Cause.EMERGENCY_STOP, Cause.STARTED):
            self._owe("stop", _ignore, now)  # It has been restarted, and had no file to keep the stop in.
        self._heard_at, self._is_present = now, is_present
        if cause != Cause.SHUT_DOWN:  # Its last word must not hide the stop that it held.
            self._cause = cause

    def steer(self, sticks: Sticks, now: float) -> None:
        """Also says that the operator is there."""
        is_grabbed = sticks.are_moved and not self._sticks.are_moved
        self._sticks, self._steered_at = sticks, now
        if not self.owes_stop:
            self._wire.send_heartbeat()
        self._echo(now)
        if is_grabbed:
            self._owe("take_back", _ignore, now)  # A short tap may be lost whole.
        else:
            self._send_input(now)

    def halt(self, now: float) -> None:
        self._sticks, self._steered_at = Sticks(), -math.inf
        self._owe("take_back", _ignore, now)
        self._echo(now)

    def order(self, order: Order, refuse: Refuse, now: float) -> None:
        if order.name in STOPPING:
            self._owe(order.name, refuse, now)
        elif order.name in FREEING and self.owes_stop:
            refuse("the vehicle has not yet confirmed the stop")
        elif order.name in FREEING and self._is_cut(now):
            refuse("the supervisor is not heard")
        elif order.name in FREEING and self._sticks.are_moved:
            refuse("a stick is off centre")
        elif self._call(order, refuse, now) and order.name == "hand_over":
            self._owed.pop("take_back", None)
        if order.name == "release":
            self._call(Order("select_marker"), _ignore, now)

    def work(self, now: float) -> None:
        """Call it often."""
        for name in sorted({call.name for call in self._calls if self._is_overdue(call, now)}):
            # Younger calls are abandoned with it, and one of those may be the pilot's.
            for call in self._calls:
                if call.name == name:
                    call.refuse(f"no answer from {SERVICES[name]}")
            self._calls = [call for call in self._calls if call.name != name]
            self._wire.abandon(name)
            if name == "hand_over":
                self._owe("take_back", _ignore, now)  # The pilot is told that it failed, so it must have.
        while self._following:
            self._call(self._following.pop(), _ignore, now)
        for name, called_at in list(self._owed.items()):
            if now - called_at >= _REPEAT_CALL:
                self._owed[name] = now
                self._call(Order(name), _ignore, now)
        if self._owed and now - self._input_at >= _REPEAT_INPUT:
            self._send_input(now)

    def _is_cut(self, now: float) -> bool:
        return now - self._heard_at > self._max_delay

    def _is_overdue(self, call: _Call, now: float) -> bool:
        return now - call.made_at > self._patience or (call.name in FREEING and self._is_cut(now))

    def _owe(self, name: str, refuse: Refuse, now: float) -> None:
        for call in self._calls:
            call.confirms &= call.name != name
        self._owed[name] = now
        self._send_input(now)
        self._call(Order(name), refuse, now)

    def _call(self, order: Order, refuse: Refuse, now: float) -> bool:
        undoing = _UNDONE_BY.get(order.name)
        call = _Call(order.name, refuse, now, all(other.name != undoing for other in self._calls))

        def on_answer(refusal: str | None) -> None:
            if call not in self._calls:
                return
            self._calls.remove(call)
            if refusal is not None:
                refuse(refusal)
            elif order.marker and order.marker != self._flown_marker:
                self._following.append(Order("release"))  # Or the frame `target` would stay on the old box.
            elif call.confirms:
                self._owed.pop(order.name, None)

        is_sent = self._wire.call(order, on_answer)
        if is_sent:
            self._calls.append(call)
        else:
            refuse(f"nothing serves {SERVICES[order.name]}")
        return is_sent

    def _send_input(self, now: float) -> None:
        # A repeat must not keep alive the sticks of a page that has fallen silent.
        is_attended = now - self._steered_at <= _LAST_PULSE
        is_blind = is_attended and now - self._heard_at > max(self._patience, self._max_delay)
        # The supervisor takes such a repeat for centred sticks, so from then on it is we who must wait.
        self._is_muted = self.awaits_centre and (self._is_muted or not is_attended)
        sticks = self._sticks if is_attended and not self._is_muted else Sticks()
        # The message has no word for a stick that is off centre and commands nothing.
        take_back = "take_back" in self._owed or sticks.touched
        self._wire.send_input(ConsoleInput(self._id, sticks, self.owes_stop, take_back, is_blind))
        self._input_at = now

    def _echo(self, now: float) -> None:
        """On the plain topics the supervisor cannot tell a stick that was held through a cut, so we do."""
        sticks = self._sticks
        self._awaits_centre = sticks.are_moved and (self._awaits_centre or self._is_cut(now))
        if self.owes_stop or self._awaits_centre:
            sticks = Sticks()
        # Centred sticks are sent once, so that they do not interrupt another device on the same topic.
        if any(sticks.velocity) or any(self._echoed.velocity):
            self._wire.send_drive(sticks.velocity)
        if any(sticks.aim) or any(self._echoed.aim):
            self._wire.send_aim(sticks.aim)
        self._echoed = sticks


def _ignore(_: str) -> None:
    pass
