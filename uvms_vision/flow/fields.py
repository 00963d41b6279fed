"""Small operations on float32 pictures and flow fields."""

from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import NO_MAP, Array

_DIFFERENCE = np.array([[1, -8, 0, 8, -1]], np.float32) / 12
"""Central, of fourth order."""


def slopes(field: Array) -> tuple[Array, Array]:
    """In x and in y."""
    x, y = (cv2.filter2D(field, -1, k, borderType=cv2.BORDER_REPLICATE) for k in (_DIFFERENCE, _DIFFERENCE.T))
    return x, y


def blurred(field: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(field, (0, 0), sigma, borderType=cv2.BORDER_REPLICATE) if sigma else field


def dot(first: Array, second: Array) -> Array:
    """Over the channels. OpenCV sums so short an axis many times faster than NumPy."""
    return cv2.transform(first * second, np.ones((1, first.shape[2]), np.float32))


def squared(field: Array) -> Array:
    return dot(field, field)


def destinations(flow: Array) -> Array:
    """Where each pixel goes."""
    return _pixels(*flow.shape[:2]) + flow


def sample(field: Array, places: Array, interpolation: int = cv2.INTER_LINEAR) -> Array:
    return cv2.remap(field, places, NO_MAP, interpolation, borderMode=cv2.BORDER_REPLICATE)


def within(places: Array) -> Array:
    """Which of a picture's destinations lie on it."""
    height, width = places.shape[:2]
    return cv2.inRange(places, np.array([-0.5, -0.5]), np.array([width - 0.5, height - 0.5])) > 0


def origins(flow: Array) -> Array:
    """Where each pixel of the later picture came from."""
    places = destinations(-flow)
    for _ in range(2):
        places = destinations(-sample(flow, places, cv2.INTER_NEAREST))
    return places


def resized_flow(flow: Array, shape: tuple[int, ...]) -> Array:
    scales = shape[1] / flow.shape[1], shape[0] / flow.shape[0]
    method = cv2.INTER_AREA if shape[0] < flow.shape[0] else cv2.INTER_LINEAR
    parts = (cv2.resize(part, (shape[1], shape[0]), interpolation=method) for part in cv2.split(flow))
    return cv2.merge([part * scale for part, scale in zip(parts, scales, strict=True)])


@lru_cache(maxsize=4)
def _pixels(height: int, width: int) -> Array:
    return np.dstack(np.meshgrid(np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32)))


def narrowed(image: Array, width: int | None) -> Array:
    """The image, shrunk in proportion if it is wider than `width`."""
    if width is None or image.shape[1] <= width:
        return image
    height = max(1, round(image.shape[0] * width / image.shape[1]))
    return cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)
