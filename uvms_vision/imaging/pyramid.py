"""An image at full, half, quarter... size."""

from collections.abc import Callable
from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.imaging.colour import as_grey
from uvms_vision.imaging.frames import Frame


class Pyramid:
    """Each level is made from the last by `halve`, when it is first needed."""

    def __init__(self, image: Image, halve: Callable[[Image], Image]) -> None:
        self._levels, self._halve = [image], halve

    def level(self, level: int) -> Image:
        while len(self._levels) <= level:
            self._levels.append(self._halve(self._levels[-1]))
        return self._levels[level]


class GreyLevels(Pyramid):
    """A Gaussian pyramid in grey. A level's pixel p is the image's pixel p * 2**level."""

    def __init__(self, image: Image) -> None:
        grey = as_grey(image)
        # They outlive the call that brought the image, whose buffer may then be filled again.
        super().__init__(grey.copy() if np.may_share_memory(grey, image) else grey, cv2.pyrDown)


@lru_cache(maxsize=4)
def grey_levels(frame: Frame) -> GreyLevels:
    """Shared by all that look at the latest frames. On the frame itself, they would swell every history."""
    return GreyLevels(frame.image)
