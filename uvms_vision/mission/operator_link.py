"""The vehicle's end of the link: the operator's input, as it comes over channels that keep no common order.

`now` is in seconds of the vehicle's steady clock. `sent` is in seconds of the sender's clock, or None if the
middleware does not tell.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from uvms_vision.errors import InputError
from uvms_vision.mission.controls import CONSOLE, JOYSTICK, ConsoleInput, Sticks
from uvms_vision.mission.joystick import Joystick
from uvms_vision.mission.shared_topic import SharedTopic
from uvms_vision.mission.supervisor import Supervisor

_DEAF = 0.1  # s; enough to empty the queues
_LONGEST_DELAY = 30.0
"""Seconds. DDS gives a peer up sooner, so stamps that are further apart are of different clocks."""


@dataclass
class _Console:
    heard_at: float = -math.inf
    sent: float | None = None
    awaits_centre: bool = True
    sticks: Sticks = field(default_factory=Sticks)


class OperatorLink:
    """Whatever restrains the vehicle is always obeyed. Whatever frees it must be the last word, and fresh."""

    def __init__(self, supervisor: Supervisor, joystick: Joystick, now: float) -> None:
        self._supervisor, self._joystick = supervisor, joystick
        self._awake_at, self._deaf_until = now, -math.inf
        self._beat_at, self._joy_at = -math.inf, math.inf
        self._consoles: dict[int, _Console] = {}
        self._topics: dict[str, SharedTopic] = {}
        self._overruling: dict[str, deque[tuple[float, float]]] = {
            "hand_over": deque(),
            "clear_stop": deque(),
        }
        """For each order that frees the vehicle: when each word against it was heard, and sent."""

    def wake(self, now: float) -> None:
        """Call it often. What was sent while this process was held up is too old to free anything."""
        if now - self._awake_at > self._timeout:
            self._deaf_until = now + _DEAF
        self._awake_at = now

    def heartbeat(self, now: float) -> None:
        if not self._is_deaf(now):
            self._beat_at = now
            self._supervisor.heartbeat(now)

    def order(self, name: str, sent: float | None, now: float, operator: str = CONSOLE) -> None:
        """One of `ORDERS`, or `done`. Raises InputError if it is refused."""
        if name not in self._overruling:
            self._overrule("hand_over", sent, now)
        elif self._is_deaf(now):
            raise InputError("the supervisor was held up, and the order is too old")
        elif sent and any(0 <= later - sent <= _LONGEST_DELAY for _, later in self._recent(name, now)):
            raise InputError("a later order overrules it; if there was none, do the senders' clocks agree?")
        if name == "stop":
            self._overrule("clear_stop", sent, now)
        if name == "hand_over":
            self._supervisor.hand_over(now, operator)
        else:
            getattr(self._supervisor, name)(now)

    def twist(self, topic: str, sticks: Sticks, writers: int, sent: float | None, now: float) -> None:
        """From a topic with so many publishers. Raises InputError, after acting, while they conflict."""
        shared = self._topics.setdefault(topic, SharedTopic())
        command = shared.resolve(sticks, writers, now)
        # A console sends its sticks here too, and a rival must not come between.
        is_outranked = any(_commands(console.sticks) for console in self._live_consoles(now).values())
        self._move(topic, Sticks(touched=command.are_moved) if is_outranked else command, sent, now)
        if shared.is_contested:
            raise InputError("two publishers are sending different commands; close one of them")

    def joy(self, axes: Sequence[float], buttons: Sequence[int], sent: float | None, now: float) -> None:
        """Raises InputError only at the end: a fault in the axes must not disable the stop button."""
        if now - self._joy_at > self._timeout:
            self._joystick.interrupt()
        self._joy_at, errors = now, []
        try:
            self._move(JOYSTICK, self._joystick.sticks(axes, buttons), sent, now)
        except InputError as error:
            errors.append(error)
        for name in self._joystick.orders(buttons):
            try:
                self.order(name, sent, now, JOYSTICK)
            except InputError as error:
                errors.append(InputError(f"{name} refused: {error}"))
        if errors:
            raise errors[0]

    def console(self, said: ConsoleInput, sent: float | None, now: float) -> None:
        if said.stop:
            self.order("stop", sent, now)
        self._consoles = self._live_consoles(now)
        console = self._consoles.setdefault(said.console_id, _Console())
        is_moved = said.sticks.are_moved
        # A link that returns may first deliver what it held up, and so hide that it lost the rest.
        has_gap = bool(sent and console.sent and sent - console.sent > self._timeout)
        console.heard_at, console.sent = now, sent
        console.awaits_centre = is_moved and (console.awaits_centre or has_gap)
        last, is_attended = console.sticks, now - self._beat_at <= self._timeout
        may_drive = is_attended and not console.awaits_centre
        console.sticks = said.sticks if may_drive else Sticks(touched=is_moved)
        if console.sticks.are_moved or last.are_moved:
            self._move(f"console {said.console_id}", console.sticks, sent, now, is_present=is_attended)
        if said.take_back:
            self.order("take_back", sent, now)
        if said.blind:
            self._supervisor.lose_sight(now)

    @property
    def _timeout(self) -> float:
        return self._supervisor.settings.timeout.operator

    def _is_deaf(self, now: float) -> bool:
        self.wake(now)
        return now < self._deaf_until

    def _live_consoles(self, now: float) -> dict[int, _Console]:
        return {key: one for key, one in self._consoles.items() if now - one.heard_at <= self._timeout}

    def _move(
        self, device: str, sticks: Sticks, sent: float | None, now: float, is_present: bool = True
    ) -> None:
        if sticks.are_moved:
            self._overrule("hand_over", sent, now)
        if self._is_deaf(now):
            sticks, is_present = Sticks(touched=sticks.are_moved), False
        self._supervisor.move(device, sticks, now, is_present)

    def _overrule(self, name: str, sent: float | None, now: float) -> None:
        if sent:
            self._recent(name, now).append((now, sent))

    def _recent(self, name: str, now: float) -> deque[tuple[float, float]]:
        words = self._overruling[name]
        while words and now - words[0][0] > _LONGEST_DELAY:
            words.popleft()
        return words


def _commands(sticks: Sticks) -> bool:
    return any(sticks.velocity) or any(sticks.aim)
