"""A Kalman filter for each particle, over position, velocity, acceleration, size and brightness.

How noisy the positions are, and how erratic the motion, is not known beforehand. So each particle is
filtered under a few ratios of the two, and the ratio that has lately predicted best is the one in use.
"""

from __future__ import annotations

import numpy as np

from uvms_vision.arrays import Array

# Velocity is the last frame's step and acceleration its change, which makes this exact for a parabola.
_TRANSITION = np.array([[1.0, 1.0, 1.0], [0.0, 1.0, 1.0], [0.0, 0.0, 1.0]])
_MODELS = np.array(
    [
        # Variances, over the measurement's: of a frame's kick to position, velocity and acceleration,
        # and of a new particle's velocity and acceleration.
        (0.0, 0.0, 30.0, 3000.0, 100.0),  # swirling
        (0.0, 0.0, 0.3, 300.0, 3.0),  # curving
        (0.0, 10.0, 0.0, 300.0, 0.0),  # wandering
        (0.0, 0.1, 0.0, 30.0, 0.0),  # straight
        (10.0, 0.1, 0.0, 3.0, 0.0),  # diffusing
    ]
)
_KICKS = (_TRANSITION * _MODELS[:, None, :3] @ _TRANSITION.T).reshape(-1, 9, 1)
_AT_BIRTH = (np.eye(3) * np.insert(_MODELS[:, 3:], 0, 1.0, axis=1)[:, None]).reshape(-1, 9, 1)
_ACCELERATES = (_MODELS[:, 2] > 0)[:, None, None]
_BOTH_SIDES = np.kron(_TRANSITION, _TRANSITION)
_LOOK_KICK = 0.3
_MEMORY = 0.7


class Filters:
    """The last axis of every array counts the particles. All coordinates share one covariance."""

    def __init__(self, dimensions: int, looks: int) -> None:
        self._states = np.zeros((len(_MODELS), 3, dimensions, 0))
        self._covariances = np.zeros((len(_MODELS), 9, 0))
        self._looks = np.zeros((looks, 0))
        self._look_variances = np.zeros(0)
        self._errors = np.zeros(len(_MODELS))

    @property
    def places(self) -> Array:
        return self._states[self._errors.argmin(), 0].T.copy()

    @property
    def spreads(self) -> Array:
        """The variance of the next measurement about `places`, in units that the data must give."""
        return self._covariances[self._errors.argmin(), 0] + 1

    @property
    def motions(self) -> Array:
        """(N, 2 D): velocity, then acceleration."""
        return np.concatenate(self._states[self._errors.argmin(), 1:]).T

    @property
    def looks(self) -> Array:
        return self._looks.T

    def predict(self) -> None:
        self._states[:, 1] += self._states[:, 2]
        self._states[:, 0] += self._states[:, 1]
        self._covariances = _BOTH_SIDES @ self._covariances + _KICKS
        self._look_variances += _LOOK_KICK

    def rate_models(self, seen: Array, points: Array, floor: float) -> None:
        """Rows of `points` count only where `seen`. Squared errors below `floor` are all alike."""
        misses = ((points.T - self._states[:, 0]) ** 2).sum(axis=1)
        self._errors = _MEMORY * self._errors + (np.log1p(misses / floor) * seen).sum(axis=1)

    def correct(self, seen: Array, points: Array, looks: Array) -> None:
        innovations = (points.T - self._states[:, 0]) * seen
        column = self._covariances[:, :3]
        gains = column * (seen / (column[:, :1] + 1))
        self._states += gains[:, :, None] * innovations[:, None]
        self._covariances -= (gains[:, :, None] * column[:, None]).reshape(self._covariances.shape)
        look_gains = seen * self._look_variances / (self._look_variances + 1)
        self._looks += look_gains * (looks.T - self._looks)
        self._look_variances *= 1 - look_gains

    def restart(self, rows: Array, points: Array, motions: Array) -> None:
        """Forget how these particles have moved."""
        velocities, accelerations = np.split(motions.T, 2)
        self._states[:, 0][..., rows] = points.T
        self._states[:, 1][..., rows] = velocities
        self._states[:, 2][..., rows] = accelerations * _ACCELERATES
        self._covariances[..., rows] = _AT_BIRTH

    def accelerate(self, rows: Array, next_steps: Array) -> None:
        """Set the accelerations that lead to these steps."""
        self._states[:, 2][..., rows] = (next_steps.T - self._states[:, 1][..., rows]) * _ACCELERATES

    def renew(self, kept: Array, points: Array, motions: Array, looks: Array) -> None:
        """Keep some particles, and add new ones after them."""
        rows = np.flatnonzero(kept)
        self._states, self._covariances, self._looks, self._look_variances = (
            np.concatenate([old.take(rows, axis=-1), np.ones((*old.shape[:-1], len(points)))], axis=-1)
            for old in (self._states, self._covariances, self._looks, self._look_variances)
        )
        self._looks[:, len(rows) :] = looks.T
        self.restart(len(rows) + np.arange(len(points)), points, motions)
