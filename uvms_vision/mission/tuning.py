"""How a vehicle answers a command, fitted to the range of a still target while the pilot gives steps."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.mission.settings import ApproachSettings

_LAGS, _DEAD_TIMES = np.geomspace(0.1, 10.0, 49), np.arange(0.0, 1.51, 0.05)  # s
_TICK = 0.025  # s
_FEWEST_RANGES = 30
_LEAST_STEP = 0.05  # m/s
_LEAST_EXPLAINED = 0.9


@dataclass(frozen=True)
class StepResponse:
    lag: float
    dead_time: float
    gain: float
    """The speed that is reached, over that commanded."""
    residual: float
    """Of the ranges from the fit, RMS in metres."""

    @property
    def response(self) -> float:
        """For `approach.response`. A flight looks for the lag and the dead time only within a span of it."""
        return max(ApproachSettings().response, self.lag / 4, 2 * self.dead_time)


def fit_steps(commands: Array, targets: Array) -> StepResponse:
    """Rows of time and a vector in the vehicle's axes: the commanded velocity, and the target from the rig.

    Only the range is fitted, since roll, pitch and yaw hardly change it.
    """
    commands, targets = (_in_order(rows) for rows in (commands, targets))
    targets = targets[(targets[:, 0] >= commands[0, 0]) & (targets[:, 0] <= commands[-1, 0])]
    if len(targets) < _FEWEST_RANGES:
        raise InputError(f"only {len(targets)} ranges have a command at their stamps; box a target first")
    times, ranges = targets[:, 0] - targets[0, 0], np.linalg.norm(targets[:, 1:], axis=1)
    ticks = np.arange(0.0, times[-1] + _TICK, _TICK)
    held = commands[np.searchsorted(commands[:, 0] - targets[0, 0], ticks, "right") - 1, 1:]
    closing = sum(held[:, axis] * np.interp(ticks, times, targets[:, 1 + axis] / ranges) for axis in range(3))
    if np.ptp(closing) < _LEAST_STEP:
        raise InputError("the command has no step towards the target or away from it")
    fits = []
    travels = dict(zip(_LAGS, _travels(np.asarray(closing)).T, strict=True))
    for lag, dead_time in product(_LAGS, _DEAD_TIMES):
        # Beside the commands' effect: the first range, the current, and the way that the vehicle had on.
        terms = [-np.interp(times - dead_time, ticks, travels[lag]), times**0, times, np.exp(-times / lag)]
        weights = np.linalg.lstsq(np.transpose(terms), ranges, rcond=None)[0]
        residual = float(np.std(ranges - weights @ terms))
        fits.append(StepResponse(float(lag), float(dead_time), float(weights[0]), residual))
    best = min(fits, key=lambda fit: fit.residual)
    undriven = np.var(ranges - np.polyval(np.polyfit(times, ranges, 1), times))
    if best.gain <= 0 or best.residual**2 >= (1 - _LEAST_EXPLAINED) * undriven:
        raise InputError(
            "the range does not follow the command; is an axis reversed, or the swell too strong?"
        )
    return best


def _in_order(rows: Array) -> Array:
    rows = np.reshape(rows, (-1, 4))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise InputError("the recording needs both commands and good ranges")
    return rows[np.argsort(rows[:, 0])]


def _travels(commands: Array) -> Array:
    """From rest: a row for each tick, and a column for each lag."""
    speeds, shares = np.zeros((len(commands), len(_LAGS))), 1 - np.exp(-_TICK / _LAGS)
    for tick, command in enumerate(commands[:-1]):
        speeds[tick + 1] = speeds[tick] + shares * (command - speeds[tick])
    return np.cumsum(speeds, axis=0) * _TICK
