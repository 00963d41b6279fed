"""Tiles that travel with the scene, each a Kalman filter of its own brightness and of one flow vector.

The brightness is filtered over many frames, so light that passes over a tile averages out of it. Each pixel
learns its own noise, so the pixels that the light is crossing count for little. Places are x + iy.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array
from uvms_vision.flow.camera_motion.motion import Motion
from uvms_vision.flow.operators import difference_matrix

SIDE = 12
PIXEL_NOISE = 0.3
"""The least variance of a pixel, in square grey levels."""
NOISE_LEARNING = 0.3
"""The latest frame's share in a pixel's learned noise."""
BRIGHTNESS_NOISE = 0.03
"""The variance that the brightness gains in a frame, as a share of the pixel's noise."""
ALIKE = 0.6
"""The correlation with its own brightness below which a tile is lost."""
ITERATIONS = 2

_STEPS = np.arange(SIDE) - (SIDE - 1) / 2
_OFFSETS = (_STEPS + 1j * _STEPS[:, None]).ravel().astype(np.complex64)
_DIFFERENCES = difference_matrix(SIDE).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Tiles:
    """Every array has a row for each tile."""

    places: Array
    axes: Array
    """One step along a tile's row, in the picture: its turn and zoom since it was cut."""
    brightness: Array
    noise: Array
    """Each pixel's mean squared innovation; NaN until one is seen."""
    doubt: Array
    """The brightness's variance, as a share of the noise."""

    @staticmethod
    def cut(detail: Array, places: Array) -> Tiles:
        axes = np.ones_like(places)
        brightness = _sample(detail, places, axes)
        return Tiles(places, axes, brightness, brightness * np.nan, np.ones((len(places), 1), np.float32))

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, which: Array) -> Tiles:
        return Tiles(*(values[which] for values in vars(self).values()))

    def __add__(self, more: Tiles) -> Tiles:
        return Tiles(*map(np.concatenate, zip(vars(self).values(), vars(more).values(), strict=True)))

    def observed(self, detail: Array, guess: Motion) -> tuple[Tiles, Array, Array]:
        """The tiles in the next picture, the variance of each one's flow, and which still look the same."""
        places, axes = guess.gain * self.places + guess.offset, guess.gain * self.axes
        squares = self.brightness.reshape(-1, SIDE, SIDE)
        slopes = np.stack([squares @ _DIFFERENCES.T, _DIFFERENCES @ squares], 1).reshape(len(self), 2, -1)
        for _ in range(ITERATIONS):
            innovation = _sample(detail, places, axes) - self.brightness
            unrest = cv2.blur((innovation * innovation).reshape(-1, SIDE), (3, 3)).reshape(len(self), -1)
            weighted = slopes / (PIXEL_NOISE + np.fmax(self.noise, 0) + unrest)[:, None]
            (xx, xy), (_, yy) = (weighted @ slopes.swapaxes(1, 2)).transpose(1, 2, 0)
            xx, yy = 1.001 * xx + 0.01, 1.001 * yy + 0.01  # so that a straight edge can be solved too
            x, y = (weighted @ innovation[..., None])[..., 0].T
            determinant = xx * yy - xy * xy
            places = places - axes * (yy * x - xy * y + 1j * (xx * y - xy * x)) / determinant

        seen = _sample(detail, places, axes)
        alike = _dot(seen, self.brightness) > ALIKE * _length(seen) * _length(self.brightness)
        gain = self.doubt / (self.doubt + 1)
        brightness = self.brightness + gain * (seen - self.brightness)
        noise = np.where(np.isnan(self.noise), unrest, self.noise + NOISE_LEARNING * (unrest - self.noise))
        return Tiles(places, axes, brightness, noise, gain + BRIGHTNESS_NOISE), (xx + yy) / determinant, alike


def _sample(detail: Array, places: Array, axes: Array) -> Array:
    if not len(places):
        return np.empty((0, SIDE * SIDE), np.float32)
    pixels = places.astype(np.complex64)[:, None] + axes.astype(np.complex64)[:, None] * _OFFSETS
    return cv2.remap(detail, pixels.view(np.float32).reshape(len(places), -1, 2), NO_MAP, cv2.INTER_LINEAR)


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("tp,tp->t", first, second)


def _length(tiles: Array) -> Array:
    return np.sqrt(_dot(tiles, tiles))
