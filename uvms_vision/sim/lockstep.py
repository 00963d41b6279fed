"""Decides when the simulator may send its next frame. Times are seconds of any steady clock."""

import math
from collections.abc import Sequence

_WARM_UP = 3
"""Frames that every follower must answer before the world starts to move."""
_STARTING_PERIOD = 0.3


class Lockstep:
    """A frame is due once each follower has answered the last, and no sooner than `period` after it."""

    def __init__(self, followers: Sequence[str], period: float, patience: float) -> None:
        self._period, self._patience = period, patience
        self._answers = dict.fromkeys(followers, 0)
        self._answered_ns = dict.fromkeys(followers, 0)
        self._absent: set[str] = set()
        self._stamp_ns, self._sent_at = 0, -math.inf

    @property
    def is_starting(self) -> bool:
        return any(count < _WARM_UP for count in self._answers.values())

    @property
    def missing(self) -> list[str]:
        """The followers that have yet to start, or that were given up on."""
        return [name for name, count in self._answers.items() if count < _WARM_UP or name in self._absent]

    def delay(self, now: float) -> float:
        """How much longer to wait, if no answer comes meanwhile."""
        wait = self._period
        if self._late() - self._absent:
            # A node that is still starting never saw the frame, so it needs another.
            wait = max(wait, _STARTING_PERIOD if self.is_starting else self._patience)
        return self._sent_at + wait - now

    def sent(self, stamp_ns: int, now: float) -> None:
        if not self.is_starting:
            self._absent |= self._late()
        self._stamp_ns, self._sent_at = stamp_ns, now

    def answered(self, follower: str, stamp_ns: int) -> None:
        if follower in self._answers and stamp_ns > self._answered_ns[follower]:
            self._answers[follower] += 1
            self._answered_ns[follower] = stamp_ns
            self._absent.discard(follower)

    def _late(self) -> set[str]:
        return {name for name, stamp_ns in self._answered_ns.items() if stamp_ns < self._stamp_ns}
