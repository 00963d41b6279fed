"""Boxes in an image."""

from collections.abc import Iterable

import numpy as np

from uvms_vision.arrays import Array

Box = tuple[float, float, float, float]
"""Left, top, width, height. The top-left pixel alone is (0, 0, 1, 1)."""


def centre_of(box: Box) -> Array:
    """In pixel coordinates, where (0, 0) is the centre of the top-left pixel."""
    return np.array([box[0] + box[2] / 2, box[1] + box[3] / 2]) - 0.5


def box_around(centre: Array, size: Array) -> Box:
    x, y = centre - (size - 1) / 2
    return float(x), float(y), float(size[0]), float(size[1])


def contains(box: Box, pixel: Array) -> bool:
    return bool((np.abs(pixel - centre_of(box)) <= np.divide(box[2:], 2)).all())


def visible_part(box: Iterable[float], image_size: tuple[int, int]) -> Box | None:
    """The part of `box` inside an image of this width and height, if any."""
    x, y, width, height = map(float, box)
    left, top = max(x, 0.0), max(y, 0.0)
    right, bottom = min(x + width, float(image_size[0])), min(y + height, float(image_size[1]))
    return (left, top, right - left, bottom - top) if right > left and bottom > top else None


def visible_share(box: Box, image_size: tuple[int, int]) -> float:
    """How much of `box` the image holds, of the most that it could."""
    visible = visible_part(box, image_size)
    return visible[2] * visible[3] / min(box[2] * box[3], image_size[0] * image_size[1]) if visible else 0.0
