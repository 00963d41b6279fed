"""Which pixels around a box stand out from the seabed behind them: a cue for the tracker's mask."""

from __future__ import annotations

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array, Image
from uvms_vision.imaging.boxes import Box, box_around, centre_of
from uvms_vision.imaging.patches import GREY, GreyPyramid, cell_grid
from uvms_vision.imaging.robust import fit_plane
from uvms_vision.optics import Camera
from uvms_vision.stereo.disparity import semi_global
from uvms_vision.stereo.epipolar import epipolar_curve
from uvms_vision.stereo.rectification import RectifiedPair
from uvms_vision.tracking.track import TargetMask

_REACH = 1.8
"""Boxes across the part that is matched."""
_LEAST_MATCHED = 0.25
_LEAST_BODY = 0.4
"""The share of the box's middle that must stand at one height. Stray matches do not."""
_LEAST_HEIGHT = 1.5
"""Cells of disparity."""
_CLEAR = 4.0
"""The target must stand this many times higher than the seabed is rough."""
_ALIKE = 0.7
"""The correlation around a cell from which its match counts."""
_SURE = 0.9


def standing_out(
    cameras: list[Camera], images: list[GreyPyramid], box: Box, nearest: float
) -> TargetMask | None:
    """The leading camera and image come first. None for a target that lies flat, or matches poorly."""
    centre, size = centre_of(box), np.array(box[2:])
    if (curve := epipolar_curve(cameras[0], cameras[1], centre, nearest)) is None:
        return None
    pair = RectifiedPair(curve, images, cameras[1].lens, centre, box_around(centre, _REACH * size), coarser=1)
    if not pair.steps.size:
        return None
    disparities = _checked_disparities(pair.box(np.zeros(2)), pair.strip())
    cells, step = cell_grid(pair.halves), pair.cell * curve.axes
    radii = np.linalg.norm(cells @ step.T / (size / 2), axis=-1)
    known, core, ring = np.isfinite(disparities), radii < 0.6, radii > 1.2
    if not all(part.any() and known[part].mean() >= _LEAST_MATCHED for part in (core, ring)):
        return None
    places = np.dstack([np.ones_like(radii), cells])
    heights = disparities - np.median(disparities[ring & known])
    heights -= places @ fit_plane(places[ring & known], heights[ring & known])
    height = np.quantile(heights[core & known], 0.7)
    if height < max(_LEAST_HEIGHT, _CLEAR * np.median(np.abs(heights[ring & known]))):
        return None
    if np.mean(np.abs(heights[core] - height) < height / 3) < _LEAST_BODY:
        return None
    chance = np.where(known, np.where(heights > height / 2, _SURE, 1 - _SURE), 0.5)
    return TargetMask(chance.astype(np.float32), centre, step)


def _checked_disparities(box: Image, strip: Image) -> Array:
    """Semi-global matching spreads a near thing over what it hides from one camera. That is left as NaN."""
    disparities = semi_global(box, strip)
    y, x = np.indices(box.shape)
    places = np.dstack([x + np.nan_to_num(disparities), y]).astype(np.float32)
    ours, theirs = (
        each - np.float32(GREY) for each in (box, cv2.remap(strip, places, NO_MAP, cv2.INTER_LINEAR))
    )
    shared, energy = (cv2.blur(each, (5, 5)) for each in (2 * ours * theirs, ours**2 + theirs**2))
    return np.where(shared > _ALIKE * energy, disparities, np.nan)
