"""Whether a lens that is sound as mathematics can be a real camera's, wherever it came from."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.optics.lens import Lens

_SHORTEST_FOCAL = 0.1
"""Of the image's longer side. The widest fisheyes have twice that."""
_SCALED, _BOTH_AXES, _ONE_AXIS = 0.12, 0.07, 0.11
"""Shares of the image by which the principal point lies off its middle. A real one is within about 0.05."""
_ALIKE = 0.02
"""Real pairs have one of their four coordinates nearer the middle than this, or on its other side."""
_DOWN_ALONE = 0.4
"""Real calibrations from boards that hardly tilt stray nearly so far up or down."""
_SHAPES = (3 / 4, 9 / 16)
"""Height over width. A camera's modes of one width differ only in the rows that they keep."""
_LARGEST_ASPECT = 2.2
"""Half-width side-by-side video has 2."""


def check_focal(lens: Lens) -> Lens:
    """Refuse one that is in millimetres, or in shares of the image."""
    if (focal := lens.matrix[[0, 1], [0, 1]].max()) < _SHORTEST_FOCAL * max(lens.size):
        raise InputError(
            "matrix: a focal length of {:.4g} on an image of {}x{} is not in pixels; if it is in "
            "millimetres, divide it by the size of a pixel".format(focal, *lens.size)
        )
    return lens


def is_of_scaled_image(matrix: Array, size: tuple[int, int]) -> bool:
    """Whether the principal point is off along both axes, as when the image was resized and K was not."""
    return bool(_common(_offsets(matrix, size)) > _SCALED)


@lru_cache(maxsize=16)
def size_doubt(lens: Lens, *others: Lens) -> str:
    """Why K seems to be for another size of image, or nothing. `others` are the rig's other lenses."""
    cx, cy = lens.matrix[:2, 2].tolist()
    across, down = np.abs(_offsets(lens.matrix, lens.size)).tolist()
    is_other_shape = down > _ONE_AXIS and any(abs(cy - shape * cx) < 0.03 * cy for shape in _SHAPES)
    is_off = across > _ONE_AXIS or down > _DOWN_ALONE or is_other_shape
    if lens.cropped or not (is_off or common_offset(lens, *others) > (_ALIKE if others else _BOTH_AXES)):
        return ""
    return (
        "the principal point ({:.0f}, {:.0f}) does not suit an image size of {}x{}, but one of about "
        "{:.0f}x{:.0f}; if K is for another resolution, every range is wrong"
    ).format(cx, cy, *lens.size, 2 * cx + 1, 2 * cy + 1)


def lens_doubt(lens: Lens) -> str:
    """Why its ranges may be far off; empty for a lens like any other."""
    fx, fy, _ = np.diag(lens.matrix).tolist()
    if max(fx / fy, fy / fx) > _LARGEST_ASPECT:
        return f"the focal lengths, {fx:.4g} and {fy:.4g} px, differ more than any camera's pixels explain"
    return size_doubt(lens)


def common_offset(*lenses: Lens) -> float:
    """The share of the image by which all their principal points lie off its middle, along both axes."""
    return _common(np.concatenate([_offsets(lens.matrix, lens.size) for lens in lenses]))


def _offsets(matrix: Array, size: tuple[int, int]) -> Array:
    return (matrix[:2, 2] + 0.5) / size - 0.5


def _common(offsets: Array) -> float:
    return max(offsets.min(), -offsets.max())
