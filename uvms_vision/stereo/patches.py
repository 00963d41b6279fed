"""Small warped patches of an image, and aligning one to a fraction of a pixel.

A patch is a grid of cells. A warp takes a cell's (u, v), counted from the middle, to a pixel.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.colour import as_grey

GREY = 128

_CONTRAST = 25.0
_NOISE = 1.5
"""Grey levels. Texture that is much fainter is not amplified."""
_BOX_SHARES = (0.25, 0.6)
"""A patch covers this much of the box's sides: more would see too much of its shape, or of the background."""
_ENOUGH = 26
"""Pixels a side that hold enough texture."""
_HALF_SIDES = (7, 16)
_FLAKE = np.ones((7, 7), np.uint8)
_TALLEST = 3.0
_ITERATIONS = 10
_SETTLED = 0.03  # cells
_CELLS_A_SAMPLE = 2.0
"""Smoothing makes neighbouring residuals agree, so this many count as one."""


class Pyramid:
    """An image in grey at full, half, quarter... size. Each level is made when it is first needed."""

    def __init__(self, image: Image) -> None:
        self._levels = [as_grey(image)]

    def level(self, level: int) -> Image:
        while len(self._levels) <= level:
            self._levels.append(cv2.pyrDown(self._levels[-1]))
        return self._levels[level]

    def sample(self, pixels: Array, level: int) -> Array:
        """The texture at (rows, columns, 2) pixels, less snow, noise and slow changes of light."""
        return band_passed(_without_snow(self.brightness(pixels, level)))

    def texture(self, pixels: Array, level: int) -> Image:
        """Likewise, `equalised`. Blank beyond the image, whose smeared edge would match anything smeared."""
        places = pixels.astype(np.float32)
        texture = equalised(self.brightness(places, level))
        height, width = self._levels[0].shape
        x, y = places[..., 0], places[..., 1]
        texture[(x < 0) | (y < 0) | (x > width - 1) | (y > height - 1)] = GREY
        return texture

    def brightness(self, pixels: Array, level: int) -> Array:
        """The grey values at (rows, columns, 2) pixels, as floats."""
        places = np.divide(pixels, 2**level, dtype=np.float32)
        # Only the part that the patch covers is made floats, which for the whole would cost the most.
        image = self.level(level)
        x, y, width, height = cv2.boundingRect(places.reshape(-1, 2))
        x, y = min(max(x, 0), image.shape[1] - 1), min(max(y, 0), image.shape[0] - 1)
        part = image[y : y + max(height, 0) + 2, x : x + max(width, 0) + 2].astype(np.float32)
        places = cv2.subtract(places, np.array([x, y, 0.0, 0.0]))
        return cv2.remap(part, places, NO_MAP, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


class Grid:
    """The cells of a patch for a box, at the level that keeps their number small."""

    def __init__(self, box: Box) -> None:
        share = np.clip(_ENOUGH / np.sqrt(box[2] * box[3]), *_BOX_SHARES)
        halves = np.array(box[2:]) * share / 2
        self.level = max(0, int(np.ceil(np.log2(np.sqrt(halves.prod()) / _HALF_SIDES[1]))))
        self.cell = 2.0**self.level
        self.halves = np.clip(halves / self.cell, _HALF_SIDES[0], 2 * _HALF_SIDES[1]).round().astype(int)
        self.cells = cell_grid(self.halves)
        self.unit_cells = self.cells / self.halves
        self.weights = np.exp(-2 * (self.unit_cells**2).sum(axis=-1)).ravel()


@dataclass(frozen=True, eq=False)
class Alignment:
    amounts: Array
    """Of each mode."""
    sigmas: Array
    correlation: float


def cell_grid(halves: Array) -> Array:
    """(rows, columns, 2): every cell's u and v, for so many cells on each side of the middle."""
    cells = np.empty((2 * halves[1] + 1, 2 * halves[0] + 1, 2))
    cells[..., 0] = np.arange(-halves[0], halves[0] + 1)
    cells[..., 1] = np.arange(-halves[1], halves[1] + 1)[:, None]
    return cells


def band_passed(patch: Array) -> Array:
    return cv2.GaussianBlur(patch, (3, 3), 0.7) - cv2.blur(patch, (9, 9))


def equalised(patch: Array) -> Image:
    """A patch's texture in 8 bits about `GREY`, at one contrast everywhere: a faint part counts too."""
    texture = band_passed(patch)
    contrast = cv2.blur(np.abs(texture), (9, 9)) + _NOISE
    return (texture * _CONTRAST / contrast + (GREY + 0.5)).clip(0, 255).astype(np.uint8)


def align(
    template: Array,
    image: Pyramid,
    grid: Grid,
    centre: Array,
    warp: Array,
    modes: Array,
    start: Array,
    *,
    mask: Array | float = 1.0,
    prior_sigmas: Array | float = 2.0,
) -> Alignment:
    """Find the amounts of (K, rows, columns, 2) `modes` that deform the grid until it shows `template`.

    Gauss-Newton, with weights that discount a flake of snow. Amounts are in cells, and are held to `start`
    within `prior_sigmas`, so that a bland patch cannot twist without limit. `mask` weighs each cell.
    """
    flat_modes = modes.reshape(len(modes), -1)
    along_u, along_v = flat_modes[:, 0::2].copy(), flat_modes[:, 1::2].copy()
    window = grid.weights * np.ravel(mask)
    wanted, weights, amounts = _standardised(template, window), window, start
    for _ in range(_ITERATIONS):
        cells = grid.cells + (amounts @ flat_modes).reshape(grid.cells.shape)
        seen = _standardised(image.sample(centre + cells @ warp.T, grid.level), window)
        residuals = (wanted - seen).ravel()
        variance = max(float(weights @ residuals**2 / weights.sum()), 1e-4)
        weights = window / (1 + residuals**2 / (6 * variance))
        both = (wanted + seen) / 4
        by_u, by_v = (cv2.Sobel(both, -1, *axis, ksize=1).ravel() for axis in ((1, 0), (0, 1)))
        jacobian = along_u * by_u + along_v * by_v
        noise = variance * _CELLS_A_SAMPLE
        hold = noise / np.square(prior_sigmas)
        hessian = (jacobian * weights) @ jacobian.T + hold * np.eye(len(modes))
        step = np.linalg.solve(hessian, jacobian @ (weights * residuals) - hold * (amounts - start))
        amounts = amounts + step
        if np.abs(step).max() < _SETTLED:
            break
    correlation = float(window @ (wanted * seen).ravel() / window.sum())
    return Alignment(amounts, np.sqrt(noise * np.diag(np.linalg.inv(hessian))), correlation)


def _without_snow(patch: Array) -> Array:
    """Cut small bright spots down to the texture's own height, or one flake would outweigh a dull target."""
    ground = cv2.morphologyEx(patch, cv2.MORPH_OPEN, _FLAKE)
    heights = (patch - ground)[::2, ::2].ravel()
    median = float(np.partition(heights, len(heights) // 2)[len(heights) // 2])
    return np.minimum(patch, ground + (_TALLEST * median + 1))


def _standardised(patch: Array, weights: Array) -> Array:
    return patch / (np.sqrt(weights @ patch.ravel() ** 2 / weights.sum()) + 1e-6)
