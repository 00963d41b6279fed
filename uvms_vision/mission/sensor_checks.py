"""Judges whether the ranges and the head's joints are fit to fly by."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence

from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.jump_gate import JumpGate
from uvms_vision.mission.settings import MissionSettings, RangeTrust
from uvms_vision.mission.state import Cause, Reason
from uvms_vision.ranging import Measurement, RangeStatus

_UNTRACKED = (RangeStatus.NO_TARGET, RangeStatus.NOT_TRACKING)
_JUMPED = "the target jumped, as a false match does"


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
        self._good: Measurement | None = None
        """The newest of an unbroken run of good ranges."""
        self._run_start_ns = 0
        self._periods: deque[float] = deque(maxlen=5)
        """Between the latest good ranges. The least is the camera's; a longer one may be a dropout."""
        self._gate, self._unsteady = JumpGate(), ""

    def add_range(
        self,
        measurement: Measurement,
        now: float,
        age: float,
        trust: RangeTrust,
        expects: Callable[[Measurement], bool] | None = None,
    ) -> bool:
        """Returns whether it is a new, good range. A repeated stamp is no sign of life.

        `expects` is given in flight, and may refuse a position. With it, a hidden target is only a gap.
        """
        if measurement.stamp_ns == self.latest.stamp_ns:
            return False
        last, self.latest, self._latest_at = self.latest, measurement, now
        is_lost = measurement.status in _UNTRACKED and expects is None
        if is_lost or not _follows(last, measurement, trust):
            self._break_run()
        self.flaw = _flaw(measurement, age, trust) or self._leap(measurement, trust, expects)
        if self.flaw:
            self._gap_at = min(self._gap_at, now)
            if self._good and not _follows(self._good, measurement, trust):
                self._break_run()
            return False
        if self._good is None:
            self._run_start_ns = measurement.stamp_ns
        elif self._good is last:
            self._periods.append((measurement.stamp_ns - self._good.stamp_ns) / NANOSECONDS)
        self._good, self._good_at, self._gap_at = measurement, now, math.inf
        return True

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
        if self.flaw:
            return self.flaw
        if now - self._good_at > max(settings.timeout.range / 2, 1.5 * min(self._periods, default=0.0)):
            return "the next range is overdue"
        return ""

    def doubt(self, settings: MissionSettings) -> str:
        """Why the arm must not go by a good range, even if the vehicle may."""
        if abs(self.latest.range_sigma) > settings.approach.tolerance / 2:
            return "the range's deviation is over half the tolerance"
        return ""

    def fault(self, now: float, settings: MissionSettings) -> Reason | None:
        """Why the vehicle must not fly by itself now. A short gap in the ranges is no fault."""
        if stale := [name for name, (_, at) in self._joints.items() if now - at > settings.timeout.joints]:
            which = "the head's joints" if len(stale) == len(self._joints) else ", ".join(stale)
            return Reason(Cause.JOINTS_STALE, f"no fresh reading of {which}")
        if now - self._latest_at > settings.timeout.range:
            return Reason(Cause.NO_RANGE, "no fresh range: a camera, the tracker or ranging is silent")
        # Against the ranges, not the clock: the head falls silent with the tracker too.
        if self._latest_at - self._head_at > settings.timeout.joints:
            return Reason(Cause.JOINTS_STALE, "the head's node is silent")
        if self._is_stalled:
            return Reason(Cause.JOINTS_STALE, "a joint of the head does not follow its command")
        # The stamps bound a gap. The clock does too, in case they crawl.
        is_long = now - self._gap_at > max(settings.timeout.range, settings.trust.max_gap)
        if self._good is None or is_long or self.latest.status == RangeStatus.NO_TARGET:
            return self.loss()
        if self._good.range < settings.approach.min_range:
            nearest = settings.approach.min_range
            return Reason(Cause.TOO_NEAR, f"the target is nearer than the minimum range of {nearest:g} m")
        if self._good.stamp_ns - self._run_start_ns < settings.trust.settle * NANOSECONDS:
            return Reason(Cause.NO_RANGE, f"the range is not steady{self._unsteady}")
        return None

    def loss(self, more: str = "") -> Reason:
        if self.latest.status in _UNTRACKED:
            return Reason(Cause.TARGET_LOST, self.flaw + more)
        return Reason(Cause.NO_RANGE, f"no range: {self.flaw or 'none is arriving'}{more}")

    def _leap(
        self, new: Measurement, trust: RangeTrust, expects: Callable[[Measurement], bool] | None
    ) -> str:
        is_expected = self._good is None or expects is None or expects(new)
        return "" if is_expected and self._gate.admits(new, trust) else _JUMPED

    def _break_run(self) -> None:
        if self._good:
            self._good, self._gate = None, JumpGate()
            self._unsteady = f": {_JUMPED}" if self.flaw == _JUMPED else ""


def _follows(last: Measurement, new: Measurement, trust: RangeTrust) -> bool:
    in_time = 0 < new.stamp_ns - last.stamp_ns <= trust.max_gap * NANOSECONDS
    return in_time and new.target_id == last.target_id


def _flaw(new: Measurement, age: float, trust: RangeTrust) -> str:
    if new.status != RangeStatus.OK or new.position is None:
        return new.reason or "the target was not measured"
    if not all(math.isfinite(value) for value in (*new.position, new.range, new.range_sigma)):
        return "the measurement is not finite"
    if abs(age) > trust.max_age:
        side = "after" if age > 0 else "before"
        return f"images arrive over {trust.max_age:g} s {side} their stamps; do the clocks agree?"
    return ""
