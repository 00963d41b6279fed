"""The particle filter's bookkeeping: move, scatter, weigh, resample."""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import Motion

PACES = (0.0, 1.0, 0.5, 1.0, 1.4)
"""Shares of its last speed at which an unseen target may go on."""
VEER = 0.25
"""Radians."""
PERSISTENCE = 0.99


class Particles:
    """Equally weighted hypotheses for the target's centre."""

    def __init__(self, centre: Array, count: int, random: np.random.Generator) -> None:
        self.centres = np.tile(centre, (count, 1))
        self._random = random
        self._velocities = np.zeros((count, 2))
        self._paces = np.resize(PACES, count)[:, None]

    def gather(self, centre: Array) -> None:
        self.centres = np.tile(centre, (len(self.centres), 1))

    def launch(self, velocity: Array) -> None:
        """Give each its own guess at how the target, last seen at `velocity`, will go on."""
        turns = VEER * self._random.standard_normal(self._paces.shape)
        self._velocities = self._paces * (np.cos(turns) * velocity + np.sin(turns) * velocity[::-1] * (-1, 1))

    def drift(self, camera: Motion) -> None:
        """Move with the seabed, and over it."""
        self.centres = camera.apply(self.centres) + self._velocities
        self._velocities *= PERSISTENCE

    def scatter(self, centres: Array, deviation: float) -> None:
        """Move to `centres`, plus Gaussian noise."""
        self.centres = centres + deviation * self._random.standard_normal(self.centres.shape)

    def resample(self, log_weights: Array) -> Array:
        """Draw with replacement by weight. Return the heaviest particle: the MAP estimate."""
        best = self.centres[np.argmax(log_weights)]
        shares = np.cumsum(np.exp(log_weights - log_weights.max()))
        drawn = np.searchsorted(shares, self._random.random(len(shares)) * shares[-1])
        self.centres = self.centres[drawn]
        return best
