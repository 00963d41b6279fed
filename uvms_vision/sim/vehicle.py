"""A vehicle that follows a velocity command with some lag, while the current and the swell push it about."""

import math

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.optics.geometry import make_pose

DRIVEN = [0, 1, 2, 5]
"""Which of a Twist's six numbers the thrusters obey."""

_LAG = 0.5  # s
_COMMAND_TIMEOUT = 1.0  # s; thrusters stop when commands do
_SWAY = np.array([0.02, 0.025, 0.015, 0.025, 0.02, 0.02])
"""Amplitudes in x, y, z (m), then roll, pitch and yaw (rad)."""
_SWAY_PERIODS = (4.0, 9.0)  # s


class Vehicle:
    def __init__(
        self, position: Array, yaw: float, current: Array, sway: float, rng: np.random.Generator
    ) -> None:
        self._position, self._yaw, self._current = position, yaw, current
        self._velocity, self._command, self._command_age = np.zeros(4), np.zeros(4), 0.0
        self.is_moored = False
        """The current does not move it, until it is first driven."""
        self._sway = sway * _SWAY
        self._sway_rates = 2 * np.pi / rng.uniform(*_SWAY_PERIODS, 6)
        self._sway_phases = rng.uniform(0, 2 * np.pi, 6)

    def command(self, velocity: Array) -> None:
        """Forward, left and up in m/s through the water, and the rate of yaw in rad/s."""
        self._command, self._command_age = np.asarray(velocity, float), 0.0
        self.is_moored = self.is_moored and not self._command.any()

    def advance(self, duration: float) -> None:
        self._command_age += duration
        wanted = self._command if self._command_age < _COMMAND_TIMEOUT else 0.0
        self._velocity += (wanted - self._velocity) * (1 - math.exp(-duration / _LAG))
        through_water = euler2mat(0, 0, self._yaw) @ self._velocity[:3]
        self._position = (
            self._position + (through_water + (0.0 if self.is_moored else self._current)) * duration
        )
        self._yaw += self._velocity[3] * duration

    def lift(self, height: float) -> None:
        self._position = self._position + np.array([0.0, 0.0, height])

    def world_from_vehicle(self, time: float) -> Array:
        sway = self._sway * np.sin(self._sway_rates * time + self._sway_phases)
        return make_pose(euler2mat(sway[3], sway[4], sway[5] + self._yaw), self._position + sway[:3])
