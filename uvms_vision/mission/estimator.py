"""Where the target is, how it and the water move, and how quickly the vehicle answers.

A bank of Kalman filters, after Magill, "Optimal Adaptive Estimation of Sampled Stochastic Processes". Each
takes the vehicle to follow its command with another lag and dead time, and each axis believes those that have
lately predicted it best. The level frame is at the vehicle's origin, and turns with its heading. Times are
seconds of the stamps, from the hand-over.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.mission.state import Velocity
from uvms_vision.optics.geometry import invert_pose, make_pose, transform
from uvms_vision.ranging import Measurement
from uvms_vision.rig import Rig
from uvms_vision.rig.attitude import BodyState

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
_START = np.array([100.0, 0.2, 0.15, 0.03]) ** 2
_PUSH, _GUST, _WANDER = 0.032, 0.018, 0.005
"""What a second may do to the velocity of the vehicle, the water and the target, in m/s."""
_DVL_SIGMA = 0.02  # m/s
_LEAST_SIGMA = 0.002  # m
_WITH_ATTITUDE, _WITHOUT = 0.004, 0.01
"""The standard deviation of a bearing in the level frame, in radians."""
_MOST_NOISE = 0.02  # of the range


def range_noise(seen: Measurement) -> float:
    """How much of its standard deviation may change between frames. The rest is the rig's drift."""
    return min(seen.range_sigma, _MOST_NOISE * seen.range)


class Prior(NamedTuple):
    """Where the next measurement should be, in the rig frame, but for its range's noise."""

    position: Array
    sigma: float
    has_attitude: bool


@dataclass(frozen=True, eq=False)
class Estimate:
    position: Array
    """Of the target, from the vehicle."""
    sigma: float
    """Of that position, along one axis."""
    velocity: Array
    """Of the target, as the vehicle sees it."""
    feed_forward: Array
    """The command that keeps pace with the target: it cancels the current, and whatever else pushes."""
    lag: Array
    """Of the vehicle behind a command, along each axis."""
    drag: Array
    """The command that keeps up a unit of speed, along each axis."""


