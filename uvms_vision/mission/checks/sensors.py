"""Judges whether the ranges and the head's joints are fit to fly by."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from itertools import islice, pairwise

from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.checks.jump_gate import JumpGate
from uvms_vision.mission.estimator import Prior
from uvms_vision.mission.settings import MissionSettings, RangeTrust
from uvms_vision.mission.state import Cause, Reason
from uvms_vision.ranging import Measurement, RangeStatus

_UNTRACKED = (RangeStatus.NO_TARGET, RangeStatus.NOT_TRACKING)
_JUMPED = "the target jumped, as a false match does"
_RUN_LENGTH = 32
_PERIODS = 5
"""The least of so many is the camera's; a longer one may be a dropout."""


class SensorChecks:
    def __init__(self, joint_names: Sequence[str]) -> None:
        self._joints = dict.fromkeys(joint_names, (-1, -math.inf))
        self._head_at, self._is_stalled = math.inf, False
        self.forget_ranges()

    def forget_ranges(self) -> None:
        self.latest = Measurement(0, 0)
        self.flaw = ""
        """Why the latest measurement cannot be used, if so."""
        self._latest_at = self._good_at = -math.inf
        self._gap_at = math.inf
        """When the first frame came that gave no good range, unless one has since."""
        self._run: deque[Measurement] = deque(maxlen=_RUN_LENGTH)
        self._run_start_ns, self._gate, self._unsteady = 0, JumpGate(), ""

    def add_range(
        self, seen: Measurement, now: float, age: float, prior: Prior | None, trust: RangeTrust
    ) -> None:
        """`prior` is given in flight. With it, a hidden target is only a gap."""
        if not _follows(self.latest, seen, trust) or (seen.status in _UNTRACKED and prior is None):
            self._break_run()
        # With no attitude a nod is taken for motion, so the prior counts only after a gap.
        prior = prior if prior and (prior.has_attitude or self.flaw) else None
        self.latest, self._latest_at, self.flaw = seen, now, _flaw(seen, age, trust)
        if not self.flaw and self._run and not self._gate.admits(seen, self._run, prior, trust):
            self.flaw = _JUMPED
        if self.flaw:
            self._gap_at = min(self._gap_at, now)
            if self._run and not _follows(self._run[0], seen, trust):
                self._break_run()
            return
        if not self._run:
            self._run_start_ns = seen.stamp_ns
        self._run.appendleft(seen)
        self._good_at, self._gap_at = now, math.inf

    def add_joints(self, stamp_ns: int, names: Sequence[str], positions: Sequence[float], now: float) -> None:
        for name, position in zip(names, positions, strict=False):
            if name in self._joints and math.isfinite(position) and stamp_ns != self._joints[name][0]:
                self._joints[name] = stamp_ns, now

    def add_head(self, is_stalled: bool, now: float) -> None:
        self._head_at, self._is_stalled = now, is_stalled

    def is_tracking(self, now: float, settings: MissionSettings) -> bool:
        return now - self._latest_at <= settings.timeout.range and self.latest.status not in _UNTRACKED

    def gap(self, now: float, settings: MissionSettings) -> str:
        """Why there is no good range of this moment, if so."""
        due = max(settings.timeout.range / 2, 1.5 * self._period)
        return self.flaw or ("the next range is overdue" if now - self._good_at > due else "")

    def fault(self, now: float, settings: MissionSettings) -> Reason | None:
        """Why the vehicle must not fly by itself now. A short gap in the ranges is no fault."""
        if stale := [name for name, (_, at) in self._joints.items() if now - at > settings.timeout.joints]:
            which = "the head's joints" if len(stale) == len(self._joints) else ", ".join(stale)
            return Reason(Cause.JOINTS_STALE, f"no fresh reading of {which}")
        # At a low frame rate, one dropped frame is a silence that the stamps would allow.
        dropout = min(2 * self._period, settings.trust.max_gap) + self._period / 4
        if now - self._latest_at > max(settings.timeout.range, dropout):
            return Reason(Cause.NO_RANGE, "no fresh range: a camera or the tracker is silent")
        # Against the ranges, not the clock: the head falls silent with the tracker too.
        if self._latest_at - self._head_at > max(settings.timeout.joints, dropout):
            return Reason(Cause.JOINTS_STALE, "the head's node is silent")
        if self._is_stalled:
            return Reason(Cause.JOINTS_STALE, "a joint of the head does not follow its command")
        # The stamps bound a gap. The clock does too, in case they crawl.
        is_long = now - self._gap_at > max(settings.timeout.range, settings.trust.max_gap)
        if not self._run or is_long or self.latest.status == RangeStatus.NO_TARGET:
            return self.loss()
        if self._run[0].range < (nearest := settings.approach.min_range):
            return Reason(Cause.TOO_NEAR, f"the target is nearer than the minimum range of {nearest:g} m")
        if self._run[0].stamp_ns - self._run_start_ns < settings.trust.settle * NANOSECONDS:
            return Reason(Cause.NO_RANGE, f"the range is not steady{self._unsteady}")
        return None

    def loss(self, more: str = "") -> Reason:
        if self.latest.status in _UNTRACKED:
            return Reason(Cause.TARGET_LOST, self.flaw + more)
        return Reason(Cause.NO_RANGE, f"no range: {self.flaw or 'none is arriving'}{more}")

    @property
    def _period(self) -> float:
        periods = (new.stamp_ns - old.stamp_ns for new, old in islice(pairwise(self._run), _PERIODS))
        return min(periods, default=0) / NANOSECONDS

    def _break_run(self) -> None:
        if self._run:
            self._run.clear()
            self._gate, self._unsteady = JumpGate(), f": {_JUMPED}" if self.flaw == _JUMPED else ""


def _follows(last: Measurement, new: Measurement, trust: RangeTrust) -> bool:
    return 0 < new.stamp_ns - last.stamp_ns <= trust.max_gap * NANOSECONDS


def _flaw(new: Measurement, age: float, trust: RangeTrust) -> str:
    if new.status != RangeStatus.OK or new.position is None:
        return new.reason or "the target was not measured"
    if not all(math.isfinite(value) for value in (*new.position, new.range, new.range_sigma)):
        return "the measurement is not finite"
    if abs(age) > trust.max_age:
        side = "after" if age > 0 else "before"
        return f"images arrive over {trust.max_age:g} s {side} their stamps; do the clocks agree?"
    return ""
