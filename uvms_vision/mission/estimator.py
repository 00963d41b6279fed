"""Where the target is, how it and the water move, and how quickly the vehicle answers.

A bank of Kalman filters, after Magill, "Optimal Adaptive Estimation of Sampled Stochastic Processes". Each
takes the vehicle to follow its command with another lag, and each axis believes those that have lately
predicted it best. The axes are level, and turn with the vehicle's heading. Times are seconds of the stamps,
from the first position.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from uvms_vision.arrays import Array

_POSITION, _VELOCITY, _CURRENT, _TARGET = range(4)
"""The target from the vehicle; and the velocities over the ground of the vehicle, water and target."""

# The vehicles that are tried: lag * acceleration = command + current - drag * velocity, with lags in
# `response`s. The last three have less drag than their controller expects, as some hulls do when slow.
_LAGS = np.array([0.3, 0.6, 1.2, 2.4, 4.8, 9.6, 0.3, 0.6, 1.2])
_DRAGS = np.array([1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.2, 0.2, 0.2])
_DEAD_TIME = 0.16  # `response`s, from a command to its thrust
_MEMORY = 9.0  # s, of the evidence for a lag
_EVIDENCE = 6.0
"""Independent samples a second. The errors of neighbouring frames are much alike."""
_PRIOR = (np.log(_DRAGS) - 0.2 * np.log(_LAGS) ** 2)[:, None]
_START = np.array([0.0, 0.2, 0.15, 0.03]) ** 2
_PUSH, _GUST, _WANDER = 0.022, 0.021, 0.005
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
        self._response = response
        self._noise = np.tile(np.diag([0.0, _PUSH, _GUST, _WANDER]) ** 2, (len(_LAGS), 1, 1))
        # A force counts as a current: as a faster one, for a hull that lags for lack of drag.
        self._noise[:, _CURRENT, _CURRENT] *= np.sqrt(_LAGS)
        self._evidence = np.zeros((len(_LAGS), 3))
        self._commands = deque([(-math.inf, np.zeros(3))])

    def command(self, time: float, velocity: Array) -> None:
        """It is sent at `time`."""
        self._commands.append((max(time + _DEAD_TIME * self._response, self._commands[-1][0]), velocity))

    def advance(self, time: float, turn: float) -> None:
        """Meanwhile the vehicle has turned left by `turn`."""
        self._states, self._covariances = self._predicted(time)
        cos, sin = math.cos(turn), math.sin(turn)
        self._states = self._states @ np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        self.time = time
        while len(self._commands) > 1 and self._commands[1][0] <= time:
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
        states, covariances = self._states, self._covariances
        if delay is not None:
            states, covariances = self._predicted(self.time + delay + _DEAD_TIME * self._response)
        scores = self._evidence + _PRIOR
        weights = np.exp(scores - scores.max(axis=0))
        weights /= weights.sum(axis=0)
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
        elapsed = time - self.time
        moves, _ = _transition(round(elapsed, 4), self._response)
        states = moves @ self._states
        # The system is linear, so each change of the command adds its own step response.
        last = np.zeros(3)
        for since, command in self._commands:
            if since < time:
                _, driven = _transition(round(time - max(since, self.time), 4), self._response)
                states += driven[:, :, None] * (command - last)
                last = command
        noise = self._noise * elapsed / 2
        return states, moves @ (self._covariances + noise) @ moves.transpose(0, 2, 1) + noise


@lru_cache(maxsize=64)
def _transition(elapsed: float, response: float) -> tuple[Array, Array]:
    """For each lag: what the time does to the state, and what a steady command adds."""
    lags = response * _LAGS / _DRAGS
    taken_up = 1 - np.exp(-elapsed / lags)
    moves, driven = np.tile(np.eye(4), (len(_LAGS), 1, 1)), np.zeros((len(_LAGS), 4))
    driven[:, _POSITION], driven[:, _VELOCITY] = lags * taken_up - elapsed, taken_up
    driven /= _DRAGS[:, None]
    moves[:, :, _CURRENT] += driven
    moves[:, _POSITION, _VELOCITY], moves[:, _POSITION, _TARGET] = -lags * taken_up, elapsed
    moves[:, _VELOCITY, _VELOCITY] = 1 - taken_up
    return moves, driven
