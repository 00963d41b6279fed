"""One frame, and cheap access to windows and reduced copies of it."""

import math
from functools import cached_property

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.colour import as_grey
from uvms_vision.imaging.pyramid import Pyramid

OVERVIEW_AREA = 160 * 120
"""Pixels."""


def warp(image: Image, reduction: float, centre: Array, step: Array, side: int, border: int) -> Image:
    """Cut a square out of a frame's reduced copy.

    `centre` and the columns of `step`, one pixel of the square each way, are in the whole frame's pixels.
    """
    matrix = np.empty((2, 3))
    matrix[:, :2] = step / reduction
    matrix[:, 2] = (centre + 0.5 - step.sum(axis=1) * ((side - 1) / 2)) / reduction - 0.5
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(image, matrix, (side, side), flags=flags, borderMode=border)


class FrameWindows:
    """A BGR frame. It is halved as often as a request needs, and no more."""

    usable: Image
    """A mask of the overview: 255 on the scene, 0 on whatever is fixed to the camera."""

    def __init__(self, image: Image) -> None:
        self.size = image.shape[1], image.shape[0]
        self.reduction = max(1.0, math.sqrt(self.size[0] * self.size[1] / OVERVIEW_AREA))
        self._pyramid = Pyramid(image, _halved)

    @cached_property
    def overview(self) -> Image:
        """The whole frame in grey, `reduction` times smaller."""
        image, done = self._reduced(self.reduction)
        scale = done / self.reduction
        return cv2.resize(as_grey(image), None, fx=scale, fy=scale)

    def window(self, centre: Array, step: Array, side: int) -> Image:
        """A square of `side` pixels, as in `warp`."""
        stride = math.sqrt(abs(step[0, 0] * step[1, 1] - step[0, 1] * step[1, 0]))
        return warp(*self._reduced(stride), centre, step, side, cv2.BORDER_REPLICATE)

    def _reduced(self, stride: float) -> tuple[Image, int]:
        """A copy that can be read every `stride` pixels of the frame with little aliasing."""
        level = max(0, min(int(math.log2(stride) + 0.4), int(math.log2(min(self.size))) - 1))
        return self._pyramid.level(level), 2**level


def _halved(image: Image) -> Image:
    even = image[: image.shape[0] // 2 * 2, : image.shape[1] // 2 * 2]
    return cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
