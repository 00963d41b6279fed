"""The disparity of every cell of a rectified box, and the surface that the box's middle lies on.

The matching is Hirschmüller's, "Stereo Processing by Semiglobal Matching and Mutual Information", as OpenCV
has it. It carries what the textured parts of a target show into its bland parts.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.imaging.patches import GREY, cell_grid
from uvms_vision.imaging.robust import fit_plane
from uvms_vision.stereo.rectification import RectifiedPair
from uvms_vision.tracking.track import TargetMask

_BLOCK = 5
_PENALTIES = (12 * _BLOCK**2, 64 * _BLOCK**2)
"""For a step of one disparity between neighbours, and for a larger one."""
_UNIQUENESS = 5  # %
_FEWEST_VOTES = 3.5
"""Cells: the least radius within which the surface is chosen."""
_AROUND = 2.0
"""Radii of the spot, within which the surface's slope and correlation are taken."""
_SAME_SURFACE = (1.5, 0.02)
"""In cells of disparity, or as a share of the range if that is more."""
_TALLEST_STEP = 0.4
"""Of the range. A stray match far along the strip counts as no more than this."""
_LEFT_RIGHT = 1.0
"""Cells by which the match from the other side may differ."""


@dataclass(frozen=True, eq=False)
class Surface:
    """Lengths are in cells of the rectified pair."""

    slant: Array
    offset: float
    """With which the pair was rectified."""
    disparity: float
    """At the box's middle."""
    slope: Array
    """Of the disparity, along the rows and down the columns."""
    mask: Array
    """The cells that lie on the surface."""
    support: float
    """The share of the spot that both cameras put on it."""
    coverage: float
    """The share of the whole box that both cameras match alike, on whatever surface."""
    correlation: float
    roughness: float
    """The RMS of the disparities about it, within the spot."""
    step: tuple[float, float]
    """By how much other surfaces in the spot move its mean disparity, and their standard deviation."""


def find_surface(
    pair: RectifiedPair, slant: Array, offset: float, spot: float, target: TargetMask | None = None
) -> Surface | None:
    """The surface that most of a spot in the box's middle lies on; None if no cell there is matched.

    `spot` is the radius of its Gaussian weights, in pixels. Cells count as far as they are the `target`'s.
    """
    box, strip, count = pair.box(slant), pair.strip(offset), len(pair.steps)
    cells = cell_grid(pair.halves)
    squares = (cells**2).sum(axis=-1)
    radius = max(spot / pair.cell, _FEWEST_VOTES)
    middle, around = (np.exp(-squares / (2 * each**2)) for each in (radius, _AROUND * radius))
    owned = target.at(pair.pixels(cells, slant), beyond=1.0) if target else np.ones_like(squares)
    middle, around = middle * owned, around * owned
    forward = semi_global(box, strip)
    if (first := _weighted_median(forward, middle)) is None:
        return None

    # The way back searches the leading image just as far, so what one camera alone sees finds no partner.
    shift, width = round(first), box.shape[1]
    longer = pair.box(slant, before=count - 1 - shift, after=shift)
    backward = semi_global(strip[:, shift : shift + width][:, ::-1], longer[:, ::-1])[:, ::-1]
    columns = (np.arange(width) + np.nan_to_num(forward) - shift).round().astype(int).clip(0, width - 1)
    agree = np.abs(np.take_along_axis(backward, columns, axis=1) - forward) <= _LEFT_RIGHT
    disparities = np.where(agree, forward, np.nan)
    if (disparity := _weighted_median(disparities, middle)) is None:
        return None

    near = agree & (around > 0.05)
    slope = fit_plane(cells[near], disparities[near] - disparity, around[near])
    heights = disparities - disparity - cells @ slope
    whole = abs(pair.step_at(disparity)) / pair.cell
    mask = np.abs(heights) <= max(_SAME_SURFACE[0], _SAME_SURFACE[1] * whole)
    seen = np.where(mask, disparities, disparity + cells @ slope)
    places = np.dstack([cells[..., 0] + seen, cells[..., 1]]) + pair.halves
    matched = cv2.remap(strip, places.astype(np.float32), NO_MAP, cv2.INTER_LINEAR)
    shares = owned[agree] * np.exp(-squares[agree] / (2 * max(spot / pair.cell, 1) ** 2)) + 1e-12
    shares, tallest = shares / shares.sum(), _TALLEST_STEP * whole + 2
    steps = np.where(mask, 0, heights.clip(-tallest, tallest))[agree]
    return Surface(
        slant=slant,
        offset=offset,
        disparity=disparity,
        slope=slope,
        mask=mask,
        support=float(np.average(mask, weights=middle)),
        coverage=float(agree.mean()),
        correlation=_correlation(box, matched, around * (0.2 + mask)),
        roughness=float(np.sqrt(shares @ np.where(mask, heights, 0)[agree] ** 2)),
        step=(float(shares @ steps), float(np.sqrt(shares @ (steps - shares @ steps) ** 2))),
    )


def along_rows(texture: Image) -> Array:
    """The gradient along the rows. An edge that runs along them shows no disparity, and has none."""
    return cv2.Sobel(texture, cv2.CV_32F, 1, 0)


def semi_global(box: Image, strip: Image) -> Array:
    """For each cell of the box, how many cells further along the strip it lies; NaN where that is unclear."""
    count = strip.shape[1] - box.shape[1] + 1
    # OpenCV takes disparities in sixteens, counts them leftwards, and skips as many columns.
    padded = -(-count // 16) * 16
    left, right = (np.full((len(box), box.shape[1] + padded), GREY, np.uint8) for _ in range(2))
    left[:, padded:], right[:, 1 : strip.shape[1] + 1] = box, strip
    matcher = cv2.StereoSGBM.create(
        0, padded, _BLOCK, *_PENALTIES, -1, 63, _UNIQUENESS, mode=cv2.STEREO_SGBM_MODE_HH4
    )
    disparities = padded - 1 - matcher.compute(left, right)[:, padded:] / 16
    return np.where(disparities <= count - 1, disparities, np.nan)


def _weighted_median(values: Array, weights: Array) -> float | None:
    known = np.isfinite(values) & (weights > 0.01)
    if not known.any():
        return None
    order = np.argsort(values[known])
    sums = np.cumsum(weights[known][order])
    return float(values[known][order][np.searchsorted(sums, sums[-1] / 2)])


def _correlation(first: Image, second: Image, weights: Array) -> float:
    a, b = (np.sqrt(weights) * along_rows(image) for image in (first, second))
    return float((a * b).sum() / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-9))
