"""The autopilot's failsafes, which may be set to warn and to do nothing else.

Its heartbeat shows those of the battery, the links and the estimator. A leak, and the pressure and the
temperature inside, show only in words that it repeats for as long as they last.
"""

from __future__ import annotations

from typing import Any

_CRITICAL = 5
"""MAV_STATE_CRITICAL. Every later state is worse."""
_WORDS = {
    "Leak Detected": (20.0, "a leak"),
    "Internal pressure critical": (30.0, "a high pressure inside the vehicle"),
    "Internal temperature critical": (30.0, "a high temperature inside the vehicle"),
}
"""Each with the seconds between its repeats."""
_REPEATS = 2.25
"""Periods for which words count. One repeat may be lost."""


class Alarms:
    def __init__(self) -> None:
        self._is_critical = False
        self._until: dict[str, float] = {}

    def hear(self, message: Any, now: float) -> None:
        if message.get_type() == "HEARTBEAT":
            self._is_critical = message.system_status >= _CRITICAL
        elif message.get_type() == "STATUSTEXT":
            for words, (period, cause) in _WORDS.items():
                if message.text.startswith(words):
                    self._until[cause] = now + _REPEATS * period

    def raised(self, now: float) -> str:
        for cause, until in self._until.items():
            if now < until:
                return f"the autopilot reports {cause}"
        return "the autopilot reports a failsafe, such as a low battery" if self._is_critical else ""
