"""Checks that driving has its effect: the view changes, and the place to hold comes nearer.

Both checks go by the measurements' stamps, and by nothing but what the controller sees and commands.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.frozen_picture import StillPicture
from uvms_vision.mission.approach import Approach
from uvms_vision.mission.jump_gate import range_noise
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import Cause, Reason
from uvms_vision.ranging import Measurement

_MEMORY = 30.0  # s
_REPORT_LAG_NS = NANOSECONDS // 4
"""Word of a still picture may be this much older than the range."""
_SHARE_OF_RANGE = 1 / 3
"""Near the target, blind travel is limited to this."""
_FEWEST_SAMPLES = 6
_SECOND_LOOK = 1.5
"""Seconds. A vehicle that is slow to answer shows no motion in less."""
_SIGNIFICANT = 10.0
"""Fisher's F for a curve through the positions. Noise alone exceeds it about once in a hundred."""
_LEAST_MOTION = 0.005
"""As a share of the travel. A tracker creeps a little even on one picture."""
_LEAST_TURN = 0.06
"""Radians by which a normal must turn. Going round a target changes no other part of its measurement."""

_SMOOTHING = 0.3  # s
_ARRIVED = 0.2  # m
_FULL_SPEED = 0.95
_LEAST_CLOSING = 0.05
"""As a share of the closing speed."""
_NOISE_SIGMAS = 5.0


class BlindTravel:
    """How far the vehicle has been driven while nothing that it sees has changed.

    Only what is commanded beyond the learnt current counts, since holding against that changes no view. If
    the limit comes too soon to tell a slow vehicle from a frozen view, it hovers until that is clear.
    """

    def __init__(self) -> None:
        self._start_ns: int | None = None
        self._rows = np.empty((0, 13))
        """Time, and then the target's position, the command, the current's part in it, and its integral."""
        self._normals: deque[tuple[float, Array]] = deque()
        self._doubted_since: float | None = None

    def step(
        self, seen: Measurement, approach: Approach, stills: list[StillPicture], settings: MissionSettings
    ) -> Reason | None:
        if self._start_ns is None:
            self._start_ns = seen.stamp_ns
        self._add((seen.stamp_ns - self._start_ns) / NANOSECONDS, np.asarray(seen.position), approach)
        self._add_normal(seen)
        limit = min(settings.progress.max_blind_travel, _SHARE_OF_RANGE * seen.range)
        times, since = self._rows[:, 0], self._doubted_since
        start = self._start(limit, settings) if since is None else int(np.searchsorted(times, since))
        self._doubted_since = None
        if start is None:
            return None
        driven = f"although the vehicle was driven {limit:.2f} m"
        for still in stills:
            is_news = seen.stamp_ns - still.stamp_ns <= _REPORT_LAG_NS
            if is_news and (still.since_ns - self._start_ns) / NANOSECONDS <= times[start]:
                return Reason(Cause.VIEW_FROZEN, f"the {still.eye} picture is frozen, {driven}")
        rows = self._rows[min(start, len(times) - _FEWEST_SAMPLES) :]
        if len(times) < _FEWEST_SAMPLES or _moves(rows[:, 0], rows[:, 1:4], _LEAST_MOTION * limit):
            return None
        if self._has_turned(times[start]):
            return None
        is_exact = np.ptp(rows[:, 1:4], axis=0).max() < _LEAST_MOTION * limit / 5
        if times[-1] - times[start] < _SECOND_LOOK and not is_exact:
            self._doubted_since = times[start]
            approach.hover(self._rows[start, 7:10])
            self._rows[-1, 4:7] = approach.velocity[:3]
            return None
        doubt = "is the picture frozen, or the vehicle held back?"
        return Reason(Cause.VIEW_FROZEN, f"the target has not moved, {driven}; {doubt}")

    def _start(self, limit: float, settings: MissionSettings) -> int | None:
        """The last row since which the vehicle has been driven to the limit."""
        times, travels = self._rows[:, 0], self._travels(settings.approach.response)
        beyond = np.flatnonzero(travels[:-1] >= limit)
        if not len(beyond):
            return None
        # Against a frozen error the command keeps growing. One that has settled was learning the current.
        halfway = np.searchsorted(times, (times[beyond[-1]] + times[-1]) / 2, "right") - 1
        return int(beyond[-1]) if travels[halfway] >= limit / 5 else None

    def _add(self, time: float, position: Array, approach: Approach) -> None:
        last = self._rows[-1] if len(self._rows) else np.zeros(13)
        integral = last[10:] + last[4:7] * (time - last[0])
        row = np.concatenate([[time], position, approach.velocity[:3], approach.against_current, integral])
        self._rows = np.vstack([self._rows[self._rows[:, 0] >= time - _MEMORY], row])

    def _add_normal(self, seen: Measurement) -> None:
        time = self._rows[-1, 0]
        if seen.normal:
            self._normals.append((time, seen.normal.direction))
        while self._normals and self._normals[0][0] < time - _MEMORY:
            self._normals.popleft()

    def _has_turned(self, since: float) -> bool:
        """By the medians of two halves, which neither noise nor one wrong normal parts."""
        normals = [normal for time, normal in self._normals if time >= since]
        if len(normals) < _FEWEST_SAMPLES:
            return False
        earlier, later = (np.median(half, axis=0) for half in np.array_split(normals, 2))
        return 2 * math.dist(earlier, later) > _LEAST_TURN

    def _travels(self, response: float) -> Array:
        """Since each row. The way that the vehicle had on then counts too, as a stop does not undo it."""
        times, currents, integrals = self._rows[:, :1], self._rows[:, 7:10], self._rows[:, 10:]
        driven = integrals[-1] - integrals - currents * (times[-1] - times)
        # The vehicle has not yet taken up its latest commands.
        earlier = np.searchsorted(times[:, 0], times[:, 0] - response)
        way = (integrals - integrals[earlier]) - currents * (times - times[earlier])
        return np.linalg.norm(driven + way, axis=1)