class Estimator:
    """For each frame: `predict`, `correct`, and then tell it the `command`."""

    def __init__(self, rig: Rig, stamp_ns: int, response: float) -> None:
        self.stamp_ns = stamp_ns
        self.time = self.elapsed = self._age = self._measured_at = 0.0
        self.heading = self.turn_rate = 0.0
        """To the left of the heading at the hand-over. With no attitude they follow from the commands."""
        self.level_from_rig = self._vehicle_from_rig = rig.vehicle_from_rig
        self.level_from_vehicle, self.uses_attitude, self._compass = np.eye(3), False, 0.0
        self.linear, self.yaw = np.zeros(3), 0.0
        """The command in force."""
        self._states = np.zeros((len(_LAGS), 4, 3))
        # Every axis has the same noise, so they share a covariance, which no turn changes.
        start = np.diag(_START)
        start[_VELOCITY, _CURRENT] = start[_CURRENT, _VELOCITY] = 0.9 * _START[_CURRENT]
        self._covariances = np.tile(start, (len(_LAGS), 1, 1))
        self._response, self._dead_times = response, response * _DEAD_TIMES
        self._noise = np.tile(np.diag([0.0, _PUSH, _GUST, _WANDER]) ** 2, (len(_LAGS), 1, 1))
        # A force counts as a current: as a faster one, for a hull that lags for lack of drag.
        self._noise[:, _CURRENT, _CURRENT] *= np.sqrt(_LAGS)
        self._evidence = np.zeros((len(_LAGS), 3))
        self._commands = deque([(-math.inf, np.zeros(3))])

    @property
    def twist(self) -> Velocity:
        """The command in force, in the vehicle's axes."""
        return (*(self.linear @ self.level_from_vehicle).tolist(), 0.0, 0.0, self.yaw)

    @property
    def relative_sigma(self) -> float:
        """The position's standard deviation, as a share of the range."""
        estimate = self.estimate()
        return estimate.sigma / math.dist(estimate.position, self._vehicle_from_rig[:3, 3])

    def predict(self, stamp_ns: int, body: BodyState) -> Prior:
        """The time update."""
        elapsed = self.elapsed = max(stamp_ns - self.stamp_ns, 0) / NANOSECONDS
        self.turn_rate += (self.yaw - self.turn_rate) * elapsed / (self._response + elapsed)
        if (attitude := body.world_from_body) is not None:
            before, self._compass = self._compass, math.atan2(attitude[1, 0], attitude[0, 0])
            if self.uses_attitude and elapsed:
                self.turn_rate = math.remainder(self._compass - before, math.tau) / elapsed
            self.uses_attitude, self.level_from_vehicle = True, euler2mat(0, 0, -self._compass) @ attitude
            self.level_from_rig = make_pose(self.level_from_vehicle) @ self._vehicle_from_rig
        self.heading += self.turn_rate * elapsed
        states, self._covariances = self._predicted(self.time + elapsed)
        self._states = states @ euler2mat(0, 0, self.turn_rate * elapsed)
        self.stamp_ns, self.time, self._age = stamp_ns, self.time + elapsed, body.age
        while len(self._commands) > 1 and self._commands[1][0] <= self.time - self._dead_times.max():
            self._commands.popleft()
        predicted = self.estimate()
        position = transform(invert_pose(self.level_from_rig), predicted.position)
        return Prior(position, math.hypot(predicted.sigma, self._bearing_noise(position)), self.uses_attitude)

    def correct(self, seen: Measurement | None, body: BodyState) -> None:
        """The measurement update, by a good range and by the DVL, of which either may be missing."""
        if seen and seen.position is not None:
            sigma = math.hypot(range_noise(seen), self._bearing_noise(seen.position))
            innovation_nll = self._update(_POSITION, transform(self.level_from_rig, seen.position), sigma)
            elapsed, self._measured_at = self.time - self._measured_at, self.time
            self._evidence *= math.exp(-elapsed / _MEMORY)
            self._evidence -= min(_EVIDENCE * elapsed, 1.0) * innovation_nll
        if body.velocity is not None:
            self._update(_VELOCITY, self.level_from_vehicle @ body.velocity, _DVL_SIGMA)

    def command(self, linear: Array, yaw: float) -> None:
        """It is sent now, which is later than the frame by the frame's age."""
        self.linear, self.yaw = linear, yaw
        self._commands.append((max(self.time + self._age, self._commands[-1][0]), linear))

    def estimate(self, ahead: bool = False) -> Estimate:
        """At the frame; or `ahead`, when a command that is sent now begins to act."""
        scores = self._evidence + _PRIOR
        weights = np.exp(scores - scores.max(axis=0))
        weights /= weights.sum(axis=0)
        states, covariances = self._states, self._covariances
        if ahead:
            states, covariances = self._predicted(self.time + self._age + np.mean(self._dead_times @ weights))
        position, velocity, current, target = np.einsum("ma,msa->sa", weights, states)
        variances = covariances[:, _POSITION, :1] + (states[:, _POSITION] - position) ** 2
        sigma = math.sqrt(np.sum(weights * variances, axis=0).max())
        lag = self._response * np.exp(np.log(_LAGS) @ weights)
        drag = _DRAGS @ weights
        return Estimate(position, sigma, target - velocity, drag * target - current, lag, drag)

    def _bearing_noise(self, position: Array) -> float:
        across = math.hypot(*position) * (_WITH_ATTITUDE if self.uses_attitude else _WITHOUT)
        return math.hypot(across, _LEAST_SIGMA)

    def _update(self, state: int, measured: Array, sigma: float) -> Array:
        """Returns the innovation's negative log-likelihood, for each filter and axis."""
        innovations = measured - self._states[:, state]
        variances = self._covariances[:, state, state, None] + sigma**2
        gains = self._covariances[:, state] / variances
        self._states = self._states + gains[:, :, None] * innovations[:, None]
        self._covariances = self._covariances - gains[:, :, None] * self._covariances[:, None, state]
        return (innovations**2 / variances + np.log(variances)) / 2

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
