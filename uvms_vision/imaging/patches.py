"""Small warped patches of an image, and aligning one to a fraction of a pixel.

A patch is a grid of cells. A warp takes a cell's (u, v), counted from the middle, to a pixel.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.colour import as_grey
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.pyramid import Pyramid

GREY = 128

_CONTRAST = 25.0
_NOISE = 1.5
"""Grey levels. Texture that is much fainter is not amplified."""
_FEWEST_CELLS = 7
"""From the middle to the rim."""
_FLAKE = np.ones((7, 7), np.uint8)
_TALLEST = 3.0
_COARSEST = 8  # level
_ITERATIONS = 15
_SETTLED = 0.03  # cells
_CELLS_A_SAMPLE = 2.0
"""Smoothing makes neighbouring residuals agree, so this many count as one."""


class Detail(NamedTuple):
    """What counts as texture."""

    band: int = 9
    """Cells. Anything wider is light."""
    flake: float = 3.0
    """Grey levels by which a spot must stand out from the texture to be snow."""


_FINE = Detail()


class GreyPyramid(Pyramid):
    """Gives patches from the level that suits their size. A level's pixel p is the image's p * 2**level."""

    def __init__(self, image: Image) -> None:
        grey = as_grey(image)
        # It outlives the call that brought the image, whose buffer may then be filled again.
        super().__init__(grey.copy() if np.may_share_memory(grey, image) else grey, cv2.pyrDown)

    def sample(self, cells: Array, centre: Array, warp: Array, detail: Detail = _FINE) -> Array:
        """The texture of (rows, columns, 2) cells, less snow, noise and slow changes of light."""
        (a, b), (c, d) = warp.tolist()
        level = min(round(math.log2(max(abs(a * d - b * c), 1.0)) / 2), _COARSEST)
        pixels = cv2.transform(cells, np.concatenate([warp, centre[:, None]], axis=1))
        return band_passed(_without_snow(self.brightness(pixels, level), detail.flake), detail.band)

    def texture(self, pixels: Array, level: int) -> Image:
        """Likewise, `equalised`. Blank beyond the image, whose smeared edge would match anything smeared."""
        places = pixels.astype(np.float32)
        texture = equalised(self.brightness(places, level))
        height, width = self.level(0).shape
        texture[cv2.inRange(places, np.zeros(2), np.array([width - 1.0, height - 1.0])) == 0] = GREY
        return texture

    def brightness(self, pixels: Array, level: int) -> Array:
        """The grey values at (rows, columns, 2) pixels, as floats."""
        places = np.multiply(pixels, 0.5**level, dtype=np.float32, order="C")
        # Only the part that the patch covers is made floats, which for the whole would cost the most.
        image = self.level(level)
        x, y, width, height = cv2.boundingRect(places.reshape(-1, 2))
        x, y = min(max(x, 0), image.shape[1] - 1), min(max(y, 0), image.shape[0] - 1)
        part = image[y : y + max(height, 0) + 2, x : x + max(width, 0) + 2].astype(np.float32)
        points = places.view(np.complex64)  # NumPy is slow along an axis of two.
        points -= complex(x, y)
        return cv2.remap(part, places, NO_MAP, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


@lru_cache(maxsize=4)
def grey_pyramid(frame: Frame) -> GreyPyramid:
    """Shared by all that look at the latest frames. On the frame itself, it would swell every history."""
    return GreyPyramid(frame.image)


class Grid:
    """The cells of a patch on this `share` of a box's sides, at the level that keeps their number small."""

    def __init__(self, box: Box, share: float, most_cells: int) -> None:
        """`most_cells` are from the middle to the rim of a square patch."""
        side = share * math.sqrt(box[2] * box[3])
        self.cell = 2.0 ** max(0, math.ceil(math.log2(side / 2 / most_cells)))
        halves = (length * share / 2 / self.cell for length in box[2:])
        self.halves = np.array([round(min(max(half, _FEWEST_CELLS), 2 * most_cells)) for half in halves])
        self.cells = cell_grid(self.halves)
        self.unit_cells = self.cells / self.halves
        self.weights = np.exp(-2 * self.unit_cells**2 @ np.ones(2)).ravel().astype(np.float32)


@dataclass(frozen=True, eq=False)
class Alignment:
    amounts: Array
    """Of each mode."""
    sigmas: Array
    correlation: float


def cell_grid(halves: Array) -> Array:
    """(rows, columns, 2): every cell's u and v, for so many cells on each side of the middle. Read-only."""
    return _cell_grid(int(halves[0]), int(halves[1]))