def _moves(times: Array, positions: Array, least: float) -> bool:
    """Whether the positions follow a trend or a swell, rather than scatter about one place."""
    count, ranges = len(times), np.linalg.norm(positions, axis=1, keepdims=True)
    # Range and bearing apart, since the bearing has far less noise.
    values = np.hstack([ranges, positions / ranges * ranges.mean()])
    offsets = values - values.mean(axis=0)
    total = np.sum(offsets**2, axis=0)
    parabolas, _ = np.linalg.qr(np.vander(times - times.mean(), 3))
    explained = np.sum((parabolas.T @ offsets) ** 2, axis=0)
    has_trend = explained / 2 > _SIGNIFICANT * (total - explained) / (count - 3)
    # Von Neumann's ratio: noise differs as much from its neighbour as from any other sample.
    is_smooth = (
        total > (1 + _NOISE_SIGMAS / math.sqrt(count)) * np.sum(np.diff(values, axis=0) ** 2, axis=0) / 2
    )
    return bool(np.any((has_trend | is_smooth) & (total / count > least**2)))


class Headway:
    """Away from the place to hold, or at full speed, the vehicle must keep gaining on it."""

    def __init__(self) -> None:
        self._last_ns = self._mark_ns = 0
        self._error = self._mark = self._least = math.inf

    def step(self, seen: Measurement, approach: Approach, settings: MissionSettings) -> Reason | None:
        limits, elapsed = settings.progress, (seen.stamp_ns - self._last_ns) / NANOSECONDS
        if math.isinf(self._error):
            self._error = approach.error - approach.detour
        # Where the place to hold has moved, the vehicle has neither won nor lost that ground.
        self._error, self._mark, self._least = (
            max(error + approach.detour, 0.0) for error in (self._error, self._mark, self._least)
        )
        self._error += (approach.error - self._error) * elapsed / (_SMOOTHING + elapsed)
        self._last_ns, self._least = seen.stamp_ns, min(self._least, self._error)

        top_speed, tolerance = settings.approach.max_speed, settings.approach.tolerance
        closing_speed = min(settings.approach.closing_speed, top_speed)
        has_reserve = math.hypot(*approach.velocity[:3]) < _FULL_SPEED * top_speed
        is_there = self._error <= (max(_ARRIVED, 4 * tolerance) if has_reserve else tolerance)
        gain = min(_LEAST_CLOSING * closing_speed * limits.patience, self._error)
        if is_there or self._error <= self._mark - gain:
            self._mark_ns, self._mark = seen.stamp_ns, self._error

        doubt = "is the current too strong?"
        setback = self._error - self._least
        if not is_there and setback > max(limits.max_setback, _NOISE_SIGMAS * range_noise(seen)):
            return Reason(Cause.NO_PROGRESS, f"the vehicle has lost {setback:.2f} m of ground; {doubt}")
        if seen.stamp_ns - self._mark_ns > limits.patience * NANOSECONDS:
            return Reason(
                Cause.NO_PROGRESS, f"the vehicle has made no headway for {limits.patience:g} s; {doubt}"
            )
        return None
