"""Where the target is, how it and the water move, and how quickly the vehicle answers.

A bank of Kalman filters, after Magill, "Optimal Adaptive Estimation of Sampled Stochastic Processes". Each
takes the vehicle to follow its command with another lag and dead time, and each axis believes those that have
lately predicted it best. The axes are level, and turn with the vehicle's heading. Times are seconds of the
stamps, from the first position.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array

_POSITION, _VELOCITY, _CURRENT, _TARGET = range(4)
"""The target from the vehicle; and the velocities over the ground of the vehicle, water and target."""

_HULLS = [*((lag, 1.0) for lag in (0.3, 0.6, 1.2, 2.4, 4.8, 9.6)), *((lag, 0.2) for lag in (0.3, 0.6, 1.2))]
"""The last three have less drag than their controller expects, as some hulls do when nearly still."""
_LAGS, _DRAGS, _DEAD_TIMES = np.array([(*hull, dead) for hull in _HULLS for dead in (0.15, 0.4, 0.8)]).T
"""A filter each: lag * acceleration = command + current - drag * velocity, where a command acts after the
dead time. Both times are in `response`s."""
_MEMORY = 9.0  # s, of the evidence for a lag
_EVIDENCE = 6.0
"""Independent samples a second. The errors of neighbouring frames are much alike."""
_PRIOR = 0.3 * (np.log(_DRAGS) - 0.2 * np.log(_LAGS) ** 2)[:, None]
_START = np.array([0.0, 0.2, 0.15, 0.03]) ** 2
_PUSH, _GUST, _WANDER = 0.032, 0.018, 0.005
"""What a second may do to the velocity of the vehicle, the water and the target, in m/s."""
_DVL_SIGMA = 0.02  # m/s


@dataclass(frozen=True, eq=False)
class Estimate:
    position: Array
    """Of the target, from the vehicle."""
    sigma: float
    """Of that position, along one axis."""
    velocity: Array
    """Of the target, as the vehicle sees it."""
    keeping: Array
    """The command that keeps pace with the target: it cancels the current, and whatever else pushes."""
    lag: Array
    """Of the vehicle behind a command, along each axis."""
    drag: Array
    """The command that keeps up a unit of speed, along each axis."""


class Estimator:
    def __init__(self, position: Array, sigma: float, response: float) -> None:
        self.time = self._measured_at = 0.0
        self._states = np.zeros((len(_LAGS), 4, 3))
        self._states[:, _POSITION] = position
        # Every axis has the same noise, so they share a covariance, which no turn changes.
        start = np.diag([sigma**2, *_START[1:]])
        start[_VELOCITY, _CURRENT] = start[_CURRENT, _VELOCITY] = 0.9 * _START[_CURRENT]
        self._covariances = np.tile(start, (len(_LAGS), 1, 1))
        self._response, self._dead_times = response, response * _DEAD_TIMES
        self._noise = np.tile(np.diag([0.0, _PUSH, _GUST, _WANDER]) ** 2, (len(_LAGS), 1, 1))
        # A force counts as a current: as a faster one, for a hull that lags for lack of drag.
        self._noise[:, _CURRENT, _CURRENT] *= np.sqrt(_LAGS)
        self._evidence = np.zeros((len(_LAGS), 3))
        self._commands = deque([(-math.inf, np.zeros(3))])

    def command(self, time: float, velocity: Array) -> None:
        """It is sent at `time`."""
        self._commands.append((max(time, self._commands[-1][0]), velocity))

    def advance(self, time: float, turn: float) -> None:
        """Meanwhile the vehicle has turned left by `turn`."""
        self._states, self._covariances = self._predicted(time)
        cos, sin = math.cos(turn), math.sin(turn)
        self._states = self._states @ np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        self.time = time
        while len(self._commands) > 1 and self._commands[1][0] <= time - self._dead_times.max():
            self._commands.popleft()

    def add_position(self, position: Array, sigma: float) -> None:
        surprise = self._correct(_POSITION, position, sigma)
        elapsed, self._measured_at = self.time - self._measured_at, self.time
        self._evidence *= math.exp(-elapsed / _MEMORY)
        self._evidence -= min(_EVIDENCE * elapsed, 1.0) * surprise

    def add_velocity(self, velocity: Array) -> None:
        """The vehicle's, over the ground."""
        self._correct(_VELOCITY, velocity, _DVL_SIGMA)

    def estimate(self, delay: float | None = None) -> Estimate:
        """Now; or when a command that is sent after `delay` begins to act."""
        scores = self._evidence + _PRIOR
        weights = np.exp(scores - scores.max(axis=0))
        weights /= weights.sum(axis=0)
        states, covariances = self._states, self._covariances
        if delay is not None:
            states, covariances = self._predicted(self.time + delay + np.mean(self._dead_times @ weights))
        position, velocity, current, target = np.einsum("ma,msa->sa", weights, states)
        variances = covariances[:, _POSITION, :1] + (states[:, _POSITION] - position) ** 2
        sigma = math.sqrt(np.sum(weights * variances, axis=0).max())
        lag = self._response * np.exp(np.log(_LAGS) @ weights)
        drag = _DRAGS @ weights
        return Estimate(position, sigma, target - velocity, drag * target - current, lag, drag)

    def _correct(self, state: int, measured: Array, sigma: float) -> Array:
        """Returns how ill each filter foresaw it along each axis, as a negative log-likelihood."""
        errors = measured - self._states[:, state]
        spreads = self._covariances[:, state, state, None] + sigma**2
        gains = self._covariances[:, state] / spreads
        self._states = self._states + gains[:, :, None] * errors[:, None]
        self._covariances = self._covariances - gains[:, :, None] * self._covariances[:, None, state]
        return (errors**2 / spreads + np.log(spreads)) / 2

    def _predicted(self, time: float) -> tuple[Array, Array]:
        elapsed, lags = time - self.time, self._response * _LAGS / _DRAGS
        taken_up = 1 - np.exp(-elapsed / lags)
        moves = np.tile(np.eye(4), (len(lags), 1, 1))
        moves[:, :2, _CURRENT] = _step_response(elapsed, lags).T
        moves[:, _POSITION, _VELOCITY], moves[:, _POSITION, _TARGET] = -lags * taken_up, elapsed
        moves[:, _VELOCITY, _VELOCITY] = 1 - taken_up
        states = moves @ self._states
        # The system is linear, so each change of the command adds its own step response.
        sent, commands = (np.array(column) for column in zip(*self._commands, strict=True))
        acted = (time - sent[:, None] - self._dead_times).clip(0.0, elapsed)
        changes = np.diff(commands, axis=0, prepend=0.0)
        states[:, :2] += np.einsum("scm,ca->msa", _step_response(acted, lags), changes)
        noise = self._noise * elapsed / 2
        return states, moves @ (self._covariances + noise) @ moves.transpose(0, 2, 1) + noise


def _step_response(elapsed: float | Array, lags: Array) -> Array:
    """What a unit command adds to the position and to the velocity, in each filter."""
    taken_up = 1 - np.exp(-elapsed / lags)
    return np.array([lags * taken_up - elapsed, taken_up]) / _DRAGS
