"""Between grey and BGR. An image that needs no conversion is not copied."""

import cv2

from uvms_vision.arrays import Image


def as_grey(image: Image) -> Image:
    if image.ndim == 2:
        return image
    return image[..., 0] if image.shape[2] == 1 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


def as_colour(image: Image) -> Image:
    return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image
