"""Random patterns that repeat at their edges, so that they can tile the seabed."""

import cv2
import numpy as np
from scipy import fft

from uvms_vision.arrays import Array


def band_noise(rng: np.random.Generator, size: int, wavelength: float, spread: float = 0.5) -> Array:
    """Noise of unit deviation whose features are about `wavelength` cells; a small `spread` makes a maze."""
    frequency = np.hypot(fft.fftfreq(size)[:, None], fft.rfftfreq(size)).astype(np.float32) * wavelength
    gain = np.exp(-0.5 * (np.log(frequency + 1e-6) / spread) ** 2)
    field = fft.irfft2(gain * np.exp(2j * np.pi * rng.random(gain.shape, np.float32)), (size, size))
    return (field / field.std()).astype(np.float32)


def enlarge(tile: Array, factor: int) -> Array:
    """Scale a tile up smoothly, keeping it seamless."""
    padded = cv2.copyMakeBorder(tile, 2, 2, 2, 2, cv2.BORDER_WRAP)
    large = cv2.resize(padded, None, fx=factor, fy=factor, interpolation=cv2.INTER_CUBIC)
    return np.ascontiguousarray(large[2 * factor : -2 * factor, 2 * factor : -2 * factor])


def smoothstep(values: Array, low: float, high: float) -> Array:
    share = np.clip((values - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def sunlight(height: Array, cell: float) -> Array:
    """The brightness of a relief under a high sun, about 1 where it is level."""
    slope_y, slope_x = np.gradient(height, cell)
    facing = (0.35 * slope_x - 0.25 * slope_y + 0.9) / np.sqrt(1 + slope_x**2 + slope_y**2)
    return 0.35 + 0.72 * facing.clip(0)


def mip_levels(image: Array, count: int) -> list[Array]:
    """The image at full, half, quarter... size, so that a distant texture does not shimmer."""
    levels = [image]
    while len(levels) < count:
        levels.append(cv2.resize(levels[-1], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
    return levels
