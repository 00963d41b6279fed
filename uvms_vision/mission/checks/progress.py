"""Checks that driving has its effect: the view changes, and the place to hold comes nearer.

Both go by the measurements' stamps. They return a verdict, and the supervisor acts on it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.frozen_picture import StillPicture
from uvms_vision.mission.approach import Approach
from uvms_vision.mission.controls import limited
from uvms_vision.mission.estimator import Estimator, range_noise
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import Cause, Reason
from uvms_vision.ranging import Measurement

_MEMORY = 30.0  # s
_CURRENT_TIME_CONSTANT = 1.0  # s
_MOST_CURRENT = 0.8
"""Of the top speed. A command that a frozen view has driven to the limit is not all taken for current."""
_VISIBLE_TRAVEL, _VISIBLE_TURN = 0.01, 0.015  # m, rad
"""Either changes a live picture by several pixels."""
_RECORD = np.dtype(
    [
        ("time", float),
        *((name, float, 3) for name in ("position", "normal", "attitude", "current", "commanded")),
    ]
)
"""Of one frame. `commanded` is the integral of the command, and `current` the command that cancels it."""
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


class Verdict(NamedTuple):
    fault: Reason | None = None
    hover: Array | None = None
    """The velocity to command in place of the controller's."""


class BlindTravel:
    """How far the vehicle has been driven while nothing that it sees has changed.

    Only what is commanded beyond the learnt current counts, since holding against that changes no view. If
    the limit comes too soon to tell a slow vehicle from a frozen view, it should hover until that is clear.
    """

    def __init__(self) -> None:
        self._log = np.zeros(0, _RECORD)
        self._hovers_from: float | None = None

    def check(
        self, seen: Measurement, state: Estimator, stills: Sequence[StillPicture], settings: MissionSettings
    ) -> Verdict:
        log = self._record(seen, state, settings.approach.max_speed)
        limit = min(settings.progress.max_blind_travel, _SHARE_OF_RANGE * seen.range)
        times, since, self._hovers_from = log["time"], self._hovers_from, None
        start = (
            _start(log, limit, settings.approach.response)
            if since is None
            else int(np.searchsorted(times, since))
        )
        if start is None:
            return Verdict()
        driven = f"although the vehicle was driven {limit:.2f} m"
        for still in stills:
            if still.since_ns / NANOSECONDS <= times[start]:
                return Verdict(Reason(Cause.VIEW_FROZEN, f"the {still.eye} picture is frozen, {driven}"))
        blind, least = log[min(start, len(log) - _FEWEST_SAMPLES) :], _LEAST_MOTION * limit
        if (
            len(log) < _FEWEST_SAMPLES
            or _moves(blind["time"], blind["position"], least)
            or _turns(log["normal"][start:])
        ):
            return Verdict()
        if times[-1] - times[start] < _SECOND_LOOK and np.ptp(blind["position"], axis=0).max() >= least / 5:
            self._hovers_from, log["current"][-1] = times[start], log["current"][start]
            return Verdict(hover=log["current"][start])
        doubt = "is the picture frozen, or the vehicle held back?"
        return Verdict(Reason(Cause.VIEW_FROZEN, f"the target has not moved, {driven}; {doubt}"))

    def has_moved(self, since_ns: int) -> bool:
        """Whether the attitude or the commands show a motion that a live picture would."""
        log = self._log[self._log["time"] >= since_ns / NANOSECONDS]
        if not len(log):
            return False
        travel = np.linalg.norm(_driven(log, log[-1:]), axis=1).max()
        return bool(travel > _VISIBLE_TRAVEL or np.ptp(log["attitude"], axis=0).max() > _VISIBLE_TURN)

    def _record(self, seen: Measurement, state: Estimator, max_speed: float) -> Array:
        time = seen.stamp_ns / NANOSECONDS
        last = self._log[-1] if len(self._log) else np.array((time, 0, 0, 0, 0, 0), _RECORD)
        elapsed, current = (
            time - last["time"],
            limited(state.estimate().feed_forward, _MOST_CURRENT * max_speed),
        )
        current = last["current"] + (current - last["current"]) * elapsed / (_CURRENT_TIME_CONSTANT + elapsed)
        normal = seen.normal.direction if seen.normal else math.nan
        attitude = (*state.level_from_vehicle[2, :2], state.heading)
        row = (time, seen.position, normal, attitude, current, last["commanded"] + state.linear * elapsed)
        self._log = np.append(self._log[self._log["time"] >= time - _MEMORY], np.array(row, _RECORD))
        return self._log


def _driven(starts: Array, ends: Array) -> Array:
    """Between records, beyond the current that had been learnt at the start."""
    return (
        ends["commanded"] - starts["commanded"] - starts["current"] * (ends["time"] - starts["time"])[:, None]
    )


def _start(log: Array, limit: float, response: float) -> int | None:
    """The last record since which the vehicle has been driven to the limit."""
    times = log["time"]
    # The distance that it would have coasted then counts too, as a stop does not undo it.
    coasting = -_driven(log, log[np.searchsorted(times, times - response)])
    travels = np.linalg.norm(_driven(log, log[-1:]) + coasting, axis=1)
    beyond = np.flatnonzero(travels[:-1] >= limit)
    if not len(beyond):
        return None
    # Against a frozen error the command keeps growing. One that has settled was learning the current.
    halfway = np.searchsorted(times, (times[beyond[-1]] + times[-1]) / 2, "right") - 1
    return int(beyond[-1]) if travels[halfway] >= limit / 5 else None


def _turns(normals: Array) -> bool:
    """By the medians of two halves, which neither noise nor one wrong normal parts."""
    normals = normals[np.isfinite(normals[:, 0])]
    if len(normals) < _FEWEST_SAMPLES:
        return False
    earlier, later = (np.median(half, axis=0) for half in np.array_split(normals, 2))
    return 2 * math.dist(earlier, later) > _LEAST_TURN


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

    def check(
        self, seen: Measurement, approach: Approach, command: Array, settings: MissionSettings
    ) -> Reason | None:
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
        has_reserve = math.hypot(*command) < _FULL_SPEED * top_speed
        is_there = self._error <= (max(_ARRIVED, 4 * tolerance) if has_reserve else tolerance)
        gain = min(_LEAST_CLOSING * closing_speed * limits.patience, self._error)
        if is_there or self._error <= self._mark - gain:
            self._mark_ns, self._mark = seen.stamp_ns, self._error

        doubt = "is the current too strong, or the vehicle held back?"
        setback = self._error - self._least
        if not is_there and setback > max(limits.max_setback, _NOISE_SIGMAS * range_noise(seen)):
            return Reason(Cause.NO_PROGRESS, f"the vehicle has lost {setback:.2f} m of ground; {doubt}")
        if seen.stamp_ns - self._mark_ns > limits.patience * NANOSECONDS:
            return Reason(
                Cause.NO_PROGRESS, f"the vehicle has made no headway for {limits.patience:g} s; {doubt}"
            )
        return None
