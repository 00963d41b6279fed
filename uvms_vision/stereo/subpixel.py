"""Refines a surface's disparity to a fraction of a pixel, and says how far to trust it."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array
from uvms_vision.imaging.boxes import Box
from uvms_vision.stereo.disparity import Surface
from uvms_vision.stereo.epipolar import EpipolarCurve
from uvms_vision.stereo.patches import Grid, Pyramid, align
from uvms_vision.stereo.rectification import RectifiedPair, shear

_PRIOR_SIGMAS = np.array([2, 0.2, 2, 2, 2, 2, 2])
"""Cells, for each of `_modes`. A patch that could freely leave the curve would slide along an edge."""
_MODEL_SIGMA = 0.04
"""Cells of error that the residuals cannot show: interpolation, and shape beyond a quadric."""
_DENSE_SIGMA = 0.4
"""Cells: the error of a disparity that could not be refined."""
_DOUBT = 0.5
"""The share of the surface's roughness, and of the refinement's own move, that counts as error."""


@dataclass(frozen=True, eq=False)
class SurfaceFit:
    """Lengths are in pixels of the leading image."""

    shift: Array
    """From the surface's place on the epipolar curve, along it and across."""
    slant: Array
    sigma: float
    correlation: float


def refine(
    curve: EpipolarCurve, images: list[Pyramid], pixel: Array, box: Box, pair: RectifiedPair, surface: Surface
) -> SurfaceFit:
    """Align a curved patch, made of the cells that lie on the surface."""
    grid = Grid(box)
    (centre,), (warp,) = curve.at(np.array([pair.step_at(surface.disparity)]))
    places = grid.cell / pair.cell * grid.cells @ shear(surface.slant).T + pair.halves
    mask = cv2.remap(surface.mask.astype(np.float32), places.astype(np.float32), NO_MAP, cv2.INTER_LINEAR)
    slant = (shear(surface.slope) @ shear(surface.slant))[0] - (1, 0)
    start = np.concatenate([(0, surface.offset / grid.cell), slant * grid.halves, np.zeros(3)])
    template = images[0].sample(pixel + grid.cell * grid.cells @ curve.axes.T, grid.level)
    found = align(
        template,
        images[1],
        grid,
        centre,
        grid.cell * warp,
        _modes(grid),
        start,
        mask=0.1 + mask,
        prior_sigmas=_PRIOR_SIGMAS,
    )
    moved, sigma = grid.cell * abs(found.amounts[0]), grid.cell * np.hypot(found.sigmas[0], _MODEL_SIGMA)
    amounts = found.amounts
    if moved > pair.cell or sigma > pair.cell * _DENSE_SIGMA:
        amounts, sigma = start, pair.cell * _DENSE_SIGMA
    to_mean, step_sigma = pair.cell * np.array(surface.step)
    doubts = _DOUBT * np.array([pair.cell * surface.roughness, min(moved, 2 * pair.cell)])
    return SurfaceFit(
        shift=grid.cell * amounts[:2] + (to_mean, 0),
        slant=(amounts[2:4] / grid.halves).clip((-0.6, -1.5), 1.5),
        sigma=float(np.linalg.norm([sigma, step_sigma, *doubts])),
        correlation=max(found.correlation, surface.correlation),
    )


def _modes(grid: Grid) -> Array:
    """A shift along the curve and one across it; then the slope and the curvature of the surface."""
    u, v = np.moveaxis(grid.unit_cells, -1, 0)
    modes = np.zeros((7, *grid.cells.shape))
    modes[0, ..., 0] = modes[1, ..., 1] = 1.0
    modes[2:, ..., 0] = u, v, u * u, u * v, v * v
    return modes
