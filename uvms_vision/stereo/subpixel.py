"""Refines a surface's disparity to a fraction of a pixel, and says how far to trust it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array
from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.patches import GreyPyramid, Grid, align, cell_grid, correlation
from uvms_vision.stereo.disparity import Surface
from uvms_vision.stereo.epipolar import EpipolarCurve, Tangent
from uvms_vision.stereo.rectification import RectifiedPair, shear
from uvms_vision.tracking.peaks import vertex

_PRIOR_SIGMAS = np.array([2, 0.2, 2, 2, 2, 2, 2])
"""Cells, for each of `_modes`. A patch that could freely leave the curve would slide along an edge."""
_BOX_SHARES = (0.25, 0.6)
"""A patch covers this much of the box's sides: more would see too much of its shape, or of the background."""
_ENOUGH, _MOST_CELLS = 26, 16
"""Pixels a side that hold enough texture; and cells from the middle to the rim."""
_MODEL_SIGMA = 0.04
"""Cells of error that the residuals cannot show: interpolation, and shape beyond a quadric."""
_DENSE_SIGMA = 0.4
"""Cells: the error of a disparity that could not be refined."""
_DOUBT = 0.5
"""The share of the surface's roughness, and of the refinement's own move, that counts as error."""
_CLEAR = 0.8
_FADING = 0.08
"""A patch is followed while it correlates this well, and has lost no more than this since its search."""
_SAME_LOOKS = 0.7
"""The leading eye's correlation with its view at that search."""
_SMOOTH = 0.5
"""Cells: the deviation that other surfaces in the spot may add. Their share changes from frame to frame."""
_REACH = 6
"""Cells along the curve by which it may move from one pair to the next."""


@dataclass(frozen=True, eq=False)
class Patch:
    """What a search has learnt of a surface, by which it can be followed without one."""

    grid: Grid
    modes: Array
    mask: Array
    looks: Array
    correlation: float
    start: Array
    amounts: Array
    """Of the modes: as the search expected them, and as they were last found."""
    to_mean: float
    doubt: float
    """In pixels: the shift to the spot's mean disparity, and the deviation that its shape adds."""


@dataclass(frozen=True, eq=False)
class SurfaceFit:
    """Lengths are in pixels of the leading image."""

    shift: Array
    """From the surface's place on the epipolar curve, along it and across."""
    slant: Array
    sigma: float
    correlation: float
    patch: Patch | None = None
    """Unless the surface is too faint or too broken to be followed."""


def refine(
    curve: EpipolarCurve,
    images: list[GreyPyramid],
    pixel: Array,
    box: Box,
    pair: RectifiedPair,
    surface: Surface,
) -> SurfaceFit:
    """Align a curved patch, made of the cells that lie on the surface."""
    grid = Grid(box, np.clip(_ENOUGH / math.sqrt(box[2] * box[3]), *_BOX_SHARES), _MOST_CELLS)
    (centre,), (warp,) = curve.at(np.array([pair.step_at(surface.disparity)]))
    places = grid.cell / pair.cell * grid.cells @ shear(surface.slant).T + pair.halves
    mask = cv2.remap(surface.mask.astype(np.float32), places.astype(np.float32), NO_MAP, cv2.INTER_LINEAR)
    slant = (shear(surface.slope) @ shear(surface.slant))[0] - (1, 0)
    start = np.concatenate([(0, surface.offset / grid.cell), slant * grid.halves, np.zeros(3)])
    template = images[0].sample(grid.cells, pixel, grid.cell * curve.axes)
    modes, mask = _modes(grid), 0.1 + mask
    found = align(
        template,
        images[1],
        grid,
        centre,
        grid.cell * warp,
        modes,
        start,
        mask=mask,
        prior_sigmas=_PRIOR_SIGMAS,
    )
    moved, sigma = grid.cell * abs(found.amounts[0]), grid.cell * math.hypot(found.sigmas[0], _MODEL_SIGMA)
    amounts, is_refined = found.amounts, True
    if moved > pair.cell or sigma > pair.cell * _DENSE_SIGMA:
        amounts, sigma, is_refined = start, pair.cell * _DENSE_SIGMA, False
    to_mean, step_sigma = (pair.cell * cells for cells in surface.step)
    doubt = math.hypot(step_sigma, _DOUBT * pair.cell * surface.roughness, _DOUBT * min(moved, 2 * pair.cell))
    patch = None
    if is_refined and found.correlation >= _CLEAR and surface.step[1] <= _SMOOTH:
        patch = Patch(grid, modes, mask, template, found.correlation, start, amounts, to_mean, doubt)
    return SurfaceFit(
        shift=grid.cell * amounts[:2] + (to_mean, 0),
        slant=_slant(amounts, grid),
        sigma=math.hypot(sigma, doubt),
        correlation=max(found.correlation, surface.correlation),
        patch=patch,
    )


def follow(tangent: Tangent, images: list[GreyPyramid], pixel: Array, patch: Patch) -> SurfaceFit | None:
    """Align the same patch in a later pair. None unless it is as clear as it was, and close by."""
    grid = patch.grid
    template = images[0].sample(grid.cells, pixel, grid.cell * tangent.axes)
    if not correlation(template, patch.looks, grid) >= _SAME_LOOKS:
        return None
    warp, across = grid.cell * tangent.warp, patch.amounts[1]
    cells = cell_grid(np.add(grid.halves, (_REACH, 0)))
    slanted = shear(_slant(patch.amounts, grid))
    strip = images[1].sample(cells, tangent.pixel + across * warp[:, 1], warp.dot(slanted))
    (scores,) = cv2.matchTemplate(strip, template, cv2.TM_CCOEFF_NORMED)
    if not 0 < (best := int(scores.argmax())) < 2 * _REACH:
        return None
    # The peak is the whole patch's, and the middle of a curved one lies beside it.
    bulge = (patch.amounts[4] + patch.amounts[6]) / 3
    along = slanted[0, 0] * (best - _REACH + vertex(*scores[best - 1 : best + 2].tolist())) - bulge
    found = align(
        template,
        images[1],
        grid,
        tangent.pixel + along * warp[:, 0],
        warp,
        patch.modes,
        patch.start,
        mask=patch.mask,
        prior_sigmas=_PRIOR_SIGMAS,
        guess=np.array([0.0, *patch.amounts[1:]]),
    )
    is_clear = found.correlation >= max(_CLEAR, patch.correlation - _FADING)
    if not (is_clear and abs(found.amounts[0]) <= 1 and found.sigmas[0] <= _DENSE_SIGMA):
        return None
    return SurfaceFit(
        shift=grid.cell * found.amounts[:2] + (grid.cell * along + patch.to_mean, 0),
        slant=_slant(found.amounts, grid),
        sigma=math.hypot(grid.cell * math.hypot(found.sigmas[0], _MODEL_SIGMA), patch.doubt),
        correlation=found.correlation,
        patch=replace(patch, amounts=found.amounts),
    )


def _slant(amounts: Array, grid: Grid) -> Array:
    return (amounts[2:4] / grid.halves).clip((-0.6, -1.5), 1.5)


def _modes(grid: Grid) -> Array:
    """A shift along the curve and one across it; then the slope and the curvature of the surface."""
    u, v = np.moveaxis(grid.unit_cells, -1, 0)
    modes = np.zeros((7, *grid.cells.shape), np.float32)
    modes[0, ..., 0] = modes[1, ..., 1] = 1.0
    modes[2:, ..., 0] = u, v, u * u, u * v, v * v
    return modes
