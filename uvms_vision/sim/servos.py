"""The head's servos: they lag, they have a top speed, and their encoders count in steps."""

import math

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.rig.kinematics import Head


class Servos:
    def __init__(self, head: Head, start: Array, lag: float, rng: np.random.Generator) -> None:
        self._head, self._lag = head, lag
        self.positions = self._goal = head.clip(start)
        # Rounding to a step of this size has the deviation that the rig states.
        self._steps = np.maximum(head.vector("sigma") * math.sqrt(12), 1e-12)
        self._marks = rng.random(len(start)) * self._steps

    def command(self, positions: Array) -> None:
        self._goal = self._head.clip(positions)

    def advance(self, duration: float) -> None:
        travel = self._head.vector("max_rate") * duration
        wanted = (self._goal - self.positions) * (1 - math.exp(-duration / self._lag))
        self.positions = self.positions + np.clip(wanted, -travel, travel)

    def read(self) -> Array:
        return self._marks + self._steps * np.round((self.positions - self._marks) / self._steps)
