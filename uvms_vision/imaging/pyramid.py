"""An image in grey at full, half, quarter... size."""

from functools import lru_cache

import cv2
import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.imaging.colour import as_grey
from uvms_vision.imaging.frames import Frame


class GreyLevels:
    """Each is made when it is first needed."""

    def __init__(self, image: Image) -> None:
        grey = as_grey(image)
        # They outlive the call that brought the image, whose buffer may then be filled again.
        self._levels = [grey.copy() if np.may_share_memory(grey, image) else grey]

    def level(self, level: int) -> Image:
        """Its pixel p is the image's pixel p * 2**level."""
        while len(self._levels) <= level:
            self._levels.append(cv2.pyrDown(self._levels[-1]))
        return self._levels[level]


@lru_cache(maxsize=4)
def grey_levels(frame: Frame) -> GreyLevels:
    """Shared by all that look at the latest frames. On the frame itself, they would swell every history."""
    return GreyLevels(frame.image)
