"""One frame, and cheap access to windows and reduced copies of it."""

import cv2

from uvms_vision.arrays import Image


def as_colour(image: Image) -> Image:
    return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image
