"""Checks of a caller's images and boxes. Each raises `InputError`, and names the cause."""

from collections.abc import Iterable, Sequence

import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import Box, visible_part

SMALLEST_BOX = 4
"""Pixels a side."""


def checked_image(image: Image, name: str = "image") -> Image:
    """As grey (H, W) or BGR (H, W, 3), without a copy. An alpha channel is dropped."""
    if not isinstance(image, np.ndarray):
        raise InputError(f"{name}: expected an array of shape (H, W[, 3]), got {type(image).__name__}")
    channels = image.shape[2:]
    if image.dtype != np.uint8 or image.ndim < 2 or channels not in ((), (1,), (3,), (4,)) or not image.size:
        raise InputError(f"{name}: expected BGR or grey of 8 bits, got {image.dtype} of shape {image.shape}")
    return image[..., 0] if channels == (1,) else image[..., :3] if channels == (4,) else image


def checked_numbers(values: Iterable[float], name: str, parts: Sequence[str]) -> list[float]:
    """One finite number for each of up to four `parts`."""
    try:
        numbers = np.array(list(values), float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if isinstance(values, str) or numbers.shape != (len(parts),) or not np.isfinite(numbers).all():
        count, given = ("one", "two", "three", "four")[len(parts) - 1], " ".join(repr(values).split())
        raise InputError(f"{name}: expected {count} finite numbers ({', '.join(parts)}), got {given}")
    return numbers.tolist()


def checked_box(box: Iterable[float], size: tuple[int, int]) -> Box:
    """Its part inside an image of this width and height."""
    x, y, width, height = checked_numbers(box, "box", "xywh")
    name = f"box {x:g},{y:g},{width:g},{height:g}"
    if min(width, height) < SMALLEST_BOX:
        raise InputError(f"{name}: too small; it needs {SMALLEST_BOX} pixels a side")
    visible = visible_part((x, y, width, height), size)
    if visible is None or min(visible[2:]) < SMALLEST_BOX:
        raise InputError(f"{name}: outside the {size[0]}x{size[1]} image")
    return visible
