"""A template learned as a correlation filter: it answers 1 on the target and 0 on its surroundings."""

import numpy as np
from scipy import fft

from uvms_vision.arrays import Array
from uvms_vision.tracking.likelihood.features import MODEL_CELLS, TARGET_CELLS, Grid, Window

SUPPORT = 1.2
"""The filter's extent, in boxes. Being compact, it can be run over a window of any size."""
PEAK_WIDTH = 0.08
"""Boxes."""
RIDGE = 30.0
FIRST_STEPS = 12
STEPS = 2
"""Of conjugate gradients. Each frame starts from the last frame's filter, so a few are enough."""


class CorrelationFilter:
    """Ridge regression over every shift of every window seen, older ones fading."""

    def __init__(self, grid: Grid, window: Window, mask: Array | float = 1.0) -> None:
        reach = np.floor(grid.target * SUPPORT / 2)
        self._support = ((abs(grid.x) <= reach[0]) & (abs(grid.y) <= reach[1])).astype(np.float32)
        self._taper = np.clip((MODEL_CELLS / 2 - np.maximum(abs(grid.x), abs(grid.y))) / 4, 0, 1)
        peak = np.exp(-(grid.x**2 + grid.y**2) / (2 * (PEAK_WIDTH * TARGET_CELLS) ** 2))
        self._wanted = fft.rfft2(fft.ifftshift(peak))
        self.weights = np.zeros_like(window.channels)
        self._cross = np.zeros((len(self.weights), *self._wanted.shape), np.complex64)
        self._covariance = np.zeros((len(self.weights), *self._cross.shape), np.complex64)
        self.learn(window, 1.0, FIRST_STEPS, mask)

    def learn(self, window: Window, rate: float, steps: int = STEPS, mask: Array | float = 1.0) -> None:
        spectrum = fft.rfft2(window.channels * (window.usable * self._taper))
        self._cross += rate * (spectrum * self._wanted - self._cross)
        self._covariance *= 1 - rate
        self._covariance += (rate * spectrum)[:, None] * spectrum.conj()
        # A cell pays for its weight the more, the less it is the target's.
        scale = self._support * mask
        ridge = RIDGE / np.maximum(scale, 1e-3) ** 2
        residual = scale * (self._on_support(self._cross - self._covary(self.weights)) - ridge * self.weights)
        direction, error = residual, np.vdot(residual, residual)
        for _ in range(steps):
            if error < 1e-9:
                break
            image = scale * self._on_support(self._covary(scale * direction)) + RIDGE * direction
            length = error / np.vdot(direction, image)
            self.weights = self.weights + length * scale * direction
            residual = residual - length * image
            error, last_error = np.vdot(residual, residual), error
            direction = residual + error / last_error * direction

    def _covary(self, weights: Array) -> Array:
        return (self._covariance * fft.rfft2(weights)).sum(axis=1)

    def _on_support(self, spectrum: Array) -> Array:
        return fft.irfft2(spectrum, self._support.shape) * self._support


class Kernel:
    """A filter's weights, ready to be run. Windows mostly keep their size, so their spectrum is kept."""

    def __init__(self, weights: Array) -> None:
        self._weights = weights
        self._spectrum = np.empty((0, 0, 0))

    def respond(self, window: Window) -> Array:
        """The filter's answer, centred on each of the window's cells in turn."""
        shape = window.usable.shape
        if self._spectrum.shape[1] != shape[0]:
            self._spectrum = fft.rfft2(self._weights, shape).conj()
        product = fft.rfft2(window.channels * window.usable) * self._spectrum
        return np.roll(fft.irfft2(product.sum(axis=0), shape), MODEL_CELLS // 2, axis=(0, 1))