@lru_cache(maxsize=16)
def _cell_grid(across: int, down: int) -> Array:
    cells = np.empty((2 * down + 1, 2 * across + 1, 2))
    cells[..., 0] = np.arange(-across, across + 1)
    cells[..., 1] = np.arange(-down, down + 1)[:, None]
    cells.flags.writeable = False
    return cells


def band_passed(patch: Array, band: int = _FINE.band) -> Array:
    return cv2.GaussianBlur(patch, (3, 3), 0.7) - cv2.blur(patch, (band, band))


def equalised(patch: Array) -> Image:
    """A patch's texture in 8 bits about `GREY`, at one contrast everywhere: a faint part counts too."""
    texture = band_passed(patch)
    contrast = cv2.blur(np.abs(texture), (9, 9)) + _NOISE
    return (texture * _CONTRAST / contrast + (GREY + 0.5)).clip(0, 255).astype(np.uint8)


def align(
    template: Array,
    image: GreyPyramid,
    grid: Grid,
    centre: Array,
    warp: Array,
    modes: Array,
    start: Array,
    *,
    mask: Array | float = 1.0,
    prior_sigmas: Array | float = 2.0,
    guess: Array | None = None,
    detail: Detail = _FINE,
) -> Alignment:
    """Find the amounts of (K, rows, columns, 2) `modes` that deform the grid until it shows `template`.

    Gauss-Newton, with weights that discount a flake of snow. Amounts are in cells, and are held to `start`
    within `prior_sigmas`, so that a bland patch cannot twist without limit. `mask` weighs each cell.
    A `guess` of the amounts saves steps.
    """
    count, shape = len(modes), template.shape
    flat_modes, cells = modes.reshape(count, -1).astype(np.float32, copy=False), grid.cells.astype(np.float32)
    along_u, along_v = flat_modes[:, 0::2].copy(), flat_modes[:, 1::2].copy()
    window = (grid.weights * np.ravel(mask)).astype(np.float32, copy=False)
    shares, holds = window / window.sum(), np.ones(count) / prior_sigmas**2
    wanted, weights, amounts = _standardised(template, shares), window, start if guess is None else guess
    # The last row is for the residuals, so that one product gives the whole of the normal equations.
    rows = np.empty((count + 1, template.size), np.float32)
    jacobian, residuals = rows[:-1], rows[-1]
    for _ in range(_ITERATIONS):
        moved = cells + amounts.astype(np.float32).dot(flat_modes).reshape(cells.shape)
        seen = _standardised(image.sample(moved, centre, warp, detail), shares)
        np.subtract(wanted, seen, out=residuals)
        squares = residuals * residuals
        variance = max(float(weights.dot(squares) / weights.sum()), 1e-4)
        weights = window / (1 + squares / (6 * variance))
        both = (wanted + seen).reshape(shape)
        np.multiply(along_u, cv2.Sobel(both, -1, 1, 0, None, 1, 0.25).ravel(), out=jacobian)
        jacobian += along_v * cv2.Sobel(both, -1, 0, 1, None, 1, 0.25).ravel()
        products = (jacobian * weights).dot(rows.T)
        noise = variance * _CELLS_A_SAMPLE
        hold = noise * holds
        covariance = cv2.invert(products[:, :-1] + np.diag(hold))[1]
        step = covariance.dot(products[:, -1] - hold * (amounts - start))
        amounts = amounts + step
        if max(map(abs, step.tolist())) < _SETTLED:
            break
    return Alignment(amounts, np.sqrt(noise * covariance.diagonal()), float(shares.dot(wanted * seen)))


def correlation(first: Array, second: Array, grid: Grid) -> float:
    """Of two samples on one grid, whose middle counts most."""
    shares = grid.weights / grid.weights.sum()
    return float(shares.dot(_standardised(first, shares) * _standardised(second, shares)))


def _without_snow(patch: Array, flake: float) -> Array:
    """Cut small bright spots down to the texture's own height, or one flake would outweigh a dull target."""
    ground = cv2.morphologyEx(patch, cv2.MORPH_OPEN, _FLAKE)
    heights = (patch - ground)[::2, ::2].ravel()
    heights.partition(middle := len(heights) // 2)
    return np.minimum(patch, ground + (_TALLEST * float(heights[middle]) + flake))


def _standardised(patch: Array, shares: Array) -> Array:
    """Flat, with a mean square of one."""
    values = patch.ravel()
    return values / (math.sqrt(shares.dot(values * values)) + 1e-6)
