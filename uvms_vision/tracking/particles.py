"""The particle filter's bookkeeping: move, scatter, weigh, resample."""

import numpy as np

from uvms_vision.arrays import Array


class Particles:
    """Equally weighted hypotheses for the target's centre."""

    def __init__(self, centre: Array, count: int, random: np.random.Generator) -> None:
        self.centres = np.tile(centre, (count, 1))
        self._random = random

    def gather(self, centre: Array) -> None:
        self.centres = np.tile(centre, (len(self.centres), 1))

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
