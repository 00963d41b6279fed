"""Time as a dive's own images tell it."""

from collections import deque
from statistics import median

from uvms_vision.imaging.frames import NANOSECONDS, has_jumped_back

JUMP_AHEAD_NS = 3600 * NANOSECONDS
"""A longer step is no gap in the images: a computer with no battery has had its clock set."""
PERIOD_SAMPLES = 31


def is_jump(step_ns: int) -> bool:
    return has_jumped_back(step_ns, 0) or step_ns > JUMP_AHEAD_NS


class DiveClock:
    """Seconds since the first image. It runs on where the stamps jump, as in a bag that loops."""

    def __init__(self, first_ns: int, period_ns: int) -> None:
        self._origin_ns, self.newest_ns, self._period_ns = first_ns, first_ns, period_ns

    def advance(self, stamp_ns: int) -> float:
        if is_jump(stamp_ns - self.newest_ns):
            self._origin_ns += stamp_ns - self.newest_ns - self._period_ns
            self.newest_ns = stamp_ns
        self.newest_ns = max(self.newest_ns, stamp_ns)
        return self.elapsed

    @property
    def elapsed(self) -> float:
        """At the newest image."""
        return (self.newest_ns - self._origin_ns) / NANOSECONDS


class GapCounter:
    """Counts the images that one camera's stamps skip, against its recent pace."""

    def __init__(self, period_ns: int) -> None:
        self._steps = deque([period_ns] * PERIOD_SAMPLES, maxlen=PERIOD_SAMPLES)
        self._last_ns: int | None = None

    def missing_before(self, stamp_ns: int) -> int:
        """Take the camera's next stamp."""
        step_ns = None if self._last_ns is None else stamp_ns - self._last_ns
        if step_ns is None or is_jump(step_ns):
            self._last_ns = stamp_ns
            return 0
        if step_ns <= 0:
            return 0
        self._steps.append(step_ns)
        missing, self._last_ns = max(self.missing_until(stamp_ns) - 1, 0), stamp_ns
        return missing

    def missing_until(self, stamp_ns: int) -> int:
        """How many were due after the last one, as from a camera that has stopped."""
        if self._last_ns is None or is_jump(stamp_ns - self._last_ns):
            return 0
        return max(round((stamp_ns - self._last_ns) / median(self._steps)), 0)
