"""Finds the leading eye's point in the other eye, along the refracted epipolar curve."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.boxes import Box
from uvms_vision.frames import NANOSECONDS
from uvms_vision.optics import Camera
from uvms_vision.settings import Settings, setting
from uvms_vision.tracking.epipolar import EpipolarCurve, epipolar_curve
from uvms_vision.tracking.patches import Grid, Pyramid, align

_SLANTS = np.array(list(product((0.0, -0.2, 0.2), (0.0, -0.25, 0.25, -0.5, 0.5))))
"""Guesses of how a sloping surface stretches and shears along the curve, for a search from nothing."""
_CLEAR_LEAD = 0.8
"""The best place may fall short of a perfect correlation by at most this share of what its rival does."""
_SAME_PEAK = 4  # cells
_MEMORY_NS = NANOSECONDS // 2
_LARGEST_JUMP = 0.25
"""Of the range, while the last match is remembered. More means that something is passing in front."""
_MODEL_SIGMA = 0.04
"""Cells of error that the residuals cannot show: interpolation, and shape beyond a quadric."""


@dataclass(frozen=True)
class MatchSettings(Settings):
    min_correlation: float = setting(0.6, "A weaker match between the eyes gives no range", bounds=(0.0, 1.0))
    nearest: float = setting(0.15, "How near the wall the search goes", unit="m", bounds=(0.01, 10.0))
    max_offset: float = setting(
        3.0, "How far from the epipolar curve a match may lie", unit="px", bounds=(0.5, 50.0)
    )


@dataclass(frozen=True, eq=False)
class Match:
    pixel: Array
    warp: Array
    """2x2: how a step in the leading image moves the match."""
    sigma: float
    """In pixels."""
    correlation: float


class NoMatchError(Exception):
    """Says why, in words for the pilot."""


class Matcher:
    """For one target: it remembers the last range and the surface's slant."""

    def __init__(self, settings: MatchSettings | None = None) -> None:
        self._settings = settings or MatchSettings()
        self._slant = np.zeros(2)
        self._nearness, self._stamp_ns = 0.0, -_MEMORY_NS

    def match(
        self, cameras: list[Camera], images: list[Pyramid], pixel: Array, box: Box, stamp_ns: int
    ) -> Match:
        """The leading camera and image come first; `pixel` and `box` are in that image."""
        curve = epipolar_curve(cameras[0], cameras[1], pixel, self._settings.nearest)
        if curve is None:
            raise NoMatchError("the target is outside the other camera's view")
        grid = Grid(box)

        def template(slant: Array) -> Array:
            unslanted = np.linalg.inv([[1 + slant[0], slant[1]], [0, 1]])
            return images[0].sample(pixel + grid.cells @ (grid.cell * curve.axes @ unslanted).T, grid.level)

        remembered = stamp_ns - self._stamp_ns < _MEMORY_NS and self._nearness > 0
        slants = self._slant[None] if remembered else np.vstack([self._slant, _SLANTS])
        strip = _Strip(curve, cameras[1], images[1], grid, self._settings.max_offset)
        scores = np.array([strip.scores(template(slant)) for slant in slants])
        column = self._near_last(scores, strip) if remembered else _clear_best(scores)
        which, row = np.unravel_index(scores[..., column].argmax(), scores.shape[:2])

        (centre,), (warp,) = curve.at(strip.steps[[column]])
        start = np.concatenate([(0, row - strip.margin), slants[which] * grid.halves, np.zeros(3)])
        found = align(template(np.zeros(2)), images[1], grid, centre, grid.cell * warp, _modes(grid), start)
        offset = abs(found.amounts[1]) * grid.cell
        if found.correlation < self._settings.min_correlation:
            raise NoMatchError(f"the eyes do not see the same thing (correlation {found.correlation:.2f})")
        if offset > self._settings.max_offset + grid.cell / 2:
            raise NoMatchError(f"the match is {offset:.1f} px off the epipolar curve; check the calibration")

        self._slant = (found.amounts[2:4] / grid.halves).clip((-0.6, -1.5), 1.5)
        self._nearness, self._stamp_ns = strip.nearness[column], stamp_ns
        return Match(
            pixel=centre + grid.cell * warp @ found.amounts[:2],
            warp=warp @ [[1 + self._slant[0], self._slant[1]], [0, 1]] @ curve.axes.T,
            sigma=float(grid.cell * np.linalg.norm(warp[:, 0]) * np.hypot(found.sigmas[0], _MODEL_SIGMA)),
            correlation=found.correlation,
        )

    def _near_last(self, scores: Array, strip: _Strip) -> int:
        gaps = np.abs(strip.nearness - self._nearness)
        near = (gaps <= _LARGEST_JUMP * self._nearness) | (np.abs(np.arange(len(gaps)) - gaps.argmin()) <= 2)
        profile = scores.max(axis=(0, 1))
        if profile[near].max() < profile.max() - 0.15:
            raise NoMatchError("the best match is at another range; something may be in the way")
        return int(np.where(near, profile, -np.inf).argmax())


class _Strip:
    """The other image, straightened along the part of the curve that it shows."""

    def __init__(
        self, curve: EpipolarCurve, camera: Camera, image: Pyramid, grid: Grid, offset: float
    ) -> None:
        steps = np.arange(-2 * grid.cell, curve.steps[-1], grid.cell)
        shown = np.flatnonzero(camera.lens.covers(curve.at(steps)[0]))
        if not shown.size:
            raise NoMatchError("the target is outside the other camera's view")
        self.steps = steps[shown[0] : shown[-1] + 1]
        self.nearness = np.interp(self.steps, curve.steps, curve.nearness)
        self.margin = int(np.ceil(offset / grid.cell))
        across, down = grid.halves[0], grid.halves[1] + self.margin
        pixels, warps = curve.at(self.steps[0] + grid.cell * np.arange(-across, len(self.steps) + across))
        rows = grid.cell * np.arange(-down, down + 1)[:, None, None]
        self._texture = image.sample(pixels + rows * warps[:, :, 1], grid.level)

    def scores(self, template: Array) -> Array:
        """The correlation for each offset from the curve, and each step along it."""
        return cv2.matchTemplate(self._texture, template, cv2.TM_CCOEFF_NORMED)


def _clear_best(scores: Array) -> int:
    profile = scores.max(axis=(0, 1))
    best = int(profile.argmax())
    peaks = profile == cv2.dilate(profile[None], np.ones((1, 2 * _SAME_PEAK + 1), np.uint8))[0]
    peaks[best] = False
    if peaks.any() and 1.01 - profile[best] > _CLEAR_LEAD * (1.01 - profile[peaks].max()):
        raise NoMatchError("no one place in the other image is clearly the target")
    return best


def _modes(grid: Grid) -> Array:
    """A shift along the curve and one across it; then the slope and the curvature of the surface."""
    u, v = np.moveaxis(grid.unit_cells, -1, 0)
    modes = np.zeros((7, *grid.cells.shape))
    modes[0, ..., 0] = modes[1, ..., 1] = 1.0
    modes[2:, ..., 0] = u, v, u * u, u * v, v * v
    return modes
