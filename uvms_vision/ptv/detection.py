"""Finds particles to a fraction of a pixel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.colour import as_grey
from uvms_vision.settings import Settings, setting

_TILE = 32
_LEAST_NOISE = 0.4
"""Grey levels. Compressed video is often perfectly flat between its artefacts."""
_MOST_ELONGATION = 8.0
"""Of a peak's two curvatures. Beyond it the peak is a bump on an edge."""
_AROUND = np.mgrid[-1:2, -1:2].reshape(2, 9, 1)


@dataclass(frozen=True)
class FindSettings(Settings):
    diameter: float = setting(5.0, "A typical particle's width", unit="px", bounds=(2.0, 100.0))
    threshold: float = setting(
        6.0, "How far a particle stands out, in deviations of the noise around it", bounds=(1.0, 1000.0)
    )
    shade: str = setting(
        "auto",
        "Whether particles are lighter or darker than the water; auto goes by the first frame",
        choices=("auto", "light", "dark"),
    )


@dataclass(frozen=True, eq=False)
class Particles:
    points: Array
    """(N, 2) or (N, 3)."""
    sizes: Array | None = None
    """(N,): the radius of gyration in pixels, as in trackpy."""
    brightness: Array | None = None
    """(N,): how far the peak is from its surroundings, in grey levels."""

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Array) -> Particles:
        sizes, brightness = (None if look is None else look[rows] for look in (self.sizes, self.brightness))
        return Particles(self.points[rows], sizes, brightness)


class ParticleFinder:
    """For one camera. The mask is true where particles are wanted."""

    def __init__(self, settings: FindSettings | None = None, mask: Array | None = None) -> None:
        self.settings = settings or FindSettings()
        self.background: Array | None = None
        """What is taken from every image, in grey levels."""
        self._mask = mask

    def learn_background(self, samples: Sequence[Image], always: bool = False) -> None:
        """The median of three or more frames. Unless `always`, none is used if the particles hardly move."""
        if len(samples) < 3:
            return
        greys = [_grey(sample) for sample in samples]
        for grey in greys:
            _check_size(grey, greys[0], "the first")
        still = np.median(greys, axis=0, overwrite_input=True)
        self._choose_shade(greys[0] - still)
        if always or self._particles_move(greys[0], still):
            self.background = still

    def find(self, image: Image) -> Particles:
        grey = _grey(image)
        if self.background is not None:
            _check_size(grey, self.background, "its background")
            grey = grey - self.background
        self._choose_shade(grey)
        contrast = self._contrast(grey)
        return self._measure(contrast, *self._peaks(contrast))

    def _choose_shade(self, grey: Array) -> None:
        if self.settings.shade == "auto":
            contrast = self._contrast(grey).astype(float)
            # The cube keeps the sign, and favours the few pixels that stand out. A blank frame tells nothing.
            if np.abs(contrast).max() > _LEAST_NOISE:
                skew = np.mean(contrast * contrast * contrast)
                self.settings = replace(self.settings, shade="light" if skew >= 0 else "dark")

    def _particles_move(self, grey: Array, still: Array) -> bool:
        """Slow particles are partly in the background, so removing it would bend their tracks."""
        contrast = self._contrast(grey)
        peaks = self._peaks(contrast)
        shares = self._contrast(still)[peaks] / contrast[peaks]
        return bool((shares < 0.25).sum() > ((shares >= 0.25) & (shares < 0.85)).sum())

    @property
    def _blur(self) -> float:
        return self.settings.diameter / 5

    def _contrast(self, grey: Array) -> Array:
        width = 2 * round(1.5 * self.settings.diameter) + 1
        contrast = cv2.GaussianBlur(grey, (0, 0), self._blur) - cv2.blur(grey, (width, width))
        return -contrast if self.settings.shade == "dark" else contrast

    def _peaks(self, contrast: Array) -> tuple[Array, Array]:
        width = 2 * max(1, round(0.4 * self.settings.diameter)) + 1
        peaks = contrast >= cv2.dilate(contrast, np.ones((width, width), np.uint8))
        peaks &= contrast > self.settings.threshold * _local_noise(contrast)
        # Of equal neighbours, the first stands for all.
        peaks[:, 1:] &= ~peaks[:, :-1]
        peaks[1:] &= ~peaks[:-1]
        peaks[[0, -1]] = peaks[:, [0, -1]] = False
        if self._mask is not None:
            _check_size(contrast, self._mask, "the mask")
            peaks &= self._mask > 0
        rows, columns = np.divmod(np.flatnonzero(peaks), peaks.shape[1])
        return rows, columns

    @np.errstate(all="ignore")
    def _measure(self, contrast: Array, rows: Array, columns: Array) -> Particles:
        """Fit a Gaussian to the nine pixels of each peak: its logarithm is a paraboloid."""
        nine = contrast[rows + _AROUND[0], columns + _AROUND[1]].astype(float)
        logs = np.log(np.maximum(nine, 0.02 * nine[4])).reshape(3, 3, -1)
        gx, gy = (logs[1, 2] - logs[1, 0]) / 2, (logs[2, 1] - logs[0, 1]) / 2
        xx, yy = 2 * logs[1, 1] - logs[1, 0] - logs[1, 2], 2 * logs[1, 1] - logs[0, 1] - logs[2, 1]
        xy = (logs[0, 2] + logs[2, 0] - logs[0, 0] - logs[2, 2]) / 4
        determinant = xx * yy - xy**2
        dx, dy = (yy * gx - xy * gy) / determinant, (xx * gy - xy * gx) / determinant
        blurred = determinant**-0.5
        variances = np.maximum(blurred - self._blur**2, 0.25)
        brightness = nine[4] * np.exp((gx * dx + gy * dy) / 2) * blurred / variances
        is_round = (xx + yy) ** 2 < determinant * (_MOST_ELONGATION + 2 + 1 / _MOST_ELONGATION)
        found = Particles(np.column_stack([columns + dx, rows + dy]), np.sqrt(2 * variances), brightness)
        return found[is_round & (np.hypot(dx, dy) < 1.5)]


def _grey(image: Image) -> Array:
    if image.ndim not in (2, 3) or image.shape[2:] not in ((), (3,)) or min(image.shape[:2]) < 3:
        raise InputError(f"expected a grey or BGR image of at least 3x3 pixels, got shape {image.shape}")
    return as_grey(np.asarray(image, np.float32))


def _check_size(grey: Array, other: Array, name: str) -> None:
    if grey.shape != other.shape:
        raise InputError(
            "an image is {1}x{0}, but {4} is {3}x{2}".format(*grey.shape, *other.shape[:2], name)
        )


def _local_noise(contrast: Array) -> Array:
    """From the lower half of each tile's values, which particles do not reach. Texture counts as noise."""
    height, width = contrast.shape
    rows, columns, side = max(1, height // _TILE), max(1, width // _TILE), _TILE // 2
    picked = cv2.resize(contrast, (columns * side, rows * side), interpolation=cv2.INTER_NEAREST)
    tiles = np.sort(picked.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1))
    noise = tiles[..., side**2 // 2] - tiles[..., round(0.159 * side**2)]
    return cv2.resize(np.maximum(noise, _LEAST_NOISE), (width, height))
